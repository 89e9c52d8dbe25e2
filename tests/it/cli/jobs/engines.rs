//! Landscapes for game engines, read back by each engine's own rules.

use serde_json::Value;

use super::hill;

/// The numbers of a field of the import dialog.
fn typed(report: &Value, field: &str) -> Vec<f64> {
    let setting = report["import_settings"]
        .as_array()
        .unwrap()
        .iter()
        .find(|it| it["field"] == field)
        .unwrap();
    setting["value"]
        .as_str()
        .unwrap()
        .split([' ', ',', 'x'])
        .filter_map(|word| word.parse().ok())
        .collect()
}

/// The hill's height so many samples east and north of the south-western one of `report`.
fn truth(report: &Value, east: usize, north: usize) -> f64 {
    let at = |axis: usize, samples: usize| {
        report["bounds"][axis].as_f64().unwrap()
            + (samples as f64 + 0.5) * report["step"][axis].as_f64().unwrap()
    };
    100.0 + (at(0, east) - 500_005.0) / 10.0 + (at(1, north) - 5_200_005.0) / 5.0
}

#[test]
fn unreal_gets_whole_components_and_a_scale_that_gives_back_the_heights() {
    let sandbox = hill(200, 120);
    let report = sandbox.noted("convert hill.asc --engine unreal -o land.r16");
    let [section, count, components] = [
        "Section Size",
        "Sections Per Component",
        "Number of Components",
    ]
    .map(|it| typed(&report, it));
    let size = [0, 1].map(|axis| section[axis] * count[axis] * components[axis] + 1.0);
    assert_eq!(
        (size, &typed(&report, "Overall Resolution")[..]),
        ([253.0, 127.0], &size[..])
    );
    let (scale, base, values) = (
        typed(&report, "Scale"),
        typed(&report, "Location")[0],
        sandbox.words("land.r16"),
    );
    assert!((scale[0] - 100.0 * report["step"][0].as_f64().unwrap()).abs() < 1e-6);
    for (x, y) in [(20, 10), (240, 100)] {
        let centimetres = base + (f64::from(values[y * 253 + x]) - 32_768.0) / 128.0 * scale[2];
        assert!((centimetres / 100.0 - truth(&report, x, 126 - y)).abs() < 0.01);
    }
}

#[test]
fn unity_gets_squares_from_the_south_with_their_voids_filled() {
    let sandbox = hill(129, 65);
    let report = sandbox.noted("convert hill.asc --engine unity --split 4x2 -o land.raw");
    let (size, base) = (
        typed(&report, "Terrain Size"),
        typed(&report, "Position")[0],
    );
    assert_eq!(
        (typed(&report, "Resolution")[0], size[0], &report["voids"]),
        (33.0, 320.0, &0.into())
    );
    for (column, row, x, y) in [(0, 0, 5, 5), (0, 1, 0, 32), (3, 0, 9, 20)] {
        let value = sandbox.words(&format!("land_{column}_{row}.raw"))[y * 33 + x];
        assert!(
            (base + f64::from(value) / 65_535.0 * size[1]
                - truth(&report, 32 * column + x, 32 * row + y))
            .abs()
                < 0.01
        );
    }
}

#[test]
fn godot_gets_true_heights_in_an_exr() {
    let sandbox = hill(50, 37);
    let report = sandbox.noted("convert hill.asc --engine godot -o land.exr");
    assert_eq!(
        ["Import Scale", "Height Offset", "Vertex Spacing"].map(|it| typed(&report, it)[0]),
        [1.0, 0.0, 10.0]
    );
    let image = exr::prelude::read_first_flat_layer_from_file(sandbox.path("land.exr")).unwrap();
    let expected =
        Vec::from_iter((0..37 * 50).map(|at| truth(&report, at % 50, 36 - at / 50) as f32));
    assert_eq!(image.layer_data.channel_data.list.len(), 3);
    for channel in &image.layer_data.channel_data.list {
        assert!(
            channel
                .sample_data
                .values_as_f32()
                .zip(&expected)
                .all(|(found, expected)| (found - expected).abs() < 1e-3)
        );
    }
}

