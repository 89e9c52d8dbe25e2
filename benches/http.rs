//! Scattered ranges from a server with a delay: in one batch, against one by one.

#[expect(dead_code, reason = "the tests' server has faults too")]
#[path = "../tests/it/http/server.rs"]
mod server;
#[expect(dead_code, reason = "each benchmark uses a part")]
mod support;

use std::sync::Arc;
use std::time::{Duration, Instant};

use terrapage::http::{Client, HttpFile, Proxy};
use terrapage::{CachedFile, File, FileCache, file::ReadRequest};

use server::{Reply, Server};
use support::{Rounds, Uniform, is_selected};

const DELAY: Duration = Duration::from_millis(20);
const RANGES: usize = 64;
/// One page.
const RANGE_BYTES: usize = 16 << 10;
/// Each range lies at random in a stretch of its own, so that no two can be joined.
const STRETCH_PAGES: usize = 16;
const ROUNDS: u64 = 5;

fn main() {
    println!("| Through | One by one | In one batch | Faster by |\n|---|--:|--:|--:|");
    let mut contents = vec![0; RANGES * STRETCH_PAGES * RANGE_BYTES];
    fastrand::Rng::with_seed(1).fill(&mut contents);
    let contents: Arc<[u8]> = contents.into();
    let served = contents.clone();
    let server = Server::start(move |seen| {
        std::thread::sleep(DELAY);
        Reply::file(seen, &served)
    });

    // A new client each time, so that a batch pays for opening its connections.
    let remote = || -> Arc<dyn File> {
        let client = Client::builder().proxy(Proxy::Direct).build().unwrap();
        Arc::new(HttpFile::open(&client, &server.url("/terrain")).unwrap())
    };
    let cached = || -> Arc<dyn File> {
        let cache = FileCache::builder().page_size(RANGE_BYTES).build().unwrap();
        Arc::new(CachedFile::new(remote(), &cache).unwrap())
    };
    let rows: [(_, &dyn Fn() -> _); 2] =
        [("scattered/remote", &remote), ("scattered/cached", &cached)];
    for (name, open) in rows.into_iter().filter(|(name, _)| is_selected(name)) {
        let rounds = Rounds::run(2, ROUNDS, |who, round| {
            milliseconds(&*open(), [one_by_one, in_one_batch][who], round, &contents)
        });
        let (singly, batched, ratio) = (rounds.median(0), rounds.median(1), rounds.ratio(0, 1));
        println!("| {name} | {singly:.0} ms | {batched:.0} ms | {ratio:.1}x |");
    }
}

type Reads = [(u64, Vec<u8>)];

fn milliseconds(
    file: &dyn File,
    read: fn(&dyn File, &mut Reads),
    round: u64,
    contents: &[u8],
) -> f64 {
    let mut page = Uniform::new(round, STRETCH_PAGES - 1);
    let mut offset = |stretch| ((stretch * STRETCH_PAGES + page.next()) * RANGE_BYTES) as u64;
    let mut reads: Vec<_> = (0..RANGES)
        .map(|stretch| (offset(stretch), vec![0; RANGE_BYTES]))
        .collect();
    fastrand::Rng::with_seed(round).shuffle(&mut reads);

    let start = Instant::now();
    read(file, &mut reads);
    let elapsed = start.elapsed();
    for (offset, bytes) in reads {
        assert!(bytes == contents[offset as usize..][..RANGE_BYTES]);
    }
    elapsed.as_secs_f64() * 1e3
}

fn one_by_one(file: &dyn File, reads: &mut Reads) {
    for (offset, bytes) in reads {
        file.read_exact_at(bytes, *offset).unwrap();
    }
}

fn in_one_batch(file: &dyn File, reads: &mut Reads) {
    let requests = reads
        .iter_mut()
        .map(|(offset, bytes)| ReadRequest::new(bytes, *offset));
    file.read_batch(&mut requests.collect::<Vec<_>>());
}
