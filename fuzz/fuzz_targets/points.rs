//! Any bytes as the points of `terrapage sample`, and any edit of a CSV or a GPX file.

#![no_main]
#![allow(dead_code, reason = "the files have more than the parsers")]

mod elevation;

#[path = "../../src/bin/terrapage/sample"]
mod sample {
    mod columns;
    mod gpx;
    pub mod points;
    mod table;
}

use sample::points::Points;

const CSV: &str =
    "sep=;\r\n# peaks\r\nname;Longitude (deg);lat\r\n\"a;\"\"b\";8,5;47.25\r\nc;NA;\r\n";
const GPX: &str = r#"<?xml version="1.0"?><gpx><wpt lat="1" lon="2"><name>a&amp;<![CDATA[b]]></name></wpt>
<trk><trkseg><trkpt lat="3" lon="4"><ele>5</ele></trkpt></trkseg></trk></gpx>"#;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, rest)) = bytes.split_first() else {
        return;
    };
    let text = match choice % 3 {
        0 => rest.to_vec(),
        1 => elevation::edited(CSV, rest),
        _ => elevation::edited(GPX, rest),
    };
    let text = Box::new(std::io::Cursor::new(text));
    let Ok(mut points) = Points::new("a".into(), text, choice >= 128) else {
        return;
    };
    let header = points.layout().1;
    while let Ok(Some(mut batch)) = points.next_batch(drop) {
        for (x, y) in batch.places.clone() {
            assert!(x.is_finite() && y.is_finite() || x.is_nan() && y.is_nan());
            let cells = batch.next_row().unwrap().count();
            assert!(header.as_ref().is_none_or(|header| header.len() == cells));
        }
    }
});
