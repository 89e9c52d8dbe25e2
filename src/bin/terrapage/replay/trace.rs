//! A sequence of block requests, and the two text formats that hold one.

use std::collections::HashMap;
use std::hash::Hash;
use std::ops::RangeInclusive;
use std::path::Path;

use anyhow::{Context, anyhow, bail, ensure};

use super::lines;
use crate::report::grouped;

/// The optimum needs the whole trace in memory, at 8 bytes a request and more for each block.
pub const REQUESTS_MAX: usize = 100_000_000;

/// Blocks are renumbered from 0 in their order of appearance, so that they can index arrays.
pub struct Trace {
    requests: Vec<u32>,
    blocks: usize,
}

impl Trace {
    /// Reads the first `limit` requests of a file, or all of them. Each run of `together` neighbouring blocks
    /// counts as one block, as when they share a page.
    pub fn read(path: &Path, limit: Option<usize>, together: u64) -> anyhow::Result<Self> {
        let mut lines = lines::open(path)?;
        let mut builder = Builder::new();
        let mut format = None;
        for number in 1u64.. {
            let place = || format!("line {number}");
            let Some(line) = lines.next_line().with_context(place)? else {
                break;
            };
            let Some(blocks) = parse(line, &mut format).with_context(place)? else {
                continue;
            };
            let room = limit.unwrap_or(REQUESTS_MAX) - builder.requests.len();
            ensure!(
                limit.is_some() || blocks.size_hint().0 <= room,
                "line {number}: more than {} requests; replay the first ones with --limit",
                grouped(REQUESTS_MAX as u64)
            );
            builder.extend(blocks.take(room).map(|block| block / together));
            if Some(builder.requests.len()) == limit {
                break;
            }
        }
        ensure!(!builder.requests.is_empty(), "the trace has no requests");
        Ok(builder.finish())
    }

    pub fn requests(&self) -> &[u32] {
        &self.requests
    }

    /// The number of distinct blocks.
    pub fn blocks(&self) -> usize {
        self.blocks
    }
}

impl<B: Hash + Eq> FromIterator<B> for Trace {
    fn from_iter<I: IntoIterator<Item = B>>(blocks: I) -> Self {
        let mut builder = Builder::new();
        builder.extend(blocks);
        builder.finish()
    }
}

struct Builder<B> {
    requests: Vec<u32>,
    numbers: HashMap<B, u32>,
}

impl<B: Hash + Eq> Builder<B> {
    fn new() -> Self {
        Self {
            requests: Vec::new(),
            numbers: HashMap::new(),
        }
    }

    fn extend(&mut self, blocks: impl IntoIterator<Item = B>) {
        for block in blocks {
            let next = self.numbers.len() as u32;
            self.requests
                .push(*self.numbers.entry(block).or_insert(next));
        }
    }

    fn finish(self) -> Trace {
        Trace {
            requests: self.requests,
            blocks: self.numbers.len(),
        }
    }
}

#[derive(Clone, Copy)]
enum Format {
    /// One block number.
    Plain,
    /// The first block, the count of blocks, and two numbers that do not matter here.
    Arc,
}

/// The blocks that `line` asks for. The first request settles `format`, so that a line which was
/// cut short cannot pass for one of the other format.
fn parse(line: &str, format: &mut Option<Format>) -> anyhow::Result<Option<RangeInclusive<u64>>> {
    // Files that were joined end to end have byte-order marks in the middle.
    let line = line.trim_start_matches('\u{FEFF}').trim();
    if line.chars().all(|character| character == '*') {
        return Ok(None);
    }
    let fields = line
        .split_whitespace()
        .map(number)
        .collect::<anyhow::Result<Vec<_>>>()?;
    let found = fields.len();
    match (*format, &fields[..]) {
        (None | Some(Format::Plain), &[block]) => {
            *format = Some(Format::Plain);
            Ok(Some(block..=block))
        }
        (None | Some(Format::Arc), &[first, count, _, _]) => {
            *format = Some(Format::Arc);
            let Some(more) = count.checked_sub(1) else {
                return Ok(None);
            };
            let last = first
                .checked_add(more)
                .context("the last block is beyond 2^64 - 1")?;
            Ok(Some(first..=last))
        }
        (None, _) => {
            bail!("expected one block number or the ARC format's 4 numbers, found {found}")
        }
        (Some(Format::Plain), _) => bail!("expected 1 number as on the lines above, found {found}"),
        (Some(Format::Arc), _) => bail!("expected 4 numbers as on the lines above, found {found}"),
    }
}

fn number(field: &str) -> anyhow::Result<u64> {
    field.parse().map_err(|_| {
        let start: String = field.chars().take(40).collect();
        anyhow!("{start:?} is not a whole number from 0 to 2^64 - 1")
    })
}
