//! `bench` on small files. Only simulated times are asserted on.

use std::collections::BTreeSet;

use serde_json::Value;

use super::Sandbox;

const SMALL: &str = "--quick --size 4MiB --cache 512k";

fn results(report: &Value) -> impl Iterator<Item = &Value> {
    report["results"].as_array().unwrap().iter()
}

/// The different values of `key`, in alphabetical order.
fn values(report: &Value, key: &str) -> String {
    let values: BTreeSet<_> = results(report)
        .map(|run| run[key].as_str().unwrap())
        .collect();
    Vec::from_iter(values).join(" ")
}

/// The figure under `key` in terrapage's runs of one sweep and workload.
fn curve(report: &Value, sweep: &str, workload: &str, key: &str) -> Vec<f64> {
    results(report)
        .filter(|run| run["sweep"] == sweep && run["workload"] == workload)
        .filter(|run| run["contender"] == "terrapage_direct")
        .map(|run| run[key].as_f64().unwrap())
        .collect()
}

#[test]
fn real_run_covers_every_contender_and_touches_no_other_file() {
    let sandbox = Sandbox::with("keep.txt", b"mine");
    let report = sandbox.json("bench --quick --size 1MiB");
    assert_eq!(
        values(&report, "contender"),
        "mmap pread terrapage terrapage_direct"
    );
    assert_eq!(values(&report, "state"), "cold warm");
    assert_eq!(
        values(&report, "workload"),
        "mixed random scattered_writes sequential tile_flight zipf"
    );
    assert_eq!(
        values(&report, "sweep"),
        "cache_size dirty_percent page_size queue_depth read_ahead threads workloads"
    );
    for run in results(&report) {
        let figure = |key: &str| run[key].as_f64().unwrap();
        assert!(
            figure("requests") > 0.0 && figure("mib_per_s") > 0.0,
            "{run}"
        );
        assert!(
            ["p50", "p99", "p999"]
                .map(|rank| figure(&format!("latency_us_{rank}")))
                .is_sorted()
        );
        assert_eq!(run["hit_ratio"].is_number(), run["cache_bytes"].is_number());
        assert_eq!(run["simulated"], false);
    }
    assert_eq!(sandbox.names(), ["keep.txt"]);
    assert_eq!(sandbox.read("keep.txt"), b"mine");
}

#[test]
fn device_is_told_by_its_latency_and_a_hard_disk_gains_from_larger_pages() {
    let [hdd, ssd] = ["hdd", "ssd"].map(|device| {
        let report = Sandbox::new().json(&format!("bench --quick --size 16M --simulate {device}"));
        assert_eq!(report["device"]["kind"], device);
        let random_rate = |page_size: u64| {
            let mut runs = report["results"].as_array().unwrap().iter();
            let run = runs.find(|run| {
                run["sweep"] == "page_size"
                    && run["workload"] == "random"
                    && run["page_size"] == page_size
            });
            run.unwrap()["mib_per_s"].as_f64().unwrap()
        };
        (
            report["recommendation"]["page_size"].as_u64().unwrap(),
            random_rate(64 << 10) / random_rate(4 << 10),
        )
    });
    assert!(
        hdd.0 >= ssd.0 && hdd.1 > 1.0 && ssd.1 < 1.0,
        "{hdd:?} {ssd:?}"
    );
}

#[test]
fn simulation_repeats_exactly_and_every_setting_has_its_effect() {
    let sandbox = Sandbox::new();
    let run = || sandbox.json(&format!("bench {SMALL} --simulate ssd"));
    let report = run();
    assert_eq!(report, run());
    assert!(results(&report).all(|run| run["simulated"] == true));
    assert_eq!(
        values(&report, "contender"),
        "pread_direct terrapage_direct"
    );
    for (sweep, workload, key) in [
        ("cache_size", "zipf", "hit_ratio"),
        ("page_size", "zipf", "latency_us_p99"),
        ("queue_depth", "random", "mib_per_s"),
        ("read_ahead", "sequential", "mib_per_s"),
        // Cold, then warm.
        ("workloads", "zipf", "hit_ratio"),
    ] {
        let curve = curve(&report, sweep, workload, key);
        assert!(curve[0] < curve[curve.len() - 1], "{sweep}: {curve:?}");
    }
}

