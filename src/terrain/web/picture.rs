//! The files of tiles that are pictures.

use std::fmt::Display;

use super::{TileFormat, webp};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::Raster;

/// Higher levels take twice the time, for files that are a twentieth smaller.
const DEFLATE_LEVEL: u8 = 4;

/// A square of colours, each with red in its third byte and blue in its lowest.
pub(super) fn of_codes(codes: &[u32], side: u32, format: TileFormat) -> Result<Vec<u8>> {
    if format == TileFormat::Webp {
        return Ok(webp::encode(codes, side as usize));
    }
    let pixels = Vec::from_iter(
        codes
            .iter()
            .map(|code| [16, 8, 0].map(|shift| (code >> shift) as u8)),
    );
    to_png(pixels.as_flattened(), side, png::ColorType::Rgb)
}

/// A square of greys, which is transparent on voids.
pub(super) fn of_light(light: &Raster, format: TileFormat) -> Result<Vec<u8>> {
    let pixels = Vec::from_iter(
        light
            .values()
            .map(|it| it.map_or([0, 0], |grey| [grey as u8, u8::MAX])),
    );
    let (pixels, side) = (pixels.as_flattened(), light.width());
    if format == TileFormat::Png {
        return to_png(pixels, side, png::ColorType::GrayscaleAlpha);
    }
    let mut file = Vec::new();
    image_webp::WebPEncoder::new(&mut file)
        .encode(pixels, side, side, image_webp::ColorType::La8)
        .map_err(failure)?;
    Ok(file)
}

fn to_png(pixels: &[u8], side: u32, colours: png::ColorType) -> Result<Vec<u8>> {
    let mut file = Vec::new();
    let mut encoder = png::Encoder::new(&mut file, side, side);
    encoder.set_color(colours);
    encoder.set_deflate_compression(png::DeflateCompression::Level(DEFLATE_LEVEL));
    encoder.set_filter(png::Filter::Adaptive);
    let mut writer = encoder.write_header().map_err(failure)?;
    writer
        .write_image_data(pixels)
        .and_then(|()| writer.finish())
        .map_err(failure)?;
    Ok(file)
}

fn failure(cause: impl Display) -> Error {
    Error::new(ErrorKind::Io, format!("cannot encode a tile: {cause}"))
}
