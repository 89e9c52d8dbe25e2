//! The fields of an output that make it web tiles. Each is a flag of `convert`.

use std::{ops::RangeInclusive, path::PathBuf};

use terrapage::FileCache;
use terrapage::config::{Diagnostics, Gather, Value};
use terrapage::terrain::{Geoid, job::Output};

use super::types::{parsed, whole_in};
use crate::access;
use crate::flags::tiles::{TileFlags, parse_format, parse_kind};

pub fn is_asked_for(output: &Value) -> bool {
    output.field("tiles").is_ok_and(|kind| !kind.is_null())
}

/// The output at `name`, with the settings of its tiles if it is such.
pub fn output(value: &Value, name: PathBuf, cache: &FileCache) -> Result<Output, Diagnostics> {
    let (tiles, zoom, tile_format) = (
        parsed(&value.field("tiles")?, parse_kind),
        zooms(&value.field("zoom")?),
        parsed(&value.field("tile_format")?, parse_format),
    )
        .gather()?;
    let flags = TileFlags {
        tiles,
        zoom,
        tile_format,
        void_height: value.get("void_height")?,
        attribution: value.get("attribution")?,
    };
    let (path, grid) = (value.field("path")?, value.field("geoid")?);
    let output = flags
        .output(name.clone())
        .map_err(|error| path.error(format_args!("{error:#}")))?;
    let geoid = match (grid.is_null(), flags.is_mesh()) {
        (true, _) => None,
        (false, true) => Some(Geoid::new(
            access::opener(cache)
                .open(grid.as_path()?)
                .map_err(|error| grid.error(error))?,
        )),
        (false, false) => {
            return Err(grid
                .error("only a mesh has `geoid`")
                .with_help("give it to the sources, with `heights`")
                .into());
        }
    };
    if !output.is_web_tiles() {
        return Ok(output);
    }
    let settings = flags.settings(value.get("tile_size")?, value.get("max_error")?, geoid);
    Ok(Output::web_tiles(name, settings).map_err(|error| path.error(error))?)
}

fn zooms(value: &Value) -> Result<Option<RangeInclusive<u8>>, Diagnostics> {
    if value.is_null() {
        return Ok(None);
    }
    match Diagnostics::gather(value.elements()?.map(|zoom| whole_in(&zoom, 0..=u8::MAX)))?[..] {
        [Some(first), Some(last)] => Ok(Some(first..=last)),
        _ => Err(value
            .error("expected the first and the last zoom, as in `[5, 12]`")
            .into()),
    }
}
