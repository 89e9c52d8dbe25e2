//! The name and the bytes of a timeline's file, as docs/format.md gives them. Nothing here does I/O.

use twox_hash::XxHash3_64;
use uuid::Uuid;

use crate::{
    error::{Error, Result, corrupt},
    range::timeline::{
        Record, Segment,
        entry::{decoded, encoded},
        storage::{newer, other_layout},
    },
};

const SIGNATURE: [u8; 8] = *b"\x89TPT\r\n\x1a\n";
const VERSION: u32 = 1;

/// A batch's length, the checksum of its body, and the checksum of those two.
const HEAD_LEN: usize = 24;

/// Enough for a person to find a key's file, and far below any limit on names.
const NAME_HINT_LEN_MAX: usize = 32;

/// The digest tells keys apart, also where names ignore case, and keeps `con` from naming a device.
pub(super) fn file_name(key: &str) -> String {
    let plain = |c: char| match c.is_ascii_alphanumeric() {
        true => c.to_ascii_lowercase(),
        false => '_',
    };
    let hint: String = key.chars().take(NAME_HINT_LEN_MAX).map(plain).collect();
    let digest = Uuid::new_v5(&Uuid::nil(), key.as_bytes());
    format!("{hint}_{}.timeline", digest.simple())
}

pub(super) fn header(key: &str, layout: &str) -> Vec<u8> {
    let mut bytes = [&SIGNATURE[..], &VERSION.to_be_bytes()].concat();
    for text in [key, layout] {
        bytes.extend((text.len() as u64).to_be_bytes());
        bytes.extend(text.as_bytes());
    }
    bytes.extend(XxHash3_64::oneshot(&bytes).to_be_bytes());
    bytes
}

/// `segments` as one batch that will stand at `offset`.
pub(super) fn batch<T: Record>(segments: &[Segment<T>], offset: u64) -> Result<Vec<u8>> {
    let (mut bytes, mut scratch) = (vec![0; HEAD_LEN], Vec::new());
    for segment in segments {
        bytes.extend(segment.period().start().to_be_bytes());
        bytes.extend(segment.period().end().to_be_bytes());
        bytes.extend((segment.entries().len() as u64).to_be_bytes());
        for entry in segment.entries() {
            let value = encoded(entry, &mut scratch)?;
            bytes.extend(entry.timestamp().to_be_bytes());
            // A value too long for this field makes a batch that no file has room for.
            bytes.extend((value.len() as u32).to_be_bytes());
            bytes.extend_from_slice(value);
        }
    }
    let (head, body) = bytes.split_at_mut(HEAD_LEN);
    head[..8].copy_from_slice(&(body.len() as u64).to_be_bytes());
    head[8..16].copy_from_slice(&XxHash3_64::oneshot(body).to_be_bytes());
    let checksum = XxHash3_64::oneshot_with_seed(offset, &head[..16]);
    head[16..].copy_from_slice(&checksum.to_be_bytes());
    Ok(bytes)
}

/// The segments in the `file` of `key`, and the length of its whole part. What follows that is
/// left over from a write that did not end.
pub(super) fn parse<T: Record>(key: &str, file: &[u8]) -> Result<(Vec<Segment<T>>, usize)> {
    let (header, mut segments) = (header(key, T::LAYOUT), Vec::new());
    if !file.starts_with(&header) {
        let is_torn = file.len() <= header.len()
            && (file.iter().zip(&header)).all(|(found, due)| found == due || *found == 0);
        return if is_torn {
            Ok((segments, 0))
        } else {
            Err(refusal(key, T::LAYOUT, file))
        };
    }
    let mut end = header.len();
    while let Some(mut body) = body_at(file, end) {
        let next = end + HEAD_LEN + body.len();
        while !body.is_empty() {
            let place = |error: Error| error.context(format_args!("the batch at offset {end}"));
            segments.push(take_segment(&mut body).map_err(place)?);
        }
        end = next;
    }
    // A batch is begun only when all before it are durable, so a later head rules out a crash.
    if (end + 1..file.len()).any(|offset| head_at(file, offset).is_some()) {
        return Err(damaged(&format!(
            "the batch at offset {end} does not match its checksum"
        )));
    }
    Ok((segments, end))
}

/// Why `file` does not start as it should.
fn refusal(key: &str, layout: &str, file: &[u8]) -> Error {
    let mut rest = file;
    if take(&mut rest) != Some(SIGNATURE) {
        return damaged("it does not start as a timeline file does");
    }
    let version = take(&mut rest).map(u32::from_be_bytes);
    match (version, take_text(&mut rest).and(take_text(&mut rest))) {
        (Some(version), _) if version > VERSION => newer(version, VERSION),
        (_, Some(stored)) if file.starts_with(&header(key, stored)) => other_layout(stored, layout),
        _ => damaged("its header is damaged, or is that of another key"),
    }
}

fn damaged(cause: &str) -> Error {
    corrupt(cause).with_remedy("delete the file to fetch its entries again")
}

/// The length and checksum of a body, if a whole head stands at `offset`.
fn head_at(file: &[u8], offset: usize) -> Option<(u64, u64)> {
    let head = file.get(offset..)?.get(..HEAD_LEN)?;
    let mut rest = head;
    let mut field = || take(&mut rest).map(u64::from_be_bytes);
    let (len, checksum, own_checksum) = (field()?, field()?, field()?);
    let is_whole = own_checksum == XxHash3_64::oneshot_with_seed(offset as u64, &head[..16]);
    is_whole.then_some((len, checksum))
}

fn body_at(file: &[u8], offset: usize) -> Option<&[u8]> {
    let (len, checksum) = head_at(file, offset)?;
    let body = file[offset + HEAD_LEN..].get(..usize::try_from(len).ok()?)?;
    (XxHash3_64::oneshot(body) == checksum).then_some(body)
}

fn take_segment<T: Record>(body: &mut &[u8]) -> Result<Segment<T>> {
    let cut = || damaged("it ends within a segment");
    let start = i64::from_be_bytes(take(body).ok_or_else(cut)?);
    let end = i64::from_be_bytes(take(body).ok_or_else(cut)?);
    // Nothing is reserved by the count, which the bytes may not live up to.
    let mut entries = Vec::new();
    for _ in 0..u64::from_be_bytes(take(body).ok_or_else(cut)?) {
        let timestamp = i64::from_be_bytes(take(body).ok_or_else(cut)?);
        let len = u32::from_be_bytes(take(body).ok_or_else(cut)?);
        let value = body.split_off(..len as usize).ok_or_else(cut)?;
        entries.push(decoded(timestamp, value)?);
    }
    let segment = Segment::new(start..=end, entries);
    (segment.verify()).map_err(|error| damaged(&error.to_string()))?;
    Ok(segment)
}

fn take_text<'a>(bytes: &mut &'a [u8]) -> Option<&'a str> {
    let len = usize::try_from(u64::from_be_bytes(take(bytes)?)).ok()?;
    str::from_utf8(bytes.split_off(..len)?).ok()
}

fn take<const N: usize>(bytes: &mut &[u8]) -> Option<[u8; N]> {
    bytes.split_off(..N)?.try_into().ok()
}
