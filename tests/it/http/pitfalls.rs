//! The ways in which real servers stray, and what must come of each.

use std::sync::Arc;
use std::time::{Duration, SystemTime};

use terrapage::file::ReadRequest;
use terrapage::http::{HttpFile, status_of};
use terrapage::{CachedFile, ErrorKind, File, FileCache};

use super::server::{Reply, Seen, Server, Then};
use super::{builder, client, fails, noise, open, read, serve_noise};

#[test]
fn length_comes_from_a_ranged_get_without_head_or_accept_ranges() {
    let server = Server::start(|seen| match seen.method.as_str() {
        "HEAD" => Reply::new(405, ""),
        _ => Reply::file(seen, &noise(5000)),
    });
    assert_eq!(open(&server).len().unwrap(), 5000);
    let seen = server.seen();
    assert_eq!((seen.len(), seen[0].range()), (1, Some(0..1)));
}

#[test]
fn length_comes_from_head_when_ranges_have_no_total() {
    let server = Server::start(|seen| match seen.range() {
        Some(range) => (Reply::file(seen, &noise(5000))).with(
            "Content-Range",
            format!("bytes {}-{}/*", range.start, range.end - 1),
        ),
        None => Reply::file(seen, &noise(5000)),
    });
    assert_eq!(read(&open(&server), 4990, 99).unwrap(), noise(5000)[4990..]);
}

#[test]
fn range_answered_with_200_gives_the_right_bytes_from_one_download() {
    let server = Server::start(|_| Reply::new(200, noise(300_000)));
    let cache = FileCache::builder()
        .capacity_bytes(64 << 10)
        .build()
        .unwrap();
    let file = CachedFile::new(Arc::new(open(&server)), &cache).unwrap();
    let contents = noise(300_000);
    for offset in (0..299_000).step_by(20_000).rev() {
        assert_eq!(
            read(&file, offset as u64, 99).unwrap(),
            contents[offset..][..99]
        );
    }
    assert_eq!(server.seen().len(), 1);

    let mut bytes = [0; 99];
    let mut get = |offset| {
        client()
            .get_range(&server.url("/"), &mut bytes, offset)
            .unwrap()
    };
    assert_eq!((get(300_000), get(299_990), get(123_456)), (0, 10, 99));
    assert_eq!(bytes, contents[123_456..][..99]);
}

#[test]
fn server_that_stops_honouring_ranges_is_downloaded_from_once() {
    let server = Server::start(|seen| match seen.number {
        0 => Reply::file(seen, &noise(90_000)),
        _ => Reply::new(200, noise(90_000)),
    });
    let (file, contents) = (open(&server), noise(90_000));
    let mut rows = [[0; 10]; 4];
    let offsets = (0..).step_by(20_000);
    let batch = rows
        .iter_mut()
        .zip(offsets)
        .map(|(row, at)| ReadRequest::new(row, at));
    file.read_batch(&mut batch.collect::<Vec<_>>());
    assert_eq!(rows[3], contents[60_000..][..10]);
    let before = server.seen().len();
    assert_eq!(read(&file, 89_000, 2000).unwrap(), contents[89_000..]);
    assert_eq!(server.seen().len(), before);
}

type Fault = fn(&[u8]) -> Reply;

/// Faulty answers to a request for bytes 100..200 of 1000, and what each is called.
const WRONG_PARTS: [(Fault, &str); 8] = [
    (|all| Reply::part(all, 101..201), "bytes 101-200/1000"),
    (|all| Reply::part(all, 100..300), "bytes 100-299/1000"),
    (
        |all| Reply::part(all, 100..200).without("Content-Range"),
        "no Content-Range",
    ),
    (
        |all| Reply {
            status: 200,
            ..Reply::part(all, 0..100)
        },
        "bytes 0-99/1000",
    ),
    (
        |all| Reply::part(all, 100..200).halved(Then::Close),
        "the connection broke",
    ),
    (
        |all| {
            Reply::part(all, 100..200)
                .halved(Then::KeepAlive)
                .with("Content-Length", 50)
        },
        "sent 50",
    ),
    (
        |all| Reply::new(206, &all[100..201]).with("Content-Range", "bytes 100-199/1000"),
        "sent more",
    ),
    (
        |_| Reply::new(416, "").with("Content-Range", "bytes */1000"),
        "status 416",
    ),
];

