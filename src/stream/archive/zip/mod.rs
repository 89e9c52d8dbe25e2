//! The central directory of a ZIP archive, which `rawzip` parses.

mod name;
mod record;

use std::{
    io,
    time::{Duration, SystemTime, UNIX_EPOCH},
};

use rawzip::{
    ZipFileHeaderRecord, ZipLocator,
    time::{UtcDateTime, ZipDateTimeKind},
};
pub(super) use record::Record;

use super::ArchiveEntry;
use crate::{
    error::{Error, ErrorKind, Result},
    file::File,
    stream::corrupt,
};

/// A listed entry takes some 200 bytes, so this bounds the list near a gigabyte. All the Earth's
/// one-degree tiles are 64,800.
const ENTRIES_MAX: u64 = 1 << 22;

/// The length of the mark that may come before the first entry.
const SPLIT_MARK_LEN: u64 = 4;

struct Source<'a>(&'a dyn File);

impl rawzip::ReaderAt for Source<'_> {
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        // A damaged offset is past the end, not a fault of the caller's.
        let count = self.0.len()?.saturating_sub(offset).min(buf.len() as u64) as usize;
        if count > 0 {
            self.0.read_exact_at(&mut buf[..count], offset)?;
        }
        Ok(count)
    }
}

pub(super) fn entries(file: &dyn File) -> Result<Vec<ArchiveEntry>> {
    let mut buffer = vec![0; rawzip::MAX_CENTRAL_DIRECTORY_RECORD_SIZE];
    let tail = &mut buffer[..rawzip::RECOMMENDED_BUFFER_SIZE];
    let archive = ZipLocator::new()
        .locate_in_reader(Source(file), tail, file.len()?)
        .map_err(|(_, error)| translate(error))?;
    let stated = archive.entries_hint();
    let mut entries = Vec::new();
    let mut first_offset = archive.directory_offset();
    let mut packed_len = 0_u64;
    let mut headers = archive.entries(&mut buffer);
    while let Some(header) = headers.next_entry().map_err(translate)? {
        if stated.max(entries.len() as u64 + 1) > ENTRIES_MAX {
            let message = format!("the ZIP archive lists more than {ENTRIES_MAX} entries");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        first_offset = first_offset.min(header.local_header_offset());
        packed_len = packed_len.saturating_add(header.compressed_size_hint());
        entries.push(entry(&header));
    }
    // Tools without ZIP64 let the count wrap, or stop, at 16 bits.
    let found = entries.len() as u64;
    if ![found, found & 0xFFFF, found.min(0xFFFF)].contains(&stated) {
        return Err(damaged(format!(
            "it has {found} entries, but should have {stated}"
        )));
    }
    // What is left of a cut archive may end with a whole one that was stored in it.
    if first_offset > SPLIT_MARK_LEN {
        return Err(damaged(
            "it leaves out the first entry; the download may be cut short",
        ));
    }
    // Thousands of names for one body would get round the limit on how far deflate expands.
    if packed_len > file.len()? {
        return Err(damaged(format!(
            "its entries overlap or are cut short: they claim {packed_len} bytes, more than the file has"
        )));
    }
    Ok(entries)
}

fn entry(header: &ZipFileHeaderRecord<'_>) -> ArchiveEntry {
    ArchiveEntry {
        name: name::decode(header),
        len: Some(header.uncompressed_size_hint()),
        modified: system_time(&header.last_modified()),
        is_symlink: header.mode().is_symlink(),
        record: Some(Record::new(header)),
    }
}

fn system_time(time: &ZipDateTimeKind) -> Option<SystemTime> {
    let (year, month, day) = (time.year(), time.month(), time.day());
    let (hour, minute, second) = (time.hour(), time.minute(), time.second());
    let whole = UtcDateTime::from_components(year, month, day, hour, minute, second, 0)?;
    UNIX_EPOCH.checked_add(Duration::new(
        whole.to_unix().try_into().ok()?,
        time.nanosecond(),
    ))
}

fn damaged(cause: impl std::fmt::Display) -> Error {
    corrupt(format!(
        "the ZIP archive's list of entries is damaged: {cause}"
    ))
}

fn translate(error: rawzip::Error) -> Error {
    match error.into_kind() {
        rawzip::ErrorKind::IO(cause) if cause.kind() != io::ErrorKind::UnexpectedEof => {
            cause.into()
        }
        rawzip::ErrorKind::MissingEndOfCentralDirectory => {
            corrupt("the ZIP archive lacks its list of entries; the download may be cut short")
        }
        cause => damaged(cause.to_string().to_lowercase()),
    }
}
