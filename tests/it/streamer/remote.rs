//! A dataset on a web server that is slow, dies, or goes silent.

use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
use std::{io, sync::Mutex};

use terrapage::file::ReadRequest;
use terrapage::http::{Client, HttpFile, Proxy};
use terrapage::terrain::{Layer, Opener, Tiles};

use super::*;
use crate::http::server::{Reply, Server, Then};

/// Asks the server for every read. A plain `HttpFile` would soon hold all of so small a dataset.
struct Forgetful(Client, String);

impl File for Forgetful {
    fn len(&self) -> io::Result<u64> {
        Ok(BYTES.len() as u64)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        HttpFile::open(&self.0, &self.1)?.read_at(buf, offset)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        match HttpFile::open(&self.0, &self.1) {
            Ok(file) => file.read_batch(requests),
            Err(error) => requests
                .iter_mut()
                .for_each(|it| it.finish(Err(error.clone().into()))),
        }
    }
}

fn connect(server: &Server, cache: &FileCache) -> Dataset {
    let client = Client::builder().proxy(Proxy::Direct).attempts(1);
    Dataset::open(
        Arc::new(Forgetful(client.build().unwrap(), server.url("/moor.tpg"))),
        cache,
    )
    .unwrap()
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

#[test]
fn the_chunks_of_a_batch_of_a_cogs_tiles_are_fetched_at_once() {
    let mut rng = fastrand::Rng::with_seed(1);
    let noise = Raster::from_fn(Window::new(0, 0, 1280, 512), |_, _| Some(rng.i8(..))).unwrap();
    let bytes = crate::terrain::tiff::cog_of(&MemoryHeightmap::new("noise", noise.clone()));
    // Once it is armed, the server answers only when three requests have come.
    let awaited = Arc::new(AtomicUsize::new(0));
    let shared = awaited.clone();
    let server = Server::start(move |seen| {
        let _ = shared.fetch_update(SeqCst, SeqCst, |count| count.checked_sub(1));
        eventually(|| shared.load(SeqCst) == 0);
        Reply::file(seen, &bytes)
    });
    let client = Client::builder()
        .proxy(Proxy::Direct)
        .attempts(1)
        .build()
        .unwrap();
    let file = Arc::new(HttpFile::open(&client, &server.url("/noise.tif")).unwrap());
    let opener = Opener::new(
        &FileCache::builder()
            .page_size(4096)
            .read_ahead(false)
            .build()
            .unwrap(),
    );
    let tiles = Tiles::new(opener.open_file(file).unwrap()).unwrap();

    awaited.store(3, SeqCst);
    let ids = [(0, 0), (4, 0), (3, 1)].map(|(x, y)| TileId::new(0, x, y));
    let expected = ids.map(|id| noise.crop(tiles.tiling().window(id)).ok());
    assert_eq!(tiles.read_tiles(Layer::Elevation, &ids).unwrap(), expected);
}
