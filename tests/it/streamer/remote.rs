//! A dataset on a web server that is slow, dies, or goes silent.

use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use terrapage::http::{Client, HttpFile, Proxy};

use super::*;
use crate::http::server::{Reply, Server, Then};

fn connect(server: &Server, cache: &FileCache) -> Dataset {
    let client = Client::builder().proxy(Proxy::Direct).attempts(1);
    let file = HttpFile::open(&client.build().unwrap(), &server.url("/moor.tpg"));
    Dataset::open(Arc::new(file.unwrap()), cache).unwrap()
}

/// A server that answers with nothing but the fault, while one is set.
fn failing_server() -> (Server, Arc<Mutex<Option<Then>>>) {
    let fault = Arc::new(Mutex::new(None));
    let current = fault.clone();
    let answer = move |seen: &_| match *current.lock().unwrap() {
        Some(then) => Reply::nothing(then),
        None => Reply::file(seen, &BYTES),
    };
    (Server::start(answer), fault)
}

#[test]
fn a_server_that_dies_gives_a_coarser_picture_until_it_is_back() {
    let (server, fault) = failing_server();
    let dataset = connect(&server, &pages());
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &south_west());

    *fault.lock().unwrap() = Some(Then::Close);
    fly_until(&mut streamer, &north_east(), |it| !it.failures().is_empty());
    let selection = streamer.selection();
    assert!(
        selection.failures()[0]
            .error
            .to_string()
            .contains("moor.tpg")
    );
    assert!(!selection.is_full_detail());
    assert_covered(&streamer, &dataset, &north_east());

    *fault.lock().unwrap() = None;
    let expected = settle(&mut builder().build(&open().1).unwrap(), &north_east());
    assert_eq!(settle(&mut streamer, &north_east()), expected);
}

#[test]
fn a_silent_server_holds_up_neither_frames_nor_the_drop() {
    let (server, fault) = failing_server();
    let dataset = connect(&server, &pages());
    let mut streamer = builder().build(&dataset).unwrap();
    settle(&mut streamer, &orbit());

    *fault.lock().unwrap() = Some(Then::Stall);
    let answered = server.seen().len();
    fly_until(&mut streamer, &south_west(), |_| {
        server.seen().len() > answered
    });
    let selection = streamer.update(&north_east()).unwrap();
    assert!(selection.failures().is_empty() && !selection.is_full_detail());
    assert_covered(&streamer, &dataset, &north_east());

    let began = std::time::Instant::now();
    drop((dataset, streamer));
    assert!(
        began.elapsed().as_secs() < 10,
        "it waited for the client's time-out"
    );
}

#[test]
fn the_neighbours_of_one_tile_are_fetched_at_once() {
    let counts = Arc::new([0, 0].map(AtomicUsize::new));
    let shared = counts.clone();
    let server = Server::start(move |seen| {
        let [now, most] = &*shared;
        most.fetch_max(now.fetch_add(1, SeqCst) + 1, SeqCst);
        std::thread::sleep(Duration::from_millis(10));
        now.fetch_sub(1, SeqCst);
        Reply::file(seen, &BYTES)
    });
    let cache = FileCache::builder().page_size(512).read_ahead(false);
    let dataset = connect(&server, &cache.build().unwrap());
    let mut streamer = builder().threads(1).build(&dataset).unwrap();
    counts[1].store(0, SeqCst);
    settle(
        &mut streamer,
        &camera([-22.0, -18.0, 30.0], [0.0, 0.0, -1.0]),
    );
    assert!(counts[1].load(SeqCst) > 1);
}
