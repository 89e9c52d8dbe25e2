//! S3 against mocks. Whatever connects has a loopback endpoint, and dummy keys or a loopback
//! metadata service; defaults are checked by looking at them.

use terrapage::http::{S3, S3Builder, S3Credentials, S3Url, status_of};
use terrapage::{ErrorKind, File};

use super::server::{Reply, Server};
use super::{builder, client, fails, noise, read, serve_noise, tls::secure_server};

pub const KEYS: [(&str, &str); 3] = [
    ("AWS_ACCESS_KEY_ID", "DUMMYID"),
    ("AWS_SECRET_ACCESS_KEY", "dummysecret"),
    ("AWS_SESSION_TOKEN", "dummytoken"),
];

pub fn settings(variables: &[(&str, &str)]) -> terrapage::Result<S3Builder> {
    let find = |name: &str| variables.iter().find(|(key, _)| *key == name);
    S3Builder::from_variables(|name| find(name).map(|(_, value)| value.to_string()))
}

/// Looks where requests would go before any is made.
pub fn aim(settings: S3Builder, server: &Server) -> S3 {
    let s3 = settings.endpoint(server.url("")).build().unwrap();
    assert_eq!(s3.http_url("s3://a/b").unwrap(), server.url("/a/b"));
    if let S3Credentials::InstanceMetadata { endpoint } = s3.credentials() {
        assert!(endpoint.starts_with("http://127.0.0.1:"));
    }
    s3
}

pub fn signed(server: &Server) -> S3 {
    aim(settings(&KEYS).unwrap().client(client()), server)
}

/// A page of a listing. Keys that end in a slash after `prefix` are folders.
pub fn listing(prefix: &str, names: &[&str], token: Option<&str>) -> Reply {
    let entry = |name: &&str| match name.ends_with('/') {
        true => format!("<CommonPrefixes><Prefix>{prefix}{name}</Prefix></CommonPrefixes>"),
        false => format!(
            "<Contents><Key>{prefix}{name}</Key><Size>9</Size>\
             <LastModified>1970-01-01T00:00:00Z</LastModified></Contents>"
        ),
    };
    let token =
        token.map(|token| format!("<NextContinuationToken>{token}</NextContinuationToken>"));
    let entries: String = names.iter().map(entry).chain(token).collect();
    Reply::new(
        200,
        format!("<ListBucketResult>{entries}</ListBucketResult>"),
    )
}

/// Hands out the keys of a role.
fn metadata_service() -> Server {
    Server::start(|seen| match seen.target.as_str() {
        "/latest/api/token" => Reply::new(200, "session"),
        "/latest/meta-data/iam/security-credentials/" => Reply::new(200, "reader"),
        _ => Reply::new(
            200,
            r#"{"AccessKeyId": "ROLEID", "SecretAccessKey": "dummy", "Token": "roletoken",
                "Expiration": "2999-01-01T00:00:00Z"}"#,
        ),
    })
}

fn bucket() -> Server {
    Server::start(|seen| match seen.target.contains("list-type") {
        true => listing("", &["tile"], None),
        false => Reply::file(seen, &noise(9)),
    })
}

#[test]
fn defaults_are_anonymous_at_amazon() {
    let url = |variables: &[_], url| {
        settings(variables)
            .unwrap()
            .build()
            .unwrap()
            .http_url(url)
            .unwrap()
    };
    assert_eq!(
        url(&[], "s3://dem/a"),
        "https://dem.s3.us-east-1.amazonaws.com/a"
    );
    let regions = [
        ("AWS_DEFAULT_REGION", "eu-west-1"),
        ("AWS_REGION", " eu-north-1\r"),
    ];
    assert_eq!(
        url(&regions, "s3://d.em/a"),
        "https://s3.eu-north-1.amazonaws.com/d.em/a"
    );
    assert_eq!(
        url(&regions[..1], "s3://dem/a"),
        "https://dem.s3.eu-west-1.amazonaws.com/a"
    );
    let endpoints = [
        ("AWS_ENDPOINT_URL", "http://127.0.0.1:1"),
        ("AWS_ENDPOINT_URL_S3", "http://127.0.0.1:2/s/"),
    ];
    assert_eq!(url(&endpoints, "s3://dem/a"), "http://127.0.0.1:2/s/dem/a");

    let credentials = |variables: &[_]| {
        settings(variables)
            .unwrap()
            .build()
            .unwrap()
            .credentials()
            .clone()
    };
    assert_eq!(
        *S3::builder().build().unwrap().credentials(),
        S3Credentials::Anonymous
    );
    assert_eq!(
        credentials(&[("AWS_ACCESS_KEY_ID", "")]),
        S3Credentials::Anonymous
    );
    assert_eq!(
        credentials(&[KEYS[0], KEYS[1], ("AWS_NO_SIGN_REQUEST", "YES")]),
        S3Credentials::Anonymous
    );
    let with_both = credentials(&[KEYS[0], KEYS[1], ("TERRAPAGE_S3_INSTANCE_METADATA", "1")]);
    assert!(matches!(with_both, S3Credentials::Keys { .. }));
}

