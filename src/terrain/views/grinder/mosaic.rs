//! Heightmaps that lie over one another on one grid.

use std::sync::Arc;

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::blend::Canvas;
use super::{grid, placed::Placed};
use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Georeference, Heightmap, Layer, LoadRequest, Raster, Window,
};

pub(crate) struct Mosaic {
    description: Description,
    /// The lowest first.
    parts: Vec<Placed>,
    /// The first and the last sample of each part, so that a window costs what lies in it.
    bounds: RTree<GeomWithData<Rectangle<[i64; 2]>, usize>>,
}

impl Mosaic {
    /// The merge of `maps`, on a grid that holds them all.
    pub fn of(maps: Vec<Arc<dyn Heightmap>>) -> Result<Self> {
        let (description, places) = grid::common(&descriptions(&maps))?;
        let grid = description.georeference.unwrap_or_default();
        let parts = maps
            .into_iter()
            .zip(places)
            .map(|(map, place)| Placed::new(map, place, grid));
        Ok(Self::new(description, parts.collect()))
    }

    /// The merge of `maps` on the grid and in the sample type of `target`, and the names of those
    /// that reach beyond it. Each must have a part in it.
    pub fn on(target: &Description, maps: &[Arc<dyn Heightmap>]) -> Result<(Self, Vec<String>)> {
        let (places, turn) = grid::places_on(target, &descriptions(maps))?;
        let (mut parts, mut clipped) = (Vec::new(), Vec::new());
        let share = |part: &Placed| part.within(target.window()).map_or(0, Window::area);
        for (map, place) in maps.iter().zip(places) {
            let placed = |shift: f64| {
                let place = Georeference {
                    corner_x: place.corner_x + shift,
                    ..place
                };
                Placed::new(
                    Arc::clone(map),
                    place,
                    target.georeference.unwrap_or_default(),
                )
            };
            let (nearest, first, name) = (placed(0.0), parts.len(), &map.description().name);
            let area = nearest.area();
            // What overhangs one end of the longitudes may come in at the other.
            if let Some(turn) = turn.filter(|_| share(&nearest) < area) {
                parts.extend([-turn, turn].map(placed));
            }
            parts.push(nearest);
            match parts[first..].iter().map(share).sum::<u64>() {
                0 => {
                    let message = format!("it covers no sample of {}", target.name);
                    return Err(Error::invalid_input(message).context(name));
                }
                used if used < area => clipped.push(name.clone()),
                _ => {}
            }
        }
        Ok((Self::new(target.clone(), parts), clipped))
    }

    fn new(description: Description, parts: Vec<Placed>) -> Self {
        let bounds = parts.iter().enumerate().filter_map(|(at, part)| {
            let window = part.within(description.window())?;
            Some(GeomWithData::new(Rectangle::from_aabb(corners(window)), at))
        });
        Self {
            bounds: RTree::bulk_load(bounds.collect()),
            description,
            parts,
        }
    }

    /// The parts that reach into `window`, the lowest first, and their shares of it.
    fn parts_in(&self, window: Window) -> impl Iterator<Item = (&Placed, Window)> {
        let found = self.bounds.locate_in_envelope_intersecting(corners(window));
        let mut found = Vec::from_iter(found.map(|bounds| bounds.data));
        found.sort_unstable();
        (found.into_iter())
            .filter_map(move |at| Some((&self.parts[at], self.parts[at].within(window)?)))
    }

    fn opaque(&self, layer: Layer, window: Window, parts: &[(&Placed, Window)]) -> Result<Raster> {
        let read = |&(part, share): &(&Placed, Window)| part.read(layer, share, &self.description);
        let void = || {
            Raster::void(
                window.width,
                window.height,
                self.description.sample_type_of(layer),
            )
        };
        let Some((top, below)) = parts.split_last() else {
            return void();
        };
        let top_samples = read(top)?;
        if top.1 == window && (below.is_empty() || top_samples.voids().is_none()) {
            return Ok(top_samples);
        }
        let mut raster = void()?;
        for part in below {
            raster.overlay(&read(part)?, part.1.x - window.x, part.1.y - window.y);
        }
        raster.overlay(&top_samples, top.1.x - window.x, top.1.y - window.y);
        Ok(raster.tidied())
    }

    fn blended(&self, layer: Layer, window: Window, parts: &[(&Placed, Window)]) -> Result<Raster> {
        let mut canvas = Canvas::new(self.ground(layer), window, &self.description)?;
        for &(part, share) in parts {
            let read = |layer| part.read(layer, share, &self.description);
            let coverage = has(part, Layer::Coverage).then(|| read(Layer::Coverage));
            canvas.paint(
                share,
                &read(self.ground(layer))?,
                coverage.transpose()?.as_ref(),
            );
        }
        Ok(match layer {
            Layer::Coverage => canvas.into_coverage(),
            _ => canvas.into_samples(),
        })
    }

    /// The layer that says which parts have a share in `layer`, and where: coverage is that of the
    /// heights.
    fn ground(&self, layer: Layer) -> Layer {
        match layer {
            Layer::Coverage => self.description.layers.iter().next().unwrap_or(layer),
            _ => layer,
        }
    }
}

impl Heightmap for Mosaic {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        let parts = Vec::from_iter(
            self.parts_in(window)
                .filter(|(part, _)| has(part, self.ground(layer))),
        );
        match layer == Layer::Coverage || parts.iter().any(|(part, _)| has(part, Layer::Coverage)) {
            true => self.blended(layer, window, &parts),
            false => self.opaque(layer, window, &parts),
        }
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        for (part, share) in self.parts_in(window) {
            if part.may_have_data(share)? {
                return Ok(true);
            }
        }
        Ok(false)
    }
}

fn has(part: &Placed, layer: Layer) -> bool {
    part.description().layers.contains(layer)
}

fn descriptions(maps: &[Arc<dyn Heightmap>]) -> Vec<&Description> {
    maps.iter().map(|map| map.description()).collect()
}

fn corners(window: Window) -> AABB<[i64; 2]> {
    AABB::from_corners(
        [window.x, window.y],
        [window.columns().end - 1, window.rows().end - 1],
    )
}
