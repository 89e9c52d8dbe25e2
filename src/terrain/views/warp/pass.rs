//! One window of a warped map: which parts of the source its cells draw on, and the reading of those.

use super::kernel::{Kernel, Patch, Resampling};
use super::locator::{Cell, Locator, TOLERANCE};
use crate::error::Result;
use crate::terrain::model::{
    Heightmap, Layer, LevelRequest, Precision, Raster, SampleType, Window,
};
use crate::terrain::views::levels;

/// The most samples of the source that are held at once: 2 MiB as floats.
const PATCH_AREA_MAX: u64 = 1 << 18;

/// An exact mean is taken from the coarsest level that has this many samples across it.
const MEAN_SPAN_MIN: f64 = 8.0;

/// The most samples that a mean spans. Along a row beside a pole it would otherwise span more.
const MEAN_SPAN_MAX: f64 = 1024.0;

pub(super) struct Pass<'a> {
    pub source: &'a dyn Heightmap,
    pub locator: Locator,
    pub resampling: Resampling,
    pub request: LevelRequest,
}

/// A cell, and what it draws on.
pub(super) struct Task {
    pub cell: Cell,
    /// The source's level, in whose samples the rest is counted.
    pub level: u8,
    pub kernel: Kernel,
    reach: Window,
}

/// Cells that are made of one read.
pub(super) struct Batch {
    pub level: u8,
    pub reach: Window,
    tasks: Vec<Task>,
}