#[test]
#[cfg(unix)]
fn page_stands_alone_labels_simulated_figures_and_escapes_the_folder() {
    let (sandbox, folder) = (Sandbox::new(), "<script>&Zürich");
    std::fs::create_dir(sandbox.path(folder)).unwrap();
    let text = sandbox.text(&format!(
        "bench {folder} {SMALL} --simulate hdd --report out.html"
    ));
    let mut headings = text
        .lines()
        .filter(|line| line.contains("p99.9"))
        .peekable();
    assert!(headings.peek().is_some() && headings.all(|line| line.contains("(simulated)")));

    let page = String::from_utf8(sandbox.read("out.html")).unwrap();
    assert!(page.contains("&lt;script&gt;&amp;Zürich"));
    for outside in ["<script", "<link", "src=", "href=", "url(", "NaN"] {
        assert!(!page.contains(outside), "{outside}");
    }
    let charts: Vec<_> = page
        .split("<svg")
        .skip(1)
        .map(|rest| rest.split_once("</svg>").unwrap().0)
        .collect();
    assert!(charts.len() >= 10 && charts.iter().all(|chart| chart.contains("(simulated)")));
}

#[test]
fn cache_larger_than_the_file_works() {
    let report = Sandbox::new()
        .json("bench --quick --size 1.1M --cache 64M --simulate ssd --report out.html");
    assert_eq!(report["file_bytes"], 1 << 20);
    assert!(report["recommendation"]["cache_bytes"].as_u64().unwrap() <= 1 << 20);
}

