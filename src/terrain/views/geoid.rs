//! Heights above the ellipsoid from those above sea level, and back.

use std::sync::Arc;

use super::grinder::units::and_more;
use super::regrid::{frame::named_system, source::Source};
use super::{Resampling, levels};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::vertical::Vertical;
use crate::terrain::model::{
    Crs, Description, Heightmap, HeightmapExt, Layer, LevelRequest, LoadRequest, Raster,
    SampleType, Window,
};

type Map = Arc<dyn Heightmap>;

/// No geoid of the Earth lies further from the ellipsoid, in metres. A grid that does is some other map.
const UNDULATION_MAX: f64 = 150.0;

/// What heights are measured from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum HeightReference {
    /// The ellipsoid, which satellite receivers and globes measure heights from.
    Ellipsoid,
    /// The geoid, which is about sea level, and which maps measure heights from.
    Geoid,
}

/// A grid of the geoid's heights above the ellipsoid, such as `egm96_15.gtx`.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{Crs, Geoid, Georeference, HeightmapExt, MemoryHeightmap, HeightReference, Raster};
///
/// let level = |name, height: f32| -> terrapage::Result<_> {
///     let map = MemoryHeightmap::new(name, Raster::from_samples(1, 1, &[height])?);
///     let map = map.described(|it| it.georeference = Some(Georeference::new(9.0, 49.0, 1.0, -1.0)));
///     Ok(Arc::new(map.described(|it| it.crs = Some(Crs::from_epsg(4326)))))
/// };
/// let maps = Geoid::new(level("geoid", 48.0)?).convert(&[level("plain", 420.0)?], HeightReference::Ellipsoid)?;
/// assert_eq!(maps[0].height_at(9.5, 48.5)?, Some(468.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Geoid(Map);

impl Geoid {
    /// Uses `grid` as the geoid. It may be any map whose heights are those of the geoid above the ellipsoid.
    pub fn new(grid: Arc<dyn Heightmap>) -> Self {
        Self(grid)
    }

    pub(in crate::terrain) fn grid(&self) -> &Map {
        &self.0
    }

    /// Returns `maps` with their heights measured from the `wanted` surface. Converted maps have float
    /// samples, and it logs which those are.
    ///
    /// A map that states the wanted surface stays as it is. A map that states no surface is taken to be on
    /// the other one, except that beside a map on the ellipsoid it is taken to be above sea level. Reading a
    /// converted map fails where the geoid's grid has no value.
    pub fn convert(
        &self,
        maps: &[Arc<dyn Heightmap>],
        wanted: HeightReference,
    ) -> Result<Vec<Arc<dyn Heightmap>>> {
        let stated = |map: &Map| {
            let own = map.description().vertical();
            own.datum.as_ref().map(|_| match own.is_ellipsoidal() {
                true => HeightReference::Ellipsoid,
                false => HeightReference::Geoid,
            })
        };
        let is_any_ellipsoidal = maps
            .iter()
            .any(|map| stated(map) == Some(HeightReference::Ellipsoid));
        let moves = |map: &&Map| {
            stated(map).or(is_any_ellipsoidal.then_some(HeightReference::Geoid)) != Some(wanted)
        };
        let (name, datum) = (&self.0.description().name, self.datum());
        let (from, to) = if wanted == HeightReference::Geoid {
            ("ellipsoid", "geoid")
        } else {
            ("geoid", "ellipsoid")
        };
        let mut moved = maps.iter().filter(moves).map(|map| map.description());
        match moved.next() {
            Some(first) => log::info!(
                "{}: heights converted from the {from} to the {to}, with {name}",
                and_more(&first.name, moved.count())
            ),
            None => log::warn!(
                "{name}: it is not used, since the heights of all inputs are above the {to} already"
            ),
        }
        for map in maps.iter().filter(moves).map(|map| map.description()) {
            let own = map.vertical();
            if !own.is_ellipsoidal()
                && let (Some(own), Some(datum)) = (own.datum, datum)
                && own != datum
            {
                log::warn!(
                    "{}: its vertical datum is {own}, but {name} is for {datum}",
                    map.name
                );
                break;
            }
        }
        maps.iter()
            .map(|map| {
                if moves(&map) {
                    self.shifted(map, wanted)
                } else {
                    Ok(Arc::clone(map))
                }
            })
            .collect()
    }

