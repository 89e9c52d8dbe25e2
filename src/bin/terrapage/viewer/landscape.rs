//! What is settled about a terrain before its first frame: its scale, its sea and its heights.
//!
//! Places are in the streamer's space: x east, y north and z up, in the unit of the heights. To
//! exaggerate the heights, x and y are shrunk.

use glam::{DVec2, Vec2};
use terrapage::Result;
use terrapage::terrain::streamer::LocalFrame;
use terrapage::terrain::{Tiles, Window};

use super::{field::Field, overview::Overview};

/// Land of this mean slope or more is drawn to scale. Flatter land would show no relief.
const SLOPE_MIN: f32 = 0.24;
/// For a map that does not say how far apart its samples are: that of high mountains.
const SLOPE_ASSUMED: f32 = 0.4;
/// Lest the noise on a plain become mountains. A world map needs about this much.
const EXAGGERATION_MAX: f32 = 40.0;
/// The most relief, as a share of the stage's width. A lone peak on a plain would be a needle.
const RELIEF_SHARE_MAX: f32 = 0.2;

/// A box on the ground.
#[derive(Clone, Copy, Debug)]
pub struct Area {
    pub middle: DVec2,
    pub size: DVec2,
}

pub struct Landscape {
    /// How many times too tall it is drawn.
    pub exaggeration: f64,
    /// The width and the depth of a sample of level 0.
    pub spacing: DVec2,
    pub map: Area,
    /// The part that the tour shows.
    pub stage: Area,
    /// Minus infinity if there is no water.
    pub sea_level: f32,
    /// Whether the sea goes on beyond the map.
    pub is_in_open_sea: bool,
    /// The height of nearly the lowest land, and of nearly the highest.
    pub lowland: f32,
    pub highland: f32,
    /// The overview's heights, with the voids bridged.
    pub coarse: Field<f32>,
    /// The centre of its first cell, and the way to the next.
    pub coarse_origin: DVec2,
    pub coarse_step: DVec2,
}

impl Landscape {
    /// It chooses an exaggeration unless one is `given`.
    pub fn survey(tiles: &Tiles, given: Option<f64>) -> Result<Self> {
        let (overview, map) = (Overview::read(tiles)?, tiles.description());
        let frame = LocalFrame::new(map);
        let (lowland, highland) = range_of(overview.land().collect());
        let (stage, true_step) = (overview.stage, DVec2::from(frame.step()));

        let slope = overview.mean_slope(true_step.abs().as_vec2());
        let wanted = match map.georeference {
            _ if !slope.is_normal() => 1.0,
            Some(_) => SLOPE_MIN / slope,
            None => SLOPE_ASSUMED / slope,
        };
        let width = (true_step.abs() * extent(stage)).max_element() as f32;
        let most = EXAGGERATION_MAX.min(RELIEF_SHARE_MAX * width / (highland - lowland));
        let is_worthwhile = |it: &f32| it.is_normal() && !(0.8..1.25).contains(it);
        // Only a map that does not say how wide it is may be flattened.
        let least = if map.georeference.is_some() { 1.0 } else { 0.0 };
        let chosen = Some(wanted.min(most)).filter(|it| is_worthwhile(it) && *it >= least);
        let exaggeration = given.unwrap_or(chosen.map_or(1.0, f64::from));

        let step = true_step / exaggeration;
        let corner =
            |of: Window| DVec2::from(frame.grid_to_local(of.x as f64, of.y as f64)) / exaggeration;
        let area = |of: Window| Area {
            middle: corner(of) + step * extent(of) / 2.0,
            size: step.abs() * extent(of),
        };
        let coarse_step = step * (1_u64 << overview.level) as f64;
        Ok(Self {
            exaggeration,
            spacing: step.abs(),
            map: area(map.window()),
            stage: area(stage),
            sea_level: overview.sea_level,
            is_in_open_sea: overview.is_in_open_sea(),
            lowland,
            highland,
            coarse: overview.heights.filled(),
            coarse_origin: corner(overview.window) + coarse_step / 2.0,
            coarse_step,
        })
    }

    /// The longer side of a sample of level 0.
    pub fn cell(&self) -> f64 {
        self.spacing.max_element()
    }

    /// The longer side of the stage, which sets the scale of the flight and of the haze.
    pub fn span(&self) -> f64 {
        self.stage.size.max_element()
    }

    /// The height of the plain around the map: the open sea, or mist a little below the lowland.
    pub fn floor(&self) -> f32 {
        match self.is_in_open_sea {
            true => self.sea_level,
            false => self.lowland - 0.02 * self.span() as f32,
        }
    }

    /// Where `place` is among the cells of [`coarse`](Self::coarse).
    pub fn in_coarse(&self, place: DVec2) -> Vec2 {
        ((place - self.coarse_origin) / self.coarse_step).as_vec2()
    }

    /// Roughly the height of the ground or the water. It depends on no cache.
    pub fn rough_height(&self, place: DVec2) -> f64 {
        (self
            .coarse
            .sample(self.in_coarse(place))
            .max(self.sea_level))
        .into()
    }
}

fn extent(window: Window) -> DVec2 {
    DVec2::new(window.width.into(), window.height.into())
}

/// Less the outermost two thousandths, since files have stray values.
fn range_of(mut heights: Vec<f32>) -> (f32, f32) {
    let Some(last) = heights.len().checked_sub(1) else {
        return (0.0, 0.0);
    };
    let mut nth = |rank| *heights.select_nth_unstable_by(rank, f32::total_cmp).1;
    (nth(last / 1000), nth(last - last / 1000))
}
