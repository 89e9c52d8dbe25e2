//! The last frame as a PNG.

use std::io::Write;

use anyhow::Result;
use terrapage::app::{Canvas, Size};

use crate::viewer::Viewer;

/// A saved picture has time for smooth edges: each of its pixels is the mean of up to this many a
/// side, as long as those take no more than 256 MiB, in the canvas and the renderer.
const OVERSAMPLING_MAX: usize = 3;
const OVERSAMPLED_PIXELS_MAX: usize = 32 << 20;

pub fn write(viewer: &mut Viewer, size: Size, writer: &mut dyn Write) -> Result<()> {
    let factor = (OVERSAMPLED_PIXELS_MAX / size.area())
        .isqrt()
        .clamp(1, OVERSAMPLING_MAX);
    let large = Size::new(factor as u32 * size.width, factor as u32 * size.height);
    let mut pixels = vec![0; large.area()];
    viewer.redraw(&mut Canvas::new(large, &mut pixels)?);

    let (width, count) = (large.width as usize, (factor * factor) as u32);
    let mut bytes = Vec::with_capacity(3 * size.area());
    for rows in pixels.chunks(factor * width) {
        for left in (0..width).step_by(factor) {
            let block = || rows.chunks(width).flat_map(|row| &row[left..left + factor]);
            let sum = |shift: u32| block().map(|pixel| pixel >> shift & 0xff).sum::<u32>();
            bytes.extend([16, 8, 0].map(|shift| ((sum(shift) + count / 2) / count) as u8));
        }
    }
    let mut encoder = png::Encoder::new(writer, size.width, size.height);
    encoder.set_color(png::ColorType::Rgb);
    encoder.set_compression(png::Compression::High);
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&bytes)?;
    Ok(writer.finish()?)
}