fn wrong_at_first(fault: Fault, times: usize) -> Server {
    Server::start(move |seen| match (1..=times).contains(&seen.number) {
        true => fault(&noise(1000)),
        false => Reply::file(seen, &noise(1000)),
    })
}

#[test]
fn wrong_content_range_or_short_body_is_tried_again() {
    for (fault, name) in WRONG_PARTS {
        let bytes = read(&open(&wrong_at_first(fault, 1)), 100, 100);
        assert_eq!(bytes.expect(name), noise(1000)[100..200], "{name}");
    }
}

#[test]
fn wrong_content_range_or_short_body_that_persists_is_an_error_and_never_bytes() {
    for (fault, name) in WRONG_PARTS {
        let (server, client) = (
            wrong_at_first(fault, 99),
            builder().attempts(2).build().unwrap(),
        );
        let (url, mut bytes) = (server.url("/tile.hgt"), [7; 100]);
        let file = HttpFile::open(&client, &url).unwrap();
        let error = fails(file.read_at(&mut bytes, 100), ErrorKind::Io, name);
        assert!(
            error
                .to_string()
                .starts_with(&format!("{url}: after 2 attempts: "))
        );
        fails(client.get_range(&url, &mut bytes, 100), ErrorKind::Io, name);
        assert_eq!((bytes, server.seen().len()), ([7; 100], 5));
    }
}

#[test]
fn rest_of_a_range_that_the_server_caps_is_asked_for_unless_it_would_never_end() {
    let capped = |cap: usize| {
        let contents = noise(5000);
        Server::start(move |seen| {
            let range = seen.range().unwrap();
            Reply::part(
                &contents,
                range.start..range.end.min(range.start + cap).min(5000),
            )
        })
    };
    let (server, mut bytes) = (capped(999), [0; 5000]);
    assert_eq!(read(&open(&server), 7, 9999).unwrap(), noise(5000)[7..]);
    assert_eq!(
        client().get_range(&server.url("/"), &mut bytes, 7).unwrap(),
        4993
    );
    assert_eq!(
        (&bytes[..4993], server.seen().len()),
        (&noise(5000)[7..], 11)
    );
    fails(
        read(&open(&capped(2)), 0, 5000),
        ErrorKind::Io,
        "pieces of only 2 bytes",
    );
}

#[test]
fn range_that_starts_at_the_end_is_the_end_of_the_file() {
    let (server, _) = serve_noise(1000);
    let count = |offset| {
        client()
            .get_range(&server.url("/"), &mut [0; 9], offset)
            .unwrap()
    };
    assert_eq!((count(999), count(1000), count(5000)), (1, 0, 0));
    assert_eq!(read(&open(&server), 1000, 9).unwrap(), b"");
    assert_eq!(open(&serve_noise(0).0).len().unwrap(), 0);
    // As S3 answers for an empty object.
    assert_eq!(
        open(&Server::start(|_| Reply::new(416, "<Error/>")))
            .len()
            .unwrap(),
        0
    );
}

#[test]
fn resource_that_changes_between_reads_is_an_error_and_never_a_mix() {
    const MONDAY: &str = "Mon, 07 Dec 2026 12:00:00 GMT";
    const TUESDAY: &str = "Tue, 08 Dec 2026 12:00:00 GMT";
    fn same(seen: &Seen) -> Reply {
        Reply::file(seen, &[2; 1000])
    }
    type Later = fn(&Seen) -> Reply;
    let changes: [(_, Later, _); 7] = [
        (
            ("ETag", "\"1\""),
            |seen| same(seen).with("ETag", "\"2\""),
            "ETag",
        ),
        (
            ("ETag", "\"1\""),
            |_| Reply::new(200, [2; 1000]).with("ETag", "\"2\""),
            "ETag",
        ),
        (("ETag", "\"1\""), same, "no longer states"),
        (
            ("Last-Modified", MONDAY),
            |seen| same(seen).with("Last-Modified", TUESDAY),
            "Last-Mod",
        ),
        (
            ("Server", "plain"),
            |seen| same(seen).with("Content-Encoding", "gzip"),
            "Encoding",
        ),
        (
            ("Server", "plain"),
            |seen| Reply::file(seen, &[2; 1001]),
            "has 1001",
        ),
        (
            ("Server", "plain"),
            |seen| Reply::file(seen, &[2; 10]),
            "shorter",
        ),
    ];
    for ((header, value), later, cause) in changes {
        let server = Server::start(move |seen| match seen.number {
            0 | 1 => Reply::file(seen, &[1; 1000]).with(header, value),
            _ => later(seen),
        });
        let file = open(&server);
        assert_eq!(read(&file, 0, 2).unwrap(), [1, 1]);
        let error = fails(read(&file, 500, 2), ErrorKind::Changed, cause);
        assert_eq!(
            std::io::Error::from(error).kind(),
            std::io::ErrorKind::StaleNetworkFileHandle
        );
        assert_eq!(server.seen().len(), 3);
    }
}

