//! One input of a new grid: where it lies there, and the maps that show it.

use std::sync::Arc;

use super::outline::{Outline, lattice};
use crate::error::{Error, Result, Setting};
use crate::terrain::model::crs::Projector;
use crate::terrain::model::{
    Bounds, Crs, Description, Georeference, Heightmap, Precision, SampleType, Transformer, Window,
};
use crate::terrain::views::axis::Axes;

use crate::terrain::views::warp::{Locator, Resampling, Warped};

type Map = Arc<dyn Heightmap>;

/// An input, as seen from the system of a new grid.
#[derive(Clone)]
pub(in crate::terrain) struct Source {
    pub map: Map,
    /// From its system to the grid's, if they differ.
    pub transformer: Option<Arc<Transformer>>,
    pub(super) outline: Outline,
    /// The size of a sample at its middle, in the grid's units.
    pub steps: (f64, f64),
    /// The periods after which x repeats: in the map's own system, and in that of the grid.
    own_turn: Option<f64>,
    pub(super) turn: Option<f64>,
    /// Whether a coarser grid may be made of its overviews.
    pub(super) precision: Precision,
}

impl Source {
    /// A map that names no system is taken to be in `crs`. The datum shift is that for a place `near` the work, in
    /// the map's coordinates.
    pub fn new(map: Map, crs: Option<&Crs>, near: Option<(f64, f64)>) -> Result<Self> {
        let own = map.description();
        let (area, place) = (own.bounds(), own.georeference.unwrap_or_default());
        let transformer = match own.crs.as_ref().zip(crs) {
            Some((from, to)) if !from.is_horizontally_same_as(to) => Some(Arc::new(
                Transformer::new(from, to, near.unwrap_or(area.middle()))
                    .map_err(|error| error.context(&own.name))?,
            )),
            _ => None,
        };
        let nowhere = || {
            let message = format!(
                "none of it has a place in {}",
                crs.map(Crs::to_string).unwrap_or_default()
            );
            Error::invalid_input(message)
                .settled_by(Setting::Crs, "choose a system for its part of the world")
                .context(&own.name)
        };
        let outline = Outline::of(area, transformer.as_deref()).ok_or_else(nowhere)?;
        let (own_turn, turn, steps) = match &transformer {
            Some(transformer) => {
                let mut places = near
                    .into_iter()
                    .chain([area.middle()])
                    .chain(lattice(area, 7));
                let side = places
                    .find_map(|at| sample_side(transformer, at, place))
                    .ok_or_else(nowhere)?;
                (transformer.from.turn(), transformer.to.turn(), (side, side))
            }
            None => {
                let turn = turn_of(own);
                (turn, turn, (place.step_x.abs(), place.step_y.abs()))
            }
        };
        Ok(Self {
            map,
            transformer,
            outline,
            steps,
            own_turn,
            turn,
            precision: Precision::Exact,
        })
    }

    /// `map` as seen from all of `target`, which is in `crs`. No outline is traced, so it may be a map of the world.
    pub fn under(map: Map, crs: &Crs, target: &Description) -> Result<Self> {
        let (own, area) = (map.description(), target.bounds());
        let there_and_back = |from: &Crs| {
            let near = Transformer::new(crs, from, area.middle())?.forward(area.middle());
            Transformer::new(from, crs, near.unwrap_or(own.bounds().middle())).map(Arc::new)
        };
        let transformer = own
            .crs
            .as_ref()
            .filter(|from| !from.is_horizontally_same_as(crs))
            .map(there_and_back)
            .transpose()?;
        let (outline, own_turn) = (
            Outline {
                outer: area,
                inner: area,
            },
            turn_of(own),
        );
        Ok(Self {
            map,
            transformer,
            outline,
            steps: area.size(),
            own_turn,
            turn: None,
            precision: Precision::Exact,
        })
    }

