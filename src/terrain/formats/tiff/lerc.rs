//! LERC chunks, as libtiff writes them.

use std::io::{self, Read};

use lerc_core::PixelData;
use lerc_reader::Decoded;

use super::layout::{Chunk, Layout};

/// Calls `each` with the rows of `chunk` as they would be without compression.
pub(super) fn for_each_row(
    layout: &Layout,
    chunk: &Chunk,
    stream: impl Read,
    mut each: impl FnMut(&mut [u8]) -> io::Result<()>,
) -> io::Result<()> {
    let format = &layout.format;
    let row_len = layout.row_len() as usize;
    // At worst LERC stores the samples as they are, with a mask and a header.
    let len_max = 2 * row_len as u64 * u64::from(layout.chunk_height) + (1 << 20);
    let blobs = read_all(stream.take(len_max))?;

    let mut decoded = decode(&blobs, None, layout, chunk)?;
    let depth = decoded.info.depth as usize;
    // Bands whose voids differ have a blob each. In 8-bit pictures, the mask is the last band.
    let is_alpha_masked = format.bits == 8 && depth + 1 == format.channels;
    let mut channel = format.channel;
    if depth != format.channels && !is_alpha_masked {
        let mut rest = blobs.as_slice();
        while channel >= depth {
            rest = rest.get(decoded.info.blob_size..).unwrap_or_default();
            decoded = decode(rest, decoded.mask.as_deref(), layout, chunk)?;
            channel -= depth;
        }
    }
    drop(blobs);

    let (bytes, nan) = bytes_and_nan(&decoded.pixels);
    let (size, width) = (format.bits / 8, layout.chunk_width as usize);
    let expected = size * depth * width * decoded.info.height as usize;
    let is_same_kind = nan.is_some() == format.sample_type.is_float();
    if !is_same_kind || !format.bits.is_multiple_of(8) || bytes.len() != expected {
        return Err(io::Error::other("LERC holds another type of sample"));
    }
    let is_empty = decoded.info.valid_pixel_count == 0;
    let is_valid = |at| (decoded.mask.as_ref()).map_or(!is_empty, |mask| mask.get(at) != Some(&0));
    let mut row = vec![0; row_len];
    for first in (0..chunk.window.height as usize).map(|y| y * width) {
        for (at, pixel) in (first..).zip(row.chunks_exact_mut(size * format.channels)) {
            let sample = &mut pixel[size * format.channel..][..size];
            match &nan {
                _ if channel == depth => sample.fill(if is_valid(at) { 255 } else { 0 }),
                Some(nan) if !is_valid(at) => sample.copy_from_slice(nan),
                _ => sample.copy_from_slice(&bytes[(at * depth + channel) * size..][..size]),
            }
            if cfg!(target_endian = "big") {
                sample.reverse();
            }
        }
        each(&mut row)?;
    }
    Ok(())
}

/// Unlike `read_to_end`, it leaves the spare capacity untouched, which then takes no memory.
fn read_all(mut stream: impl Read) -> io::Result<Vec<u8>> {
    let (mut all, mut buffer) = (Vec::new(), [0; 16 << 10]);
    loop {
        match stream.read(&mut buffer)? {
            0 => return Ok(all),
            len => all.extend_from_slice(&buffer[..len]),
        }
    }
}

/// The first of `blobs`, which may take its mask from the one before.
fn decode(
    blobs: &[u8],
    mask: Option<&[u8]>,
    layout: &Layout,
    chunk: &Chunk,
) -> io::Result<Decoded> {
    // The decoder allocates whatever the header asks for, so that is checked first.
    let fits = |[height, width, depth]: [u32; 3]| {
        (chunk.window.height..=layout.chunk_height).contains(&height)
            && width == layout.chunk_width
            && (1..=layout.format.channels).contains(&(depth as usize))
    };
    if !claimed_shape(blobs).is_some_and(fits) {
        return Err(io::Error::other("it has no LERC header of its size"));
    }
    let decoded = match mask {
        Some(mask) => lerc_reader::decode_first_with_mask(blobs, mask),
        None => lerc_reader::decode_first(blobs),
    };
    decoded.map_err(io::Error::other)
}

/// Rows, columns and bands.
fn claimed_shape(blob: &[u8]) -> Option<[u32; 3]> {
    let words = blob.strip_prefix(b"Lerc2 ")?.as_chunks().0;
    let word = |at: usize| words.get(at).copied().map(u32::from_le_bytes);
    // Version 3 brought a checksum, and version 4 the bands.
    match word(0)? {
        ..=2 => Some([word(1)?, word(2)?, 1]),
        3 => Some([word(2)?, word(3)?, 1]),
        _ => Some([word(2)?, word(3)?, word(4)?]),
    }
}

fn bytes_and_nan(pixels: &PixelData) -> (&[u8], Option<Vec<u8>>) {
    use bytemuck::cast_slice;
    match pixels {
        PixelData::I8(values) => (cast_slice(values), None),
        PixelData::U8(values) => (values, None),
        PixelData::I16(values) => (cast_slice(values), None),
        PixelData::U16(values) => (cast_slice(values), None),
        PixelData::I32(values) => (cast_slice(values), None),
        PixelData::U32(values) => (cast_slice(values), None),
        PixelData::F32(values) => (cast_slice(values), Some(f32::NAN.to_ne_bytes().into())),
        PixelData::F64(values) => (cast_slice(values), Some(f64::NAN.to_ne_bytes().into())),
    }
}
