//! Heightmaps that lie over one another on one grid.

use std::{collections::BTreeMap, sync::Arc};

use super::blend::Canvas;
use super::{grid, placed::Placed, stored};
use crate::error::{Error, Result};
use crate::terrain::model::{
    Description, Georeference, Heightmap, Layer, LevelRequest, LoadRequest, Precision, Raster,
    Window, WindowIndex, WindowSummary, hull,
};

/// Four by four inputs, which is more than a tile and its neighbours touch below the coarsest levels.
const PRELOADED_PARTS_MAX: usize = 16;

pub(crate) struct Mosaic {
    description: Description,
    /// The lowest first.
    parts: Vec<Placed>,
    bounds: WindowIndex,
    fringe: Fringe,
}

/// What becomes of a coarse sample that a part touches, but whose centre it does not cover.
#[derive(Clone, Copy, PartialEq)]
enum Fringe {
    /// The part fills it if no other does, so that no data vanishes from a level.
    Filled,
    /// Nothing, so that a patch does not spread.
    Untouched,
}

/// The samples of a window of some level that one part gives.
struct Share<'a> {
    part: &'a Placed,
    window: Window,
    /// The samples of `window` whose centres the part covers. The rest are its fringe.
    centres: Window,
}

impl Mosaic {
    /// The merge of `maps`, on a grid that holds them all.
    pub fn of(maps: Vec<Arc<dyn Heightmap>>) -> Result<Self> {
        let (description, places) = grid::common(&descriptions(&maps))?;

        Ok(Self::at(
            description,
            maps.into_iter().zip(places).collect(),
        ))
    }

    /// The samples of `map` in `window`, as a map.
    pub fn cropped(map: Arc<dyn Heightmap>, window: Window) -> Self {
        let own = map.description();
        let beside = || Georeference::new(-window.x as f64, -window.y as f64, 1.0, 1.0);
        let (description, place) = (own.cropped(window), own.georeference.unwrap_or_else(beside));
        Self::at(description, vec![(map, place)])
    }

    /// The merge of maps that lie at the given places in the system of `description`.
    pub fn at(description: Description, parts: Vec<(Arc<dyn Heightmap>, Georeference)>) -> Self {
        let parts = parts
            .into_iter()
            .map(|(map, place)| Placed::new(map, place, &description))
            .collect();
        Self::new(description, parts, Fringe::Filled)
    }

    /// The merge of `maps` on the grid and in the sample type of `target`, and the names of those
    /// that reach beyond it. Each must have a part in it.
    pub fn on(target: &Description, maps: &[Arc<dyn Heightmap>]) -> Result<(Self, Vec<String>)> {
        let (places, turn) = grid::places_on(target, &descriptions(maps))?;
        Self::placed_on(target, maps, places, turn)
    }

    /// As [`on`](Self::on), with the first sample of each map on the column and the row that `corners` has for it.
    pub fn on_samples(
        target: &Description,
        maps: &[Arc<dyn Heightmap>],
        corners: impl Iterator<Item = (i64, i64)>,
    ) -> Result<(Self, Vec<String>)> {
        let grid = target.georeference.unwrap_or_default();
        Self::placed_on(
            target,
            maps,
            corners
                .map(|(x, y)| grid.starting_at(Window::new(x, y, 0, 0)))
                .collect(),
            None,
        )
    }

