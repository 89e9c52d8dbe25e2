//! PNG files: 16-bit grey heightmaps for game engines, and pictures.

use std::io::{self, Write};

use png::{BitDepth, ColorType, DeflateCompression, EncodingError, Filter};

use super::stretch::{Stretch, Stretched};
use super::{ExportJob, rows};
use crate::error::{Error, Result};
use crate::file::File;
use crate::stream::{ByteOrder, DataStream};
use crate::terrain::model::{Description, Heightmap};

/// The low bytes of stretched heights are close to noise, so higher levels mostly cost time.
const LEVEL: u8 = 3;

/// Writes `map` to the empty file `out`. Voids are marked as transparent.
pub(crate) fn write(map: &dyn Heightmap, out: &dyn File, job: &ExportJob) -> Result<Stretched> {
    let stretch = Stretch::new(map, job, ByteOrder::Big)?;
    let pixels = (
        ColorType::Grayscale,
        BitDepth::Sixteen,
        stretch.is_zero_void,
    );
    with_rows(map.description(), out, pixels, |rows| {
        stretch.write(job, |bytes| Ok(rows.write_all(bytes)?))
    })
}

/// Writes a picture to the empty file `out`. The samples of `map` are greys from 1 to 255, or colours.
pub(super) fn write_picture(map: &dyn Heightmap, out: &dyn File, job: &ExportJob) -> Result<()> {
    let pixel = Pixel(map.description().sample_type.size());
    let pixels = (
        if pixel.0 == 1 {
            ColorType::Grayscale
        } else {
            ColorType::Rgba
        },
        BitDepth::Eight,
        pixel.0 == 1,
    );
    let range = Some(map.description().sample_type.range());
    with_rows(map.description(), out, pixels, |to| {
        rows::write(map, job, range, &pixel, |bytes| Ok(to.write_all(bytes)?)).map(drop)
    })
}

/// Encodes samples as pixels of this many bytes.
struct Pixel(usize);

impl rows::Encode for Pixel {
    fn encode(&self, samples: &[f64], _: bool, bytes: &mut Vec<u8>) {
        // A void is NaN, which is cast to 0.
        match self.0 {
            1 => bytes.extend(samples.iter().map(|&sample| sample as u8)),
            _ => bytes.extend(
                samples
                    .iter()
                    .flat_map(|&sample| (sample as u32).to_le_bytes()),
            ),
        }
    }
}

/// Has `fill` write the rows of a file with this kind of pixels, among which black may be transparent.
fn with_rows<T>(
    map: &Description,
    out: &dyn File,
    (colour, depth, is_zero_void): (ColorType, BitDepth, bool),
    fill: impl FnOnce(&mut (dyn Write + Send)) -> Result<T>,
) -> Result<T> {
    let mut stream = DataStream::from_file(out);
    let mut encoder = png::Encoder::new(&mut stream, map.width, map.height);
    encoder.set_color(colour);
    encoder.set_depth(depth);
    encoder.set_deflate_compression(DeflateCompression::Level(LEVEL));
    encoder.set_filter(Filter::Paeth);
    if is_zero_void {
        encoder.set_trns(&[0, 0][..]);
    }
    let mut writer = encoder.write_header().map_err(explained)?;
    let mut rows =
        (writer.stream_writer_with_size(DataStream::DEFAULT_BUFFER_LEN)).map_err(explained)?;
    let filled = fill(&mut rows)?;
    rows.finish().map_err(explained)?;
    writer.finish().map_err(explained)?;
    // The encoder writes its last chunk as it is dropped, but the stream remembers a failure.
    stream.finish()?;
    Ok(filled)
}

fn explained(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(cause) => cause.into(),
        other => io::Error::other(other).into(),
    }
}
