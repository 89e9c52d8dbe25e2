//! The heights in one tile's file.

use std::io::Cursor;

use super::unpack;
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::formats::colours::{self, Colours, PngEncoding};
use crate::terrain::formats::{corrupt, png::is_png, unsupported, webp};
use crate::terrain::model::{Raster, Window};

const SIZES: std::ops::RangeInclusive<u32> = 64..=2048;

/// Some tiles repeat a pixel or two of their neighbours all round.
const BORDER_MAX: u32 = 2;

pub(super) struct Picture {
    side: u32,
    channels: usize,
    pixels: Vec<u8>,
}

impl Picture {
    pub fn decode(file: &[u8]) -> Result<Self> {
        let unpacked = file
            .starts_with(b"\x1F\x8B")
            .then(|| unpack(flate2::read::GzDecoder::new(file), "a tile"))
            .transpose()?;
        let file = unpacked.as_deref().unwrap_or(file);
        if webp::is_webp(file) {
            let picture = webp::Picture::open(Cursor::new(file))?;
            let side = side_of(picture.size())?;
            let (pixels, channels) = picture.decode()?;
            Ok(Self {
                side,
                channels,
                pixels,
            })
        } else if is_png(file) {
            Self::from_png(file)
        } else if file.starts_with(b"\xFF\xD8\xFF") {
            Err(unsupported("its tiles are JPEG, which garbles heights"))
        } else {
            Err(unsupported("its tiles are neither PNG nor WebP"))
        }
    }

    fn from_png(file: &[u8]) -> Result<Self> {
        let damaged = |cause| corrupt(format!("the PNG is damaged: {cause}"));
        let mut decoder = png::Decoder::new(Cursor::new(file));
        // Optimisers turn a tile of few heights into a palette.
        decoder.set_transformations(png::Transformations::EXPAND);
        let mut reader = decoder.read_info().map_err(damaged)?;
        let (side, (colours, depth)) = (side_of(reader.info().size())?, reader.output_color_type());
        if depth != png::BitDepth::Eight {
            return Err(colours::wide_colours());
        }
        let mut pixels = vec![0; reader.output_buffer_size().unwrap_or(0)];
        reader.next_frame(&mut pixels).map_err(damaged)?;
        Ok(Self {
            side,
            channels: colours.samples(),
            pixels,
        })
    }

    /// Its side without the border.
    pub fn tile_size(&self) -> u32 {
        1 << self.side.ilog2()
    }

    /// Transparent pixels are voids. So are black ones in the two usual encodings, as other programs write them.
    pub fn heights(&self, colours: Colours) -> Result<Raster> {
        let is_black_void = matches!(
            colours,
            Colours::Named(PngEncoding::Terrarium | PngEncoding::TerrainRgb)
        );
        let height = |pixel: &[u8]| {
            let colour = match *pixel {
                [grey] | [grey, 1..=u8::MAX] => [grey; 3],
                [red, green, blue] | [red, green, blue, 1..=u8::MAX] => [red, green, blue],
                _ => return f32::NAN,
            };
            if is_black_void && colour == [0; 3] {
                f32::NAN
            } else {
                colours.height(colour)
            }
        };
        let all = Raster::from_samples(
            self.side,
            self.side,
            &Vec::from_iter(self.pixels.chunks_exact(self.channels).map(height)),
        )?;
        let (size, all) = (self.tile_size(), all.with_nodata(None));
        match i64::from(self.side - size) / 2 {
            0 => Ok(all),
            border => all.crop(Window::new(border, border, size, size)),
        }
    }
}

fn side_of((width, height): (u32, u32)) -> Result<u32> {
    let size = 1 << width.max(1).ilog2();
    if width == height && SIZES.contains(&size) && width % 2 == 0 && width - size <= 2 * BORDER_MAX
    {
        return Ok(width);
    }
    let message = format!(
        "a tile has {width} x {height} pixels, and those that are read have a power of two from 64 to 2048"
    );
    Err(Error::new(ErrorKind::Unsupported, message))
}
