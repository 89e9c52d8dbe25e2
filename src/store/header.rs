//! The two headers: the state of one commit in one sector, and which of the two to believe.

use super::IndexFormat;
use super::block::{Chunk, ChunkKey};
use super::extent::{BODY_START, Extent, GRAIN, NODE_LEN};
use super::index_format::{put, take};
use super::node::checksum;
use super::roots::RootRecord;
use super::space::{Ledger, SPARE_EXTENTS_MAX};
use super::tree::Tree;
use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, ReadRequest};

/// The high bit and the line ends show a transfer that took the file for text.
pub(super) const MAGIC: [u8; 8] = *b"\x89TPG\r\n\x1a\n";
const VERSION: u32 = 1;

/// The smallest sector, so that most disks write a header whole or not at all.
const HEADER_BYTES: usize = 512;
const CHECKED_BYTES: usize = HEADER_BYTES - u64::WIDTH;

/// Far enough apart that no sector holds both, or one of them and the body.
pub(super) const HEADER_OFFSETS: [u64; 2] = [0, BODY_START / 2];

/// No count and no offset reaches this, so that sums of a few cannot overflow.
const NUMBER_LIMIT: u64 = 1 << 62;

pub(super) type HeaderBytes = [u8; HEADER_BYTES];

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) struct Header {
    /// Features that only a writer must know. This version knows none.
    pub write_features: u16,
    pub commit: u64,
    pub next_block: u64,
    pub roots: Tree,
    pub chunks: Tree,
    pub ledger: Ledger,
}

impl Header {
    pub fn empty() -> Self {
        Self {
            write_features: 0,
            commit: 0,
            next_block: 1,
            roots: Tree::of::<u8, RootRecord>(),
            chunks: Tree::of::<ChunkKey, Chunk>(),
            ledger: Ledger::empty(BODY_START),
        }
    }

    /// The length of the file.
    pub fn end(&self) -> u64 {
        self.ledger.end
    }

    pub fn ensure_writable(&self) -> Result<()> {
        match self.write_features {
            0 => Ok(()),
            features => Err(unknown_features("writing", features)),
        }
    }

    fn trees(&self) -> [Tree; 5] {
        let ledger = &self.ledger;
        [
            self.roots,
            self.chunks,
            ledger.free,
            ledger.sizes,
            ledger.held,
        ]
    }

    /// Writes the header at `offset`, and makes it durable.
    pub fn store(&self, file: &dyn File, offset: u64) -> Result<()> {
        file.write_all_at(&self.encode(), offset)?;
        Ok(file.sync()?)
    }

    pub fn encode(&self) -> HeaderBytes {
        let mut bytes = [0; HEADER_BYTES];
        let rest = &mut &mut bytes[..];
        put(rest, &(MAGIC, VERSION, 0_u16, self.write_features));
        put(rest, &(self.commit, self.end(), self.next_block));
        self.trees().iter().for_each(|tree| put(rest, tree));
        (self.ledger.spare.iter()).for_each(|extent| put(rest, extent));
        checksum(&bytes[..CHECKED_BYTES]).encode(&mut bytes[CHECKED_BYTES..]);
        bytes
    }

    /// `None` if the bytes are damaged, and an error if they are whole but not for this version.
    fn decode(bytes: &HeaderBytes) -> Result<Option<Self>> {
        let rest = &mut &bytes[..];
        let (magic, version, read_features, write_features): ([u8; 8], u32, u16, u16) = take(rest);
        let (checked, sum) = bytes.split_at(CHECKED_BYTES);
        if magic != MAGIC || checksum(checked) != u64::decode(sum) {
            return Ok(None);
        }
        if version > VERSION {
            return Err(newer_version(version));
        }
        if read_features != 0 {
            return Err(unknown_features("reading", read_features));
        }
        let (commit, end, next_block) = take(rest);
        let [roots, chunks, free, sizes, held] = [(); 5].map(|()| take(rest));
        let spare = (0..SPARE_EXTENTS_MAX).map(|_| take::<Extent>(rest));
        let header = Self {
            write_features,
            commit,
            next_block,
            roots,
            chunks,
            ledger: Ledger {
                end,
                free,
                sizes,
                held,
                spare: spare.filter(|extent| extent.len != 0).collect(),
            },
        };
        Ok((version == VERSION && header.is_sound()).then_some(header))
    }

