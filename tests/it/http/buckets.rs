//! Buckets as they really are: elsewhere, for paying users, behind profiles and policies, and with odd listings.

use std::{fs, sync::Arc};

use terrapage::ErrorKind;
use terrapage::fs::{FileSystem, FileSystemExt, Path, S3FileSystem};

use super::s3::{KEYS, aim, listing, settings, signed};
use super::server::{Reply, Seen, Server};
use super::{client, fails, noise, read};

fn signer(seen: &Seen) -> Option<&str> {
    seen.header("authorization")?
        .split("Credential=")
        .nth(1)?
        .split(',')
        .next()
}

/// Gives two names at a time and no token. It goes on after the key in the query's `parameter`.
fn truncating(parameter: &'static str) -> Server {
    Server::start(move |seen| {
        let after = seen
            .target
            .split(['?', '&'])
            .find_map(|pair| pair.strip_prefix(parameter))
            .unwrap_or("")
            .replace("%2F", "/");
        // The keys in a folder come after its name.
        let is_later = |name: &&str| *name > &*after || *name == after && name.ends_with('/');
        let names = Vec::from_iter(["a", "b/", "c", "d", "e"].into_iter().filter(is_later));
        let page = String::from_utf8(listing("", &names[..names.len().min(2)], None).body).unwrap();
        Reply::new(
            200,
            page.replacen(
                '>',
                &format!("><IsTruncated>{}</IsTruncated>", names.len() > 2),
                1,
            ),
        )
    })
}

#[test]
fn truncated_listing_without_a_token_is_continued_or_fails() {
    for parameter in ["start-after=", "marker="] {
        let found = signed(&truncating(parameter)).list("s3://dem").unwrap();
        let names = Vec::from_iter(found.objects.iter().map(|object| &*object.name));
        assert_eq!(
            (names, found.directories),
            (vec!["a", "c", "d", "e"], vec!["b".into()])
        );
    }
    let empty = Server::start(|_| {
        Reply::new(
            200,
            "<ListBucketResult><IsTruncated>true</IsTruncated></ListBucketResult>",
        )
    });
    for server in [truncating("unknown="), empty] {
        fails(
            signed(&server).list("s3://dem"),
            ErrorKind::Io,
            "marked as truncated",
        );
    }
}

#[test]
fn bucket_is_followed_to_its_region_once() {
    for refusal in [301, 400] {
        let server =
            Server::start(
                move |seen| match signer(seen).unwrap().contains("/eu-central-1/") {
                    true if seen.target.contains("list-type") => listing("", &["a"], None),
                    true => Reply::file(seen, &noise(9)),
                    false if refusal == 301 => {
                        Reply::new(301, "").with("x-amz-bucket-region", "eu-central-1")
                    }
                    false => Reply::new(400, "<Error><Region>eu-central-1</Region></Error>"),
                },
            );
        let s3 = signed(&server);
        assert_eq!(
            read(&s3.open("s3://dem/a").unwrap(), 0, 9).unwrap(),
            noise(9)
        );
        assert_eq!(
            (
                s3.list("s3://other").unwrap().objects.len(),
                server.seen().len()
            ),
            (1, 5)
        );
    }
    let restless = Server::start(|seen| {
        Reply::new(301, "").with("x-amz-bucket-region", format!("r-{}", seen.number))
    });
    fails(
        signed(&restless).open("s3://dem/a"),
        ErrorKind::Io,
        "more than 10 times",
    );
}

#[test]
fn requester_agrees_to_pay_in_every_signed_request() {
    let server = Server::start(|seen| {
        if seen.target.contains("list-type") {
            listing("", &[], None)
        } else {
            Reply::file(seen, &noise(9))
        }
    });
    let variables = [KEYS[0], KEYS[1], ("AWS_REQUEST_PAYER", "requester")];
    let s3 = aim(settings(&variables).unwrap().client(client()), &server);
    s3.open("s3://dem/a")
        .and(s3.head("s3://dem/a"))
        .and(s3.list("s3://dem"))
        .unwrap();
    signed(&server).open("s3://dem/a").unwrap();
    let pays = |seen: &Seen| {
        seen.header("x-amz-request-payer") == Some("requester")
            && seen
                .header("authorization")
                .unwrap()
                .contains("x-amz-request-payer")
    };
    assert_eq!(
        Vec::from_iter(server.seen().iter().map(pays)),
        [true, true, true, false]
    );
}

