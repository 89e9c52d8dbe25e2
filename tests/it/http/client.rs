//! The client's requests, settings and limits.

use std::{io::Write, time::Duration};

use terrapage::ErrorKind;
use terrapage::http::{ClientBuilder, HttpFile, Proxy};

use super::server::{Reply, Server, Then};
use super::{builder, client, fails, serve_noise};

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn defaults_are_3_attempts_15_seconds_and_our_name() {
    let (client, (server, contents)) = (client(), serve_noise(70_000));
    assert_eq!(
        (client.attempts(), client.timeout().as_millis()),
        (3, 15_000)
    );
    assert_eq!(client.get(&server.url("/")).unwrap(), contents);
    let renamed = builder().user_agent("viewer/2").build().unwrap();
    renamed.head(&server.url("/")).unwrap();
    let seen = server.seen();
    assert!(client.user_agent().starts_with("terrapage/0."));
    assert_eq!(seen[0].header("user-agent"), Some(client.user_agent()));
    assert_eq!(seen[0].header("accept-encoding"), Some("identity"));
    assert_eq!(seen[1].header("user-agent"), Some("viewer/2"));
}

#[test]
fn head_gives_what_the_server_says() {
    let server = Server::start(|_| {
        (Reply::new(200, "12345")
            .with("ETag", "\"v1\"")
            .with("Content-Type", "image/png"))
        .with("Last-Modified", "Thu, 01 Jan 1970 00:01:00 GMT")
    });
    let head = client().spawn_head(&server.url("/")).wait().unwrap();
    assert_eq!((head.status(), head.content_length()), (200, Some(5)));
    assert_eq!(
        (head.etag(), head.header("ETAG")),
        (Some("\"v1\""), Some("\"v1\""))
    );
    assert_eq!(head.content_type(), Some("image/png"));
    assert_eq!(
        head.modified(),
        Some(std::time::UNIX_EPOCH + Duration::from_secs(60))
    );
    assert_eq!(server.seen()[0].method, "HEAD");
}

#[test]
fn text_is_decoded_by_its_mark_or_charset_and_never_guessed() {
    let text = |content_type: &'static str, coding: &'static str, body: &[u8]| {
        let body = body.to_vec();
        let server = Server::start(move |_| {
            (Reply::new(200, body.clone()).with("Content-Type", content_type))
                .with("Content-Encoding", coding)
        });
        client().get_text(&server.url("/"))
    };
    let plain = "identity";
    for result in [
        text("text/plain", plain, "Höhe".as_bytes()),
        text(
            "text/plain; charset=latin1",
            plain,
            b"\xEF\xBB\xBFH\xC3\xB6he",
        ),
        text("text/plain; x=y; Charset=\"ISO-8859-1\"", plain, b"H\xF6he"),
        text(
            "text/plain; charset=utf-8",
            plain,
            b"\xFF\xFEH\0\xF6\0h\0e\0",
        ),
        text("text/plain", "gzip", &gzip("Höhe".as_bytes())),
    ] {
        assert_eq!(result.unwrap(), "Höhe");
    }
    fails(
        text("text/plain", plain, b"H\xF6he"),
        ErrorKind::Corrupt,
        "UTF-8",
    );
    fails(
        text("text/plain; charset=elvish", plain, b""),
        ErrorKind::Unsupported,
        "elvish",
    );
    fails(
        text("text/plain", "br", b"x"),
        ErrorKind::Unsupported,
        "only gzip",
    );
    fails(
        text("text/plain", "gzip", &gzip(b"cut")[..15]),
        ErrorKind::Corrupt,
        "damaged",
    );
}

#[test]
fn line_breaks_in_a_url_are_refused_before_anything_is_sent() {
    let ((server, _), client) = (serve_noise(9), client());
    for target in [
        "/a\r\nX-Key: 5ec2e7",
        "/a\nb",
        "/a\tb",
        "/?a\r",
        "/a\0",
        "/a\n",
    ] {
        let url = server.url(target);
        let error = fails(client.get(&url), ErrorKind::InvalidInput, "line break").to_string();
        assert!(
            !error.contains(char::is_control) && !error.contains("5ec2e7"),
            "{error}"
        );
        fails(
            HttpFile::open(&client, &url),
            ErrorKind::InvalidInput,
            "line break",
        );
    }
    fails(client.get(""), ErrorKind::InvalidInput, "empty");
    fails(
        client.get("tile.hgt"),
        ErrorKind::InvalidInput,
        "tile.hgt: a URL must start with http",
    );
    fails(
        client.get(&server.url(&"/a".repeat(20_000))),
        ErrorKind::InvalidInput,
        "at most 32768",
    );
    fails(
        client.get_range(&server.url("/"), &mut [0; 2], u64::MAX),
        ErrorKind::InvalidInput,
        "overflow",
    );
    assert_eq!(server.seen().len(), 0);
    client.get(&server.url("/a b/ö")).unwrap();
    assert_eq!(server.seen()[0].target, "/a%20b/%C3%B6");
}

