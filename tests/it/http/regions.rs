//! Whole regions in place of many small ranges.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::thread;

use terrapage::{ErrorKind, File, file::ReadRequest};

use super::server::{Reply, Server};
use super::{fails, noise, open, read, serve_noise};

const REGION: usize = 4 << 20;

fn bytes_sent(server: &Server) -> usize {
    server
        .seen()
        .iter()
        .filter_map(|seen| seen.range())
        .map(|range| range.len())
        .sum()
}

#[test]
fn file_that_will_be_read_is_fetched_once_in_regions_by_any_number_of_threads() {
    let (server, contents) = serve_noise(3 * REGION + 99);
    let file = open(&server);
    file.will_read(0..u64::MAX);
    thread::scope(|scope| {
        for seed in 0..3 {
            let (file, contents, mut random) = (&file, &contents, fastrand::Rng::with_seed(seed));
            scope.spawn(move || {
                for at in (0..99)
                    .map(|_| random.usize(..contents.len()))
                    .chain([3 * REGION - 9])
                {
                    assert!(
                        read(file, at as u64, 99_999).unwrap()
                            == contents[at..contents.len().min(at + 99_999)]
                    );
                }
            });
        }
    });
    assert_eq!(
        (server.seen().len(), bytes_sent(&server)),
        (5, contents.len() + 1)
    );
}

#[test]
fn rows_of_a_column_are_fetched_as_regions_and_a_few_tiles_are_not() {
    let (server, contents) = serve_noise(2 * REGION);
    let file = open(&server);
    for (count, len, requests) in [(20, 99_999, 20), (200, 1000, 2), (200, 2000, 0)] {
        let (before, stride, mut rows) = (
            server.seen().len(),
            2 * REGION / count,
            vec![vec![0; len]; count],
        );
        let reads = rows.iter_mut().zip((7..).step_by(stride));
        file.read_batch(&mut Vec::from_iter(
            reads.map(|(row, at)| ReadRequest::new(row, at)),
        ));
        assert!(
            rows.iter()
                .zip(contents[7..].chunks(stride))
                .all(|(row, due)| due.starts_with(row))
        );
        assert_eq!(server.seen().len() - before, requests);
    }
}

#[test]
fn regions_that_have_been_read_make_room_for_others() {
    let (server, contents) = serve_noise(19 * REGION);
    let file = open(&server);
    file.will_read(0..u64::MAX);
    for (at, due) in (0..)
        .step_by(1 << 20)
        .zip(contents.chunks(1 << 20))
        .chain([(9, &contents[9..99])])
    {
        assert!(read(&file, at, due.len()).unwrap() == due);
    }
    // The first region had gone.
    assert_eq!(server.seen().len(), 21);
}

#[test]
fn region_that_failed_is_asked_for_again() {
    let is_down = Arc::new(AtomicBool::new(false));
    let state = is_down.clone();
    let server = Server::start(move |seen| {
        if state.load(SeqCst) {
            Reply::new(403, "")
        } else {
            Reply::file(seen, &noise(9999))
        }
    });
    let file = open(&server);
    file.will_read(0..9999);
    is_down.store(true, SeqCst);
    fails(read(&file, 9, 9), ErrorKind::Io, "403");
    is_down.store(false, SeqCst);
    assert_eq!(read(&file, 9, 9).unwrap(), noise(9999)[9..18]);
}

#[test]
fn small_file_opens_where_a_range_beyond_its_end_is_refused() {
    use terrapage::fs::{FileSystemExt, HttpFileSystem, Path};
    let server = Server::start(|seen| match seen.header("range") == Some("bytes=0-16383") {
        true => Reply::new(416, ""),
        false => Reply::file(seen, &noise(99)),
    });
    let system = HttpFileSystem::with_client(super::client());
    assert_eq!(
        system.read(&Path::new(&server.url("/a")).unwrap()).unwrap(),
        noise(99)
    );
}
