//! The HTTP client, remote files and S3, against mock servers on 127.0.0.1.

#[cfg(feature = "s3")]
mod buckets;
mod cancel;
mod client;
mod file;
mod file_systems;
mod image;
mod logins;
mod patience;
mod pitfalls;
mod regions;
#[cfg(feature = "s3")]
mod s3;
pub mod server;
mod tls;
mod versions;

use std::{fmt::Debug, io};

use terrapage::http::{Client, ClientBuilder, HttpFile, Netrc, Proxy};
use terrapage::{Error, ErrorKind, File};

use server::{Reply, Server};

/// Whatever the environment says about proxies and logins.
pub fn builder() -> ClientBuilder {
    Client::builder().proxy(Proxy::Direct).netrc(Netrc::Off)
}

pub fn client() -> Client {
    builder().build().unwrap()
}

pub fn noise(len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(len as u64).fill(&mut bytes);
    bytes
}

/// A sound server, with `len` bytes of noise at every path.
fn serve_noise(len: usize) -> (Server, Vec<u8>) {
    let contents = noise(len);
    (
        Server::start(move |seen| Reply::file(seen, &contents)),
        noise(len),
    )
}

fn open(server: &Server) -> HttpFile {
    HttpFile::open(&client(), &server.url("/tile.hgt")).unwrap()
}

pub fn read(file: &dyn File, offset: u64, len: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; len];
    let count = file.read_at(&mut bytes, offset)?;
    bytes.truncate(count);
    Ok(bytes)
}

/// Checks the kind of a failure, and that its message has `words`.
#[track_caller]
pub fn fails<T: Debug>(result: Result<T, impl Into<Error>>, kind: ErrorKind, words: &str) -> Error {
    let error = result.map_err(Into::into).unwrap_err();
    assert!(
        error.kind() == kind && error.to_string().contains(words),
        "{error:?}"
    );
    error
}
