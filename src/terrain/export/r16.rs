//! Raw heightmaps for game engines: little-endian 16-bit values, row by row from the north.

use std::io::Write;

use super::ExportJob;
use super::stretch::{Stretch, Stretched};
use crate::error::Result;
use crate::file::File;
use crate::stream::{ByteOrder, DataStream};
use crate::terrain::model::Heightmap;

/// Writes `map` to the empty file `out`.
pub(crate) fn write(map: &dyn Heightmap, out: &dyn File, job: &ExportJob) -> Result<Stretched> {
    let mut stream = DataStream::from_file(out);
    let stretch = Stretch::new(map, job, ByteOrder::Little)?;
    let stretched = stretch.write(job, |bytes| Ok(stream.write_all(bytes)?))?;
    stream.finish()?;
    Ok(stretched)
}
