//! HTTPS, with certificates that the tests make.

use std::sync::Arc;

use rustls::{ServerConfig, ServerConnection, StreamOwned, pki_types::PrivateKeyDer};
use terrapage::{ErrorKind, http::HttpFile};

use super::server::{Reply, Seen, Server};
use super::{builder, client, fails, noise, read, serve_noise};

/// A server whose certificate is for `name`, and that certificate as PEM.
pub fn secure_server(
    name: &str,
    answer: impl Fn(&Seen) -> Reply + Send + Sync + 'static,
) -> (Server, String) {
    let made = rcgen::generate_simple_self_signed([name.to_owned()]).unwrap();
    let key = PrivateKeyDer::Pkcs8(made.signing_key.serialize_der().into());
    #[allow(deprecated, reason = "the client has the same provider")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let config =
        ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions();
    let config = config.unwrap().with_no_client_auth();
    let config = Arc::new(
        config
            .with_single_cert(vec![made.cert.der().clone()], key)
            .unwrap(),
    );
    let accept = move |socket| {
        let connection = ServerConnection::new(config.clone()).unwrap();
        Box::new(StreamOwned::new(connection, socket)) as _
    };
    (Server::over("https", accept, answer), made.cert.pem())
}

#[test]
fn file_is_read_over_tls_from_a_trusted_server() {
    let (server, pem) = secure_server("127.0.0.1", |seen| Reply::file(seen, &noise(90_000)));
    let client = builder().root_certificates(pem).build().unwrap();
    let file = HttpFile::open(&client, &server.url("/")).unwrap();
    assert!(read(&file, 1000, 80_000).unwrap() == noise(90_000)[1000..81_000]);
}

#[test]
fn unknown_or_misnamed_certificate_is_refused_at_the_first_attempt() {
    let (server, pem) = secure_server("other.invalid", |_| Reply::new(200, "tile"));
    let trusting = builder().root_certificates(pem).build().unwrap();
    for (client, cause) in [
        (client(), "UnknownIssuer"),
        (trusting, "not valid for name"),
    ] {
        let error = fails(client.get(&server.url("/")), ErrorKind::Io, cause);
        assert!(
            error
                .to_string()
                .starts_with(&server.url("/: the TLS connection failed"))
        );
    }
    assert_eq!(server.seen().len(), 0);
}

#[test]
fn redirect_from_https_to_plain_http_is_not_followed() {
    let (plain, _) = serve_noise(9);
    let to = plain.url("/");
    let (server, pem) = secure_server("127.0.0.1", move |_| {
        Reply::new(302, "").with("Location", &to)
    });
    let client = builder().root_certificates(pem).build().unwrap();
    fails(client.get(&server.url("/")), ErrorKind::Io, "plain HTTP");
    assert_eq!(plain.seen().len(), 0);
}
