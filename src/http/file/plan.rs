//! Turning the reads of a batch into range requests: neighbours joined, and long ones split.

use std::ops::Range;

/// Long enough that the round trip is not most of a request, and short enough that a large read
/// spreads over connections, and that another attempt repeats little.
const SPAN_BYTES_MAX: u64 = 1 << 20;

/// One range request.
#[derive(Debug, PartialEq)]
pub(super) struct Span {
    pub bytes: Range<u64>,
    /// The reads that it serves: the position of each in the batch, and which bytes of the file.
    pub pieces: Vec<(usize, Range<u64>)>,
}

/// Spans, in file order, that cover `reads` and nothing else.
pub(super) fn spans(reads: &[Range<u64>]) -> Vec<Span> {
    let mut pieces = Vec::new();
    for (position, read) in reads.iter().enumerate() {
        let piece = |start: u64| start..read.end.min(start.saturating_add(SPAN_BYTES_MAX));
        let starts = read.clone().step_by(SPAN_BYTES_MAX as usize);
        pieces.extend(starts.map(|start| (position, piece(start))));
    }
    pieces.sort_by_key(|(_, bytes)| bytes.start);
    let mut spans: Vec<Span> = Vec::new();
    for (position, bytes) in pieces {
        match spans.last_mut() {
            Some(span)
                if bytes.start <= span.bytes.end
                    && bytes.end - span.bytes.start <= SPAN_BYTES_MAX =>
            {
                span.bytes.end = span.bytes.end.max(bytes.end);
                span.pieces.push((position, bytes));
            }
            _ => spans.push(Span {
                bytes: bytes.clone(),
                pieces: vec![(position, bytes)],
            }),
        }
    }
    spans
}