#[test]
fn busy_server_or_dropped_connection_is_tried_again_after_a_back_off() {
    for status in [429, 502, 503, 504, 0] {
        let server = Server::start(move |seen| match seen.number {
            0 | 1 => Reply::new(status, "")
                .with("Connection", "close")
                .then(Then::Close),
            _ => Reply::new(200, "tile"),
        });
        assert_eq!(client().get(&server.url("/")).unwrap(), b"tile");
        let seen = server.seen();
        assert!(
            seen[1].time - seen[0].time >= Duration::from_millis(50),
            "{status}"
        );
        assert!(
            seen[2].time - seen[1].time >= Duration::from_millis(100),
            "{status}"
        );
    }
}

#[test]
fn attempts_end_at_their_limit_and_at_once_for_a_lasting_refusal() {
    for (status, attempts, requests) in [(503, 3, 3), (503, 1, 1), (404, 3, 1), (403, 3, 1)] {
        let server = Server::start(move |_| Reply::new(status, "no"));
        let result = builder()
            .attempts(attempts)
            .build()
            .unwrap()
            .get(&server.url("/"));
        let error = fails(
            result,
            if status == 404 {
                ErrorKind::NotFound
            } else {
                ErrorKind::Io
            },
            &format!("the server answered {status}"),
        );
        assert_eq!(
            (status_of(&error), server.seen().len()),
            (Some(status), requests)
        );
    }
}

#[test]
fn retry_after_is_honoured_as_seconds_and_as_a_date() {
    // A server whose clock is years behind.
    let date =
        |seconds| httpdate::fmt_http_date(SystemTime::UNIX_EPOCH + Duration::from_secs(seconds));
    let server = Server::start(move |seen| match seen.number {
        0 => Reply::new(429, "").with("Retry-After", 1),
        1 => Reply::new(503, "")
            .with("Date", date(50))
            .with("Retry-After", date(51)),
        2 => Reply::new(200, "tile"),
        _ => Reply::new(429, "").with("Retry-After", 3600),
    });
    assert_eq!(client().get(&server.url("/")).unwrap(), b"tile");
    let seen = server.seen();
    assert!(
        seen.windows(2)
            .all(|pair| (pair[1].time - pair[0].time).as_secs() >= 1)
    );
    fails(
        client().get(&server.url("/")),
        ErrorKind::Io,
        "try again in 3600 s",
    );
    assert_eq!(server.seen().len(), 4);
}

#[test]
fn redirect_to_another_host_carries_the_range_but_no_credentials() {
    let (other, contents) = serve_noise(1000);
    let elsewhere = other.url("/copy");
    let first = Server::start(move |seen| match seen.target.as_str() {
        "/moved" => Reply::new(307, "").with("Location", &elsewhere),
        _ => Reply::new(301, "").with("Location", "moved"),
    });
    let client = builder()
        .header("X-Key", "5ec2e7")
        .header("Cookie", "id=5ec2e7");
    let url = first
        .url("/tile?signature=5ec2e7")
        .replace("://", "://ann:5ec2e7@");
    let file = HttpFile::open(&client.build().unwrap(), &url).unwrap();
    assert_eq!(read(&file, 10, 5).unwrap(), contents[10..15]);
    assert_eq!((first.seen().len(), other.seen().len()), (4, 2));
    for seen in first.seen() {
        assert_eq!(seen.header("x-key"), Some("5ec2e7"));
        assert_eq!(seen.header("authorization"), Some("Basic YW5uOjVlYzJlNw=="));
    }
    for seen in other.seen() {
        assert_eq!(seen.header("authorization"), None);
        assert!(!format!("{seen:?}").contains("5ec2e7"), "{seen:?}");
    }
}

