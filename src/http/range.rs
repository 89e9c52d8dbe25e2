//! Making sure that the answer to a range request holds the bytes that were asked for.

use std::ops::{ControlFlow, Range};

use super::Head;
use super::answer::Answer;
use super::failure::{Attempt, Failure, too_large};
use super::headers::ContentRange;
use super::transport::{Request, Transport};
use super::validator::changed;
use crate::error::{Error, ErrorKind, Result};

/// A range may come in so many pieces, and in one more for each so many bytes. Smaller ones would look like a hang.
const PIECES_MIN: usize = 1000;
const PIECE_BYTES_MIN: usize = 512;

/// What a server has made of a range.
pub(super) enum Served {
    /// The body is the first `count` bytes of the range, which are one or more. Some servers cap that.
    Part { count: usize, total: Option<u64> },
    /// The range starts at the end of the resource, or past it.
    Nothing,
    /// The body is the whole resource.
    Whole,
}

impl Served {
    pub fn of(head: &Head, asked: &Range<u64>) -> Attempt<Self> {
        let stated = head.header("content-range");
        let parsed = stated.and_then(ContentRange::parse);
        let total = parsed.as_ref().and_then(|range| range.total);
        let fits = |bytes: &Range<u64>| bytes.start == asked.start && bytes.end <= asked.end;
        let is_all = |bytes: &Range<u64>| bytes.start == 0 && Some(bytes.end) == total;
        match (head.status(), parsed.and_then(|range| range.bytes)) {
            (416, _) if total.is_none_or(|total| total <= asked.start) => {
                return Ok(Self::Nothing);
            }
            // A few servers send a part as 200, and it must not pass for the whole.
            (200 | 206, Some(bytes)) if fits(&bytes) => {
                let count = (bytes.end - bytes.start) as usize;
                return Ok(Self::Part { count, total });
            }
            (200, Some(bytes)) if is_all(&bytes) => return Ok(Self::Whole),
            (200 | 203, _) if stated.is_none() => return Ok(Self::Whole),
            _ => {}
        }
        let (first, last, status) = (asked.start, asked.end - 1, head.status());
        let stated = stated.map_or("no Content-Range".into(), |text| {
            format!("Content-Range \"{:.80}\"", text.escape_debug().to_string())
        });
        let message =
            format!("asked for bytes {first}-{last}, but got status {status} with {stated}");
        Err(Failure::passing(ErrorKind::Io, message))
    }
}

/// The body of a [`Served::Part`].
pub(super) async fn read_part(answer: &mut Answer, count: usize) -> Attempt<Vec<u8>> {
    let wrong = |what: String| {
        let message = format!("the server announced a range of {count} bytes and sent {what}");
        Failure::passing(ErrorKind::Io, message)
    };
    let mut part = Vec::with_capacity(count);
    let append = |chunk: &[u8]| {
        if chunk.len() > count - part.len() {
            return Err(wrong("more".into()));
        }
        part.extend_from_slice(chunk);
        Ok(ControlFlow::Continue(()))
    };
    answer.pour(append).await?;
    match part.len() == count {
        true => Ok(part),
        false => Err(wrong(part.len().to_string())),
    }
}

/// The bytes `asked`, as far as the resource reaches, however the server has served them.
pub(super) async fn fetch(
    transport: &Transport,
    request: &Request,
    mut asked: Range<u64>,
) -> Result<Vec<u8>> {
    let (mut all, mut first, mut pieces) = (Vec::new(), None, 0);
    while !asked.is_empty() {
        count_piece(&mut pieces, all.len())?;
        let read = |answer| read(answer, &asked, transport.limits.download_len);
        let piece = transport
            .exchange(&request.with_range(asked.clone()), read)
            .await?;
        if piece.bytes.is_empty() {
            break;
        }
        let first = first.get_or_insert_with(|| piece.head.clone());
        if first.total_len() != piece.head.total_len() {
            return Err(changed("its length differs"));
        }
        transport.validator.expect_same(first, &piece.head)?;
        asked.start += piece.bytes.len() as u64;
        all.extend(piece.bytes);
        if !piece.may_go_on {
            break;
        }
    }
    Ok(all)
}

/// Fails once a range has come in too many `pieces`, which have `len` bytes together.
pub(super) fn count_piece(pieces: &mut usize, len: usize) -> Result<()> {
    *pieces += 1;
    if *pieces <= PIECES_MIN + len / PIECE_BYTES_MIN {
        return Ok(());
    }
    let message = format!(
        "the server sends ranges in pieces of only {} bytes",
        len / (*pieces - 1)
    );
    Err(Error::new(ErrorKind::Io, message))
}

/// What one answer holds of a range.
struct Piece {
    bytes: Vec<u8>,
    /// The server may have capped the range. If it states no total, only a 416 tells the end.
    may_go_on: bool,
    head: Head,
}

async fn read(mut answer: Answer, asked: &Range<u64>, limit: u64) -> Attempt<Piece> {
    let (bytes, may_go_on) = match Served::of(&answer.head, asked)? {
        Served::Part { count, total } => {
            let may_go_on = total.is_none_or(|total| asked.start + (count as u64) < total);
            (read_part(&mut answer, count).await?, may_go_on)
        }
        Served::Nothing => (Vec::new(), false),
        Served::Whole => (read_within_whole(&mut answer, asked, limit).await?, false),
    };
    let head = answer.head;
    Ok(Piece {
        bytes,
        may_go_on,
        head,
    })
}

async fn read_within_whole(
    answer: &mut Answer,
    asked: &Range<u64>,
    limit: u64,
) -> Attempt<Vec<u8>> {
    let (mut part, mut position) = (Vec::new(), 0);
    let pick = |chunk: &[u8]| {
        let place = |offset: u64| offset.saturating_sub(position).min(chunk.len() as u64) as usize;
        part.extend_from_slice(&chunk[place(asked.start)..place(asked.end)]);
        position += chunk.len() as u64;
        match position {
            _ if position >= asked.end => Ok(ControlFlow::Break(())),
            _ if position > limit => Err(ignores_ranges(limit)),
            _ => Ok(ControlFlow::Continue(())),
        }
    };
    answer.pour(pick).await?;
    Ok(part)
}

pub(super) fn ignores_ranges(limit: u64) -> Failure {
    (too_large(limit, "download_len_max").context("the server ignores ranges")).into()
}
