//! Heights in the colours of a picture: encoded in them, or as a grey that was saved as red, green and blue.

use std::sync::Arc;

use super::{Context, unsupported};
use crate::error::{Error, Result, Setting};
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, LoadRequest, Raster, SampleType, Window,
};

/// How the colours of an RGB picture stand for heights, in a PNG, a TIFF or a WebP.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum PngEncoding {
    /// Mapzen's encoding: the height is `red * 256 + green + blue / 256 - 32768` metres.
    Terrarium,
    /// Mapbox's encoding: the height is `(red * 65536 + green * 256 + blue) / 10 - 10000` metres.
    TerrainRgb,
    /// The encoding of Japan's GSI: `red * 65536 + green * 256 + blue` is a signed 24-bit number of
    /// centimetres, and the colour (128, 0, 0) is a void.
    Gsi,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(in crate::terrain) enum Colours {
    Named(PngEncoding),
    Linear { base: f64, interval: f64 },
}

impl Colours {
    /// The encoding that `context` is to be read with, if any.
    pub(super) fn of(context: &Context) -> Result<Option<Self>> {
        context.settings.note_use(Setting::PngEncoding);
        match context.settings.colours {
            Some(Self::Linear { base, interval })
                if !(base.is_finite() && interval.is_normal()) =>
            {
                Err(Error::invalid_input(format!(
                    "the base {base} and the interval {interval} must be finite, and the interval not 0"
                )))
            }
            colours => Ok(colours),
        }
    }

    /// The height that a colour encodes, or NaN for a void.
    #[inline]
    pub(super) fn height(self, [red, green, blue]: [u8; 3]) -> f32 {
        let code = i32::from_be_bytes([0, red, green, blue]);
        (match self {
            Self::Named(PngEncoding::Terrarium) => f64::from(code) / 256.0 - 32768.0,
            Self::Named(PngEncoding::TerrainRgb) => (f64::from(code) - 100_000.0) / 10.0,
            Self::Named(PngEncoding::Gsi) if code == 1 << 23 => f64::NAN,
            Self::Named(PngEncoding::Gsi) => f64::from(code << 8 >> 8) / 100.0,
            Self::Linear { base, interval } => base + f64::from(code) * interval,
        }) as f32
    }

    /// As [`height`](Self::height), for a pixel of three channels, or of four. An alpha of 0 is a void.
    #[inline]
    pub(super) fn height_of_pixel(self, pixel: &[u8]) -> f32 {
        match *pixel {
            [red, green, blue] | [red, green, blue, 1..=u8::MAX] => self.height([red, green, blue]),
            _ => f32::NAN,
        }
    }
}

/// Whether `channels` of `sample_len` bytes are one grey. Dithering and colour profiles part them a little.
pub(super) fn is_grey([red, green, blue]: [u32; 3], sample_len: usize) -> bool {
    let spread_max = if sample_len == 1 { 2 } else { 2 * 257 };
    red.max(green).max(blue) - red.min(green).min(blue) <= spread_max
}

#[cold]
pub(in crate::terrain) fn colour_picture() -> Error {
    let advice =
        "if its colours are heights, give their encoding, terrarium, terrain-rgb or another";
    Error::invalid_input("it is a colour picture").settled_by(Setting::PngEncoding, advice)
}

#[cold]
pub(super) fn wide_colours() -> Error {
    unsupported("it has 16-bit colours, which no encoding of heights uses")
        .with_remedy("save it as 16-bit grey")
}

pub(super) const RED: &str = "it may be a colour picture, whose red is read as heights";

/// Warns of a `doubt` whether the first band, which nobody has chosen, holds heights.
pub(super) fn warn_of_first_band(context: &Context, doubt: &str) {
    Error::invalid_input(doubt)
        .settled_by(Setting::Band, "if that is meant, choose band 1")
        .context(context.name())
        .warn();
}

/// Whether a grey that is saved as colours is left out, since among other files it is most likely a shaded relief.
pub(super) fn passes_over_grey(context: &Context) -> bool {
    context.passes_over(Some(
        "it is grey but saved as colours, as a shaded relief is",
    ))
}

/// The red, green and blue bands of a file as one map.
pub(in crate::terrain) struct Channels {
    description: Description,
    bands: [Arc<dyn Heightmap>; 3],
    /// The encoding of the heights, or `None` if the picture is grey.
    colours: Option<Colours>,
}

impl Channels {
    /// Joins `bands`, which have unsigned samples of 8 or 16 bits. Without an encoding the picture must be
    /// grey: the result is `None` if a first look finds a colour, and a colour that is met later is an error.
    pub fn new(bands: [Arc<dyn Heightmap>; 3], context: &Context) -> Result<Option<Self>> {
        /// A picture is looked at in so many squares each way, each of that side.
        const LOOKS: u32 = 4;
        const SIDE: u32 = 64;
        let mut description = bands[0].description().clone();
        let colours = if description.sample_type == SampleType::U8 {
            Colours::of(context)?
        } else {
            None
        };
        if colours.is_some() {
            (description.sample_type, description.nodata) = (SampleType::F32, None);
            (description.scale, description.offset) = (1.0, 0.0);
        }
        let (all, map) = (
            description.window(),
            Self {
                description,
                bands,
                colours,
            },
        );
        if colours.is_none() {
            for part in all.pieces(all.width.div_ceil(LOOKS), all.height.div_ceil(LOOKS)) {
                let square =
                    Window::new(part.x, part.y, part.width.min(SIDE), part.height.min(SIDE));
                if map.samples(square)?.is_none() {
                    return Ok(None);
                }
            }
        }
        Ok(Some(map))
    }

    /// The heights in `window`, or `None` if the picture should be grey and has a colour there.
    fn samples(&self, window: Window) -> Result<Option<Raster>> {
        let read = |band: usize| self.bands[band].read(Layer::Elevation, window);
        let (planes, nodata) = (
            [read(0)?, read(1)?, read(2)?],
            self.bands[0].description().nodata,
        );
        // A nodata value is meant for all three together. In one alone, it is a value like any other.
        let mut pixels = (0..planes[0].len()).map(|at| {
            let values = planes.each_ref().map(|plane| plane.at(at));
            (values != [None; 3])
                .then(|| values.map(|value| value.or(nodata).unwrap_or(0.0) as u32))
        });
        let Some(colours) = self.colours else {
            let is_all_grey = pixels
                .flatten()
                .all(|pixel| is_grey(pixel, self.description.sample_type.size()));
            let [red, ..] = planes;
            return Ok(is_all_grey.then_some(red));
        };
        Raster::from_fn(window, |_, _| {
            Some(colours.height(pixels.next()??.map(|it| it as u8)))
        })
        .map(Some)
    }
}

impl Heightmap for Channels {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        self.samples(window)?.ok_or_else(colour_picture)
    }

    fn may_have_data(&self, window: Window) -> Result<bool> {
        (self.bands.iter()).try_fold(false, |any, band| Ok(any || band.may_have_data(window)?))
    }
}