#[test]
fn signed_url_is_printed_without_its_secrets() {
    let server = Server::start(|seen| match &seen.target[..2] {
        "/a" => Reply::new(403, format!("denied: {}", seen.target)),
        "/b" => Reply::nothing(Then::Close),
        "/c" => Reply::new(302, "").with("Location", &seen.target),
        "/d" => Reply::new(302, "").with("Location", "ftp://127.0.0.1/?key=5ec2e7"),
        _ => Reply::file(seen, b"tile").with("Set-Cookie", "5ec2e7"),
    });
    let settings = builder().attempts(1).header("X-Key", "5ec2e7");
    let client = settings.clone().build().unwrap();
    let url = |path| {
        server
            .url(&format!("{path}?sig=5ec2e7#5ec2e7"))
            .replace("//", "//5ec2e7:5ec2e7@")
    };
    let mut printed = format!("{settings:?} {client:?} {:?}", client.spawn_get(&url("/e")));
    for (path, cause) in [
        ("/a", "403"),
        ("/b", "broke"),
        ("/c", "10 times"),
        ("/d", "neither"),
    ] {
        let error = fails(client.get(&url(path)), ErrorKind::Io, cause);
        assert!(error.to_string().starts_with(&server.url(path)), "{error}");
        printed += &format!("{error:?} {:?}", error.io_error());
    }
    let file = HttpFile::open(&client, &url("/e")).unwrap();
    printed += &format!(
        "{file:?} {} {:?}",
        file.name(),
        client.head(&url("/e")).unwrap()
    );
    for malformed in [
        "//ann:5ec2e7@127.0.0.1/",
        "http://ann:5ec2e7#x@127.0.0.1",
        "http://[/?a@5ec2e7",
    ] {
        printed += &fails(client.get(malformed), ErrorKind::InvalidInput, "URL").to_string();
    }
    assert!(!printed.contains("5ec2e7"), "{printed}");
}

#[test]
fn password_that_passes_for_a_port_is_not_printed() {
    for (url, printed) in [
        ("https://ann:123/5ec2e7@host/a", "https://...@host/a"),
        ("https://ann:123?5ec2e7@host/a", "https://...?..."),
        ("https://ann:123#5ec2e7@host/a", "https://..."),
        ("https://ann:/5ec2e7@host/a", "https://host/a"),
        ("https://ann:443/5ec2e7@host/a", "https://...@host/a"),
        ("http://ann:080/5ec2e7@host/a", "http://...@host/a"),
        ("https:ann:443\\5ec2e7@host/a", "https://...@host/a"),
        ("https://host:443/a", "https://host/a"),
        (
            "https://ann:5ec2e7@[::1]/3@2x.png",
            "https://[::1]/3@2x.png",
        ),
        ("https://host/3@2x.png", "https://host/3@2x.png"),
    ] {
        assert_eq!(terrapage::http::printable(url), printed);
    }
}

/// Sends at most 100 of its 950 bytes at a time, and states no total.
fn capping_server(etag: fn(usize) -> usize) -> Server {
    Server::start(move |seen| match seen.range().unwrap() {
        range if range.start >= 950 => Reply::new(416, ""),
        range => {
            let (start, end) = (range.start, range.end.min(range.start + 100).min(950));
            Reply::new(206, &noise(950)[start..end])
                .with("Content-Range", format!("bytes {start}-{}/*", end - 1))
                .with("ETag", etag(seen.number))
        }
    })
}

#[test]
fn capped_range_without_a_total_does_not_pass_for_the_end() {
    let (steady, changing) = (capping_server(|_| 7), capping_server(|number| number));
    let mut bytes = [0; 1000];
    let mut get = |server: &Server, len| client().get_range(&server.url("/"), &mut bytes[..len], 0);
    fails(get(&changing, 1000), ErrorKind::Changed, "has changed");
    assert_eq!(get(&steady, 250).unwrap(), 250);
    assert_eq!(get(&steady, 1000).unwrap(), 950);
    assert_eq!(bytes[..950], noise(950));
}
