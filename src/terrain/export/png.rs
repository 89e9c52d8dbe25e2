//! 16-bit grey PNG heightmaps for game engines.

use std::io::{self, Write};

use png::{BitDepth, ColorType, DeflateCompression, EncodingError, Filter};

use super::ExportJob;
use super::stretch::{Stretch, Stretched};
use crate::error::{Error, Result};
use crate::file::File;
use crate::stream::{ByteOrder, DataStream};
use crate::terrain::model::Heightmap;

/// The low bytes of stretched heights are close to noise, so higher levels mostly cost time.
const LEVEL: u8 = 3;

/// Writes `map` to the empty file `out`. Voids are marked as transparent.
pub(crate) fn write(map: &dyn Heightmap, out: &dyn File, job: &ExportJob) -> Result<Stretched> {
    let description = map.description();
    let stretch = Stretch::new(map, job, ByteOrder::Big)?;
    let mut stream = DataStream::from_file(out);
    let mut encoder = png::Encoder::new(&mut stream, description.width, description.height);
    encoder.set_color(ColorType::Grayscale);
    encoder.set_depth(BitDepth::Sixteen);
    encoder.set_deflate_compression(DeflateCompression::Level(LEVEL));
    encoder.set_filter(Filter::Paeth);
    if stretch.is_zero_void {
        encoder.set_trns(&[0, 0][..]);
    }
    let mut writer = encoder.write_header().map_err(explained)?;
    let mut rows =
        (writer.stream_writer_with_size(DataStream::DEFAULT_BUFFER_LEN)).map_err(explained)?;
    let stretched = stretch.write(job, |bytes| Ok(rows.write_all(bytes)?))?;
    rows.finish().map_err(explained)?;
    writer.finish().map_err(explained)?;
    // The encoder writes its last chunk as it is dropped, but the stream remembers a failure.
    stream.finish()?;
    Ok(stretched)
}

fn explained(error: EncodingError) -> Error {
    match error {
        EncodingError::IoError(cause) => cause.into(),
        other => io::Error::other(other).into(),
    }
}
