//! Pictures of the ground, and its slope and aspect.

mod colour;
mod gradient;

use std::{fmt, sync::Arc};

use super::levels;
use crate::error::{Error, Result};
use crate::sys::vector::vectorized;
use crate::terrain::model::vertical::Vertical;
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, LoadRequest, Raster, SampleType, Window,
};
use gradient::Spacing;

/// What a [`Shaded`] map shows. Voids stay voids in each.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Shading {
    /// Brightness as `U8` from 1 to 255, under a sun in the north-west and 45 degrees up.
    Hillshade,
    /// The slope as `F32`, in degrees from the horizontal.
    Slope,
    /// The direction that the ground faces as `F32`, in degrees clockwise from the grid's north. Level ground
    /// is a void.
    Aspect,
    /// The surface normal as a `U32` colour: red is east, green is north and blue is up, as in an OpenGL
    /// normal map.
    Normal,
    /// A `U32` colour that is tinted by height, under a hillshade. If the tinted range reaches below -450 m,
    /// heights below 0 are blue.
    Relief,
}

impl Shading {
    /// Whether its samples are colours, whose bytes from the lowest up are red, green, blue and opacity.
    pub fn is_coloured(self) -> bool {
        matches!(self, Self::Normal | Self::Relief)
    }
}

/// A map whose elevation layer holds a [`Shading`] of another map, computed with true distances on the
/// ground.
///
/// Slope and aspect use Horn's method, as `gdaldem` does. At edges and beside voids, the missing neighbours
/// are extrapolated from the slope of the ground.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::terrain::{HeightmapExt, MemoryHeightmap, Raster, Shaded, Shading, Window};
///
/// let ramp = MemoryHeightmap::new("ramp", Raster::from_fn(Window::new(0, 0, 4, 4), |x, _| Some(x as f32))?);
/// assert_eq!(Shaded::new(Arc::new(ramp), Shading::Slope).height_at(2.0, 2.0)?, Some(45.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Shaded {
    map: Arc<dyn Heightmap>,
    description: Description,
    shading: Shading,
    spacing: Spacing,
    metres_up: f64,
    /// In metres upwards.
    tint_range: (f64, f64),
}

impl Shaded {
    /// The `shading` of `map`.
    pub fn new(map: Arc<dyn Heightmap>, shading: Shading) -> Self {
        let own = map.description();
        let (sample_type, nodata) = match shading {
            Shading::Hillshade => (SampleType::U8, 0.0),
            Shading::Slope | Shading::Aspect => (SampleType::F32, -9999.0),
            Shading::Normal | Shading::Relief => (SampleType::U32, 0.0),
        };
        let mut description = Description::new(&own.name, own.width, own.height, sample_type);
        description.crs = own
            .crs
            .as_ref()
            .map(|crs| crs.labelled(&Vertical::default()));
        (description.georeference, description.nodata) = (own.georeference, Some(nodata));
        Self {
            spacing: Spacing::of(own),
            metres_up: own.metres_up(),
            map,
            description,
            shading,
            tint_range: (0.0, 4000.0),
        }
    }

    /// Sets the range of the map's own heights, or depths, that the tints of a [`Shading::Relief`] span. The
    /// default is 0 to 4000 m. It fails unless both are finite and in order.
    pub fn tint_range(self, lowest: f64, highest: f64) -> Result<Self> {
        if !(lowest <= highest && (highest - lowest).is_finite()) {
            return Err(Error::invalid_input(format!(
                "tints cannot span the heights from {lowest} to {highest}"
            )));
        }
        let [a, b] = [lowest, highest].map(|it| it * self.metres_up);
        Ok(Self {
            tint_range: (a.min(b), a.max(b)),
            ..self
        })
    }

    /// Fills `line` from the `samples` of a row and their gradients.
    fn paint(&self, samples: &[f64], east: &[f32], north: &[f32], line: &mut [f64]) {
        let map = self.map.description();
        let places = line.iter_mut().zip(east.iter().zip(north));
        let unless_void = |east: f32, colour: u32| {
            if east.is_nan() {
                f64::NAN
            } else {
                colour.into()
            }
        };
        match self.shading {
            Shading::Hillshade => vectorized(
                #[inline(always)]
                || {
                    places.for_each(|(value, (&east, &north))| {
                        *value = (1.0 + 254.0 * colour::light(east, north)).into()
                    })
                },
            ),
            Shading::Slope => places
                .for_each(|(value, (&east, &north))| *value = colour::slope(east, north).into()),
            Shading::Aspect => places
                .for_each(|(value, (&east, &north))| *value = colour::aspect(east, north).into()),
            Shading::Normal => places.for_each(|(value, (&east, &north))| {
                *value = unless_void(east, colour::normal(east, north))
            }),
            Shading::Relief => {
                places
                    .zip(samples)
                    .for_each(|((value, (&east, &north)), &sample)| {
                        *value = unless_void(
                            east,
                            colour::relief(
                                map.to_height(sample) * self.metres_up,
                                self.tint_range,
                                east,
                                north,
                            ),
                        );
                    })
            }
        }
    }
}

impl Heightmap for Shaded {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        let (heights, width) = (
            self.map.read(Layer::Elevation, window.grown(1))?,
            window.width as usize,
        );
        let mut raster = Raster::zeroed(window.width, window.height, self.description.sample_type)?;
        let (mut east, mut north, mut line) =
            (vec![0.0; width], vec![0.0; width], vec![0.0; width]);
        let mut rows = [(); 3].map(|()| vec![0.0; width + 2]);
        (0..2).for_each(|y| heights.read_floats(0, y, &mut rows[y + 1]));
        for (y, row) in window.rows().enumerate() {
            rows.rotate_left(1);
            heights.read_floats(0, y + 2, &mut rows[2]);
            self.spacing.gradients(
                row,
                rows.each_ref().map(Vec::as_slice),
                &mut east,
                &mut north,
            );
            self.paint(&rows[1][1..], &east, &north, &mut line);
            raster.write_floats(0, y, &line);
        }
        Ok(raster.tidied())
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        self.map.may_have_data(window)
    }

    fn preload_windows(&self, layer: Layer, level: u8, windows: &[Window]) -> Result<()> {
        if level == 0 {
            levels::preload(&*self.map, layer, 0, windows)
        } else {
            Ok(())
        }
    }
}

impl fmt::Debug for Shaded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Shaded")
            .field("map", &self.map)
            .field("shading", &self.shading)
            .finish_non_exhaustive()
    }
}
