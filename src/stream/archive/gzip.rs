//! The one entry of a gzip file, as its first header describes it.

use std::time::{Duration, UNIX_EPOCH};

use flate2::bufread::GzDecoder;

use super::ArchiveEntry;
use crate::{
    error::Result,
    stream::{DataStream, corrupt},
};

/// Nearly every header fits the first. The second has room for the three optional fields, which
/// flate2 limits to 64 KiB each.
const HEADER_LENS: [usize; 2] = [512, 256 << 10];

/// Describes the entry that `stream` stands before, and consumes nothing.
pub(super) fn entry(stream: &mut DataStream<'_>) -> Result<ArchiveEntry> {
    for len in HEADER_LENS {
        let Some(header) = GzDecoder::new(stream.peek(len)?).header().cloned() else {
            continue;
        };
        let name = match header.filename() {
            // The standard says Latin-1, but tools write the name as the system gives it.
            Some(name @ [_, ..]) => String::from_utf8(name.to_vec())
                .unwrap_or_else(|_| name.iter().copied().map(char::from).collect()),
            _ => without_suffix(stream.name()).to_owned(),
        };
        let seconds = Some(header.mtime()).filter(|&seconds| seconds != 0);
        return Ok(ArchiveEntry {
            name: name.rsplit(['/', '\\']).next().unwrap_or_default().into(),
            len: None,
            modified: seconds.map(|seconds| UNIX_EPOCH + Duration::from_secs(seconds.into())),
            is_symlink: false,
            #[cfg(feature = "zip")]
            record: None,
        });
    }
    Err(stream.named(corrupt("the gzip header is damaged or cut short")))
}

fn without_suffix(name: &str) -> &str {
    match name.rsplit_once('.') {
        Some((stem, suffix)) if suffix.eq_ignore_ascii_case("gz") => stem,
        _ => name,
    }
}