    /// The name of the geoid's datum, if it is known. Only the name of the grid's file tells that.
    fn datum(&self) -> Option<&'static str> {
        let name = self.0.description().name.to_ascii_lowercase();
        let known = [
            ("egm96", "EGM96"),
            ("egm08", "EGM2008"),
            ("egm2008", "EGM2008"),
        ];
        known
            .into_iter()
            .find(|it| name.contains(it.0))
            .map(|it| it.1)
    }

    fn shifted(&self, map: &Map, wanted: HeightReference) -> Result<Map> {
        let (own, grid) = (map.description(), self.0.description());
        named_system(grid)?;
        let mut description = own.clone();
        (description.scale, description.offset, description.nodata) = (1.0, 0.0, None);
        description.sample_type = own.float_type_around(own.offset);
        let datum = if wanted == HeightReference::Ellipsoid {
            Crs::ELLIPSOID
        } else {
            self.datum().unwrap_or("geoid")
        };
        description.set_vertical(Vertical {
            datum: Some(datum.to_owned()),
            ..own.vertical()
        });
        let source = Source::under(Arc::clone(&self.0), named_system(own)?, own)?;
        let undulation = source.warped(
            &Description {
                sample_type: SampleType::F64,
                ..own.clone()
            },
            Resampling::Bilinear,
        );
        let sign = if wanted == HeightReference::Ellipsoid {
            1.0
        } else {
            -1.0
        };
        Ok(Arc::new(Shifted {
            map: Arc::clone(map),
            description,
            undulation,
            factor: sign / own.metres_up(),
        }))
    }
}

struct Shifted<U> {
    map: Map,
    description: Description,
    /// The geoid's grid on that of the map.
    undulation: U,
    /// The factor that turns the undulation in metres into the amount to add to a height.
    factor: f64,
}

impl<U: Heightmap> Shifted<U> {
    fn shift(&self, samples: Raster, request: LevelRequest) -> Result<Raster> {
        if request.layer != Layer::Elevation {
            return Ok(samples);
        }
        let (own, grid, window) = (
            self.map.description(),
            self.undulation.description(),
            request.window,
        );
        let under = levels::read(
            &self.undulation,
            LevelRequest::approximate(request.layer, request.level, window),
        )?;
        let (mut heights, metres_up) = (samples.to_floats(), grid.metres_up());
        for ((height, under), (x, y)) in heights
            .iter_mut()
            .zip(under.to_floats())
            .zip(window.places())
        {
            let metres = grid.to_height(under) * metres_up;
            if !height.is_nan() && (metres.is_nan() || metres.abs() > UNDULATION_MAX) {
                let (x, y) = own
                    .georeference
                    .unwrap_or_default()
                    .coarsened(request.level)
                    .to_world(x as f64 + 0.5, y as f64 + 0.5);
                let fault = if metres.is_nan() {
                    "no value".to_owned()
                } else {
                    format!("{metres:.0} m, which no geoid has,")
                };
                return Err(Error::invalid_input(format!(
                    "the geoid {} has {fault} at ({x:.6}, {y:.6})",
                    grid.name
                )));
            }
            *height = own.to_height(*height) + metres * self.factor;
        }
        let mut shifted =
            Raster::zeroed(window.width, window.height, self.description.sample_type)?;
        shifted.write_floats(0, 0, &heights);
        Ok(shifted.tidied())
    }
}

impl<U: Heightmap> Heightmap for Shifted<U> {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        self.shift(
            self.map.read(layer, window)?,
            LevelRequest::exact(layer, 0, window),
        )
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(window)
    }

    fn load_level(&self, request: LevelRequest) -> Result<Option<Raster>> {
        let Some(samples) = levels::ready(&*self.map, request)? else {
            return Ok(None);
        };
        match self.shift(samples, request) {
            // The centre of a coarse sample may lie beyond the map, and so beyond a pole or the geoid's grid. If
            // the grid really lacks a value, the level below says so.
            Err(error) if error.kind() == ErrorKind::InvalidInput => Ok(None),
            shifted => shifted.map(Some),
        }
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        levels::preload(&*self.map, layer, level, windows)
    }

    fn finest_level_in(&self, window: Window) -> Result<u8> {
        self.map.finest_level_in(window)
    }
}
