//! Panels of text over the picture.

use font8x8::legacy::BASIC_LEGACY;
use terrapage::app::Canvas;

/// These are in dots of the font.
const GLYPH: usize = 8;
const LINE: usize = 12;
const MARGIN: usize = 8;
/// A dot is one pixel more for each so many rows of the window.
const ROWS_PER_SCALE: usize = 450;
const INK: u32 = 0xf4_f4_ec;

#[derive(Clone, Copy)]
pub enum Corner {
    TopLeft,
    BottomLeft,
}

/// Writes `text` on a darkened panel. What does not fit is cut off.
pub fn draw(canvas: &mut Canvas<'_>, corner: Corner, text: &str) {
    let rows = canvas.size().height as usize;
    let scale = (rows / ROWS_PER_SCALE).max(1);
    let lines = Vec::from_iter(text.lines().map(|line| Vec::from_iter(line.chars())));
    let width = lines.iter().map(Vec::len).max().unwrap_or(0) * GLYPH + 2 * MARGIN;
    let height = lines.len() * LINE + GLYPH - LINE + 2 * MARGIN;
    let top = match corner {
        Corner::TopLeft => MARGIN * scale,
        Corner::BottomLeft => rows.saturating_sub((height + MARGIN) * scale),
    };
    for (y, row) in canvas.rows_mut().skip(top).take(height * scale).enumerate() {
        let pixels = row.iter_mut().skip(MARGIN * scale).take(width * scale);
        for (x, pixel) in pixels.enumerate() {
            *pixel = match is_inked(&lines, x / scale, y / scale) {
                Some(true) => INK,
                _ => *pixel >> 2 & 0x3f_3f_3f,
            };
        }
    }
}

fn is_inked(lines: &[Vec<char>], x: usize, y: usize) -> Option<bool> {
    let (x, y) = (x.checked_sub(MARGIN)?, y.checked_sub(MARGIN)?);
    let character = *lines.get(y / LINE)?.get(x / GLYPH)?;
    let glyph = (BASIC_LEGACY.get(character as usize)).unwrap_or(&BASIC_LEGACY[usize::from(b'?')]);
    Some(glyph.get(y % LINE)? >> (x % GLYPH) & 1 == 1)
}
