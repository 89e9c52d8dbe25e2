//! How a disk cache's size is divided into sets and ways, and the header that tells every process.

use std::{array, io};

use twox_hash::XxHash3_64;

use super::directory::{DIRECTORY_BYTES, WAYS_MAX};
use super::key::{BLOCK_BYTES, BlockKey};
use crate::error::{Error, ErrorKind, Result};

const MAGIC: [u8; 8] = *b"\x89TPC\r\n\x1a\n";
const VERSION: u32 = 1;
pub(super) const HEADER_BYTES: usize = 64;

pub(super) const CAPACITY_DEFAULT: u64 = 10 << 30;
const CAPACITY_MIN: u64 = 1 << 20;
/// Three million files, which one folder can hold on the usual file systems.
const CAPACITY_MAX: u64 = 16 << 40;

/// What the file system takes for the header and the folder, and for each set beside its bytes.
const FOLDER_OVERHEAD: u64 = 16 << 10;
const SET_OVERHEAD: u64 = 4 << 10;

/// How many set counts the header remembers, the current one included. Blocks are not moved when the size
/// changes, and are found under any of these counts.
const SET_COUNTS: usize = 8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Geometry {
    pub capacity_bytes: u64,
    /// The number of sets, then the numbers that it has had, the latest first, and then zeros.
    set_counts: [u32; SET_COUNTS],
}

impl Geometry {
    pub fn check(capacity_bytes: u64) -> Result<()> {
        match (CAPACITY_MIN..=CAPACITY_MAX).contains(&capacity_bytes) {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "a disk cache has 1 MiB to 16 TiB, not {capacity_bytes} bytes"
            ))),
        }
    }

    /// The geometry for a size that passes [`check`](Self::check), in a folder that has had `earlier`.
    pub fn new(capacity_bytes: u64, earlier: Option<Self>) -> Self {
        let count =
            (capacity_bytes - FOLDER_OVERHEAD).div_ceil(set_bytes(WAYS_MAX) + SET_OVERHEAD) as u32;
        let earlier = earlier.into_iter().flat_map(|it| it.set_counts);
        let mut counts = [count].into_iter().chain(earlier.filter(|&it| it != count));
        Self {
            capacity_bytes,
            set_counts: array::from_fn(|_| counts.next().unwrap_or(0)),
        }
    }

    pub fn sets(self) -> u32 {
        self.set_counts[0]
    }

    pub fn ways(self) -> usize {
        let share = (self.capacity_bytes - FOLDER_OVERHEAD) / u64::from(self.sets());
        ((share - SET_OVERHEAD - set_bytes(0)) / BLOCK_BYTES as u64) as usize
    }

    /// Where the block is stored now.
    pub fn set_of(self, key: BlockKey) -> u32 {
        (key.spread % u64::from(self.sets())) as u32
    }

    /// The block's current set, and then the sets that it had under earlier sizes.
    pub fn sets_of(self, key: BlockKey) -> impl Iterator<Item = u32> {
        let counts = self.set_counts.into_iter().take_while(|&count| count != 0);
        counts.map(move |count| (key.spread % u64::from(count)) as u32)
    }

    pub fn encode(self) -> [u8; HEADER_BYTES] {
        let mut header = [0; HEADER_BYTES];
        header[..8].copy_from_slice(&MAGIC);
        header[8..12].copy_from_slice(&VERSION.to_be_bytes());
        header[16..24].copy_from_slice(&self.capacity_bytes.to_be_bytes());
        header[24..56].copy_from_slice(self.set_counts.map(u32::to_be_bytes).as_flattened());
        let checksum = XxHash3_64::oneshot(&header[..56]);
        header[56..].copy_from_slice(&checksum.to_be_bytes());
        header
    }

    /// `None` for a damaged header. It fails for a newer one.
    pub fn decode(header: &[u8; HEADER_BYTES]) -> io::Result<Option<Self>> {
        let (words, longs) = (header.as_chunks().0, header.as_chunks().0);
        let (version, checksum) = (u32::from_be_bytes(words[2]), u64::from_be_bytes(longs[7]));
        if longs[0] != MAGIC || checksum != XxHash3_64::oneshot(&header[..56]) {
            return Ok(None);
        }
        if version > VERSION {
            let message = format!(
                "it has format version {version}, which is newer than this program's {VERSION}"
            );
            let error = Error::new(ErrorKind::Unsupported, message);
            return Err(error
                .with_remedy("upgrade terrapage, or choose another folder")
                .into());
        }
        let found = Self {
            capacity_bytes: u64::from_be_bytes(longs[2]),
            set_counts: array::from_fn(|at| u32::from_be_bytes(words[6 + at])),
        };
        let is_sound = Self::check(found.capacity_bytes).is_ok()
            && Self::new(found.capacity_bytes, None).sets() == found.sets();
        Ok(is_sound.then_some(found))
    }
}

/// The length of a set's file with so many ways, and so the offset of the next way.
pub(super) fn set_bytes(ways: usize) -> u64 {
    (DIRECTORY_BYTES + ways * BLOCK_BYTES) as u64
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sets_fill_nearly_all_of_any_size_and_no_more() {
        let mut random = fastrand::Rng::with_seed(1);
        let sizes = (0..10_000)
            .map(|_| random.u64(CAPACITY_MIN..=CAPACITY_MAX >> random.clone().u32(0..24)));
        for size in sizes.chain([CAPACITY_MIN, CAPACITY_MAX]) {
            let geometry = Geometry::new(size, None);
            let bytes = u64::from(geometry.sets()) * set_bytes(geometry.ways());
            assert!(
                geometry.ways() <= WAYS_MAX && bytes < size && bytes > size / 10 * 9,
                "{size}"
            );
            assert_eq!(
                Geometry::decode(&geometry.encode()).unwrap(),
                Some(geometry)
            );
        }
    }
}
