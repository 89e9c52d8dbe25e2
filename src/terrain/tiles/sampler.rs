//! Heights at many places.

use std::fmt;
use std::sync::{Arc, OnceLock};

use crate::error::Result;
use crate::terrain::model::crs::Projector;
use crate::terrain::model::{
    Heightmap, HeightmapExt, Layer, Transformer, Window, in_order, interpolate::Between,
};
use crate::terrain::views::regrid::frame::named_system;

/// Places are taken in squares of this many samples a side, which is that of most tiles.
const SQUARE_BITS: u8 = 8;

/// The most squares and places that a thread takes at once.
const SQUARES_AT_ONCE: usize = 8;
const PLACES_AT_ONCE: usize = 4096;

/// A read costs about as much as copying so many samples. Places that lie closer are read together.
const SAMPLES_PER_READ: u64 = 1024;

/// Finds heights as [`height_at`](crate::terrain::HeightmapExt::height_at) does, for many places at once. It
/// visits them tile by tile, so each tile is fetched and decoded once, in whatever order they come.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{MemoryHeightmap, Raster, Sampler};
///
/// let ramp = MemoryHeightmap::new("ramp", Raster::from_samples(2, 1, &[10.0_f32, 20.0])?);
/// let heights = Sampler::new(Arc::new(ramp))?.heights(&[(1.0, 0.5), (7.0, 0.5)])?;
/// assert_eq!(Vec::from_iter(heights), [Some(15.0), None]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Sampler {
    map: Arc<dyn Heightmap>,
    /// From the map's system to that of the places, if they differ.
    transformer: Option<Transformer>,
    /// Made when a distance is first asked for, since that unpacks the registry.
    projector: OnceLock<Option<Projector>>,
    is_in_degrees: bool,
    threads: usize,
}

impl Sampler {
    /// Makes a sampler that takes places in the map's own coordinates. It fails for a map whose description
    /// is out of range.
    pub fn new(map: Arc<dyn Heightmap>) -> Result<Self> {
        let own = map.description();
        own.check()?;
        Ok(Self {
            projector: OnceLock::new(),
            is_in_degrees: own.is_in_degrees(),
            map,
            transformer: None,
            threads: in_order::default_threads(),
        })
    }

    /// Makes the sampler take places as [longitudes and latitudes](crate::terrain::Crs::lonlat). It logs how
    /// the datum is shifted, and fails for a map whose system is unknown.
    pub fn lonlat(mut self) -> Result<Self> {
        let own = self.map.description();
        if own.crs.is_none() && self.is_in_degrees {
            return Ok(self);
        }
        let crs = named_system(own)?;
        if !crs.is_horizontally_same_as(&crs.lonlat()) {
            let transformer = Transformer::new(crs, &crs.lonlat(), own.bounds().middle())
                .map_err(|error| error.context(&own.name))?;
            let level = if transformer.operation().is_guess {
                log::Level::Warn
            } else {
                log::Level::Info
            };
            log::log!(
                level,
                "{}: places are taken from {} to {crs}: {}",
                own.name,
                crs.lonlat(),
                transformer.operation()
            );
            self.transformer = Some(transformer);
        }
        Ok(self)
    }