    /// `turn` is 360 if the places are in degrees.
    fn placed_on(
        target: &Description,
        maps: &[Arc<dyn Heightmap>],
        places: Vec<Georeference>,
        turn: Option<f64>,
    ) -> Result<(Self, Vec<String>)> {
        let (mut parts, mut clipped) = (Vec::new(), Vec::new());
        let share = |part: &Placed| part.within(target.window()).map_or(0, Window::area);
        for (map, place) in maps.iter().zip(places) {
            let placed = |shift: f64| {
                let place = Georeference {
                    corner_x: place.corner_x + shift,
                    ..place
                };
                Placed::new(Arc::clone(map), place, target)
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
        Ok((Self::new(target.clone(), parts, Fringe::Untouched), clipped))
    }

    fn new(description: Description, parts: Vec<Placed>, fringe: Fringe) -> Self {
        Self {
            bounds: parts
                .iter()
                .map(|part| part.within(description.window()).unwrap_or_default())
                .collect(),
            description,
            parts,
            fringe,
        }
    }

    pub(super) fn parts(&self) -> &[Placed] {
        &self.parts
    }

    /// The positions of the parts that reach into `window`, the lowest first.
    pub fn positions_in(&self, window: Window) -> Vec<usize> {
        self.bounds.positions_in(window)
    }

    /// The parts that reach into `window`, the lowest first, and their shares of it.
    pub(super) fn parts_in(&self, window: Window) -> impl Iterator<Item = (&Placed, Window)> {
        let parts = self
            .positions_in(window)
            .into_iter()
            .map(|at| &self.parts[at]);
        parts.filter_map(move |part| Some((part, part.within(window)?)))
    }

    /// The share of `window` of each part that has `layer`, voids and all.
    pub fn covered(&self, layer: Layer, window: Window) -> impl Iterator<Item = Window> {
        self.parts_in(window)
            .filter(move |(part, _)| has(part, self.ground(layer)))
            .map(|(_, share)| share)
    }

    /// The shares of `window` of all parts.
    pub fn shares(&self, window: Window) -> impl Iterator<Item = Window> {
        self.parts_in(window).map(|(_, share)| share)
    }

    /// Lays the parts over one another, each read at the requested level.
    fn compose(&self, request: LevelRequest) -> Result<Raster> {
        let LevelRequest {
            layer,
            level,
            window,
            ..
        } = request;
        let parts = self.parts_in(self.description.footprint(level, window));
        let parts = parts.filter(|(part, _)| has(part, self.ground(layer)));
        let shares = Vec::from_iter(parts.filter_map(|(part, below)| {
            let centres = part
                .centres(level, self.description.window())
                .intersection(window);
            let window = match self.fringe {
                Fringe::Filled => below.coarsened(level),
                Fringe::Untouched => centres?,
            };
            Some(Share {
                part,
                window,
                centres: centres.unwrap_or_default(),
            })
        }));
        match layer == Layer::Coverage
            || shares.iter().any(|share| has(share.part, Layer::Coverage))
        {
            true => self.blended(request, &shares),
            false => self.opaque(request, &shares),
        }
    }

    fn opaque(&self, request: LevelRequest, shares: &[Share<'_>]) -> Result<Raster> {
        let LevelRequest {
            layer,
            level,
            window,
            ..
        } = request;
        let read = |share: &Share<'_>| {
            share
                .part
                .read(request.at(level, share.window), &self.description)
        };
        let void = || self.description.void(layer, window);
        let Some((top, below)) = shares.split_last() else {
            return void();
        };
        let top_samples = read(top)?;
        if top.centres == window && (below.is_empty() || top_samples.voids().is_none()) {
            return Ok(top_samples);
        }
        let has_fringe = shares.iter().any(|share| share.centres != share.window);
        let (mut raster, mut fringe) = (void()?, has_fringe.then(void).transpose()?);
        let mut lay = |share: &Share<'_>, mut samples: Raster| -> Result<()> {
            if let Some(fringe) = fringe.as_mut().filter(|_| share.centres != share.window) {
                fringe.overlay(
                    &samples,
                    share.window.x - window.x,
                    share.window.y - window.y,
                );
                samples =
                    samples.crop(share.centres.relative_to(share.window.x, share.window.y))?;
            }
            raster.overlay(
                &samples,
                share.centres.x - window.x,
                share.centres.y - window.y,
            );
            Ok(())
        };
        below
            .iter()
            .try_for_each(|share| lay(share, read(share)?))?;
        lay(top, top_samples)?;
        if let Some(mut fringe) = fringe {
            fringe.overlay(&raster, 0, 0);
            raster = fringe;
        }
        Ok(raster.tidied())
    }

    fn blended(&self, request: LevelRequest, shares: &[Share<'_>]) -> Result<Raster> {
        let ground = self.ground(request.layer);
        let mut canvas = Canvas::new(ground, request.window, &self.description)?;
        for &Share { part, window, .. } in shares {
            let read = |layer| {
                part.read(
                    LevelRequest {
                        layer,
                        window,
                        ..request
                    },
                    &self.description,
                )
            };
            let coverage = has(part, Layer::Coverage).then(|| read(Layer::Coverage));
            canvas.paint(window, &read(ground)?, coverage.transpose()?.as_ref());
        }
        Ok(match request.layer {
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
        self.compose(LevelRequest::exact(layer, 0, window))
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        for (part, share) in self.parts_in(window) {
            if part.may_have_data(share)? {
                return Ok(true);
            }
        }
        Ok(false)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        match request.precision {
            Precision::Exact => stored::level(self, request),
            Precision::Approximate => self.compose(request).map(Some),
        }
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        let mut shares = BTreeMap::<usize, Vec<Window>>::new();
        for below in windows
            .iter()
            .map(|&window| self.description.footprint(level, window))
        {
            for at in self
                .positions_in(below)
                .into_iter()
                .filter(|&at| has(&self.parts[at], layer))
            {
                let share = self.parts[at].within(below);
                shares
                    .entry(at)
                    .or_default()
                    .extend(share.map(|share| share.coarsened(level)));
            }
        }
        // What is fetched for more would be gone, or its file closed, before it is read.
        if shares.len() > PRELOADED_PARTS_MAX {
            return Ok(());
        }
        shares
            .iter()
            .try_for_each(|(&at, windows)| self.parts[at].preload(layer, level, windows))
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        let mut all = WindowSummary {
            is_exact: false,
            ..WindowSummary::VOID
        };
        for (part, share) in self
            .parts_in(window)
            .filter(|(part, _)| has(part, Layer::Elevation))
        {
            let Some(own) = part.summary(share, &self.description)? else {
                return Ok(None);
            };
            all.range = hull(all.range.into_iter().chain(own.range));
            all.may_have_voids &=
                own.may_have_voids || share != window || has(part, Layer::Coverage);
        }
        Ok(Some(all))
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        let mut finest = u8::MAX;
        for (part, share) in self.parts_in(window) {
            if finest > 0 && part.may_have_data(share)? {
                finest = finest.min(part.finest_level_in(share)?);
            }
        }
        Ok(finest)
    }
}

pub(super) fn has(part: &Placed, layer: Layer) -> bool {
    part.description().layers.contains(layer)
}

pub(super) fn descriptions(maps: &[Arc<dyn Heightmap>]) -> Vec<&Description> {
    maps.iter().map(|map| map.description()).collect()
}
