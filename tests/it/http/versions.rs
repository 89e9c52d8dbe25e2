//! Which answers are of one version, and which versions outlast a run.

use terrapage::fs::{FileSystem, HttpFileSystem, Path};
use terrapage::http::{HttpFile, Validator};
use terrapage::{ErrorKind, File, Setting};

use super::server::{Reply, Server};
use super::{builder, client, fails, noise, open, read};

const MONDAY: &str = "Mon, 07 Dec 2026 12:00:00 GMT";
const TUESDAY: &str = "Tue, 08 Dec 2026 12:00:00 GMT";

#[test]
fn mirrors_are_accepted_by_the_validator_that_they_share() {
    let mirrors = |dates: [&'static str; 2]| {
        Server::start(move |seen| {
            Reply::file(seen, &noise(99))
                .with("ETag", seen.number % 2)
                .with("Last-Modified", dates[seen.number % 2])
        })
    };
    let read_by = |validator, dates| {
        let (client, server) = (
            builder().validator(validator).build().unwrap(),
            mirrors(dates),
        );
        read(&HttpFile::open(&client, &server.url("/")).unwrap(), 9, 9)
    };
    let error = fails(
        read_by(Validator::Etag, [MONDAY; 2]),
        ErrorKind::Changed,
        "compared by Last-Modified",
    );
    assert_eq!(error.remedy().unwrap().setting(), Some(Setting::Validator));
    assert_eq!(
        read_by(Validator::LastModified, [MONDAY; 2]).unwrap(),
        noise(99)[9..18]
    );
    fails(
        read_by(Validator::LastModified, [MONDAY, TUESDAY]),
        ErrorKind::Changed,
        "compared by length",
    );
    assert_eq!(
        read_by(Validator::Length, [MONDAY, TUESDAY]).unwrap(),
        noise(99)[9..18]
    );
}

#[test]
fn version_needs_a_mark_that_a_change_would_alter() {
    let has_version = |headers: &'static [(&'static str, &'static str)]| {
        let server = Server::start(move |seen| {
            headers
                .iter()
                .fold(Reply::file(seen, &noise(99)), |reply, (name, value)| {
                    reply.with(name, value)
                })
        });
        let (version, system) = (
            open(&server).version().unwrap(),
            HttpFileSystem::with_client(client()),
        );
        assert_eq!(
            system
                .version(&Path::new(&server.url("/tile.hgt")).unwrap())
                .unwrap(),
            version
        );
        let with_query = HttpFile::open(&client(), &server.url("/tile.hgt?band=2")).unwrap();
        assert!(version.is_none() || with_query.version().unwrap() != version);
        version.is_some()
    };
    assert!(!has_version(&[]));
    assert!(has_version(&[("ETag", "\"7\"")]));
    assert!(has_version(&[("Last-Modified", MONDAY), ("Date", TUESDAY)]));
    assert!(!has_version(&[("Last-Modified", MONDAY), ("Date", MONDAY)]));
    assert!(has_version(&[
        ("ETag", "\"7\""),
        ("Last-Modified", MONDAY),
        ("Date", MONDAY)
    ]));
    // nginx makes its tag of the date.
    assert!(!has_version(&[
        ("ETag", "\"6b169fc0-63\""),
        ("Last-Modified", MONDAY),
        ("Date", MONDAY)
    ]));
    assert!(has_version(&[
        ("ETag", "\"6b169fc0-63\""),
        ("Last-Modified", MONDAY),
        ("Date", TUESDAY)
    ]));
}
