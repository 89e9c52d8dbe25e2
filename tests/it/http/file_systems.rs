//! The HTTP and S3 file systems, on mocks.

use std::sync::Arc;

use percent_encoding::percent_decode_str;
use terrapage::ErrorKind;
use terrapage::fs::{FileSystem, FileSystemExt, HttpFileSystem, Path, Registry};

use super::server::{Reply, Seen, Server};
use super::{client, fails};
use crate::fs::suite::{self, Abilities};

type Files = Vec<(&'static str, Vec<u8>)>;

fn decoded(text: &str) -> String {
    percent_decode_str(text).decode_utf8().unwrap().into()
}

/// `files` lie in `/dem/`.
fn serve(seen: &Seen, files: &Files) -> Reply {
    let name = decoded(&seen.target);
    match files
        .iter()
        .find(|file| name.strip_prefix("/dem/") == Some(file.0))
    {
        Some((_, bytes)) => Reply::file(seen, bytes),
        None => Reply::new(404, ""),
    }
}

fn at(server: &Server, target: &str) -> Path {
    Path::new(&server.url(target)).unwrap()
}

#[test]
fn http_keeps_the_promises_of_a_file_system_with_and_without_head() {
    for refusal in [None, Some(403), Some(405)] {
        let files = suite::sample();
        let server = Server::start(move |seen| match refusal {
            Some(status) if seen.method == "HEAD" => Reply::new(status, ""),
            _ => serve(seen, &files),
        });
        let system = Arc::new(HttpFileSystem::with_client(client()));
        suite::check(system, &at(&server, "/dem"), Abilities::Read);
    }
}

#[test]
fn default_registry_reads_a_signed_url_and_hides_its_query() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/a%20b?sig=5ec2e7%2F" => Reply::file(seen, b"tile"),
        _ => Reply::new(403, ""),
    });
    let registry = Registry::new();
    assert_eq!(
        registry.read(&at(&server, "/a b?sig=5ec2e7%2F")).unwrap(),
        b"tile"
    );
    let error = fails(
        registry.metadata(&at(&server, "/c?sig=5ec2e7")),
        ErrorKind::Io,
        "403",
    );
    assert!(!error.to_string().contains("5ec2e7"), "{error}");
}

#[test]
fn url_that_ends_with_a_separator_is_a_file_if_it_has_a_query() {
    let server = Server::start(|seen| Reply::file(seen, seen.target.as_bytes()));
    let system = HttpFileSystem::with_client(client());
    for (written, asked) in [
        ("/download/?id=7", "/download/?id=7"),
        ("?file=a.hgt", "/?file=a.hgt"),
    ] {
        assert!(system.is_file(&at(&server, written)).unwrap());
        assert_eq!(
            system.read(&at(&server, written)).unwrap(),
            asked.as_bytes()
        );
    }
    fails(
        system.read(&at(&server, "/download/#top")),
        ErrorKind::Io,
        "names a directory",
    );
}

#[cfg(feature = "s3")]
mod s3 {
    use std::collections::BTreeSet;

    use terrapage::fs::S3FileSystem;

    use super::*;
    use crate::http::s3::{listing, signed};

    /// The bucket `dem`.
    fn bucket(files: Files) -> (Server, Arc<S3FileSystem>) {
        let server = Server::start(move |seen| {
            let Some(query) = seen.target.strip_prefix("/dem?") else {
                return serve(seen, &files);
            };
            let prefix = query
                .split('&')
                .find_map(|pair| pair.strip_prefix("prefix="));
            let prefix = decoded(&prefix.unwrap_or("").replace('+', " "));
            let rests = files
                .iter()
                .filter_map(|(key, _)| key.strip_prefix(&prefix));
            let names = rests.map(|rest| rest.split_inclusive('/').next().unwrap_or(""));
            listing(&prefix, &Vec::from_iter(BTreeSet::from_iter(names)), None)
        });
        let system = Arc::new(S3FileSystem::new(signed(&server)));
        (server, system)
    }

    fn path(text: &str) -> Path {
        Path::new(text).unwrap()
    }

    #[test]
    fn s3_keeps_the_promises_of_a_file_system() {
        let (_server, system) = bucket(suite::sample());
        suite::check(system, &path("s3://dem/"), Abilities::List);
    }

    #[test]
    fn every_listed_key_opens_whatever_it_holds() {
        let keys = [
            "a#1/b?.hgt",
            "a#1/50%41.hgt",
            r"a#1/..\up.hgt",
            "a#1/x +y.hgt",
        ];
        let (_server, system) = bucket(keys.map(|key| (key, key.into())).into());
        let entries = system.entries(&path("s3://dem/a#1")).unwrap();
        let contents = entries
            .iter()
            .map(|entry| system.read(entry.path()).unwrap());
        assert_eq!(BTreeSet::from_iter(contents), keys.map(Vec::from).into());
        assert_eq!(
            system.read(&path("s3://dem/a#1/b?.hgt")).unwrap(),
            keys[0].as_bytes()
        );
    }

    #[test]
    fn written_key_is_read_as_a_path() {
        let (_server, system) = bucket(vec![("a/b", b"tile".into())]);
        for written in [r"s3://dem/a\b", "s3://dem/x/../a/b"] {
            assert_eq!(system.read(&path(written)).unwrap(), b"tile");
        }
    }

    #[test]
    fn marked_folder_is_an_empty_directory_and_a_missing_bucket_is_nothing() {
        let (_server, system) = bucket(vec![("new/", Vec::new())]);
        assert!(system.is_directory(&path("s3://dem/new")).unwrap());
        assert_eq!(system.entries(&path("s3://dem/new")).unwrap(), []);
        assert_eq!(system.metadata(&path("s3://other")).unwrap(), None);
    }

    #[test]
    fn listing_cannot_lead_outside_its_directory() {
        let (_server, system) = bucket(vec![("a/../up.hgt", Vec::new())]);
        fails(system.entries(&path("s3://dem/a")), ErrorKind::Io, "..");
    }
}
