//! What the disk cache keeps of a server's answers, as bytes. docs/format.md has the layout.

use std::time::{Duration, SystemTime};

use crate::file::version::{Digest, digest};
use crate::file::{FileVersion, KnownFile};
use crate::fs::{Entry, Metadata, Path};

/// The value of any question about a path where nothing is.
pub(super) const ABSENT: &[u8] = &[0xFF];

/// Replaces the stamp of a file that is no longer as it says.
pub(super) const FORGOTTEN: &[u8] = &[];

#[derive(Clone, Copy)]
pub(super) enum Question {
    Open = 1,
    Metadata = 2,
    Entries = 3,
}

impl Question {
    /// What the answer for `place` is kept under.
    pub fn name(self, place: &Digest) -> Digest {
        digest(&[&place[..], &[self as u8]].concat())
    }
}

/// Tells a time of 0, which reproducible builds give their files, from none.
const AT_EPOCH: u8 = 4;

pub(super) fn encode_stamp(stamp: &KnownFile) -> Vec<u8> {
    let metadata = Metadata::file(stamp.len).with_modified(stamp.modified);
    [&encode_metadata(&metadata)[..], &stamp.version.validator].concat()
}

pub(super) fn decode_stamp(mut bytes: &[u8], place: Digest) -> Option<KnownFile> {
    let (metadata, validator) = (decode_metadata(&mut bytes)?, take(&mut bytes)?);
    Some(KnownFile {
        version: FileVersion { place, validator },
        len: metadata.file_len()?,
        modified: metadata.modified(),
    })
}

pub(super) fn encode_metadata(metadata: &Metadata) -> Vec<u8> {
    let kind = u8::from(metadata.is_file()) + 2 * u8::from(metadata.is_directory());
    let since =
        (metadata.modified()).and_then(|time| time.duration_since(SystemTime::UNIX_EPOCH).ok());
    let nanoseconds = since.and_then(|since| u64::try_from(since.as_nanos()).ok());
    let [len, time] = [metadata.file_len(), nanoseconds].map(|it| it.unwrap_or(0).to_be_bytes());
    let epoch = if nanoseconds == Some(0) { AT_EPOCH } else { 0 };
    [&[kind | epoch][..], &len, &time].concat()
}

pub(super) fn decode_metadata(bytes: &mut &[u8]) -> Option<Metadata> {
    let ([kind], len, time) = (take(bytes)?, take(bytes)?, take(bytes)?);
    let metadata = match kind & !AT_EPOCH {
        1 => Metadata::file(u64::from_be_bytes(len)),
        2 => Metadata::directory(),
        _ => Metadata::other(),
    };
    let since = Some(Duration::from_nanos(u64::from_be_bytes(time)))
        .filter(|it| !it.is_zero() || kind & AT_EPOCH != 0);
    Some(metadata.with_modified(since.and_then(|since| SystemTime::UNIX_EPOCH.checked_add(since))))
}

pub(super) fn encode_entries(entries: &[Entry]) -> Vec<u8> {
    let mut bytes = Vec::new();
    for entry in entries {
        bytes.extend(encode_metadata(entry.metadata()));
        bytes.extend((entry.name().len() as u32).to_be_bytes());
        bytes.extend(entry.name().as_bytes());
    }
    bytes
}

pub(super) fn decode_entries(mut bytes: &[u8], directory: &Path) -> Option<Vec<Entry>> {
    let mut entries = Vec::new();
    while !bytes.is_empty() {
        let (metadata, len) = (decode_metadata(&mut bytes)?, take(&mut bytes)?);
        let name = str::from_utf8(bytes.split_off(..u32::from_be_bytes(len) as usize)?).ok()?;
        entries.push(Entry::new(directory, name, metadata).ok()?);
    }
    Some(entries)
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
