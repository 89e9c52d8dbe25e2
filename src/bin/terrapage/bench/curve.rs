//! Misses against the cache's size, for the user's own dataset or trace. No time is measured.

use std::{ffi::OsString, fs, iter, path::Path, time::Duration};

use anyhow::{Context, Result};
use serde::Serialize;
use terrapage::app;
use terrapage::terrain::streamer::Budget;

use crate::replay::{cache_misses, trace::Trace};
use crate::report::grouped;
use crate::viewer::{self, WAIT_MAX, source::SourceArgs};
use crate::{progress, size::Size, sys};

/// The lap is that of `fly`, in a window of this size.
const RESOLUTION: (u32, u32) = (1280, 720);
const FRAMES: u32 = 300;

/// The range of cache sizes that are tried. A smaller cache holds no view, and a renderer cannot spare a
/// larger one.
const BUDGET_MIN: u64 = 16 << 20;
const BUDGET_MAX: u64 = 4 << 30;

/// A trace is replayed with caches from this share of its pages up to all of them.
const TRACE_SHARE_MIN: u64 = 512;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Dataset,
    Trace,
}

/// The fields are JSON keys.
#[derive(Serialize)]
pub struct Curve {
    pub kind: Kind,
    pub input: String,
    /// The dataset's local files, or the pages that the trace asks for.
    pub data_bytes: Size,
    pub page_size: Size,
    /// The results, in order of growing cache size. There is at least one.
    pub points: Vec<Point>,
}

#[derive(Clone, Copy, Serialize)]
pub struct Point {
    pub cache_bytes: Size,
    /// The pages that had to be loaded.
    pub misses: u64,
    /// For a dataset, whether every view had the tiles that it wanted.
    pub full_detail: Option<bool>,
}

impl Curve {
    /// Replays the trace at `path` with pages of `page_size`, which hold whole blocks.
    pub fn of_trace(path: &Path, block_size: Size, page_size: Size) -> Result<Self> {
        let input = path.display().to_string();
        let trace = Trace::read(path, None, page_size.0 / block_size.0).context(input.clone())?;
        let (pages, all) = (trace.blocks(), (trace.blocks() as u64).next_power_of_two());
        let point = |slots: u64| {
            let misses = cache_misses(&trace, pages.min(slots as usize))?;
            Ok(Point {
                cache_bytes: Size(slots * page_size.0),
                misses,
                full_detail: None,
            })
        };
        let points = doubling(all.div_ceil(TRACE_SHARE_MIN), all)
            .map(point)
            .collect::<Result<_>>()?;
        Ok(Self {
            kind: Kind::Trace,
            input,
            data_bytes: Size(pages as u64 * page_size.0),
            page_size,
            points,
        })
    }

    /// Flies two laps over `inputs` with each budget, and counts the misses of the second, until that has none.
    pub fn of_dataset(inputs: Vec<OsString>, page_size: Size, threads: u16) -> Result<Self> {
        let least = BUDGET_MIN.max(4 * page_size.0);
        let most = sys::memory_bytes()
            .map_or(BUDGET_MAX, |bytes| BUDGET_MAX.min(bytes / 2))
            .max(least);
        let size = app::Size::new(RESOLUTION.0, RESOLUTION.1);
        let source = SourceArgs::new(inputs, Size(most), page_size, threads)
            .check(size.area())?
            .open()?;
        let (pages, mut points) = (
            source.pages.as_ref().context("there is no page cache")?,
            Vec::new(),
        );
        let (settings, cameras) = viewer::lap(&source.tiles, size, FRAMES)?;
        for cache_bytes in doubling(least, most).map(Size) {
            let budget = Budget::new(cache_bytes.in_memory());
            pages.set_max_bytes(budget.page_capacity_bytes());
            let settings = settings
                .clone()
                .capacity_bytes(budget.tile_capacity_bytes())
                .threads(threads.into());
            let mut streamer = settings
                .look_ahead(Duration::ZERO)
                .build_from(&source.tiles)?;
            let (bar, mut fits) = (
                progress::bar(format!("Flying with {cache_bytes}"), 2 * u64::from(FRAMES)),
                true,
            );
            let mut lap = || -> Result<u64> {
                let before = pages.stats().loads;
                for camera in bar.wrap_iter(cameras.iter()) {
                    fits &= streamer.wait_for_view(camera, WAIT_MAX)?.is_full_detail();
                }
                Ok(pages.stats().loads - before)
            };
            let misses = lap().and_then(|_| lap())?;
            points.push(Point {
                cache_bytes,
                misses,
                full_detail: Some(fits),
            });
            if fits && misses == 0 {
                break;
            }
        }
        let data_bytes = Size(
            source
                .files
                .iter()
                .flat_map(fs::metadata)
                .map(|it| it.len())
                .sum(),
        );
        Ok(Self {
            kind: Kind::Dataset,
            input: source.name.unwrap_or_default(),
            data_bytes,
            page_size,
            points,
        })
    }

    /// What was counted.
    pub fn method(&self) -> String {
        let (input, data, page) = (&self.input, self.data_bytes, self.page_size);
        match self.kind {
            Kind::Trace => format!(
                "The pages of {page} that {input} loads into an empty cache. It asks for {data} in all."
            ),
            Kind::Dataset => format!(
                "The pages of {page} that a second lap over {input} loads at {} x {}. The cache is for pages and tiles together, as in fly.",
                RESOLUTION.0, RESOLUTION.1
            ),
        }
    }

    /// The cache, the misses, their bytes, and a remark.
    pub fn cells(&self, point: Point) -> [String; 4] {
        let remark = if point.full_detail == Some(false) {
            "lowers the detail"
        } else {
            ""
        };
        [
            point.cache_bytes.to_string(),
            grouped(point.misses).to_string(),
            Size(point.misses * self.page_size.0).to_string(),
            remark.into(),
        ]
    }
}

fn doubling(least: u64, most: u64) -> impl Iterator<Item = u64> {
    iter::successors(Some(least), |size| size.checked_mul(2)).take_while(move |&size| size <= most)
}
