//! Telling sequential readers from random ones, and how far to read ahead of them.
//!
//! Hits pay nothing for this. A stream is found from its misses; after that, the first page of each
//! window carries a mark that takes one hit off the fast path, to ask for the next window.

use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::sys::process::PerProcess;
use crate::sys::sharded::Sharded;
use crate::sys::sync::Mutex;

/// Sequential readers of one file that are told apart.
const STREAMS: usize = 8;

/// Misses that must follow on from a first one. Random misses do that once now and then, and
/// practically never twice.
const RUN_MIN: u8 = 2;

/// Small, because many runs end soon: a tile's rows, or a header.
const WINDOW_PAGES_FIRST: u64 = 4;
/// With up to three windows loaded or on their way, this keeps a fast SSD busy.
const WINDOW_BYTES_MAX: usize = 2 << 20;
/// Three windows then take less than the quarter of the cache that unread pages may have.
const WINDOWS_PER_CACHE: usize = 16;

#[derive(Clone, Copy, Default)]
struct Stream {
    /// The reader is at this page or later.
    position: u64,
    /// The first page that has not been asked for.
    frontier: u64,
    window: u64,
    run: u8,
}

impl Stream {
    fn grow(&mut self, window_max: u64) {
        self.window = (self.window * 2).max(WINDOW_PAGES_FIRST).min(window_max);
    }
}

/// A thread whose misses have fitted no stream this often in a row leaves the table to others.
const STRAYS_MAX: u64 = 64;
/// Such a thread still enters `PROBE_LEN` of every `PROBE_PERIOD` misses in the table, in case a stream is
/// hidden among them.
const PROBE_PERIOD: u64 = 256;
const PROBE_LEN: u64 = 16;

/// What is known of a thread's last misses. Hints, so relaxed.
#[derive(Default)]
struct Reader {
    end: AtomicU64,
    strays: AtomicU64,
}

impl Reader {
    /// Notes a miss, and says whether it is worth the table's lock.
    fn may_be_sequential(&self, pages: &Range<u64>) -> bool {
        let strays = if self.end.load(Relaxed) == pages.start {
            0
        } else {
            self.strays.load(Relaxed) + 1
        };
        self.end.store(pages.end, Relaxed);
        self.strays.store(strays, Relaxed);
        strays < STRAYS_MAX || strays % PROBE_PERIOD < PROBE_LEN
    }
}

pub(super) struct ReadAhead {
    /// The most recently seen comes first. No other lock is taken under this one.
    streams: PerProcess<Mutex<[Option<Stream>; STREAMS]>>,
    readers: Sharded<Reader>,
    window_max: u64,
}

impl ReadAhead {
    /// `None` if the cache is too small to spare a window.
    pub(super) fn new(slots: usize, page_size: usize) -> Option<Self> {
        let window_max = (WINDOW_BYTES_MAX.div_ceil(page_size)).min(slots / WINDOWS_PER_CACHE);
        (window_max > 0).then(|| Self {
            streams: PerProcess::with(Mutex::default()),
            readers: Sharded::default(),
            window_max: window_max as u64,
        })
    }

    /// A read of `pages` found the first one absent. Returns the pages to load along with them.
    pub(super) fn missed(&self, pages: Range<u64>) -> Range<u64> {
        let reader = self.readers.own();
        if !reader.may_be_sequential(&pages) {
            return 0..0;
        }
        let mut streams = self.streams.get_or_default().lock();
        let Some(stream) = promote(&mut *streams, pages.start) else {
            streams.rotate_right(1);
            streams[0] = Some(Stream {
                position: pages.end,
                frontier: pages.end,
                ..Stream::default()
            });
            return 0..0;
        };
        reader.strays.store(0, Relaxed);
        stream.run = stream.run.saturating_add(1);
        if stream.run >= RUN_MIN {
            stream.grow(self.window_max);
        }
        stream.position = pages.end;
        stream.frontier = stream.frontier.max(pages.end + stream.window);
        pages.end..pages.end + stream.window
    }

    /// A read came to a marked page. Returns the windows to load in the background.
    ///
    /// They keep within the `room` that the cache has left for unread pages, which matters with many
    /// streams at once: more would only push out pages that are about to be read.
    pub(super) fn reached(&self, page: u64, room: u64) -> [Range<u64>; 2] {
        let mut windows = [0..0, 0..0];
        if let Some(stream) = promote(&mut *self.streams.get_or_default().lock(), page) {
            stream.position = page;
            stream.grow((room.max(self.window_max.div_ceil(8))).min(self.window_max));
            // At full size a second window waits behind the first, so that the device never idles.
            let at_full_size = stream.window == self.window_max && room >= 2 * stream.window;
            for window in windows.iter_mut().take(1 + usize::from(at_full_size)) {
                if stream.frontier - page <= 2 * stream.window {
                    *window = stream.frontier..stream.frontier + stream.window;
                    stream.frontier = window.end;
                }
            }
        }
        windows
    }
}

/// Moves the stream that is expected at `page` to the front.
fn promote(streams: &mut [Option<Stream>], page: u64) -> Option<&mut Stream> {
    // One comparison: for a random reader, the first of two would go either way.
    let expects = |it: Stream| page.wrapping_sub(it.position) <= it.frontier - it.position;
    let found = streams
        .iter()
        .position(|stream| stream.is_some_and(expects))?;
    streams[..=found].rotate_right(1);
    streams[0].as_mut()
}