#[test]
fn line_breaks_in_headers_and_other_bad_settings_are_refused() {
    let refuses = |settings: ClientBuilder, cause| {
        let error = fails(settings.build(), ErrorKind::InvalidInput, cause);
        assert!(!error.to_string().contains("5ec2e7"), "{error}");
    };
    refuses(
        builder().header("X-Key", "5ec2e7\r\nX-Other: 1"),
        "X-Key holds a line break",
    );
    refuses(
        builder().header("X-Key: 5ec2e7\nX-Other", "1"),
        "line break",
    );
    refuses(builder().user_agent("viewer\nX-Other: 1"), "line break");
    refuses(builder().header("Range", "bytes=1-"), "itself");
    refuses(builder().user_agent(""), "empty");
    refuses(builder().attempts(0), "at least 1");
    refuses(builder().timeout(Duration::ZERO), "above 0");
    refuses(builder().timeout(Duration::MAX), "at most a year");
    refuses(builder().connections(0), "1 to 1024");
    refuses(builder().root_certificates("text"), "PEM");
    refuses(
        builder().proxy(Proxy::Url("ann:5ec2e7@127.0.0.1".into())),
        "http://",
    );
}

#[test]
fn body_past_the_limit_is_refused_whether_announced_endless_or_compressed() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/fits" => Reply::new(200, vec![b'x'; 10_000]),
        "/announced" => Reply::new(200, "")
            .with("Content-Length", 1_u64 << 60)
            .then(Then::Stall),
        "/endless" => Reply::new(200, "")
            .without("Content-Length")
            .then(Then::Flood),
        _ => Reply::new(200, gzip(&[b'x'; 10_001])).with("Content-Encoding", "gzip"),
    });
    let client = builder()
        .body_len_max(10_000)
        .download_len_max(20_000)
        .build()
        .unwrap();
    assert_eq!(client.get_text(&server.url("/fits")).unwrap().len(), 10_000);
    for target in ["/announced", "/endless", "/compressed"] {
        fails(
            client.get_text(&server.url(target)),
            ErrorKind::TooLarge,
            "more than 10000 bytes",
        );
    }
    for url in ["/announced", "/endless"].map(|target| server.url(target)) {
        fails(
            HttpFile::open(&client, &url),
            ErrorKind::TooLarge,
            "download_len_max",
        );
    }
    let far = client.get_range(&server.url("/endless"), &mut [0], 1 << 40);
    fails(far, ErrorKind::TooLarge, "ignores ranges");
}

#[test]
fn silent_stalled_or_trickling_server_times_out() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/silent" => Reply::nothing(Then::Stall),
        "/stalled" => Reply::file(seen, &[0; 50_000]).halved(Then::Stall),
        _ => Reply::new(200, "")
            .with("Content-Length", 50_000)
            .then(Then::Trickle),
    });
    let client = builder()
        .timeout(Duration::from_millis(400))
        .attempts(1)
        .build()
        .unwrap();
    let tasks =
        ["/silent", "/stalled", "/trickle"].map(|target| client.spawn_get(&server.url(target)));
    let part = client.get_range(&server.url("/stalled"), &mut [0; 9000], 0);
    fails(part, ErrorKind::TimedOut, "400ms");
    for task in tasks {
        fails(task.wait(), ErrorKind::TimedOut, "400ms");
    }
}

#[test]
fn named_proxy_carries_the_request() {
    let ((origin, _), proxy) = (
        serve_noise(9),
        Server::start(|_| Reply::new(200, "relayed")),
    );
    let client = builder().proxy(Proxy::Url(proxy.url(""))).build().unwrap();
    assert_eq!(client.get_text(&origin.url("/a")).unwrap(), "relayed");
    assert_eq!(proxy.seen()[0].target, origin.url("/a"));
    assert_eq!(origin.seen().len(), 0);
}
