//! A first, coarse look at a map, to find the part that is worth flying over.

use glam::Vec2;
use terrapage::Result;
use terrapage::terrain::{Layer, TileId, Tiles, Window};

use super::field::Field;

/// At most nine tiles of the default size, and a few megabytes.
const CELLS_A_SIDE_MAX: u32 = 512;
/// In samples. A lap of anything wider would be too fast to see, or too high to need level 0.
const STAGE_SIDE_MAX: u32 = 4096;

/// One level's heights in and around the stage.
pub struct Overview {
    /// NaN is a void.
    pub heights: Field<f32>,
    pub level: u8,
    /// Where the cells lie, in samples of level 0, as the stage does.
    pub window: Window,
    /// The largest stretch of land, or as much of it as a lap can take in.
    pub stage: Window,
    /// Heights up to this are under water. It is minus infinity if none are.
    pub sea_level: f32,
}

impl Overview {
    /// Closes in on the stage for as long as that gives a finer level.
    pub fn read(tiles: &Tiles) -> Result<Self> {
        let (mut window, sea_level) = start(tiles)?;
        loop {
            let overview = Self::of(tiles, window, sea_level)?;
            let stage = overview.stage;
            let closer = stage.grown(stage.width.max(stage.height) / 4);
            match closer.intersection(window) {
                Some(closer) if level_for(closer) < overview.level => window = closer,
                _ => return Ok(overview),
            }
        }
    }

    fn of(tiles: &Tiles, window: Window, sea_level: f32) -> Result<Self> {
        let (level, map) = (level_for(window), tiles.description());
        let last = [window.columns().end - 1, window.rows().end - 1];
        let cells = between(
            [window.x, window.y].map(|at| at >> level),
            last.map(|at| at >> level),
        );
        let raster = tiles.read_window(Layer::Elevation, level, cells)?;
        let metres_up = map.metres_up();
        let to_height =
            |sample| Some((map.to_height(sample) * metres_up) as f32).filter(|it| it.is_finite());
        let heights = raster
            .values()
            .map(|it| it.and_then(to_height).unwrap_or(f32::NAN));
        let mut overview = Self {
            heights: Field {
                width: cells.width as usize,
                height: cells.height as usize,
                cells: heights.collect(),
            },
            level,
            window: Window::new(
                cells.x << level,
                cells.y << level,
                cells.width << level,
                cells.height << level,
            ),
            stage: window,
            sea_level,
        };
        overview.stage =
            (overview.find_stage().and_then(|it| it.intersection(window))).unwrap_or(window);
        Ok(overview)
    }

    fn find_stage(&self) -> Option<Window> {
        let Field { width, cells, .. } = &self.heights;
        let land = (self.largest_region(|height| height > self.sea_level))
            .or_else(|| self.largest_region(|height| !height.is_nan()))?;
        let place = |&cell: &usize| {
            let [x, y] = [cell % width, cell / width].map(|at| (at as i64) << self.level);
            [self.window.x + x, self.window.y + y]
        };
        let peak = place(
            land.iter()
                .max_by(|&&a, &&b| cells[a].total_cmp(&cells[b]))?,
        );
        let [(left, right), (top, bottom)] = [0, 1].map(|axis| {
            let along = land.iter().map(|cell| place(cell)[axis]);
            let (first, last) = along.fold((i64::MAX, 0), |(a, b), at| (a.min(at), b.max(at)));
            let end = last + (1 << self.level);
            let len = (end - first).min(i64::from(STAGE_SIDE_MAX).max(1 << self.level));
            let middle = peak[axis] + (1 << self.level) / 2;
            let start = (middle - len / 2).clamp(first, end - len);
            (start, start + len - 1)
        });
        Some(between([left, top], [right, bottom]))
    }

    /// The most cells that pass `test` and touch each other.
    fn largest_region(&self, test: impl Fn(f32) -> bool) -> Option<Vec<usize>> {
        let (width, cells) = (self.heights.width, &self.heights.cells);
        let mut is_left = Vec::from_iter(cells.iter().map(|&height| test(height)));
        let regions = (0..cells.len()).filter_map(|seed| {
            let mut region = std::mem::take(&mut is_left[seed]).then(|| vec![seed])?;
            let mut done = 0;
            while let Some(&cell) = region.get(done) {
                let sides = [
                    (cell % width > 0).then(|| cell - 1),
                    (cell % width + 1 < width).then_some(cell + 1),
                    cell.checked_sub(width),
                    Some(cell + width).filter(|&below| below < cells.len()),
                ];
                region.extend(
                    (sides.into_iter().flatten()).filter(|&it| std::mem::take(&mut is_left[it])),
                );
                done += 1;
            }
            Some(region)
        });
        regions.max_by_key(Vec::len)
    }

