//! Cookies, `.netrc` and proxies. All passwords are dummies, in files of the tests' own.

use std::io::{self, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::{fs, thread};

use terrapage::ErrorKind;
use terrapage::http::{Client, HttpFile, Netrc, Proxy};

use super::server::{Reply, Server};
use super::{builder, client, fails, noise, read, serve_noise};

/// `ann:5ec2e7`
const BASIC: &str = "Basic YW5uOjVlYzJlNw==";

fn with_netrc(text: impl AsRef<[u8]>, check: impl FnOnce(Client)) {
    let file = tempfile::NamedTempFile::new().unwrap();
    fs::write(&file, text).unwrap();
    check(
        builder()
            .netrc(Netrc::File(file.path().into()))
            .build()
            .unwrap(),
    );
}

#[test]
fn login_that_redirects_gets_its_password_once_and_its_cookie_from_then_on() {
    let login = Server::start(|seen| match seen.header("authorization") {
        Some(BASIC) => Reply::new(302, "")
            .with("Set-Cookie", "login=1")
            .with("Location", &seen.target[2..]),
        _ => Reply::new(401, ""),
    });
    let login_url = login.url("/?").replace("127.0.0.1", "localhost");
    let data = Server::start(
        move |seen| match (seen.target.as_str(), seen.header("cookie")) {
            ("/back", _) => Reply::new(302, "")
                .with("Set-Cookie", "session=7; Path=/")
                .with("Location", "/tile"),
            (_, Some("session=7")) => Reply::file(seen, &noise(99)),
            _ => Reply::new(302, "").with(
                "Location",
                format!("{login_url}http://{}/back", seen.header("host").unwrap()),
            ),
        },
    );
    fails(client().get(&data.url("/tile")), ErrorKind::Io, "401");
    with_netrc(
        "machine localhost login ann password 5ec2e7\ndefault login ann password 5ec2e7",
        |client| {
            let file = HttpFile::open(&client, &data.url("/tile")).unwrap();
            assert_eq!(read(&file, 9, 9).unwrap(), noise(99)[9..18]);
        },
    );
    assert_eq!(login.seen().len(), 2);
    assert!(
        data.seen()
            .iter()
            .all(|seen| seen.header("authorization").is_none())
    );
}

#[test]
fn cookie_goes_back_only_to_its_own_host_and_path_beside_the_users() {
    let setting =
        |_: &_| Reply::new(200, "").with("Set-Cookie", "id=7; Path=/dem; Domain=127.0.0.1");
    let (own, other) = (
        Server::start(setting),
        Server::start(|_| Reply::new(200, "")),
    );
    let client = builder().header("Cookie", "given=1").build().unwrap();
    for url in [
        own.url("/dem/a"),
        own.url("/dem/b"),
        own.url("/b"),
        other.url("/dem/b"),
    ] {
        client.get(&url).unwrap();
    }
    let seen = [own.seen(), other.seen()].concat();
    let cookies = Vec::from_iter(seen.iter().map(|seen| seen.header("cookie").unwrap()));
    assert_eq!(cookies, ["given=1", "given=1; id=7", "given=1", "given=1"]);
}

#[test]
fn netrc_reads_as_people_save_it_and_a_broken_one_stops_no_request() {
    let plain = "#my logins\n\nmachine other login x password y\n  # and this one\nmachine 127.0.0.1\n\tlogin ann\n\tpassword \"5ec2e7\"\n";
    let utf16 = format!("\u{feff}{plain}")
        .encode_utf16()
        .flat_map(u16::to_le_bytes)
        .collect();
    let forms = [
        plain.into(),
        plain.replace('\n', "\r\n").into(),
        format!("\u{feff}{plain}").into(),
        utf16,
        b"machine 127.0.0.1 pasword 5ec2e7".to_vec(),
    ];
    let (server, _) = serve_noise(9);
    forms
        .iter()
        .for_each(|text| with_netrc(text, |client| _ = client.get(&server.url("/")).unwrap()));
    let seen = server.seen();
    let logins = Vec::from_iter(seen.iter().map(|seen| seen.header("authorization")));
    assert_eq!(
        logins,
        [Some(BASIC), Some(BASIC), Some(BASIC), Some(BASIC), None]
    );
}

#[test]
fn password_of_the_url_wins_over_netrc() {
    let (server, _) = serve_noise(9);
    let url = server.url("/").replace("//", "//ann:5ec2e7@");
    with_netrc("machine 127.0.0.1 login bob password dummy", |client| {
        _ = client.get(&url).unwrap()
    });
    let seen = server.seen();
    assert_eq!(
        Vec::from_iter(
            seen[0]
                .headers
                .iter()
                .filter(|it| it.0 == "authorization")
                .map(|it| &it.1)
        ),
        [BASIC]
    );
}

#[test]
fn socks_proxy_carries_requests() {
    let ((server, contents), listener) =
        (serve_noise(99), TcpListener::bind("127.0.0.1:0").unwrap());
    let proxy = Proxy::Url(format!("socks5://{}", listener.local_addr().unwrap()));
    let relay = thread::spawn(move || {
        let (mut near, mut request) = (listener.accept().unwrap().0, [0; 10]);
        near.read_exact(&mut request[..3])
            .and_then(|()| near.write_all(&[5, 0]))
            .unwrap();
        near.read_exact(&mut request).unwrap();
        let mut far =
            TcpStream::connect(("127.0.0.1", u16::from_be_bytes([request[8], request[9]])))
                .unwrap();
        near.write_all(&[5, 0, 0, 1, 0, 0, 0, 0, 0, 0]).unwrap();
        let (mut from, mut to) = (far.try_clone().unwrap(), near.try_clone().unwrap());
        thread::spawn(move || io::copy(&mut from, &mut to));
        thread::spawn(move || io::copy(&mut near, &mut far));
        request
    });
    assert_eq!(
        builder()
            .proxy(proxy)
            .build()
            .unwrap()
            .get(&server.url("/"))
            .unwrap(),
        contents
    );
    assert_eq!(relay.join().unwrap()[..8], [5, 1, 0, 1, 127, 0, 0, 1]);
}
