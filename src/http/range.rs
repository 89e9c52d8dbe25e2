//! Making sure that the answer to a range request holds the bytes that were asked for.

use std::ops::{ControlFlow, Range};

use super::Head;
use super::answer::Answer;
use super::failure::{Attempt, Failure, too_large};
use super::headers::ContentRange;
use crate::error::ErrorKind;

/// What a server has made of a range.
pub(super) enum Served {
    /// The body is the first `count` bytes of the range: all of it, unless the resource ends.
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
        // Without a total, only a short range tells where the resource ends.
        let fits = |bytes: &Range<u64>| match total {
            Some(total) => *bytes == (asked.start..asked.end.min(total)),
            None => bytes.start == asked.start && bytes.end <= asked.end,
        };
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
pub(super) async fn read(mut answer: Answer, asked: &Range<u64>, limit: u64) -> Attempt<Vec<u8>> {
    match Served::of(&answer.head, asked)? {
        Served::Part { count, .. } => return read_part(&mut answer, count).await,
        Served::Nothing => return Ok(Vec::new()),
        Served::Whole => {}
    }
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
    (too_large(limit, "download_bytes_max").context("the server ignores ranges")).into()
}
