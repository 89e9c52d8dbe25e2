//! What a disk holds for certain, and the changes that a power loss could still undo.

use std::collections::VecDeque;

use fastrand::Rng;

/// The unit that a disk writes whole or not at all.
const SECTOR_LEN: usize = 512;

/// Past this, the oldest changes become durable unasked, as under an operating system's
/// write-back. It bounds the memory of a test that never syncs.
const PENDING_BYTES_MAX: usize = 256 << 20;

pub(super) enum Change {
    Write { offset: usize, bytes: Box<[u8]> },
    Resize(usize),
}

impl Change {
    fn apply(&self, contents: &mut Vec<u8>) {
        match self {
            Self::Write { offset, bytes } => store(contents, *offset, bytes),
            Self::Resize(len) => contents.resize(*len, 0),
        }
    }

    /// Applies a random choice of a write's sectors. A resize is never half done.
    fn tear(&self, contents: &mut Vec<u8>, rng: &mut Rng) {
        let Self::Write { offset, bytes } = self else {
            return;
        };
        let (head, tail) = bytes.split_at(bytes.len().min(SECTOR_LEN - offset % SECTOR_LEN));
        let mut offset = *offset;
        for sector in [head].into_iter().chain(tail.chunks(SECTOR_LEN)) {
            if rng.bool() {
                store(contents, offset, sector);
            }
            offset += sector.len();
        }
    }

    fn memory_bytes(&self) -> usize {
        match self {
            Self::Write { bytes, .. } => size_of::<Self>() + bytes.len(),
            Self::Resize(_) => size_of::<Self>(),
        }
    }
}

fn store(contents: &mut Vec<u8>, offset: usize, bytes: &[u8]) {
    let end = offset + bytes.len();
    contents.resize(contents.len().max(end), 0);
    contents[offset..end].copy_from_slice(bytes);
}

pub(super) struct Platter {
    durable: Vec<u8>,
    pending: VecDeque<Change>,
    pending_bytes: usize,
    /// How many of the first pending changes have been flushed.
    flushed: usize,
}

impl Platter {
    pub fn new(durable: Vec<u8>) -> Self {
        Self {
            durable,
            pending: VecDeque::new(),
            pending_bytes: 0,
            flushed: 0,
        }
    }

    pub fn durable(&self) -> &[u8] {
        &self.durable
    }

    pub fn record(&mut self, change: Change) {
        self.pending_bytes += change.memory_bytes();
        self.pending.push_back(change);
        self.settle_down_to(PENDING_BYTES_MAX);
    }

    pub fn flush(&mut self) {
        self.flushed = self.pending.len();
    }

    /// Forgets the changes that were not flushed, and returns the contents without them.
    pub fn drop_unflushed(&mut self) -> Vec<u8> {
        for change in self.pending.drain(self.flushed..) {
            self.pending_bytes -= change.memory_bytes();
        }
        let mut contents = self.durable.clone();
        (self.pending.iter()).for_each(|change| change.apply(&mut contents));
        contents
    }

    pub fn sync(&mut self) {
        self.settle_down_to(0);
    }

    fn settle_down_to(&mut self, pending_bytes: usize) {
        while self.pending_bytes > pending_bytes
            && let Some(change) = self.pending.pop_front()
        {
            change.apply(&mut self.durable);
            self.flushed = self.flushed.saturating_sub(1);
            self.pending_bytes -= change.memory_bytes();
        }
    }

    /// One of the states that a power loss could leave.
    pub fn survivor(&self, seed: u64) -> Vec<u8> {
        let mut rng = Rng::with_seed(seed);
        // With fixed odds, "nearly all" and "nearly none" of a long history would never come up.
        let keep_odds = rng.f64();
        let mut contents = self.durable.clone();
        for change in &self.pending {
            if rng.f64() < keep_odds {
                change.apply(&mut contents);
            } else if rng.bool() {
                change.tear(&mut contents, &mut rng);
            }
        }
        contents
    }
}