    pub fn is_sound(&self) -> bool {
        let end = self.end();
        let holds_nodes = |extent: &Extent| {
            extent.lies_in_body(end) && (extent.offset | extent.len).is_multiple_of(NODE_LEN)
        };
        let mut trees = self.trees().into_iter().zip(Self::empty().trees());
        (self.commit | self.next_block | end) < NUMBER_LIMIT
            && end >= BODY_START
            && end.is_multiple_of(GRAIN)
            && self.ledger.spare.iter().all(holds_nodes)
            && trees.all(|(tree, empty)| tree.emptied() == empty && tree.is_sound(end))
    }
}

/// What the file's headers say now.
pub(super) struct Headers {
    /// The whole header with the higher commit.
    pub newest: Header,
    /// The offset of the other one, if it is damaged or a commit behind.
    pub odd: Option<u64>,
    is_odd_damaged: bool,
}

impl Headers {
    /// The offset of the damaged header, if one is.
    pub fn damaged(&self) -> Option<u64> {
        self.odd.filter(|_| self.is_odd_damaged)
    }

    /// Reads past the cache, which never holds a header.
    pub fn read(file: &dyn File) -> Result<Self> {
        let mut area = vec![0; HEADER_OFFSETS[1] as usize + HEADER_BYTES];
        let len = ReadRequest::new(&mut area, 0).run_alone(file)?;
        let copies =
            HEADER_OFFSETS.map(|at| HeaderBytes::decode(&area[at as usize..][..HEADER_BYTES]));
        let (newest, other, odd) = match [Header::decode(&copies[0])?, Header::decode(&copies[1])?]
        {
            [None, None] => return Err(diagnose(&area[..len], &copies)),
            [Some(first), Some(second)] if second.commit > first.commit => (second, Some(first), 0),
            [Some(first), second] => (first, second, 1),
            [None, Some(second)] => (second, None, 0),
        };
        Ok(Self {
            odd: (other.as_ref() != Some(&newest)).then_some(HEADER_OFFSETS[odd]),
            is_odd_damaged: other.is_none(),
            newest,
        })
    }
}

/// Why neither header is whole. `start` is as much of the headers' area as the file has.
fn diagnose(start: &[u8], copies: &[HeaderBytes; 2]) -> Error {
    let corrupt = |message: &str| Error::new(ErrorKind::Corrupt, message);
    let [first, second] = (copies.each_ref()).map(|copy| {
        let (magic, version): ([u8; 8], u32) = take(&mut &copy[..]);
        (magic == MAGIC).then_some(version)
    });
    match first.or(second) {
        _ if start.is_empty() => corrupt("the file is empty, and so not a block storage"),
        None if !MAGIC.starts_with(start) => {
            corrupt("this is not a block storage: it does not start with the signature of one")
        }
        Some(version) if version > VERSION && first == second => newer_version(version),
        _ if start.len() < HEADER_BYTES => cut_short(start.len() as u64, BODY_START),
        _ => corrupt(&format!(
            "both headers are damaged, at offsets {} and {}",
            HEADER_OFFSETS[0], HEADER_OFFSETS[1]
        )),
    }
}

pub(super) fn cut_short(len: u64, needed: u64) -> Error {
    let message = format!(
        "the file is cut short: it has {len} bytes and needs at least {needed}; a copy or download \
         may not have finished"
    );
    Error::new(ErrorKind::Corrupt, message)
}

fn newer_version(version: u32) -> Error {
    let message = format!(
        "the file has format version {version}, which is newer than this program's {VERSION}"
    );
    Error::new(ErrorKind::Unsupported, message).with_remedy("upgrade terrapage to open it")
}

fn unknown_features(activity: &str, features: u16) -> Error {
    let message = format!(
        "{activity} the file takes features of a newer version (flags {features:#06x}); upgrade \
         terrapage"
    );
    Error::new(ErrorKind::Unsupported, message)
}