impl Pass<'_> {
    /// The source's columns in one turn at `level`, if it goes all round the globe.
    pub fn period(&self, level: u8) -> Option<i64> {
        let scale = 2_f64.powi(level.into());
        let period = self.locator.period()? / scale;
        let is_whole = (period - period.round()).abs() < TOLERANCE && period >= 1.0;
        (is_whole && period < f64::from(self.source.description().width) / scale + TOLERANCE)
            .then_some(period.round() as i64)
    }

    /// `None` for a cell that lies beside the source.
    fn task(&self, cell: Cell) -> Option<Task> {
        let (spans, all) = (cell.spans(), self.source.description().window());
        let (shorter, longer) = (spans[0].min(spans[1]), spans[0].max(spans[1]));
        let coarseness = match (Kernel::of(self.resampling, spans), self.request.precision) {
            (Kernel::Mean(_), Precision::Exact) => {
                (shorter / MEAN_SPAN_MIN).max(2.0 * longer / MEAN_SPAN_MAX)
            }
            (_, Precision::Exact) => 1.0,
            (_, Precision::Approximate) => shorter.max(2.0 * longer / MEAN_SPAN_MAX),
        };
        let level = ((coarseness + 1e-6).log2() as u8).min(levels::coarsest(all));
        let scale = 0.5_f64.powi(level.into());
        let kernel = Kernel::of(
            self.resampling,
            spans.map(|span| (span * scale).min(MEAN_SPAN_MAX)),
        );
        let ([low, high], radii) = (cell.hull(), kernel.radii());
        let span = |axis: usize| {
            (low[axis] * scale - radii[axis]).floor() as i64
                ..(high[axis] * scale + radii[axis]).floor() as i64 + 1
        };
        let (reach, own) = (Window::spanning(span(0), span(1)), all.coarsened(level));
        reach.intersection(own)?;
        // Two samples beyond its edges stand in for a spline's, and a mean ends there unless the rows go round.
        let limit = own.grown(2);
        let columns = if self.period(level).is_some() {
            own.grown(MEAN_SPAN_MAX as u32)
        } else {
            limit
        }
        .columns();
        let reach = reach.intersection(Window::spanning(columns, limit.rows()))?;
        Some(Task {
            cell,
            level,
            kernel,
            reach,
        })
    }

    pub fn batches(&self) -> Vec<Batch> {
        let fits = |cell: &Cell| {
            self.task(*cell)
                .is_none_or(|task| task.reach.area() <= PATCH_AREA_MAX)
        };
        let cells = self.locator.cells(self.request.window, &fits);
        let (mut open, mut batches) = (
            vec![Vec::from_iter(
                cells.into_iter().filter_map(|cell| self.task(cell)),
            )],
            Vec::new(),
        );
        while let Some(mut tasks) = open.pop() {
            let Some(reach) = tasks.iter().map(|task| task.reach).reduce(Window::hull) else {
                continue;
            };
            let (level, needed) = (
                tasks[0].level,
                tasks.iter().map(|task| task.reach.area()).sum::<u64>(),
            );
            let is_dense = reach.area() <= PATCH_AREA_MAX.min(4 * needed + 4096);
            if tasks.len() == 1 || is_dense && tasks.iter().all(|task| task.level == level) {
                batches.push(Batch {
                    level,
                    reach,
                    tasks,
                });
            } else {
                tasks.sort_by_key(|task| {
                    (
                        task.level,
                        if reach.width > reach.height {
                            task.reach.x
                        } else {
                            task.reach.y
                        },
                    )
                });
                let rest = tasks.split_off(tasks.len() / 2);
                open.extend([rest, tasks]);
            }
        }
        batches
    }

    pub fn run(&self, sample_type: SampleType) -> Result<Raster> {
        let (window, batches) = (self.request.window, self.batches());
        if self.request.layer != Layer::Texture {
            return self.resampled(&batches, sample_type, None);
        }
        let mut colours = Raster::void(window.width, window.height, SampleType::U32)?;
        for shift in [0, 8, 16, 24] {
            let channel = self.resampled(&batches, SampleType::U8, Some(shift))?;
            let (samples, voids) = colours.parts_mut::<u32>();
            for ((colour, void), value) in samples.iter_mut().zip(voids).zip(channel.values()) {
                (*colour, *void) = (
                    *colour | (value.unwrap_or(0.0) as u32) << shift,
                    value.is_none(),
                );
            }
        }
        Ok(colours.tidied())
    }

    /// The samples, or the `channel` of their colours that starts at this bit.
    fn resampled(
        &self,
        batches: &[Batch],
        sample_type: SampleType,
        channel: Option<u32>,
    ) -> Result<Raster> {
        let mut raster = Raster::void(
            self.request.window.width,
            self.request.window.height,
            sample_type,
        )?;
        for batch in batches {
            let Some(mut patch) = self.patch(batch)? else {
                continue;
            };
            if let Some(shift) = channel {
                let colours = patch.values.iter_mut().filter(|value| !value.is_nan());
                colours.for_each(|value| *value = f64::from(*value as u32 >> shift & 0xFF));
            }
            batch
                .tasks
                .iter()
                .for_each(|task| self.fill(task, &patch, &mut raster));
        }
        Ok(raster.tidied())
    }

    /// The source's samples that a batch draws on, or `None` if they are all voids. Beyond the source its
    /// edges repeat, or its far side comes in if it goes round the globe.
    fn patch(&self, &Batch { level, reach, .. }: &Batch) -> Result<Option<Patch>> {
        let (map, width) = (self.source.description(), reach.width as usize);
        let (own, period, mut values) = (
            map.window().coarsened(level),
            self.period(level),
            Vec::new(),
        );
        let beyond = period.into_iter().flat_map(|period| {
            [
                (period, reach.x..0),
                (-period, own.columns().end..reach.columns().end),
            ]
        });
        for (shift, columns) in beyond.chain([(0, reach.columns())]) {
            let wanted = Window::spanning(columns, reach.rows()).relative_to(-shift, 0);
            let Some(part) = wanted.intersection(own) else {
                continue;
            };
            if !self.source.may_have_data(map.footprint(level, part))? {
                continue;
            }
            let (samples, to) = (
                levels::read(self.source, self.request.at(level, part))?,
                part.relative_to(reach.x + shift, reach.y),
            );
            values.resize(reach.area() as usize, f64::NAN);
            for (y, row) in values
                .chunks_mut(width)
                .skip(to.y as usize)
                .take(to.height as usize)
                .enumerate()
            {
                samples.read_floats(0, y, &mut row[to.x as usize..][..to.width as usize]);
            }
        }
        let Some(inside) = own.intersection(reach).filter(|_| !values.is_empty()) else {
            return Ok(None);
        };
        let inside = inside.relative_to(reach.x, reach.y);
        let (left, right) = (inside.x as usize, inside.columns().end as usize);
        for row in values
            .chunks_mut(width)
            .filter(|_| period.is_none() && right - left < width)
        {
            let (first, last) = (row[left], row[right - 1]);
            row[..left].fill(first);
            row[right..].fill(last);
        }
        for y in (0..inside.y).chain(inside.rows().end..reach.height.into()) {
            let from = y.clamp(inside.y, inside.rows().end - 1) as usize * width;
            values.copy_within(from..from + width, y as usize * width);
        }
        Ok(Some(Patch {
            window: reach,
            values,
        }))
    }
}
