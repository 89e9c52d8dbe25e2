//! `fly` and `copy` give the same for a tile wherever it lies.

use std::{fs, process::Command};

use terrapage::stream::Framing;

use super::programs::{Moto, Nginx, Signatures};
use crate::streams::{packed, zip::writer::Writer};

const TILE: &str = "N47E008.hgt";

#[test]
#[ignore = "needs .ci/install-tools"]
fn tile_is_the_same_plain_zipped_gzipped_from_nginx_and_from_s3() {
    let mut random = fastrand::Rng::with_seed(47);
    let height =
        |sample: i32| ((sample % 1201 + sample / 1201) as i16 + random.i16(0..64)).to_be_bytes();
    let tile: Vec<u8> = (0..1201 * 1201).flat_map(height).collect();
    let forms = [
        (TILE.to_owned(), tile.clone()),
        (
            format!("{TILE}.zip"),
            Writer::default().add(TILE, &tile).finish(),
        ),
        (format!("{TILE}.gz"), packed(&tile, Framing::Gzip, 1)),
    ];
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in &forms {
        fs::write(folder.path().join(name), bytes).unwrap();
    }
    let (nginx, moto) = (
        Nginx::serve(folder.path()),
        Moto::serve(folder.path(), Signatures::Checked),
    );

    // Nothing of our own environment reaches the command: no proxy, and no other keys or endpoint.
    let run = |arguments: &[&str]| {
        let mut command = Command::new(env!("CARGO_BIN_EXE_terrapage"));
        command
            .env_clear()
            .envs(moto.variables.clone())
            .current_dir(&folder);
        let output = command.args(arguments).arg("--json").output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments:?}");
        serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()
    };
    let checksum = |input: &str| {
        run(&["fly", input, "--frames", "20", "--resolution", "64x36"])["checksum"].clone()
    };
    let copied = |source: &str, options: &[&str]| {
        run(&[&["copy", source, "copy", "--force"], options].concat());
        fs::read(folder.path().join("copy")).unwrap()
    };

    let plain = checksum(TILE);
    fs::write(folder.path().join("flat.hgt"), vec![0; tile.len()]).unwrap();
    assert_ne!(checksum("flat.hgt"), plain);
    for place in [".", &nginx.url, &format!("{}/whole", nginx.url), "s3://dem"] {
        for (name, bytes) in &forms {
            let source = format!("{place}/{name}");
            assert_eq!(checksum(&source), plain, "{source}");
            assert!(copied(&source, &[]) == *bytes, "{source}");
        }
        assert!(
            copied(&format!("{place}/{TILE}.zip"), &["--entry", TILE]) == tile,
            "{place}"
        );
    }
}
