//! `terrapage replay`: the traces it reads and refuses, and the miss ratios that it shows.

use std::fs;
use std::io::Write;

use serde_json::{Value, json};

use super::{Sandbox, sample};

/// Blocks 1 to 4, three times over.
const LOOP: &str = "1\n2\n3\n4\n1\n2\n3\n4\n1\n2\n3\n4\n";

fn replay(contents: &[u8], options: &str) -> Value {
    Sandbox::with("trace", contents).json(&format!("replay trace {options}"))
}

#[track_caller]
fn refuses(contents: &[u8], cause: &str) {
    Sandbox::with("trace", contents).refuses("replay trace --slots 3", 1, cause);
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

fn zstd(text: &str) -> Vec<u8> {
    zstd::encode_all(text.as_bytes(), 1).unwrap()
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn ratio(report: &Value, misses: &str) -> f64 {
    report[misses].as_f64().unwrap() / report["requests"].as_f64().unwrap()
}

#[test]
fn loop_larger_than_the_cache_lands_between_lru_and_the_optimum() {
    let expected = json!({
        "requests": 12, "blocks": 4, "slots": 3, "misses": 8, "lru_misses": 12, "optimum_misses": 6
    });
    assert_eq!(replay(LOOP.as_bytes(), "--slots 3"), expected);
    let text = Sandbox::with("trace", LOOP.as_bytes()).text("replay trace --slots 3");
    assert!(
        text.contains("terrapage            8      0.6667\n"),
        "{text}"
    );
}

#[test]
fn every_form_of_a_trace_gives_the_same_report() {
    let (head, tail) = LOOP.split_at(10);
    let marked = format!("\u{FEFF}{LOOP}");
    let skippable_frame = vec![0x50, 0x2A, 0x4D, 0x18, 0, 0, 0, 0];
    let forms = [
        LOOP.trim_end().into(),
        LOOP.replace('\n', "\r\n").into(),
        LOOP.replace('\n', "\r").into(),
        LOOP.replace('\n', " \n\n*\n\t").into(),
        LOOP.replace('4', &u64::MAX.to_string()).into(),
        format!("\u{FEFF}{head}\u{FEFF}{tail}").into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        utf16(LOOP, u16::to_le_bytes),
        utf16(LOOP, u16::to_be_bytes),
        [gzip(head), gzip(tail)].concat(),
        [zstd(head), zstd(tail)].concat(),
        [skippable_frame, zstd(&marked)].concat(),
        "1 4 0 0\n1 1 0 1\n9 0 0 2\n2\t3\t0\t3\n1 4 0 4\n".into(),
    ];
    let expected = replay(LOOP.as_bytes(), "--slots 3");
    for form in forms {
        assert_eq!(replay(&form, "--slots 3"), expected, "{form:?}");
    }
}

#[test]
fn slots_beyond_the_blocks_cost_nothing() {
    assert_eq!(replay(LOOP.as_bytes(), "--slots 4000000000")["misses"], 4);
}

#[test]
fn limit_stops_inside_a_run_and_reads_no_further() {
    let report = replay(b"0 999999999999 0 0\nnonsense\n", "--slots 3 --limit 5");
    assert_eq!(report["requests"], 5);
}

#[test]
fn malformed_line_is_named_by_its_number() {
    refuses(
        b"1\r\n\r\n*\r\nabc\r\n",
        "trace: line 4: \"abc\" is not a whole number",
    );
    refuses(b"1\n-2\n", "line 2: \"-2\"");
    refuses(
        b"18446744073709551616\n",
        "line 1: \"18446744073709551616\"",
    );
    refuses(b"1 2\n", "line 1: expected one block number or");
    refuses(b"1\n1 2 0 0\n", "line 2: expected 1 number");
    refuses(b"1 2 0 0\n7", "line 2: expected 4 numbers");
    refuses(b"18446744073709551615 2 0 0\n", "line 1: the last block");
    refuses(
        b"0 999999999999 0 0\n",
        "line 1: more than 100,000,000 requests",
    );
    refuses(
        &[0; 5000],
        "line 1: cannot read the trace: a line is longer than the limit of 4096 bytes",
    );
}

#[test]
fn empty_missing_or_cut_off_trace_is_an_error() {
    refuses(b"", "no requests");
    for packed in [gzip(LOOP), zstd(LOOP)] {
        refuses(&packed[..packed.len() - 3], "cut short");
    }
    Sandbox::new().refuses("replay absent --slots 3", 1, "absent: cannot open");
}

#[test]
fn wrong_usage_has_its_own_status() {
    let sandbox = Sandbox::with("trace", LOOP.as_bytes());
    sandbox.refuses("replay trace --slots 0", 2, "--slots");
    sandbox.refuses("replay trace --slots -1", 2, "--slots");
    sandbox.refuses("replay --slots 3", 2, "TRACE");
    sandbox.refuses("replay trace --flight alone --slots 3", 2, "--flight");
}

#[test]
fn flight_is_close_to_lru_alone_and_far_ahead_beside_a_scan() {
    let fly = |kind| Sandbox::new().json(&format!("replay --flight {kind} --slots 320"));
    let (alone, with_scan) = (fly("alone"), fly("with-scan"));
    assert!(
        ratio(&alone, "misses") < ratio(&alone, "lru_misses") + 0.01,
        "{alone}"
    );
    assert!(
        ratio(&with_scan, "misses") < ratio(&with_scan, "lru_misses") / 2.0,
        "{with_scan}"
    );
}

/// With `--nocapture`, this prints the table of `docs/performance.md`.
#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn public_traces_miss_less_than_with_the_best_peer_of_each() {
    const PEERS: [&str; 5] = ["lru", "arc", "lirs", "quick_cache", "moka"];
    let table = |name| String::from_utf8(sample(name)).unwrap();
    let (peers, sources) = (table("traces/PEERS.tsv"), table("traces/SOURCES.tsv"));
    let mut rows = peers.lines().map(|row| row.split('\t').collect::<Vec<_>>());
    assert_eq!(rows.next().unwrap()[4..], PEERS);

    let sandbox = Sandbox::new();
    let mut ratios = Vec::new();
    for row in rows {
        let (trace, slots) = (row[0], row[1]);
        let mut files = sources.lines().filter_map(|line| line.split('\t').next());
        let file = files
            .find(|file| file.starts_with(&format!("{trace}.")))
            .unwrap();
        fs::write(sandbox.path(file), sample(&format!("traces/{file}"))).unwrap();
        let report = sandbox.json(&format!("replay {file} --slots {slots} --limit 3000000"));

        let ours = ["requests", "optimum_misses", "lru_misses"].map(|key| report[key].to_string());
        assert_eq!(ours, row[2..5], "{trace}");
        assert!(
            ratio(&report, "misses") <= ratio(&report, "lru_misses") + 0.03,
            "{report}"
        );
        let share = |misses: &&str| misses.parse::<f64>().unwrap() / row[2].parse::<f64>().unwrap();
        let mut line = vec![ratio(&report, "misses")];
        line.extend(row[4..].iter().chain([&row[3]]).map(share));
        print_row(trace, slots, &line);
        ratios.push(line);
    }
    let mean = |column| ratios.iter().map(|line| line[column]).sum::<f64>() / ratios.len() as f64;
    let means: Vec<f64> = (0..ratios[0].len()).map(mean).collect();
    print_row("Mean", "", &means);
    let best = |line: &Vec<f64>| line[1..=PEERS.len()].iter().copied().fold(1.0, f64::min);
    assert!(means[0] < ratios.iter().map(best).sum::<f64>() / ratios.len() as f64);
}

fn print_row(trace: &str, slots: &str, ratios: &[f64]) {
    let cells: Vec<_> = ratios.iter().map(|ratio| format!("{ratio:.3}")).collect();
    println!("| {trace} | {slots} | {} |", cells.join(" | "));
}
