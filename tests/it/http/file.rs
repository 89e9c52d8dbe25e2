//! `HttpFile`: its bytes, and the requests that it makes for them.

use std::sync::{Arc, Barrier};
use std::{io, ops::Range, time::Duration};

use terrapage::{CachedFile, ErrorKind, File, FileCache, file::ReadRequest, http::HttpFile};

use super::server::{Reply, Seen, Server, Then};
use super::{builder, client, fails, open, read, serve_noise};

fn read_batch(file: &dyn File, ranges: &[Range<usize>]) -> Vec<io::Result<Vec<u8>>> {
    let mut buffers: Vec<_> = ranges.iter().map(|range| vec![0; range.len()]).collect();
    let mut batch: Vec<_> = (buffers.iter_mut().zip(ranges))
        .map(|(buffer, range)| ReadRequest::new(buffer, range.start as u64))
        .collect();
    file.read_batch(&mut batch);
    let counts: Vec<_> = batch.into_iter().map(ReadRequest::into_result).collect();
    (counts.into_iter().zip(buffers))
        .map(|(count, bytes)| Ok(bytes[..count?].to_vec()))
        .collect()
}

/// Those after the one that opened the file.
fn ranges_asked(server: &Server) -> Vec<Range<usize>> {
    let mut ranges: Vec<_> = server.seen()[1..].iter().filter_map(Seen::range).collect();
    ranges.sort_by_key(|range| range.start);
    ranges
}

#[test]
fn random_batches_read_as_from_memory() {
    let (server, contents) = serve_noise(2_500_000);
    let cache = FileCache::builder()
        .capacity_bytes(1 << 20)
        .build()
        .unwrap();
    let cached = CachedFile::new(Arc::new(open(&server)), &cache).unwrap();
    let mut random = fastrand::Rng::with_seed(5);
    for file in [&open(&server) as &dyn File, &cached] {
        for _ in 0..8 {
            let mut range = || {
                let (start, bits) = (random.usize(..2_600_000), random.u32(..22));
                start..start + random.usize(..1 << bits)
            };
            let ranges: Vec<_> = (0..20).map(|_| range()).collect();
            for (result, range) in read_batch(file, &ranges).into_iter().zip(ranges) {
                let [start, end] = [range.start, range.end].map(|at| at.min(contents.len()));
                assert!(result.unwrap() == contents[start..end], "{range:?}");
            }
        }
    }
    assert_eq!(read(&open(&server), u64::MAX, 9).unwrap(), b"");
}

#[test]
fn neighbours_are_joined_in_any_order_and_long_reads_are_split() {
    let (server, _) = serve_noise(3 << 20);
    let long = 1 << 20..3 << 20;
    read_batch(
        &open(&server),
        &[20..30, 0..10, 50..60, long, 10..20, 25..40, 45..45],
    );
    assert_eq!(
        ranges_asked(&server),
        [0..40, 50..60, 1 << 20..2 << 20, 2 << 20..3 << 20]
    );
}

#[test]
fn reads_keep_one_connection_alive() {
    let (server, _) = serve_noise(100_000);
    let file = open(&server);
    for offset in 0..40 {
        read(&file, offset * 2000, 1000).unwrap();
    }
    // A request may now and then overtake the return of a connection to the pool.
    assert!(
        server.seen().iter().all(|seen| seen.connection < 4),
        "{:#?}",
        server.seen()
    );
}

#[test]
fn batch_runs_in_parallel_also_through_the_cache() {
    // It answers only once 32 requests are waiting.
    let (together, contents) = (Barrier::new(32), vec![7; 64 << 18]);
    let server = Server::start(move |seen| {
        if seen.range() != Some(0..1) {
            together.wait();
        }
        Reply::file(seen, &contents)
    });
    let cache = FileCache::builder().build().unwrap();
    let cached = CachedFile::new(Arc::new(open(&server)), &cache).unwrap();
    let ranges: Vec<_> = (0..64)
        .map(|index| index << 18..(index << 18) + 2)
        .collect();
    for file in [&open(&server) as &dyn File, &cached] {
        assert!(
            read_batch(file, &ranges)
                .into_iter()
                .all(|bytes| bytes.unwrap() == [7, 7])
        );
    }
}

#[test]
fn failed_range_fails_only_its_own_reads() {
    let server = Server::start(|seen| match seen.range().unwrap().start {
        100 => Reply::new(403, ""),
        _ => Reply::file(seen, &[7; 1000]),
    });
    let results = read_batch(&open(&server), &[50..52, 100..102, 200..202]);
    let kinds: Vec<_> = results
        .into_iter()
        .map(|result| result.map_err(|error| error.kind()))
        .collect();
    assert_eq!(
        kinds,
        [
            Ok(vec![7, 7]),
            Err(io::ErrorKind::PermissionDenied),
            Ok(vec![7, 7])
        ]
    );
}

#[test]
fn long_batch_does_not_wait_out_a_silent_server_for_every_range() {
    let server = Server::start(|seen| match seen.number {
        0 => Reply::part(&[7], 0..1).with("Content-Range", "bytes 0-0/999999999"),
        _ => Reply::nothing(Then::Stall),
    });
    let client = builder()
        .timeout(Duration::from_millis(400))
        .attempts(1)
        .connections(1);
    let file = HttpFile::open(&client.build().unwrap(), &server.url("/")).unwrap();
    let ranges: Vec<_> = (1..100)
        .map(|index| index << 20..(index << 20) + 1)
        .collect();
    for result in read_batch(&file, &ranges) {
        fails(result, ErrorKind::TimedOut, "no answer");
    }
    assert!(ranges_asked(&server).len() <= 2);
}

#[test]
fn file_is_read_only_and_a_missing_one_is_not_found() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/tile.hgt" => {
            Reply::file(seen, b"tile").with("Last-Modified", "Thu, 01 Jan 1970 00:00:00 GMT")
        }
        _ => Reply::new(404, "<h1>Not here</h1>"),
    });
    let file = open(&server);
    assert_eq!(file.modified().unwrap(), Some(std::time::UNIX_EPOCH));
    fails(
        file.write_all_at(b"x", 0),
        ErrorKind::ReadOnly,
        &server.url("/tile.hgt"),
    );
    let error = HttpFile::open(&client(), &server.url("/sea.hgt")).unwrap_err();
    assert_eq!(
        error.to_string(),
        server.url("/sea.hgt: the server answered 404 Not Found")
    );
    assert_eq!(io::Error::from(error).kind(), io::ErrorKind::NotFound);
}
