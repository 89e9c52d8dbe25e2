//! `terrapage copy`.

use std::fs;

use terrapage::{fs::Path, stream::Framing};

use super::Sandbox;
use crate::http::server::{Reply, Server};
use crate::streams::{packed, zip::writer::Writer};

fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(5).fill(&mut bytes);
    bytes
}

#[test]
fn copy_has_the_same_bytes() {
    for len in [0, 1, (3 << 20) + 1] {
        let sandbox = Sandbox::with("a", &noise(len));
        assert_eq!(sandbox.json("copy a b")["bytes"], len);
        assert!(sandbox.read("b") == noise(len));
        assert_eq!(sandbox.names(), ["a", "b"]);
    }
}

#[test]
fn archive_is_unpacked_only_with_entry() {
    let zip = Writer::default()
        .add("first", b"1")
        .add("../in/a", &noise(999));
    let (zip, gzip) = (zip.finish(), packed(&noise(999), Framing::Gzip, 6));
    for (name, archive, entry) in [("a.zip", zip, "../in/a"), ("a.gz", gzip, "a")] {
        let sandbox = Sandbox::with(name, &archive);
        sandbox.text(&format!("copy {name} whole"));
        let report = sandbox.text(&format!("copy {name} part --entry {entry}"));
        assert!(
            report.starts_with(&format!("Copied 999 B from {entry} in {name} to part")),
            "{report}"
        );
        assert!(sandbox.read("whole") == archive && sandbox.read("part") == noise(999));

        let copy = |options: &str| format!("copy {name} out {options}");
        sandbox.refuses(&copy("--entry b"), 1, &format!("{entry:?}"));
        sandbox.refuses(
            &copy(&format!("--entry {entry} --max-unpacked 998")),
            1,
            "--max-unpacked",
        );
        sandbox.refuses("copy part out --entry a", 1, "not a ZIP or gzip archive");
    }
}

#[test]
fn cut_off_archive_is_blamed_and_the_old_output_stays() {
    let gzip = packed(&noise(1 << 20), Framing::Gzip, 6);
    let sandbox = Sandbox::with("a.gz", &gzip[..gzip.len() - 1]);
    fs::write(sandbox.path("out"), "old").unwrap();
    let blamed = format!(
        "error: {}",
        fs::canonicalize(sandbox.path("a.gz")).unwrap().display()
    );
    sandbox.refuses("copy a.gz out --entry a --force", 1, &blamed);
    assert_eq!(sandbox.read("out"), b"old");
}

#[test]
fn nothing_is_replaced_unasked() {
    let sandbox = Sandbox::with("a", b"new");
    fs::write(sandbox.path("b"), "old").unwrap();
    sandbox.refuses("copy a b", 1, "add --force");
    sandbox.refuses("copy a ./a --force", 1, "this is the input");
    sandbox.refuses("copy a . --force", 1, "names a folder");
    sandbox.refuses("copy nowhere b --force", 1, "nowhere: cannot open");
    assert_eq!(sandbox.read("b"), b"old");
    sandbox.text("copy a b --force");
    assert_eq!(sandbox.read("b"), b"new");
}

#[test]
fn file_urls_are_local_paths() {
    let sandbox = Sandbox::with("a b", b"bytes");
    let url = |name| Path::from_std(sandbox.path(name)).to_url().unwrap();
    sandbox.text(&format!("copy {} {}", url("a b"), url("c d")));
    assert_eq!(sandbox.read("c d"), b"bytes");
    sandbox.refuses(
        &format!("copy {0} {0} --force", url("a b")),
        1,
        "this is the input",
    );
}

#[test]
#[cfg(target_os = "linux")]
fn any_local_name_is_taken() {
    use std::{ffi::OsStr, os::unix::ffi::OsStrExt};

    let sandbox = Sandbox::with("a", b"bytes");
    let names = [&b"a"[..], b"caf\xe9", br"b\c", b"d:e?*", b"f\ng", b"last"].map(OsStr::from_bytes);
    for pair in names.windows(2) {
        assert!(
            sandbox
                .command("copy")
                .args(pair)
                .output()
                .unwrap()
                .status
                .success(),
            "{pair:?}"
        );
    }
    assert_eq!(sandbox.read("last"), b"bytes");
}

#[test]
#[cfg(target_os = "linux")]
fn file_that_outruns_its_length_is_refused() {
    Sandbox::new().refuses(
        "copy /proc/self/status a",
        1,
        "not the 0 bytes that it gave",
    );
}

#[test]
#[cfg(unix)]
fn relative_path_in_a_deleted_folder_leads_nowhere() {
    let sandbox = Sandbox::with("a", b"");
    let script = r#"mkdir gone && cd gone && rmdir ../gone && "$0" copy ".$1/a" "$1/b""#;
    let output = (std::process::Command::new("sh").current_dir(&sandbox.0))
        .args(["-c", script, env!("CARGO_BIN_EXE_terrapage")])
        .arg(sandbox.0.path())
        .output();
    let message = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(message.contains("no-current-directory"), "{message}");
    assert_eq!(sandbox.names(), ["a"]);
}

/// Each of these is refused before any request is made.
#[test]
fn no_message_shows_the_secrets_of_a_url() {
    let sandbox = Sandbox::with("a", b"");
    for (arguments, cause) in [
        (
            "copy tape://me:secret@host/a?secret b",
            "tape://host/a: no file system",
        ),
        (
            "copy a tape://me:secret@host/a?secret",
            "tape://host/a: cannot write: URLs are read-only",
        ),
        ("copy tape://me:secret/secret@host/a b", "port"),
        ("copy https:/me:secret@host/a b", "no host"),
        (
            "copy a b tape://me:secret@host/a?secret",
            "unexpected argument 'tape://host/a'",
        ),
        (
            "copy a b tape://me:secret/secret@host/a",
            "unexpected argument",
        ),
        ("fly --frames=tape://host/a?secret", "invalid value"),
        ("fly --out tape://host/a?secret", "read-only"),
        ("replay tape://host/a?secret --slots 1", "tape://host/a"),
    ] {
        let output = sandbox.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(!output.status.success() && output.stdout.is_empty());
        assert!(
            message.contains(cause) && !message.contains("secret"),
            "{message}"
        );
    }
}

#[test]
fn other_limits_are_not_blamed_on_max_unpacked() {
    let server = Server::start(|_| Reply::new(200, "").with("Content-Length", 1_u64 << 40));
    let (sandbox, url) = (Sandbox::new(), server.url("/a.zip"));
    let output = sandbox.command(&format!("copy {url} b --entry a")).output();
    let message = String::from_utf8(output.unwrap().stderr).unwrap();
    assert!(
        message.contains("ignores ranges") && !message.contains("--max-unpacked"),
        "{message}"
    );
}
