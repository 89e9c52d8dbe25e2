//! PMTiles and MBTiles archives of tiles whose colours are heights. The last zoom is the map, and the others are its overviews.

mod map;
#[cfg(feature = "sqlite")]
mod mbtiles;
mod picture;
mod pmtiles;
mod pyramid;

use std::{collections::BTreeMap, io::Read, ops::RangeInclusive, sync::Arc};

use super::colours::{Colours, PngEncoding};
use super::{Context, Plan, amended, corrupt, unsupported};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::model::{Bounds, Heightmap, SampleType};
use map::Zoom;
use pyramid::Pyramid;

/// The most bytes of a tile, a directory or the metadata, packed or not. A tile of 2048 pixels has no more unpacked.
const PIECE_BYTES_MAX: usize = 20 << 20;

/// Where tiles are kept.
trait Archive: Send + Sync {
    /// Reads the file of each of `tiles`, with `None` for a tile that the archive lacks.
    fn read(&self, tiles: &[WebTile]) -> Result<Vec<Option<Vec<u8>>>>;

    /// Some tile of `zoom` within `tile`, if it has any.
    fn any_within(&self, tile: WebTile, zoom: u8) -> Result<Option<WebTile>>;
}

/// What an archive says of itself.
struct Header {
    zooms: RangeInclusive<u8>,
    /// Longitudes and latitudes.
    bounds: Option<Bounds>,
    /// The entries of the archive's metadata whose values are texts or numbers.
    metadata: BTreeMap<String, String>,
}

impl Header {
    fn number(&self, key: &str) -> Option<f64> {
        self.metadata.get(key)?.trim().parse().ok()
    }
}

pub(super) fn is_archive(context: &Context) -> bool {
    let start = context.start();
    let is_mbtiles = || context.extension() == "mbtiles" || start.get(68..72) == Some(b"MPBX");
    start.starts_with(pmtiles::MAGIC) || start.starts_with(b"SQLite format 3") && is_mbtiles()
}

/// The plan for an archive. It is `None` if the user did not name the archive and its tiles cannot be read as
/// heights.
pub(super) fn plan(context: &Context) -> Result<Option<Plan>> {
    let is_other = |error: &Error| error.kind() == ErrorKind::Unsupported;
    match Plan::by_opening(context, open) {
        Err(error) if !context.is_named && is_other(&error) => {
            log::info!("{}: skipped, as {}", context.name(), error.message());
            Ok(None)
        }
        plan => Ok(Some(Plan {
            has_levels: true,
            ..plan?
        })),
    }
}

fn open(context: &Context) -> Result<Arc<dyn Heightmap>> {
    context.band(1)?;
    let (format, (archive, header)) = match context.start().starts_with(pmtiles::MAGIC) {
        true => ("PMTiles", pmtiles::open(context.file()?)?),
        #[cfg(feature = "sqlite")]
        false => ("MBTiles", mbtiles::open(context)?),
        #[cfg(not(feature = "sqlite"))]
        false => return Err(needs_sqlite()),
    };
    let mut description = context.describe(format, (1, 1), SampleType::F32);
    let kept = [
        "name",
        "attribution",
        "description",
        "encoding",
        "void_height",
        "max_error",
    ];
    description.metadata.extend(
        kept.into_iter()
            .filter_map(|key| Some((key.to_owned(), header.metadata.get(key)?.clone()))),
    );
    let pyramid = Pyramid::new(
        archive,
        &header,
        || colours_of(context, &header),
        &context.settings.tile_cache()?,
    )?;
    let map = Zoom::of(Arc::new(pyramid), *header.zooms.end(), &description)
        .ok_or_else(|| corrupt("its bounds hold no pixel"))?;
    amended::with_given_voids(context, map)
}

/// The encoding of the tiles. What the archive states counts before what the user says of all inputs.
fn colours_of(context: &Context, header: &Header) -> Result<Colours> {
    let name = header
        .metadata
        .get("encoding")
        .map(|it| it.trim().to_ascii_lowercase());
    let (base, interval) = (
        header
            .number("baseShift")
            .map(|it| -it)
            .or(header.number("base_val")),
        header.number("blueFactor").or(header.number("interval")),
    );
    let factors = ["greenFactor", "redFactor"].map(|key| header.number(key));
    let is_linear = |interval: f64| {
        factors
            .iter()
            .zip([256.0, 65_536.0])
            .all(|(own, times)| own.is_none_or(|it| (it / interval / times - 1.0).abs() < 1e-6))
    };
    let stated = match (name.as_deref(), base.zip(interval)) {
        (Some("terrarium"), _) => Some(Colours::Named(PngEncoding::Terrarium)),
        (Some("custom" | "mapbox"), Some((base, interval)))
            if base.is_finite() && interval.is_normal() && is_linear(interval) =>
        {
            Some(Colours::Linear { base, interval })
        }
        (Some("mapbox" | "terrain-rgb" | "terrainrgb"), _) => {
            Some(Colours::Named(PngEncoding::TerrainRgb))
        }
        _ => None,
    };
    match (stated, Colours::of(context)?) {
        // Other programs state `mapbox` whatever their base and interval are.
        (Some(Colours::Named(PngEncoding::TerrainRgb)), Some(given @ Colours::Linear { .. }))
        | (None, Some(given)) => Ok(given),
        (Some(stated), given) => {
            if given.is_some_and(|given| given != stated) {
                log::warn!(
                    "{}: it is read in the encoding that it states, {}",
                    context.name(),
                    name.unwrap_or_default()
                );
            }
            Ok(stated)
        }
        (None, None) => Err(
            unsupported("it does not say how its colours stand for heights").settled_by(
                Setting::PngEncoding,
                "if they do, give their encoding, terrarium, terrain-rgb or another",
            ),
        ),
    }
}

/// Reads `packed` to its end, and fails if it gives more than the limit. `what` names it in messages.
fn unpack(packed: impl Read, what: &str) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let read = packed
        .take(PIECE_BYTES_MAX as u64 + 1)
        .read_to_end(&mut bytes);
    read.map_err(|cause| corrupt(format!("{what} cannot be unpacked: {cause}")))?;
    if bytes.len() > PIECE_BYTES_MAX {
        Err(too_large(what))
    } else {
        Ok(bytes)
    }
}

#[cold]
fn too_large(what: &str) -> Error {
    Error::new(
        ErrorKind::TooLarge,
        format!(
            "{what} has more than the {} MiB that are read",
            PIECE_BYTES_MAX >> 20
        ),
    )
}

pub(in crate::terrain) fn needs_sqlite() -> Error {
    unsupported("MBTiles needs the feature `sqlite`")
}
