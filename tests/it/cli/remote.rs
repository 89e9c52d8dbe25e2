//! Commands on remote files: how few requests they make, and the disk cache.

use std::{fs, sync::Arc, time::SystemTime};

use super::{Sandbox, convert::asc};
use crate::http::server::{Reply, Seen, Server};

const TILE: &str = "N47E008.hgt";

fn tile() -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(47);
    (0..1201 * 1201)
        .flat_map(|at: i32| ((at % 1201 + at / 1201) as i16 + random.i16(0..64)).to_be_bytes())
        .collect()
}

/// Serves the files of `sandbox` with a tag, and 404 for any other.
fn serve(sandbox: &Sandbox) -> Server {
    let folder = sandbox.path("");
    Server::start(move |seen| {
        match fs::read(folder.join(seen.target[1..].split('?').next().unwrap())) {
            Ok(bytes) => {
                Reply::file(seen, &bytes).with("ETag", twox_hash::XxHash3_64::oneshot(&bytes))
            }
            Err(_) => Reply::new(404, ""),
        }
    })
}

/// Whether it is a HEAD, or looks for a sidecar such as `a.asc.ovr`, which no test has.
fn takes_no_bytes(seen: &Seen) -> bool {
    seen.method == "HEAD" || seen.target.matches('.').count() > 1
}

/// The requests that `run` makes.
fn during(server: &Server, run: impl FnOnce()) -> Vec<Seen> {
    let before = server.seen().len();
    run();
    server.seen().split_off(before)
}

#[test]
fn dataset_is_described_sampled_reduced_and_verified_in_few_requests() {
    let sandbox = Sandbox::with(TILE, &tile());
    let recipe =
        format!("sources = [<./{TILE}>]; outputs = [{{Output: <./a.tpg>, tile_size = 64}}];");
    fs::write(sandbox.path("r.tps"), recipe).unwrap();
    sandbox.text("run r.tps");
    let server = serve(&sandbox);
    let url = server.url("/a.tpg");
    let requests = |arguments: String| during(&server, || _ = sandbox.text(&arguments));
    assert!(requests(format!("info {url}")).len() <= 3);
    assert!(requests(format!("sample {url} 8.3 47.3")).len() <= 4);
    assert!(requests(format!("convert {url} --level 3 -o b.tif")).len() <= 6);
    let verified: usize = requests(format!("verify {url}"))
        .iter()
        .map(|seen| seen.range().unwrap().len())
        .sum();
    assert!(verified < sandbox.read("a.tpg").len() * 5 / 4, "{verified}");
    // It is the file that is verified, not a copy of it.
    let cached = || requests(format!("verify {url} --disk-cache kept")).len();
    assert_eq!(cached(), cached());
}

#[test]
fn second_run_takes_no_bytes_and_an_offline_one_no_request() {
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["1 2", "3 4"]));
    fs::write(
        sandbox.path("a.prj"),
        r#"PROJCS["UTM 32N",AUTHORITY["EPSG","32632"]]"#,
    )
    .unwrap();
    let server = serve(&sandbox);
    let info = format!(
        "info {} --stats --source-crs {} --disk-cache kept",
        server.url("/a.asc"),
        server.url("/a.prj")
    );
    let first = sandbox.text(&info);
    let again = during(&server, || assert_eq!(sandbox.text(&info), first));
    assert!(again.iter().all(takes_no_bytes), "{again:#?}");
    assert!(
        during(&server, || assert_eq!(
            sandbox.text(&format!("{info} --offline")),
            first
        ))
        .is_empty()
    );

    fs::write(sandbox.path("a.asc"), asc(0, 0, &["1 2", "3 9"])).unwrap();
    assert_eq!(sandbox.json(&info)["max"], 9.0);
    let blocks = sandbox.json("cache info kept")["blocks"].clone();
    assert_eq!(sandbox.json("cache clear kept")["blocks"], blocks);
    assert_eq!(sandbox.json("cache info kept")["blocks"], 0);
    sandbox.refuses(
        &format!(
            "copy {} b --disk-cache kept --offline",
            server.url("/a.asc")
        ),
        1,
        "not in the disk cache",
    );
}

#[test]
fn disk_cache_is_named_by_a_variable_or_a_recipe_too() {
    let sandbox = Sandbox::with(TILE, &tile());
    let server = serve(&sandbox);
    let url = |signature| server.url(&format!("/{TILE}?signature={signature}"));
    let mut copy = sandbox.command(&format!("copy {} copy --ignore-query", url(1)));
    assert!(
        copy.envs([
            ("TERRAPAGE_DISK_CACHE", "kept"),
            ("TERRAPAGE_DISK_CACHE_SIZE", "20M")
        ])
        .output()
        .unwrap()
        .status
        .success()
    );
    assert_eq!(sandbox.json("cache info kept")["capacity_bytes"], 20 << 20);
    let settings = "cache = {Cache: disk_cache = <./kept>}; remote = {Remote: ignore_query = true, headers = [\"X-Key: 7\"]};";
    fs::write(
        sandbox.path("r.tps"),
        format!(
            "{settings} sources = [<{}>]; outputs = [<./a.tpg>];",
            url(2)
        ),
    )
    .unwrap();
    let seen = during(&server, || _ = sandbox.text("run r.tps"));
    assert!(
        seen.iter()
            .all(|seen| seen.header("x-key") == Some("7") && takes_no_bytes(seen)),
        "{seen:#?}"
    );
    assert!(during(&server, || _ = sandbox.text("run r.tps --offline --force")).is_empty());
}