    /// The most threads that read, where 0 counts as 1. The default is one for each processor.
    #[must_use]
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count;
        self
    }

    /// Transforms a place, as the sampler takes it, to the map's own coordinates. It returns `None` if the
    /// place has no coordinates in the map's system.
    pub fn to_map_coordinates(&self, place: (f64, f64)) -> Option<(f64, f64)> {
        self.transformer
            .as_ref()
            .map_or(Some(place), |it| it.backward(place))
    }

    /// Whether a place lies in the map or on its edge.
    pub fn contains(&self, place: (f64, f64)) -> bool {
        self.position(place).is_some()
    }

    fn position(&self, place: (f64, f64)) -> Option<(f64, f64)> {
        let (x, y) = self.to_map_coordinates(place)?;
        self.map.description().position(x, y, || self.is_in_degrees)
    }

    /// The distance on the ground, in metres, between two places in the map's own coordinates, as
    /// [`to_map_coordinates`](Self::to_map_coordinates) gives them.
    pub fn distance(&self, from: (f64, f64), to: (f64, f64)) -> f64 {
        let own = self.map.description();
        let projector = self
            .projector
            .get_or_init(|| Projector::of(own.georeference.and(own.crs.as_ref())?).ok());
        projector
            .as_ref()
            .and_then(|projector| projector.distance(from, to))
            .unwrap_or_else(|| {
                let place = own.georeference.unwrap_or_default();
                let (a, b) = (place.to_grid(from.0, from.1), place.to_grid(to.0, to.1));
                let (across, down) = own.step_in_metres(a.1.midpoint(b.1));
                ((b.0 - a.0) * across).hypot((b.1 - a.1) * down)
            })
    }

    /// The height at each of `places`, in their order, or `None` on a void and outside the map. It needs 24
    /// bytes of memory for each place.
    pub fn heights(
        &self,
        places: &[(f64, f64)],
    ) -> Result<impl ExactSizeIterator<Item = Option<f64>> + use<>> {
        let (mut order, mut heights) = (
            Vec::with_capacity(places.len()),
            vec![f64::NAN; places.len()],
        );
        let find = |start: usize| {
            let square = |at: usize| {
                self.position(places[at])
                    .map(|(x, y)| ([y as u32 >> SQUARE_BITS, x as u32 >> SQUARE_BITS], at))
            };
            Ok(Vec::from_iter(
                (start..places.len().min(start + PLACES_AT_ONCE)).filter_map(square),
            ))
        };
        let starts = (0..places.len()).step_by(PLACES_AT_ONCE).map(Ok);
        in_order::run(starts, self.threads, 16 * PLACES_AT_ONCE, find, |found| {
            order.extend(found);
            Ok(())
        })?;
        order.sort_unstable();
        let shares = order.chunk_by(|a, b| {
            a.0[0] == b.0[0] && a.0[1] / SQUARES_AT_ONCE as u32 == b.0[1] / SQUARES_AT_ONCE as u32
        });
        let shares = shares
            .flat_map(|share| share.chunks(PLACES_AT_ONCE))
            .map(Ok);
        in_order::run(
            shares,
            self.threads,
            16 * PLACES_AT_ONCE,
            |share| self.read(share, places),
            |found| {
                found
                    .into_iter()
                    .for_each(|(at, height)| heights[at] = height);
                Ok(())
            },
        )?;
        Ok(heights
            .into_iter()
            .map(|height| Some(height).filter(|it| !it.is_nan())))
    }

    /// The index and the height of each of `places` that `share` names, unless it is on a void.
    fn read(
        &self,
        share: &[([u32; 2], usize)],
        places: &[(f64, f64)],
    ) -> Result<Vec<(usize, f64)>> {
        let (own, mut found) = (self.map.description(), Vec::with_capacity(share.len()));
        let located = Vec::from_iter(share.iter().filter_map(|&(square, at)| {
            let (column, row) = self.position(places[at])?;
            Some((square, at, Between::at(own, column, row)))
        }));
        let squares = || located.chunk_by(|a, b| a.0 == b.0);
        let hull = |places: &[(_, _, Between)]| {
            places
                .iter()
                .map(|it| it.2.samples())
                .reduce(Window::hull)
                .unwrap_or_default()
        };
        self.map
            .preload_windows(Layer::Elevation, 0, &Vec::from_iter(squares().map(hull)))?;
        for square in squares() {
            let is_dense = hull(square).area() <= SAMPLES_PER_READ * square.len() as u64;
            for together in square.chunks(if is_dense { square.len() } else { 1 }) {
                let window = hull(together);
                let samples = self.map.read(Layer::Elevation, window)?;
                found.extend(together.iter().filter_map(|&(_, at, place)| {
                    Some((at, place.height(own, &samples, window)?))
                }));
            }
        }
        Ok(found)
    }
}

impl fmt::Debug for Sampler {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Sampler")
            .field("map", &self.map)
            .field("transformer", &self.transformer)
            .finish_non_exhaustive()
    }
}
