//! A picture that is drawn column by column, on every processor.

use rayon::prelude::*;
use terrapage::app::{Canvas, Size};

/// Columns that one thread takes at a time. Neighbours read the same samples.
const STRIP: usize = 16;

#[derive(Default)]
pub struct Picture {
    size: Size,
    /// Column by column, each from the bottom up.
    columns: Vec<u32>,
}

impl Picture {
    /// Makes it one of `size`, which is not empty. `draw` gets the first column of each strip, and the strip's pixels.
    pub fn draw(&mut self, size: Size, draw: impl Fn(usize, &mut [u32]) + Sync) {
        self.size = size;
        self.columns.resize(size.area(), 0);
        let strips = self.columns.par_chunks_mut(STRIP * size.height as usize);
        strips
            .enumerate()
            .for_each(|(strip, pixels)| draw(STRIP * strip, pixels));
    }

    /// Copies it to `canvas`, with each pixel `scale` times as wide and high.
    pub fn show(&self, canvas: &mut Canvas<'_>, scale: usize) {
        let (width, height) = (canvas.size().width as usize, self.size.height as usize);
        // So many rows at a time that each line of the processor's cache is fetched once.
        let bands = canvas.pixels_mut().par_chunks_mut(STRIP * scale * width);
        bands.enumerate().for_each(|(band, pixels)| {
            for (y, rows) in (STRIP * band..).zip(pixels.chunks_mut(scale * width)) {
                let (first, repeats) = rows.split_at_mut(width);
                let source = self.columns[height - 1 - y..].iter().step_by(height);
                match scale {
                    1 => first
                        .iter_mut()
                        .zip(source)
                        .for_each(|(to, &from)| *to = from),
                    _ => {
                        (first.chunks_mut(scale).zip(source)).for_each(|(to, &from)| to.fill(from))
                    }
                }
                (repeats.chunks_exact_mut(width)).for_each(|row| row.copy_from_slice(first));
            }
        });
    }
}
