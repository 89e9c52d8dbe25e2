//! Conversions from an nginx that limits its clients, and from buckets through the disk cache.

use std::{fs, path::Path, process::Command};

use super::programs::{Moto, Nginx, Signatures};

/// Two tiles in `folder`/tiles, which were written long ago.
fn write_tiles(folder: &Path) {
    fs::create_dir(folder.join("tiles")).unwrap();
    for (seed, name) in [(1, "tiles/N47E008.hgt"), (2, "tiles/N47E009.hgt")] {
        let mut random = fastrand::Rng::with_seed(seed);
        let tile = Vec::from_iter((0..1201 * 1201).flat_map(|_| random.i16(0..999).to_be_bytes()));
        fs::write(folder.join(name), tile).unwrap();
        fs::File::open(folder.join(name))
            .unwrap()
            .set_modified(std::time::UNIX_EPOCH)
            .unwrap();
    }
}

/// The file that the command writes as `out.tif`. Nothing of our own environment reaches it.
#[track_caller]
fn output_of(folder: &Path, variables: &[(&str, String)], arguments: &str) -> Vec<u8> {
    let mut command = Command::new(env!("CARGO_BIN_EXE_terrapage"));
    command
        .env_clear()
        .env("HOME", folder)
        .envs(variables.to_vec())
        .current_dir(folder);
    let output = command
        .args(arguments.split(' '))
        .arg("--force")
        .output()
        .unwrap();
    assert!(
        output.status.success(),
        "{}",
        String::from_utf8_lossy(&output.stderr)
    );
    fs::read(folder.join("out.tif")).unwrap()
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn limits_of_nginx_on_requests_and_on_connections_fail_no_run() {
    let folder = tempfile::tempdir().unwrap();
    write_tiles(folder.path());
    let (nginx, large) = (Nginx::serve(folder.path()), crate::http::noise(14 << 20));
    fs::write(folder.path().join("large"), &large).unwrap();
    let run = |arguments: String| output_of(folder.path(), &[], &arguments);
    let local = run("convert tiles -o out.tif".into());
    for limit in ["requests", "connections"] {
        let (url, refusals) = (
            format!("{}/{limit}", nginx.url),
            nginx.log().lines().count(),
        );
        assert!(run(format!("copy {url}/large out.tif")) == large);
        assert!(
            run(format!(
                "convert {url}/tiles/N47E008.hgt {url}/tiles/N47E009.hgt -o out.tif"
            )) == local
        );
        assert!(
            nginx
                .log()
                .lines()
                .skip(refusals)
                .any(|line| line.contains(&format!("limiting {limit}")))
        );
    }
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn folder_of_a_bucket_and_files_of_nginx_convert_offline_once_the_servers_have_gone() {
    let folder = tempfile::tempdir().unwrap();
    write_tiles(folder.path());
    let (nginx, moto) = (
        Nginx::serve(folder.path()),
        Moto::serve(folder.path(), Signatures::Unchecked),
    );
    let variables = [
        moto.variables[0].clone(),
        ("STORAGE_EMULATOR_HOST", moto.variables[0].1.clone()),
        moto.variables[1].clone(),
        moto.variables[2].clone(),
        ("GS_ACCESS_KEY_ID", "dummy".into()),
        ("GS_SECRET_ACCESS_KEY", "dummy".into()),
    ];
    let convert = |inputs: &str, flag| {
        output_of(
            folder.path(),
            &variables,
            &format!("convert {inputs} -o out.tif --disk-cache kept{flag}"),
        )
    };
    let on_nginx = format!(
        "{0}/tiles/N47E008.hgt {0}/whole/tiles/N47E009.hgt",
        nginx.url
    );
    let (local, remote) = (
        convert("tiles", ""),
        ["s3://dem/tiles", "gs://dem/tiles/*.hgt", &on_nginx],
    );
    assert!(remote.iter().all(|inputs| convert(inputs, "") == local));
    drop((nginx, moto));
    assert!(
        remote
            .iter()
            .all(|inputs| convert(inputs, " --offline") == local)
    );
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn moto_takes_the_keys_of_a_profile_from_a_requester_who_pays() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("a"), "tile").unwrap();
    let moto = Moto::serve(folder.path(), Signatures::Checked);
    let [(_, endpoint), (_, id), (_, secret)] = &moto.variables;
    let profile = format!(
        "[profile survey]\nendpoint_url = {endpoint}\naws_access_key_id = {id}\naws_secret_access_key = {secret}\n"
    );
    fs::write(folder.path().join("config"), profile).unwrap();
    // The variable keeps a fault in reading the profile from leading to Amazon.
    let variables = [
        ("AWS_CONFIG_FILE", "config"),
        ("AWS_PROFILE", "survey"),
        ("AWS_REQUEST_PAYER", "requester"),
        ("AWS_ENDPOINT_URL", endpoint),
    ];
    assert_eq!(
        output_of(
            folder.path(),
            &variables.map(|(name, it)| (name, it.into())),
            "copy s3://dem/a out.tif"
        ),
        b"tile"
    );
}