#[test]
fn what_cannot_work_is_refused_before_the_work() {
    let sandbox = Sandbox::with("old.html", b"old");
    for (arguments, status, cause) in [
        ("nowhere", 1, "nowhere: there is no such folder"),
        ("old.html", 1, "old.html: there is no such folder"),
        #[cfg(unix)]
        ("--size 15E", 1, "of free space, and there is"),
        ("--report old.html", 1, "add --force"),
        ("--size -1G", 2, "cannot be negative"),
        ("--size 4k", 2, "the least is 1 MiB"),
        ("--cache 4k", 2, "the least is 64 KiB"),
        ("--cache 1E", 2, "can be mapped"),
        ("--simulate tape", 2, "possible values: hdd, ssd"),
    ] {
        sandbox.refuses(&format!("bench {arguments}"), status, cause);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn signal_leaves_nothing_behind() {
    use std::os::unix::process::ExitStatusExt;
    use std::{fs, process::Command, thread, time::Duration};

    for (name, number) in [("INT", 2), ("TERM", 15), ("KILL", 9)] {
        let sandbox = Sandbox::new();
        let mut bench = sandbox
            .command("bench --size 32M --report out.html")
            .spawn()
            .unwrap();
        let handles = format!("/proc/{}/fd", bench.id());
        let is_filling = || {
            let mut files = fs::read_dir(&handles)
                .unwrap()
                .flatten()
                .map(|handle| handle.path());
            files.any(|file| {
                fs::read_link(&file)
                    .is_ok_and(|target| target.to_string_lossy().contains("terrapage-bench-"))
                    && file.metadata().is_ok_and(|found| found.len() > 0)
            })
        };
        while !is_filling() {
            assert!(bench.try_wait().unwrap().is_none());
            thread::sleep(Duration::from_millis(1));
        }
        let kill = format!("kill -{name} {}", bench.id());
        assert!(
            Command::new("sh")
                .args(["-c", &kill])
                .status()
                .unwrap()
                .success()
        );
        assert_eq!(bench.wait().unwrap().signal(), Some(number));
        assert_eq!(sandbox.names(), [""; 0]);
    }
}

fn points(report: &Value, key: &str) -> Vec<u64> {
    report["curve"]["points"]
        .as_array()
        .unwrap()
        .iter()
        .map(|point| point[key].as_u64().unwrap())
        .collect()
}

#[test]
fn trace_gets_the_cache_that_its_own_pages_need() {
    // Three rounds of 1,000 pages, and as many that come once. Four blocks make a page.
    let blocks = (0..3)
        .flat_map(|round| (0..4000).chain((0..4000).map(move |block| 4000 * (round + 1) + block)));
    let trace = String::from_iter(blocks.map(|block| format!("{block}\n")));
    let sandbox = Sandbox::with("reads.txt", trace.as_bytes());
    let report = sandbox.json(&format!(
        "bench {SMALL} --simulate ssd --trace reads.txt --report out.html"
    ));
    let (sizes, misses) = (points(&report, "cache_bytes"), points(&report, "misses"));
    assert_eq!(
        (sizes[0], sizes[9], misses[0] > 5900, misses[9]),
        (128 << 10, 64 << 20, true, 4000)
    );
    assert_eq!(report["curve"]["data_bytes"], 4000 << 14);
    let advice = &report["recommendation"];
    assert!(
        [16 << 20, 32 << 20].contains(&advice["cache_bytes"].as_u64().unwrap())
            && advice["page_size"] == 16 << 10,
        "{advice}"
    );
    assert!(
        String::from_utf8(sandbox.read("out.html"))
            .unwrap()
            .contains("Misses against cache size")
    );
    sandbox.refuses(
        "bench --trace reads.txt --block-size 64k",
        2,
        "no whole number of blocks",
    );
    sandbox.refuses("bench --trace absent.txt", 1, "absent.txt");
}

#[test]
fn advice_for_a_dataset_is_taken_by_every_command_that_has_a_cache() {
    let sandbox = Sandbox::with(
        "a.asc",
        b"ncols 2\nnrows 2\nxllcorner 0\nyllcorner 0\ncellsize 10\n1 2\n3 4\n",
    );
    sandbox.text("convert a.asc -o a.tpg");
    std::fs::write(
        sandbox.path("r.tps"),
        "sources = [<./a.asc>]; outputs = [<./r.tpg>];",
    )
    .unwrap();
    let report = sandbox.json(&format!("bench {SMALL} --simulate ssd --dataset a.tpg"));
    assert_eq!(
        (points(&report, "cache_bytes"), points(&report, "misses")),
        (vec![16 << 20], vec![0])
    );
    assert_eq!(report["curve"]["data_bytes"], sandbox.read("a.tpg").len());
    let flags = Vec::from_iter(
        report["recommendation"]["flags"]
            .as_array()
            .unwrap()
            .iter()
            .map(|it| it.as_str().unwrap()),
    );
    assert_eq!(flags[..2], ["--cache", "16MiB"]);
    for command in [
        "convert a.asc -o b.tpg",
        "run r.tps",
        "update b.tpg a.asc",
        "sample a.tpg 5 5",
        "fly a.tpg --frames 1",
        "bench --quick --size 1M --simulate ssd",
        "serve --help",
        "view --help",
    ] {
        // Before `--help`, an unknown flag is an error.
        let (name, rest) = command.split_once(' ').unwrap();
        let output = sandbox
            .command(name)
            .args(&flags)
            .args(["--direct", "--disk-cache", "kept", "--disk-cache-local"])
            .args(rest.split(' '))
            .output()
            .unwrap();
        assert!(
            output.status.success(),
            "{command}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn cache_size_is_not_pasted_unless_it_is_for_the_users_data() {
    let text = Sandbox::new().text(&format!("bench {SMALL} --simulate hdd"));
    let pasted = text.split_once("that has --cache\n").unwrap().1;
    assert!(
        text.contains("give --dataset or --trace")
            && text.contains("Name a folder on one with --disk-cache"),
        "{text}"
    );
    assert!(
        pasted.contains("--page-size")
            && !pasted.contains("--cache")
            && !pasted.contains("capacity_bytes"),
        "{pasted}"
    );
}