#[test]
fn bad_settings_and_addresses_name_the_cause() {
    let refuses = |variables: &[_], cause| {
        let error = fails(
            settings(variables).and_then(S3Builder::build),
            ErrorKind::InvalidInput,
            cause,
        );
        assert!(!error.to_string().contains("dummy"), "{error}");
    };
    refuses(&KEYS[..1], "set both");
    refuses(
        &[KEYS[0], KEYS[1], ("AWS_SESSION_TOKEN", "dummy\nX: 1")],
        "line break",
    );
    refuses(&[("AWS_REGION", "a.invalid/")], "not the name of a region");
    refuses(
        &[("AWS_ENDPOINT_URL", "127.0.0.1:9000")],
        "must start with http://",
    );
    refuses(
        &[("AWS_ENDPOINT_URL", "http://a:dummy@127.0.0.1")],
        "cannot have a user",
    );
    refuses(
        &[("TERRAPAGE_S3_INSTANCE_METADATA", "maybe")],
        "not true or false",
    );
    for (url, cause) in [
        ("dem/a", "s3://bucket/key"),
        ("s3:///a", "bucket's name"),
        ("s3://id:dummy@dem/a", "bucket's name"),
        ("s3://dem/a\r\nX: 1", "line break"),
        ("s3://dem/../other/a", "cannot have . or .."),
        (&format!("s3://dem/{}", "a".repeat(1025)), "1024 bytes"),
    ] {
        let error = fails(url.parse::<S3Url>(), ErrorKind::InvalidInput, cause);
        assert!(!error.to_string().contains("dummy"), "{error}");
    }
}

#[test]
fn object_is_read_with_signed_requests_whatever_its_key() {
    let (server, contents) = serve_noise(1000);
    let (s3, url) = (signed(&server), "s3://dem/a b/ö+%2F?#.hgt");
    let file = s3.open(url).unwrap();
    assert_eq!(read(&file, 990, 99).unwrap(), contents[990..]);
    assert_eq!(
        (file.name().as_str(), s3.head(url).unwrap().content_length()),
        (url, Some(1000))
    );
    assert_eq!(server.seen().len(), 3);
    for seen in server.seen() {
        assert_eq!(seen.target, "/dem/a%20b/%C3%B6%2B%252F%3F%23.hgt");
        assert!(
            seen.header("authorization")
                .unwrap()
                .starts_with("AWS4-HMAC-SHA256 Credential=DUMMYID/")
        );
        assert_eq!(seen.header("x-amz-security-token"), Some("dummytoken"));
    }
    assert!(!format!("{s3:?} {:?}", settings(&KEYS)).contains("dummy"));
    fails(
        s3.open("s3://dem"),
        ErrorKind::InvalidInput,
        "a bucket, not an object",
    );
}

#[test]
fn metadata_service_is_asked_only_when_turned_on() {
    for switch in ["", "false", "true"] {
        let (server, metadata) = (bucket(), metadata_service());
        let variables = [
            ("TERRAPAGE_S3_INSTANCE_METADATA", switch),
            ("AWS_EC2_METADATA_SERVICE_ENDPOINT", &metadata.url("")),
            ("AWS_METADATA_ENDPOINT", &metadata.url("")),
        ];
        // One connection, which the request that waits for keys has taken.
        let client = builder().connections(1).build().unwrap();
        let s3 = aim(settings(&variables).unwrap().client(client), &server);
        assert_eq!(
            read(&s3.open("s3://dem/tile").unwrap(), 0, 9).unwrap(),
            noise(9)
        );
        assert_eq!(s3.list("s3://dem").unwrap().objects.len(), 1);
        let is_on = switch == "true";
        assert_eq!(metadata.seen().len(), if is_on { 3 } else { 0 });
        for seen in server.seen() {
            assert_eq!(seen.header("authorization").is_some(), is_on);
            assert_eq!(
                seen.header("x-amz-security-token"),
                is_on.then_some("roletoken")
            );
        }
    }
}

