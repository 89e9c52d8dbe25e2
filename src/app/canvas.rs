//! What an application draws on.

use std::fmt;

use crate::error::{Error, ErrorKind, Result};

/// A width and a height in the screen's own pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Size {
    /// Pixels in a row.
    pub width: u32,
    /// Rows.
    pub height: u32,
}

impl Size {
    /// The most pixels a side that a loop takes: two 8K screens side by side, and a little more.
    pub const SIDE_MAX: u32 = 16_384;

    /// `width` by `height`.
    pub const fn new(width: u32, height: u32) -> Self {
        Self { width, height }
    }

    /// Whether it has no pixels, as a minimised window may.
    pub const fn is_empty(self) -> bool {
        self.width == 0 || self.height == 0
    }

    /// The number of its pixels.
    pub const fn area(self) -> usize {
        (self.width as usize).saturating_mul(self.height as usize)
    }

    pub(super) fn check(self) -> Result<()> {
        let limit = Self::SIDE_MAX;
        if self.width.max(self.height) > limit {
            let message = format!("a window of {self} pixels has more than {limit} a side");
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok(())
    }
}

impl fmt::Display for Size {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} x {}", self.width, self.height)
    }
}

/// The pixels of one picture, row by row from the top left, each as `0x00RRGGBB`.
pub struct Canvas<'a> {
    size: Size,
    pixels: &'a mut [u32],
}

impl<'a> Canvas<'a> {
    /// A canvas over `pixels`. It fails unless `size` is not empty, and has that many.
    pub fn new(size: Size, pixels: &'a mut [u32]) -> Result<Self> {
        if size.is_empty() || pixels.len() != size.area() {
            let message = format!("{} pixels make no canvas of {size}", pixels.len());
            return Err(Error::invalid_input(message));
        }
        Ok(Self { size, pixels })
    }

    /// Its size, which is never empty.
    pub fn size(&self) -> Size {
        self.size
    }

    /// All of its pixels.
    pub fn pixels_mut(&mut self) -> &mut [u32] {
        self.pixels
    }

    /// Its rows, from the top.
    pub fn rows_mut(&mut self) -> impl Iterator<Item = &mut [u32]> {
        self.pixels.chunks_exact_mut(self.size.width as usize)
    }
}

impl fmt::Debug for Canvas<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Canvas").field(&self.size).finish()
    }
}
