//! The library and the command against nginx and moto, an S3 server, both on 127.0.0.1.

mod commands;
mod limits;
mod programs;

use std::sync::Arc;

use tempfile::TempDir;
use terrapage::ErrorKind;
use terrapage::fs::{FileSystemExt, HttpFileSystem, LocalFileSystem, Path, S3FileSystem};
use terrapage::http::{HttpFile, S3, S3Builder};

use crate::fs::suite::{self, Abilities};
use crate::http::{client, fails, read};
use programs::{Moto, Nginx, Signatures};

fn sample_folder() -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    suite::fill(&LocalFileSystem::new(), &Path::from_std(&folder));
    folder
}

fn s3(variables: &[(&str, String); 3]) -> S3 {
    let find = |name: &str| Some(variables.iter().find(|(key, _)| *key == name)?.1.clone());
    let s3 = S3Builder::from_variables(find)
        .unwrap()
        .client(client())
        .build()
        .unwrap();
    assert!(
        s3.http_url("s3://dem/a")
            .unwrap()
            .starts_with("http://127.0.0.1:")
    );
    s3
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn nginx_keeps_the_promises_of_a_file_system_with_and_without_ranges() {
    let folder = sample_folder();
    let nginx = Nginx::serve(folder.path());
    for root in ["/", "/whole"] {
        let root = Path::new(&format!("{}{root}", nginx.url)).unwrap();
        suite::check(
            Arc::new(HttpFileSystem::with_client(client())),
            &root,
            Abilities::Read,
        );
    }
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn file_that_is_replaced_under_nginx_is_an_error() {
    let folder = sample_folder();
    let nginx = Nginx::serve(folder.path());
    let file = HttpFile::open(&client(), &format!("{}/alps.txt", nginx.url)).unwrap();
    assert_eq!(read(&file, 0, 1).unwrap(), b"a");
    let path = folder.path().join("alps.txt");
    std::fs::write(&path, "xyz").unwrap();
    // nginx's tags go by the length and the second.
    let later = std::time::SystemTime::now() + std::time::Duration::from_secs(5);
    std::fs::File::open(path)
        .unwrap()
        .set_modified(later)
        .unwrap();
    fails(read(&file, 1, 1), ErrorKind::Changed, "has changed");
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn moto_keeps_the_promises_of_a_file_system() {
    let folder = sample_folder();
    let moto = Moto::serve(folder.path(), Signatures::Unchecked);
    let system = Arc::new(S3FileSystem::new(s3(&moto.variables)));
    suite::check(system, &Path::new("s3://dem/").unwrap(), Abilities::List);
}

#[test]
#[ignore = "needs .ci/install-tools"]
fn moto_takes_the_signature_of_the_right_key_and_of_no_other() {
    let folder = sample_folder();
    std::fs::write(folder.path().join("a b.txt"), "abc").unwrap();
    let moto = Moto::serve(folder.path(), Signatures::Checked);
    let file = s3(&moto.variables).open("s3://dem/a b.txt").unwrap();
    assert_eq!(read(&file, 1, 9).unwrap(), b"bc");

    let mut wrong = moto.variables.clone();
    wrong[2].1 = "dummy".into();
    let result = S3FileSystem::new(s3(&wrong)).read(&Path::new("s3://dem/alps.txt").unwrap());
    fails(result, ErrorKind::Io, "SignatureDoesNotMatch");
}