#[test]
fn local_files_are_kept_only_on_request() {
    let sandbox = Sandbox::with(TILE, &tile());
    fs::File::options()
        .write(true)
        .open(sandbox.path(TILE))
        .unwrap()
        .set_modified(SystemTime::UNIX_EPOCH)
        .unwrap();
    for (flag, blocks) in [("", 0), ("--disk-cache-local", 45)] {
        sandbox.text(&format!(
            "convert {TILE} -o a.tpg --force --disk-cache kept {flag}"
        ));
        assert_eq!(sandbox.json("cache info kept")["blocks"], blocks);
    }
}

#[cfg(unix)]
#[test]
fn full_disk_turns_the_cache_off_with_one_warning() {
    let sandbox = Sandbox::with(TILE, &tile());
    let (server, mut shell) = (serve(&sandbox), std::process::Command::new("sh"));
    shell.args([
        "-c",
        "ulimit -f 500; exec \"$@\"",
        "sh",
        env!("CARGO_BIN_EXE_terrapage"),
        "info",
        "--stats",
        "--json",
        &server.url("/N47E008.hgt"),
    ]);
    let output = shell
        .args(["--disk-cache-size", "4M", "--disk-cache"])
        .arg(sandbox.path("kept"))
        .output()
        .unwrap();
    let report: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        report["mean"],
        sandbox.json(&format!("info {TILE} --stats"))["mean"]
    );
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        message.lines().count() == 1 && message.contains("takes no more data"),
        "{message}"
    );
}

#[test]
fn file_of_a_server_without_ranges_is_downloaded_once_even_if_it_is_always_new() {
    let (sandbox, tile) = (Sandbox::new(), Arc::new(tile()));
    let server = Server::start(move |seen| {
        let date = httpdate::fmt_http_date(
            SystemTime::UNIX_EPOCH + std::time::Duration::from_secs(seen.number as u64),
        );
        Reply::new(
            if seen.target.ends_with(".hgt") {
                200
            } else {
                404
            },
            &tile[..],
        )
        .with("Last-Modified", &date)
        .with("Date", date)
    });
    sandbox.text(&format!(
        "convert {} {} -o a.tpg",
        server.url("/N47E008.hgt"),
        server.url("/N47E009.hgt")
    ));
    assert_eq!(
        server
            .seen()
            .iter()
            .filter(|seen| seen.method == "GET" && seen.target.ends_with(".hgt"))
            .count(),
        2
    );
}

#[test]
fn flags_reach_the_requests_to_servers_and_to_buckets() {
    let (sandbox, server) = (Sandbox::new(), Server::start(|_| Reply::new(503, "")));
    for source in [
        server.url("/dem/a"),
        "s3://dem/a".into(),
        "gs://dem/a".into(),
    ] {
        let mut copy = sandbox.command(&format!(
            "copy {source} a --attempts 2 --timeout 9 --connections 1 --header X-Key:7"
        ));
        copy.env_clear().envs([
            ("AWS_ENDPOINT_URL", server.url("")),
            ("STORAGE_EMULATOR_HOST", server.url("")),
            ("NETRC", "/dev/null".into()),
        ]);
        let seen = during(&server, || {
            let message = String::from_utf8(copy.output().unwrap().stderr).unwrap();
            assert!(
                message.contains(&format!("{source}: after 2 attempts")),
                "{message}"
            );
        });
        assert_eq!(
            Vec::from_iter(seen.iter().map(|it| (&*it.target, it.header("x-key")))),
            [("/dem/a", Some("7")); 2]
        );
    }
}

#[test]
fn settings_that_make_no_sense_are_wrong_usage() {
    let sandbox = Sandbox::new();
    for (flags, cause) in [
        ("--offline", "no disk cache"),
        ("--disk-cache kept --disk-cache-size 9k", "1 MiB to 16 TiB"),
        ("--header 5ec2e7", "Name: value"),
        ("--header Range:bytes=0-", "sets the header Range itself"),
        ("--timeout 0", "above 0"),
        ("--validator md5", "give etag"),
    ] {
        sandbox.refuses(&format!("info a.hgt {flags}"), 2, cause);
    }
    sandbox.refuses("cache info .", 1, "there is no disk cache");
}
