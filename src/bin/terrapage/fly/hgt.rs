//! SRTM `.hgt` files: a square of big-endian 16-bit heights in metres, row by row from the north.

use std::{io, ops::Range};

use anyhow::{Result, bail};
use terrapage::File;

use crate::report::grouped;

const SAMPLE_BYTES: usize = 2;
const VOID: i16 = i16::MIN;

/// The sides that tiles come in. The format has no header, so only the length tells a whole file
/// from a cut one, and other squares are refused: a download cut at 2 MiB is 1024 x 1024 samples.
const SIDES: [(usize, &str); 3] = [
    (1201, "3-arc-second"),
    (3601, "1-arc-second"),
    (7201, "half-arc-second"),
];

/// What is given by mistake. As heights, each of these starts would be impossible.
const OTHER_FORMATS: [(&[&[u8]], &str, &str); 6] = [
    (&[b"PK\x03\x04"], "a zip archive", "unzip it first"),
    (&[b"\x1f\x8b\x08"], "a gzip file", "gunzip it first"),
    (&[b"\x28\xb5\x2f\xfd"], "a zstd file", "unpack it first"),
    (
        &[b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"],
        "a TIFF image",
        "convert it first",
    ),
    (&[b"\x89PNG"], "a PNG image", "convert it first"),
    (
        &[b"<!DO", b"<!do", b"<htm", b"<HTM", b"<?xm"],
        "a web page",
        "the download may have failed",
    ),
];

/// A rectangle of samples.
#[derive(Clone, Debug)]
pub struct Window {
    pub columns: Range<usize>,
    pub rows: Range<usize>,
}

/// The layout of one `.hgt` file.
#[derive(Clone, Copy, Debug)]
pub struct Grid {
    pub side: usize,
}

impl Grid {
    /// Fails unless `file` is a whole tile.
    pub fn of(file: &dyn File) -> Result<Self> {
        let (name, len) = (file.name(), file.len()?);
        let mut start = vec![0; len.min(4) as usize];
        file.read_exact_at(&mut start, 0)?;
        for (signatures, format, advice) in OTHER_FORMATS {
            if signatures
                .iter()
                .any(|signature| start.starts_with(signature))
            {
                bail!("{name}: this is {format}, not an SRTM .hgt file; {advice}");
            }
        }
        let grids = SIDES.map(|(side, spacing)| (Self { side }, spacing));
        if let Some(&(grid, _)) = grids.iter().find(|(grid, _)| grid.bytes() == len) {
            return Ok(grid);
        }
        // Stray bytes after a tile are few; anything longer is a cut tile of the next size.
        let likely = grids
            .iter()
            .find(|(grid, _)| len < grid.bytes() + grid.bytes() / 100);
        let (meant, spacing) = likely.unwrap_or(&grids[grids.len() - 1]);
        let side = (len / SAMPLE_BYTES as u64).isqrt();
        let fault = match side > 0 && side * side * SAMPLE_BYTES as u64 == len {
            true => format!("would be {side} x {side} samples, which no SRTM tile has"),
            false => "is not a square grid of 16-bit samples".into(),
        };
        let cause = match len < meant.bytes() {
            true => "the download may be cut short",
            false => "the file may be damaged, or of another format",
        };
        let (len, whole) = (grouped(len), grouped(meant.bytes()));
        bail!("{name}: {len} bytes {fault} (a {spacing} tile has {whole}); {cause}")
    }

    /// The length of the file.
    pub fn bytes(self) -> u64 {
        self.offset(0, self.side)
    }

    pub fn offset(self, column: usize, row: usize) -> u64 {
        ((row * self.side + column) * SAMPLE_BYTES) as u64
    }

    /// Reads the samples of `window` into `buffer`, with one read a row, and returns their bytes.
    pub fn read<'a>(
        self,
        file: &dyn File,
        window: &Window,
        buffer: &'a mut Vec<u8>,
    ) -> io::Result<&'a [u8]> {
        let row_bytes = window.columns.len() * SAMPLE_BYTES;
        let len = row_bytes * window.rows.len();
        buffer.resize(len.max(buffer.len()), 0);
        for (row, bytes) in window.rows.clone().zip(buffer.chunks_mut(row_bytes)) {
            file.read_exact_at(bytes, self.offset(window.columns.start, row))?;
        }
        Ok(&buffer[..len])
    }
}

/// The heights that `bytes` hold, with `None` for a void.
pub fn heights(bytes: &[u8]) -> impl Iterator<Item = Option<i16>> {
    let samples = bytes.as_chunks().0.iter().copied().map(i16::from_be_bytes);
    samples.map(|height| (height != VOID).then_some(height))
}

#[cfg(test)]
mod tests {
    #[test]
    fn samples_are_signed_and_big_endian() {
        let heights: Vec<_> = super::heights(&[0xFF, 0xFE, 0x80, 0x00, 0x22, 0x90]).collect();
        assert_eq!(heights, [Some(-2), None, Some(8848)]);
    }
}
