//! Output files, and standard output.

use super::Sandbox;
use super::terrains::{hills, r32};

fn sandbox() -> Sandbox {
    Sandbox::with("in.r32", &r32(20, hills))
}

#[test]
fn existing_file_is_replaced_only_with_force() {
    let sandbox = sandbox();
    std::fs::write(sandbox.path("map.png"), "old").unwrap();
    // The input is missing, so this shows that the output is checked first.
    sandbox.refuses(
        "fly nowhere.hgt --out map.png",
        1,
        "map.png: the file exists; add --force",
    );
    sandbox.refuses("fly nowhere.hgt --out map.png --force", 1, "nowhere.hgt");
    assert_eq!(sandbox.read("map.png"), b"old");

    sandbox.text("fly in.r32 --frames 1 --resolution 8x8 --out map.png --force");
    assert!(sandbox.read("map.png").starts_with(b"\x89PNG"));
    assert_eq!(sandbox.names(), ["in.r32", "map.png"]);
    let permissions = |name| sandbox.path(name).metadata().unwrap().permissions();
    assert_eq!(permissions("map.png"), permissions("in.r32"));
}

#[test]
fn input_is_never_replaced() {
    let sandbox = sandbox();
    sandbox.refuses("fly in.r32 --out ./in.r32 --force", 1, "this is the input");
    sandbox.refuses("fly . --out in.r32 --force", 1, "this is the input");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("in.r32", sandbox.path("link")).unwrap();
        sandbox.refuses("fly in.r32 --out link --force", 1, "this is the input");
        sandbox.refuses("fly link --out in.r32 --force", 1, "this is the input");
    }
}

#[test]
fn place_that_cannot_take_a_file_is_refused() {
    let sandbox = sandbox();
    sandbox.refuses(
        "fly in.r32 --out nowhere/map.png",
        1,
        "nowhere/map.png: cannot create",
    );
    sandbox.refuses("fly in.r32 --out . --force", 1, "names a folder");
    sandbox.refuses("fly in.r32 --out maps/", 1, "names a folder");
}

#[test]
fn closed_standard_output_is_a_plain_error() {
    let sandbox = sandbox();
    for arguments in [
        "fly in.r32 --frames 1 --resolution 8x8",
        "fly in.r32 --frames 1 --resolution 8x8 --json",
        "--help",
    ] {
        let (_, unread) = std::io::pipe().unwrap();
        let output = sandbox.command(arguments).stdout(unread).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert!(
            message.starts_with("error: cannot write to standard output"),
            "{message}"
        );
        assert_eq!(output.status.code(), Some(1));
    }
}