    /// The heights above water, in no order.
    pub fn land(&self) -> impl Iterator<Item = f32> {
        (self.heights.cells.iter().copied()).filter(|&height| height > self.sea_level)
    }

    /// The land's mean rise over run, if a sample of level 0 measures `spacing`.
    pub fn mean_slope(&self, spacing: Vec2) -> f32 {
        let (heights, run) = (&self.heights, spacing * (1_u64 << self.level) as f32);
        let slopes = Field::from_fn(heights.width, heights.height, |x, y| {
            let here = heights.get(x, y);
            let rise = Vec2::new(heights.get(x + 1, y), heights.get(x, y + 1)) - here;
            if here > self.sea_level {
                (rise / run).length()
            } else {
                f32::NAN
            }
        });
        let valid = slopes.cells.iter().filter(|slope| slope.is_finite());
        valid.clone().sum::<f32>() / valid.count().max(1) as f32
    }

    /// Whether so much of the rim is water that the sea may be taken to go on beyond it.
    pub fn is_in_open_sea(&self) -> bool {
        let Field { width, height, .. } = self.heights;
        let rim = ((0..width).flat_map(|x| [(x, 0), (x, height)]))
            .chain((0..height).flat_map(|y| [(0, y), (width, y)]));
        let wet = rim.filter(|&(x, y)| self.heights.get(x, y) <= self.sea_level);
        2 * wet.count() >= width + height
    }
}

/// The lowest and the highest height that the coarsest level knows of, and the ground of its tile that has the highest.
pub fn height_range(tiles: &Tiles) -> Result<((f64, f64), Window)> {
    let (tiling, map) = (tiles.tiling(), tiles.description().window());
    let (mut lowest, mut highest, mut around_peak) = (f64::INFINITY, f64::NEG_INFINITY, map);
    for root in tiling.roots() {
        if let Some((low, high)) = heights_of(tiles, root)? {
            if high > highest {
                (highest, around_peak) = (high, tiling.footprint(root));
            }
            lowest = lowest.min(low);
        }
    }
    Ok(((lowest, highest), around_peak))
}

/// What to look at first, and the sea level.
fn start(tiles: &Tiles) -> Result<(Window, f32)> {
    let (tiling, map) = (tiles.tiling(), tiles.description().window());
    let ((lowest, highest), around_peak) = height_range(tiles)?;
    // A map of nothing but sea floor would show nothing under water.
    let has_sea = lowest <= 0.0 && highest >= 0.0;
    let sea_level = if has_sea { 0.0 } else { f32::NEG_INFINITY };
    if level_for(map) < tiling.levels() {
        return Ok((map, sea_level));
    }
    // The pyramid stops short, so no level shows all of it in few enough cells.
    let side = CELLS_A_SIDE_MAX << (tiling.levels() - 1);
    let part = Window::new(around_peak.x, around_peak.y, side, side);
    Ok((part.intersection(map).unwrap_or(part), sea_level))
}

/// The bounds of `tile`, or else the range of its own heights, in metres up.
pub fn heights_of(tiles: &Tiles, tile: TileId) -> Result<Option<(f64, f64)>> {
    let (map, mut ends) = (tiles.description(), tiles.height_bounds(tile)?);
    if ends.is_some_and(|(low, high)| !(high - low).is_finite()) {
        let range = tiles
            .read_tile(Layer::Elevation, tile)?
            .and_then(|samples| samples.range());
        ends = range.map(|(low, high)| (map.to_height(low), map.to_height(high)));
    }
    let ends = ends.map(|ends| <[f64; 2]>::from(ends).map(|height| height * map.metres_up()));
    Ok(ends.map(|[a, b]| (a.min(b), a.max(b))))
}

/// The finest level at which `window` has few enough cells.
fn level_for(window: Window) -> u8 {
    let samples_per_cell = (window.width.max(window.height)).div_ceil(CELLS_A_SIDE_MAX);
    samples_per_cell.next_power_of_two().ilog2() as u8
}

/// The window from one column and row to another, both included.
fn between([left, top]: [i64; 2], [right, bottom]: [i64; 2]) -> Window {
    Window::new(
        left,
        top,
        (right - left + 1) as u32,
        (bottom - top + 1) as u32,
    )
}
