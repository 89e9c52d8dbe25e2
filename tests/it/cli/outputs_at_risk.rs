//! Other writers, killed processes, and systems that lack something.

use std::fs;
use std::process::{Child, Command, Output};

use terrapage::{DiskFile, FileFlags};

use super::{Sandbox, convert::asc};
use crate::process::{Refusal, lock_whole};
use crate::support::eventually;

fn with_dataset() -> Sandbox {
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["1"]));
    sandbox.text("convert a.asc -o all.tpg");
    sandbox
}

/// A conversion to `all.tpg` of 10^12 samples, which has begun to write.
fn endless_conversion(sandbox: &Sandbox) -> Child {
    let coarse = String::from_utf8(asc(0, 0, &["1"])).unwrap();
    fs::write(
        sandbox.path("coarse.asc"),
        coarse.replace("size 10", "size 10000000"),
    )
    .unwrap();
    let child = sandbox
        .command("convert coarse.asc a.asc -o all.tpg --force")
        .spawn()
        .unwrap();
    let is_begun = |name: &String| {
        name.starts_with('.') && sandbox.path(name).metadata().is_ok_and(|it| it.len() > 0)
    };
    eventually(|| sandbox.names().iter().any(is_begun));
    child
}

fn run_without(sandbox: &Sandbox, arguments: &str, refusals: &[Refusal]) -> Output {
    let mut command = sandbox.command(arguments);
    refusals.iter().for_each(|it| it.impose_on(&mut command));
    command.output().unwrap()
}

fn run_limited(sandbox: &Sandbox, limit: &str, arguments: &str) -> Output {
    let script = format!(r#"ulimit {limit} && exec "$0" {arguments}"#);
    let mut shell = Command::new("sh");
    shell.args(["-c", &script, env!("CARGO_BIN_EXE_terrapage")]);
    shell.current_dir(sandbox.path("")).output().unwrap()
}

#[test]
fn dataset_that_is_being_updated_is_not_replaced() {
    let sandbox = with_dataset();
    let _update = DiskFile::open(sandbox.path("all.tpg"), FileFlags::WRITE).unwrap();
    sandbox.refuses("convert a.asc -o all.tpg --force", 1, "open for writing");
}

#[test]
fn dataset_that_is_being_replaced_is_not_updated_and_a_killed_draft_is_swept() {
    let sandbox = with_dataset();
    let mut conversion = endless_conversion(&sandbox);
    let update = sandbox.command("update all.tpg a.asc").output().unwrap();
    conversion.kill().unwrap();
    conversion.wait().unwrap();
    assert!(
        String::from_utf8_lossy(&update.stderr).contains("open for writing"),
        "{update:?}"
    );
    assert_eq!(sandbox.names().len(), 4);
    sandbox.text("convert a.asc -o b.tpg");
    assert_eq!(sandbox.names(), ["a.asc", "all.tpg", "b.tpg", "coarse.asc"]);
}

#[test]
fn output_gets_its_name_without_exclusive_renames_or_links() {
    let no_rename = Refusal::of(libc::SYS_renameat2, libc::EINVAL);
    for refusals in [
        &[no_rename][..],
        &[no_rename, Refusal::of(libc::SYS_linkat, libc::EPERM)],
    ] {
        let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["1"]));
        let output = run_without(&sandbox, "convert a.asc -o all.tpg", refusals);
        assert!(output.status.success(), "{output:?}");
        assert_eq!(sandbox.names(), ["a.asc", "all.tpg"]);
        sandbox.text("verify all.tpg");
    }
}

#[test]
fn lock_of_another_program_stops_only_writers() {
    let sandbox = with_dataset();
    let file = fs::File::options()
        .write(true)
        .open(sandbox.path("all.tpg"))
        .unwrap();
    lock_whole(&file);
    sandbox.text("info all.tpg");
    sandbox.refuses("update all.tpg a.asc", 1, "another program has locked it");
}

#[test]
fn lock_that_fails_admits_no_writer() {
    let sandbox = with_dataset();
    for (command, errno) in [
        (libc::F_OFD_SETLK, libc::ENOLCK),
        (libc::F_OFD_GETLK, libc::EIO),
    ] {
        let refusal = [Refusal {
            second: Some(command),
            ..Refusal::of(libc::SYS_fcntl, errno)
        }];
        let update = run_without(&sandbox, "update all.tpg a.asc", &refusal);
        assert!(
            String::from_utf8_lossy(&update.stderr).contains("cannot lock"),
            "{update:?}"
        );
        assert!(
            run_without(&sandbox, "info all.tpg", &refusal)
                .status
                .success()
        );
    }
}

#[test]
fn merge_keeps_within_a_low_limit_on_open_files() {
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &["1"]));
    for n in 0..96 {
        fs::write(sandbox.path("a.asc"), asc(n % 12 * 10, n / 12 * 10, &["7"])).unwrap();
        sandbox.text(&format!("convert a.asc -o {n}.tif"));
    }
    for limit in ["-n 64", "-n 24"] {
        let output = run_limited(&sandbox, limit, "convert *.tif -o all.tpg --force");
        assert!(output.status.success(), "{output:?}");
        assert_eq!(sandbox.json("info all.tpg --stats")["voids"], 0);
    }
}

#[test]
fn full_temporary_folder_gives_one_error_and_no_warning() {
    let row = ["7"; 500].join(" ");
    let sandbox = Sandbox::with("a.asc", &asc(0, 0, &[&*row; 500]));
    let output = run_limited(&sandbox, "-f 256", "convert a.asc -o all.tpg --cache 64KiB");
    let message = String::from_utf8_lossy(&output.stderr);
    assert!(
        message.lines().count() == 1 && message.contains("temporary file"),
        "{message}"
    );
    assert_eq!(sandbox.names(), ["a.asc"]);
}
