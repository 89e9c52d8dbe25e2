//! A map that fades out towards its edges and its voids.

use std::sync::Arc;

use crate::error::Result;
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, LevelRequest, LoadRequest, Precision, Raster,
    Window, WindowSummary,
};
use crate::terrain::views::distance::{Nearest, PIECE_SIDE, distances};
use crate::terrain::views::{levels, reduced::Reduced};

/// A map with an added coverage layer that falls off towards its edges and voids. A merge blends by that
/// layer.
pub(super) struct Feathered {
    map: Arc<dyn Heightmap>,
    description: Description,
    /// The width of the fade, in samples.
    width: u32,
}

impl Feathered {
    pub fn new(map: Arc<dyn Heightmap>, width: u32) -> Self {
        let mut description = map.description().clone();
        description.layers = description.layers.iter().chain([Layer::Coverage]).collect();
        Self {
            map,
            description,
            width,
        }
    }
}

fn coverage(map: &dyn Heightmap, window: Window, width: u32) -> Result<Raster> {
    let mut coverage = match map.description().layers.contains(Layer::Coverage) {
        true => map.read(Layer::Coverage, window)?,
        false => Raster::from_fn(window, |_, _| Some(1.0_f32))?,
    };
    for piece in window.pieces(PIECE_SIDE, PIECE_SIDE) {
        let places = piece.relative_to(window.x, window.y).places();
        let shares = coverage.typed_mut::<f32>();
        for ((x, y), distance) in places.zip(distances(map, piece, Nearest::Void, width + 1)?) {
            // A curve that starts and ends level leaves no crease.
            let t = (distance / (width + 1) as f32).min(1.0);
            shares[(y * i64::from(window.width) + x) as usize] *= t * t * (3.0 - 2.0 * t);
        }
    }
    Ok(coverage)
}

impl Heightmap for Feathered {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        match layer {
            Layer::Coverage => coverage(&*self.map, window, self.width),
            _ => self.map.read(layer, window),
        }
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(window)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        match (request.layer, request.precision) {
            (Layer::Coverage, Precision::Exact) => Ok(None),
            (Layer::Coverage, _) => {
                let coarse = Reduced::with_precision(
                    Arc::clone(&self.map),
                    request.level,
                    request.precision,
                );
                coverage(
                    &*coarse,
                    request.window,
                    self.width >> request.level.min(31),
                )
                .map(Some)
            }
            _ => levels::ready(&*self.map, request),
        }
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        levels::preload(
            &*self.map,
            if layer == Layer::Coverage {
                Layer::Elevation
            } else {
                layer
            },
            level,
            windows,
        )
    }

    fn window_summary(&self, window: Window) -> Result<Option<WindowSummary>> {
        self.map.window_summary(window)
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.map.finest_level_in(window)
    }
}
