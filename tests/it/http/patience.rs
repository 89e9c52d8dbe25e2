//! Servers that are busy.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{thread, time::Duration};

use terrapage::file::ReadRequest;
use terrapage::http::{HttpFile, status_of};
use terrapage::{ErrorKind, File};

use super::server::{Reply, Server};
use super::{builder, client, fails, noise, open};

/// Reads `count` bytes that no request can join, and too few in each region to have it fetched whole.
fn scattered(file: &HttpFile, count: usize) -> Vec<std::io::Result<u8>> {
    let mut bytes = vec![[0]; count];
    let reads = bytes.iter_mut().zip((0..).step_by(STRIDE));
    let mut batch = Vec::from_iter(reads.map(|(byte, at)| ReadRequest::new(byte, at + 1)));
    file.read_batch(&mut batch);
    let results = Vec::from_iter(batch.into_iter().map(ReadRequest::into_result));
    results
        .into_iter()
        .zip(bytes)
        .map(|(result, [byte])| result.map(|_| byte))
        .collect()
}

const STRIDE: usize = 150_000;

fn check_scattered(server: &Server, count: usize) {
    let expected = noise(count * STRIDE).into_iter().skip(1).step_by(STRIDE);
    assert!(
        scattered(&open(server), count)
            .into_iter()
            .map(Result::unwrap)
            .eq(expected)
    );
}

#[test]
fn busy_server_is_asked_more_often_than_the_attempts_unless_they_were_set() {
    for status in [429, 503] {
        let busy_at_first = || {
            Server::start(move |seen| {
                Reply::new(if seen.number < 3 { status } else { 200 }, "tile")
            })
        };
        assert_eq!(client().get(&busy_at_first().url("/")).unwrap(), b"tile");
        let counted = builder().attempts(3).build().unwrap();
        fails(
            counted.get(&busy_at_first().url("/")),
            ErrorKind::Io,
            "after 3 attempts: ",
        );
    }
}

#[test]
fn server_that_takes_two_requests_at_once_is_soon_given_no_more() {
    let (running, contents) = (AtomicUsize::new(0), noise(100 * STRIDE));
    let server = Server::start(move |seen| {
        let is_admitted = running
            .fetch_update(SeqCst, SeqCst, |count| (count < 2).then_some(count + 1))
            .is_ok();
        if !is_admitted {
            return Reply::new(503, "");
        }
        thread::sleep(Duration::from_millis(5));
        running.fetch_sub(1, SeqCst);
        Reply::file(seen, &contents)
    });
    check_scattered(&server, 100);
    assert!(server.seen().len() < 300, "{}", server.seen().len());
}

#[test]
fn one_refusal_in_five_answers_fails_no_read() {
    let contents = noise(60 * STRIDE);
    let server = Server::start(move |seen| match seen.number % 5 {
        0 => Reply::new(503, ""),
        _ => Reply::file(seen, &contents),
    });
    check_scattered(&server, 60);
}

#[test]
fn server_that_stays_busy_fails_a_whole_batch_when_the_busy_timeout_ends() {
    let contents = noise(200 * STRIDE);
    let server = Server::start(move |seen| match seen.number {
        0 => Reply::file(seen, &contents),
        _ => Reply::new(429, ""),
    });
    let client = builder()
        .connections(4)
        .busy_timeout(Duration::from_millis(300))
        .build()
        .unwrap();
    for result in scattered(&HttpFile::open(&client, &server.url("/")).unwrap(), 200) {
        assert_eq!(status_of(&fails(result, ErrorKind::Io, "429")), Some(429));
    }
    assert!(server.seen().len() < 50, "{}", server.seen().len());
}