    /// The maps that show it on the grid of `target` and a `margin` round that, and where each lies. They are the
    /// map itself if the grid is its own.
    pub fn laid_on(
        &self,
        target: &Description,
        margin: u32,
        resampling: Resampling,
    ) -> Vec<(Map, Georeference)> {
        let (own, grid) = (
            self.map.description(),
            target.georeference.unwrap_or_default(),
        );
        let nearest = self
            .outline
            .outer
            .nearest_to(target.bounds().middle().0, self.turn);
        let shifts = [0.0]
            .into_iter()
            .chain(self.turn.into_iter().flat_map(|turn| [-turn, turn]));
        let mut areas = Vec::from_iter(shifts.map(|shift| nearest.shifted(shift)));
        areas.retain(|area| area.window_on(grid).intersection(target.window()).is_some());
        let place = own.georeference.unwrap_or_default();
        let places = areas.iter().map(|area| Georeference {
            corner_x: place.corner_x + (area.west - self.outline.outer.west),
            ..place
        });
        if self.transformer.is_none()
            && places
                .clone()
                .all(|place| Axes::new(grid, place, own.window()).shift().is_some())
        {
            return places.map(|place| (Arc::clone(&self.map), place)).collect();
        }
        let limit = target.window().grown(margin);
        let clipped = |area: &Bounds| {
            let (width, height) = area.size();
            // Edges bulge between the places that were transformed.
            let area = area
                .resized((width * 1.001, height * 1.001))
                .intersection(target.cropped(limit).bounds())?;
            area.window_on(grid).grown(1).intersection(limit)
        };
        let mut windows = Vec::from_iter(areas.iter().filter_map(clipped));
        if self.reaches_beyond(&areas, target) {
            windows = vec![limit];
        }
        // An adaptive dataset reads it at its own coarseness, and that level must lie on the grid's.
        let level = ((self.steps.0 / grid.step_x.abs())
            .max(self.steps.1 / grid.step_y.abs())
            .log2()
            .ceil() as u8)
            .min(16);
        windows = windows
            .into_iter()
            .map(|window| {
                window.hull(Window::new(
                    window.x >> level << level,
                    window.y >> level << level,
                    1,
                    1,
                ))
            })
            .collect();
        if (0..windows.len()).any(|at| {
            windows[..at]
                .iter()
                .any(|other| other.intersection(windows[at]).is_some())
        }) {
            windows = Vec::from_iter(windows.into_iter().reduce(Window::hull));
        }
        let warped = |window| {
            (
                Arc::new(self.warped(&target.cropped(window), resampling)) as Map,
                grid.starting_at(window),
            )
        };
        windows.into_iter().map(warped).collect()
    }

    /// Whether it has samples in `target` outside its `areas`, as a map of the world has in a local system, where
    /// most of its outline has no place.
    fn reaches_beyond(&self, areas: &[Bounds], target: &Description) -> bool {
        let (Some(transformer), own) = (&self.transformer, self.map.description().bounds()) else {
            return false;
        };
        let (width, height) = target.bounds().size();
        lattice(target.bounds().resized((width * 0.99, height * 0.99)), 8).any(|place| {
            let is_its_own = |(x, y): (f64, f64)| {
                let x = Bounds::new(x, y, x, y)
                    .nearest_to(own.middle().0, self.own_turn)
                    .west;
                // Far from its middle, a projection folds other places onto its own.
                own.contains((x, y))
                    && transformer
                        .forward((x, y))
                        .is_some_and(|back| (back.1 - place.1).abs() < height * 1e-3)
            };
            !areas.iter().any(|area| area.contains(place))
                && transformer.backward(place).is_some_and(is_its_own)
        })
    }

    /// The map resampled onto the whole grid of `target`. Its samples are floats if those of `target` are.
    pub fn warped(&self, target: &Description, resampling: Resampling) -> impl Heightmap + use<> {
        let own = self.map.description();
        let mut description = Description {
            georeference: target.georeference,
            ..own.clone()
        };
        description.crs = target.crs.as_ref().map(|crs| crs.labelled(&own.vertical()));
        (description.width, description.height) = (target.width, target.height);
        description.set_vertical(own.vertical());
        if target.sample_type.is_float() {
            description.sample_type = own
                .sample_type
                .union(SampleType::F32)
                .union(target.sample_type);
        }
        let locator = Locator::new(
            target.georeference.unwrap_or_default(),
            own,
            self.transformer.clone(),
            self.own_turn,
        );
        Warped {
            source: Arc::clone(&self.map),
            description,
            locator,
            resampling,
            precision: self.precision,
        }
    }

    /// Whether some of it lies beyond `target`.
    pub fn overhangs(&self, target: &Description) -> bool {
        let nearest = self
            .outline
            .outer
            .nearest_to(target.bounds().middle().0, self.turn);
        nearest
            .window_on(target.georeference.unwrap_or_default())
            .without(target.window().grown(1))
            .next()
            .is_some()
    }
}

/// The period after which the x of `map` repeats, if it does.
pub(super) fn turn_of(map: &Description) -> Option<f64> {
    match map.is_in_degrees() {
        true => Some(360.0),
        false => Projector::of(map.crs.as_ref()?).ok()?.turn(),
    }
}

/// The side of a square with the area that a sample of `grid` has after `transformer`, `at` a place.
fn sample_side(transformer: &Transformer, at: (f64, f64), grid: Georeference) -> Option<f64> {
    // A short step, so that no seam or pole comes between.
    const SHARE: f64 = 0.01;
    let (x, y) = transformer.forward(at)?;
    let [across, down] = [(grid.step_x, 0.0), (0.0, grid.step_y)].map(|step| {
        let (to_x, to_y) = transformer.forward((at.0 + step.0 * SHARE, at.1 + step.1 * SHARE))?;
        Some((to_x - x, to_y - y)).filter(|step| {
            transformer
                .to
                .turn()
                .is_none_or(|turn| step.0.abs() < turn / 8.0)
        })
    });
    let (across, down) = (across?, down?);
    Some((across.0 * down.1 - across.1 * down.0).abs().sqrt() / SHARE)
        .filter(|side| side.is_normal())
}