#[test]
fn parts_share_their_edges_and_one_range() {
    let sandbox = hill(513, 10);
    let report = sandbox.noted("convert hill.asc --split 2x1 -o land.r16");
    sandbox.noted("convert hill.asc -o whole.r16");
    assert_eq!(
        (
            &report["split_files"][1]["output"],
            &report["split_files"][1]["width"]
        ),
        (&"land_x1_y0.r16".into(), &257.into())
    );
    let (west, east, whole) = (
        sandbox.words("land_x0_y0.r16"),
        sandbox.words("land_x1_y0.r16"),
        sandbox.words("whole.r16"),
    );
    for ((west, east), whole) in west
        .chunks(257)
        .zip(east.chunks(257))
        .zip(whole.chunks(513))
    {
        assert_eq!((west, east), (&whole[..257], &whole[256..]));
    }
    std::fs::remove_file(sandbox.path("land_x0_y0.r16")).unwrap();
    sandbox.refuses(
        "convert hill.asc --split 2x1 -o land.r16",
        1,
        "land_x1_y0.r16",
    );
    sandbox.noted("convert hill.asc --split 2x3 -o land.tif");
    assert_eq!(
        sandbox.text("sample land_x1_y2.tif 505125 5200005"),
        "612\n"
    );
}

#[test]
fn a_range_fixes_the_values_and_warns_of_what_it_cuts_off() {
    let sandbox = hill(8, 8);
    sandbox.noted("convert hill.asc --range -100,555.35 -o a.raw");
    assert_eq!(
        (sandbox.words("a.raw")[56], sandbox.words("a.raw")[21]),
        (20_000, 0)
    );
    let floats = |flags| {
        sandbox.noted(&format!("convert hill.asc {flags} -o a.r32 --force"));
        Vec::from_iter(
            sandbox
                .read("a.r32")
                .as_chunks()
                .0
                .iter()
                .map(|&it| f32::from_le_bytes(it)),
        )
    };
    assert!(
        floats("")[56] == 100.0 && floats("")[21].is_nan() && floats("--range 0,400")[56] == 0.25
    );
    let output = sandbox
        .command("convert hill.asc --range 0,110 -o b.png")
        .output()
        .unwrap();
    assert!(
        String::from_utf8_lossy(&output.stderr)
            .contains("are cut off at 0 and 110; widen the range (--range)")
    );
}

#[test]
fn pictures_have_transparent_voids() {
    let sandbox = hill(8, 8);
    for (layer, first, void) in [
        ("hillshade", &[164, 255][..], &[0, 0][..]),
        ("normal", &[115, 103, 252, 255], &[0; 4]),
    ] {
        sandbox.noted(&format!(
            "convert hill.asc --layer {layer} -o a.png --force"
        ));
        let mut decoder = png::Decoder::new(std::io::Cursor::new(sandbox.read("a.png")));
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut pixels = vec![0; 64 * first.len()];
        decoder
            .read_info()
            .unwrap()
            .next_frame(&mut pixels)
            .unwrap();
        assert_eq!(
            (
                &pixels[..first.len()],
                &pixels[21 * first.len()..][..first.len()]
            ),
            (first, void)
        );
    }
}

#[test]
fn a_map_that_lies_nowhere_keeps_its_proportions() {
    let sandbox = super::Sandbox::with("bare.r16", &[1; 2 * 64 * 64]);
    let report = sandbox.noted("convert bare.r16 --engine unity -o land.raw");
    assert_eq!(
        (
            typed(&report, "Resolution")[0],
            typed(&report, "Terrain Size")[0].round()
        ),
        (65.0, 63.0)
    );
}