#[test]
fn machine_without_a_role_is_not_taken_for_a_missing_object() {
    let (server, metadata) = (bucket(), Server::start(|_| Reply::new(404, "")));
    let credentials = S3Credentials::InstanceMetadata {
        endpoint: metadata.url(""),
    };
    let s3 = aim(
        S3::builder().client(client()).credentials(credentials),
        &server,
    );
    let error = fails(
        s3.open("s3://dem/a"),
        ErrorKind::Io,
        "s3://dem/a: no keys from",
    );
    assert_eq!((status_of(&error), server.seen().len()), (None, 0));
}

#[test]
fn listing_follows_its_pages_and_survives_a_busy_server() {
    let server = Server::start(|seen| match seen.number {
        0 => listing("alps/", &["", "a &amp; b.hgt", "east/"], Some("more")),
        1 => Reply::new(503, "<Error><Code>SlowDown</Code></Error>"),
        _ => listing("alps/", &["c.hgt"], None),
    });
    let found = signed(&server).list("s3://dem/alps").unwrap();
    let objects: Vec<_> = found
        .objects
        .iter()
        .map(|object| (&*object.name, object.len))
        .collect();
    assert_eq!(
        (objects, found.directories),
        (vec![("a & b.hgt", 9), ("c.hgt", 9)], vec!["east".into()])
    );
    let last = &server.seen()[2].target;
    assert!(
        last.contains("continuation-token=more") && last.contains("prefix=alps%2F"),
        "{last}"
    );
}

#[test]
fn listing_that_never_ends_or_is_none_is_an_error() {
    let circle = Server::start(|_| listing("", &["a"], Some("again")));
    fails(signed(&circle).list("s3://dem"), ErrorKind::Io, "circle");
    let website = Server::start(|_| Reply::new(200, "<html></html>"));
    fails(
        signed(&website).list("s3://dem"),
        ErrorKind::Corrupt,
        "not a listing",
    );
}

#[test]
fn refusal_says_what_to_do_and_quotes_no_token() {
    let server = Server::start(|seen| {
        Reply::new(
            403,
            format!("<Error><Code>AccessDenied</Code>{:?}</Error>", seen.headers),
        )
    });
    let s3 = signed(&server);
    fails(
        aim(S3::builder().client(client()), &server).open("s3://dem/a"),
        ErrorKind::Io,
        "set AWS_ACCESS_KEY_ID",
    );
    for result in [
        s3.open("s3://dem/a").map(drop),
        s3.list("s3://dem/a").map(drop),
    ] {
        let error = result.unwrap_err();
        assert_eq!(
            error.to_string(),
            "s3://dem/a: the server answered 403 Forbidden (AccessDenied)"
        );
        assert_eq!(status_of(&error), Some(403));
    }
}

#[test]
fn signature_and_token_do_not_follow_a_redirect_to_another_host() {
    let other = bucket();
    let base = other.url("");
    let server = Server::start(move |seen| {
        Reply::new(307, "").with("Location", format!("{base}{}", seen.target))
    });
    let s3 = signed(&server);
    s3.open("s3://dem/tile").unwrap();
    s3.list("s3://dem").unwrap();
    let seen = format!("{:?}", other.seen()).to_lowercase();
    assert!(other.seen().len() == 2 && !seen.contains("dummy"), "{seen}");
}

#[test]
fn ca_bundle_is_trusted() {
    let (server, pem) = secure_server("127.0.0.1", |seen| Reply::file(seen, b"tile"));
    let bundle = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&bundle, pem).unwrap();
    let variables = [
        KEYS[0],
        KEYS[1],
        ("AWS_CA_BUNDLE", bundle.path().to_str().unwrap()),
    ];
    let s3 = aim(settings(&variables).unwrap(), &server);
    assert_eq!(s3.open("s3://dem/tile").unwrap().len().unwrap(), 4);
}

#[test]
fn s3_is_made_used_and_dropped_inside_an_async_runtime() {
    let (server, runtime) = (
        bucket(),
        tokio::runtime::Builder::new_current_thread().build(),
    );
    runtime.unwrap().block_on(async {
        let s3 = signed(&server);
        assert_eq!(s3.list("s3://dem").unwrap().objects[0].name, "tile");
        assert_eq!(
            read(&s3.open("s3://dem/tile").unwrap(), 0, 9).unwrap(),
            noise(9)
        );
    });
}
