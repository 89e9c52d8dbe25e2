//! The first page of a set: which block each way holds, and which way goes next.
//!
//! Eviction is segmented LRU with a history. A new block is on probation, and a scan replaces only those. A block is
//! protected once it is used again, or if it comes back soon after its eviction, so that a new working set can displace
//! an old one. The set's clock counts insertions.

use std::array;

use super::key::SECTORS;

pub(super) const DIRECTORY_BYTES: usize = 4096;
pub(super) const WAYS_MAX: usize = 80;

const MAGIC_AND_VERSION: [u8; 12] = *b"\x89TPS\r\n\x1a\n\0\0\0\x01";
const CLOCK_AT: usize = 12;
const ENTRIES_AT: usize = 16;
const ENTRY_BYTES: usize = 48;
const HISTORY_AT: usize = ENTRIES_AT + WAYS_MAX * ENTRY_BYTES;

/// Within one run, a use counts as another only after so many insertions. The pages of a block are read one by one,
/// and that must not protect a scan.
const CORRELATED_INSERTIONS: u32 = 8;

/// Tells the uses of one opening of the disk cache from those of another.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct RunId([u8; 3]);

impl RunId {
    pub fn random() -> Self {
        let [a, b, c, _] = getrandom::u32().unwrap_or(0).to_be_bytes();
        Self([a, b, c])
    }
}

/// All that eviction knows of a block. It is a hint, and is written without a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct LastUse {
    time: u32,
    run: RunId,
    is_protected: bool,
}

impl LastUse {
    fn decode([t0, t1, t2, t3, r0, r1, r2, flag]: [u8; 8]) -> Self {
        Self {
            time: u32::from_be_bytes([t0, t1, t2, t3]),
            run: RunId([r0, r1, r2]),
            is_protected: flag != 0,
        }
    }

    pub fn encode(self) -> [u8; 8] {
        let ([t0, t1, t2, t3], [r0, r1, r2]) = (self.time.to_be_bytes(), self.run.0);
        [t0, t1, t2, t3, r0, r1, r2, self.is_protected.into()]
    }

    /// The offset in the set's file at which the last use of `way` is stored.
    pub fn offset(way: usize) -> u64 {
        (ENTRIES_AT + (way + 1) * ENTRY_BYTES - 8) as u64
    }
}

pub(super) struct Directory(pub [u8; DIRECTORY_BYTES]);

impl Directory {
    pub fn empty() -> Self {
        let mut page = [0; DIRECTORY_BYTES];
        page[..CLOCK_AT].copy_from_slice(&MAGIC_AND_VERSION);
        Self(page)
    }

    pub fn has_signature(&self) -> bool {
        self.0.starts_with(&MAGIC_AND_VERSION)
    }

    pub fn way_of(&self, tag: u64) -> Option<usize> {
        (0..WAYS_MAX).find(|&way| self.tag(way) == tag)
    }

    /// How many of the first `ways` hold a block.
    pub fn count(&self, ways: usize) -> usize {
        (0..ways).filter(|&way| self.tag(way) != 0).count()
    }

    pub fn checksums(&self, way: usize) -> [u64; SECTORS] {
        array::from_fn(|sector| u64::from_be_bytes(self.entry(way)[1 + sector]))
    }

    /// The new last use of `way` after a hit by `run`, or `None` if the hit makes no difference to eviction.
    pub fn after_hit(&self, way: usize, run: RunId) -> Option<LastUse> {
        let (last, age) = (self.last_use(way), self.age(way));
        let counts = match last.is_protected {
            true => age != 0,
            false => last.run != run || age >= CORRELATED_INSERTIONS,
        };
        counts.then_some(LastUse {
            time: self.clock(),
            run,
            is_protected: true,
        })
    }

    /// Enters a block in one of the first `ways`, and returns that way.
    pub fn insert(
        &mut self,
        ways: usize,
        tag: u64,
        checksums: [u64; SECTORS],
        run: RunId,
    ) -> usize {
        // A larger disk cache may have left entries there.
        self.0[ENTRIES_AT + ways * ENTRY_BYTES..HISTORY_AT].fill(0);
        let unused = self
            .way_of(tag)
            .or_else(|| (0..ways).find(|&way| self.tag(way) == 0));
        let last = LastUse {
            time: self.clock().wrapping_add(1),
            run,
            is_protected: self.0[HISTORY_AT..]
                .as_chunks()
                .0
                .contains(&fingerprint(tag)),
        };
        let way = unused.unwrap_or_else(|| self.evict(ways));
        self.0[CLOCK_AT..ENTRIES_AT].copy_from_slice(&last.time.to_be_bytes());
        let entry = self.0[ENTRIES_AT + way * ENTRY_BYTES..][..ENTRY_BYTES]
            .as_chunks_mut()
            .0;
        entry[0] = tag.to_be_bytes();
        entry[1..=SECTORS].copy_from_slice(&checksums.map(u64::to_be_bytes));
        entry[1 + SECTORS] = last.encode();
        way
    }

    /// Chooses the oldest block on probation, or the oldest protected one if those have more than three quarters.
    fn evict(&mut self, ways: usize) -> usize {
        let is_protected = |way: usize| self.last_use(way).is_protected;
        let takes_protected = (0..ways).filter(|&way| is_protected(way)).count() > ways * 3 / 4;
        let victim =
            (0..ways).max_by_key(|&way| (is_protected(way) == takes_protected, self.age(way)));
        let victim = victim.unwrap_or(0);
        let evicted = fingerprint(self.tag(victim));
        let history = self.0[HISTORY_AT..].as_chunks_mut().0;
        history.rotate_right(1);
        history[0] = evicted;
        victim
    }

    fn entry(&self, way: usize) -> &[[u8; 8]] {
        self.0[ENTRIES_AT + way * ENTRY_BYTES..][..ENTRY_BYTES]
            .as_chunks()
            .0
    }

    fn tag(&self, way: usize) -> u64 {
        u64::from_be_bytes(self.entry(way)[0])
    }

    fn last_use(&self, way: usize) -> LastUse {
        LastUse::decode(self.entry(way)[1 + SECTORS])
    }

    fn clock(&self) -> u32 {
        u32::from_be_bytes(self.0.as_chunks().0[CLOCK_AT / 4])
    }

    fn age(&self, way: usize) -> u32 {
        self.clock().wrapping_sub(self.last_use(way).time)
    }
}

/// What the history keeps of an evicted block. It is never 0, which marks an unused place.
fn fingerprint(tag: u64) -> [u8; 2] {
    (tag as u16).max(1).to_be_bytes()
}