#[test]
fn refusal_of_a_folders_head_does_not_end_the_search() {
    let server = Server::start(|seen| match seen.target.contains("prefix=alps%2F") {
        true => listing("alps/", &["a.hgt"], None),
        false => Reply::new(403, ""),
    });
    let system = Arc::new(S3FileSystem::new(signed(&server)));
    assert!(
        system
            .is_directory(&Path::new("s3://dem/alps").unwrap())
            .unwrap()
    );
    fails(
        system.metadata(&Path::new("s3://dem/andes").unwrap()),
        ErrorKind::Io,
        "403",
    );
}

const CREDENTIALS: &str = "\u{feff}; keys\r\n[default]\r\naws_access_key_id=DEFAULTID\r\naws_secret_access_key = dummy\r\n\r\n\
    [survey]\r\n  # of the survey\r\nAWS_ACCESS_KEY_ID = SURVEYID\r\naws_secret_access_key = du/mm+y=\r\n";
const CONFIG: &str = "[profile survey]\nregion = eu-north-1\ns3 =\n  max_concurrent_requests = 4\n[profile sso]\nsso_session = work\n";

#[test]
fn named_profile_signs_at_once_and_the_default_one_only_where_it_must() {
    let home = tempfile::tempdir().unwrap();
    let folder = home.path().join(".aws");
    fs::create_dir(&folder)
        .and(fs::write(folder.join("credentials"), CREDENTIALS))
        .and(fs::write(folder.join("config"), CONFIG))
        .unwrap();
    let signers = |profile, urls: &[&str]| {
        let server =
            Server::start(
                |seen| match signer(seen).is_some() || seen.target == "/open/a" {
                    true => Reply::file(seen, &noise(9)),
                    false => Reply::new(403, ""),
                },
            );
        let variables = [
            ("HOME", home.path().to_str().unwrap()),
            ("AWS_PROFILE", profile),
        ];
        let s3 = aim(settings(&variables).unwrap().client(client()), &server);
        let failure = Vec::from_iter(urls.iter().filter_map(|url| s3.open(url).err())).pop();
        let id_and_region = |seen: &Seen| {
            signer(seen).map_or("-".into(), |it| {
                Vec::from_iter(it.split('/').step_by(2).take(2)).join(" ")
            })
        };
        (
            Vec::from_iter(server.seen().iter().map(id_and_region)).join(", "),
            failure.map_or(String::new(), |it| it.to_string()),
        )
    };
    assert_eq!(signers("survey", &["s3://open/a"]).0, "SURVEYID eu-north-1");
    assert_eq!(
        signers("", &["s3://open/a", "s3://open/a.prj", "s3://open/a"]).0,
        "-, -, -"
    );
    assert_eq!(
        signers("", &["s3://own/a", "s3://own/b"]).0,
        "-, DEFAULTID us-east-1, DEFAULTID us-east-1"
    );
    assert!(
        signers("sso", &["s3://own/a"])
            .1
            .contains("export-credentials")
    );
    assert!(
        signers("surevy", &["s3://own/a"])
            .1
            .contains("there is no profile \"surevy\"")
    );
    fs::write(
        folder.join("credentials"),
        "[survey]\ndummy\naws_access_key_id = A\n",
    )
    .unwrap();
    let (open, refused) = (
        signers("survey", &["s3://open/a"]).1,
        signers("survey", &["s3://own/a"]).1,
    );
    assert!(
        open.is_empty() && refused.contains("line 2") && !refused.contains("dummy"),
        "{refused}"
    );
}

#[test]
fn public_bucket_that_refuses_the_default_keys_opens_after_a_missing_file() {
    let home = tempfile::tempdir().unwrap();
    fs::create_dir(home.path().join(".aws")).unwrap();
    fs::write(home.path().join(".aws/credentials"), CREDENTIALS).unwrap();
    let server = Server::start(
        |seen| match signer(seen).is_none() && seen.target == "/open/a" {
            true => Reply::file(seen, &noise(9)),
            false => Reply::new(403, ""),
        },
    );
    let s3 = aim(
        settings(&[("HOME", home.path().to_str().unwrap())])
            .unwrap()
            .client(client()),
        &server,
    );
    assert!(s3.open("s3://open/a.prj").is_err());
    s3.open("s3://open/a").unwrap();
}
