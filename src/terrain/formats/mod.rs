//! The readers of elevation files, and the choice between them.
//!
//! A reader is given a [`Context`] and makes a [`Plan`]: the description, from as few bytes as the
//! format allows, and a way to the samples, which may unpack or parse the whole file.

pub(super) mod amended;
mod ascii;
mod bt;
mod cells;
pub(super) mod colours;
mod container;
mod context;
mod dted;
mod erdas;
mod foreign;
pub(super) mod grid;
mod gtx;
mod hdr;
mod header;
mod hgt;
mod netcdf;
mod noise;
pub(super) mod pam;
pub(super) mod png;
mod raw;
mod settings;
mod sidecar;
pub(super) mod spool;
mod tar;
pub(super) mod tiff;
mod tileset;
mod untagged;
mod webp;
pub(super) mod xml;
mod xyz;

use std::sync::Arc;

pub use colours::PngEncoding;
pub(super) use container::Container;
pub(super) use context::Context;
pub(super) use context::{Origin, changed, split_entry};
pub(super) use hdr::data_for;
pub(super) use settings::Settings;
pub(super) use tileset::needs_sqlite;

use crate::error::{Error, ErrorKind, Result, corrupt};
use crate::store::BlockStorage;
use crate::terrain::dataset::Dataset;
use crate::terrain::model::{Description, Georeference, Heightmap, Tiling};
use pam::Pam;

type Read = dyn Fn(&Context, Description) -> Result<Arc<dyn Heightmap>> + Send + Sync;

/// A file's description, and how to get at its samples.
pub(super) struct Plan {
    pub description: Description,
    read: Box<Read>,
    /// The map, if it had to be opened to be described.
    opened: Option<Arc<dyn Heightmap>>,
    /// Whether the map may have overviews and empty space, so that it must be opened to be asked about them.
    pub may_have_overviews_or_gaps: bool,
    pub stored_tiling: Option<Tiling>,
    /// Whether the map can tell where its detail ends, and reads its coarser levels itself, as a dataset or an
    /// archive of tiles does.
    pub has_levels: bool,
    /// Whether the heights are decoded from colours. What a sidecar says of a band then does not apply to them.
    pub is_encoded: bool,
    /// Whether the file has a mask of its own, which counts before a `.msk`.
    has_mask: bool,
    /// Whether GDAL reads the rows in the opposite order, so that a mask, overviews or a VRT that GDAL has made
    /// for the file would lie upside down.
    pub is_bottom_up: bool,
}

impl Plan {
    /// The plan for a plain grid, which `read` opens.
    pub fn new<M: Heightmap + 'static>(
        description: Description,
        read: impl Fn(&Context, Description) -> Result<M> + Send + Sync + 'static,
    ) -> Result<Self> {
        description.check()?;
        Ok(Self {
            description,
            read: Box::new(move |context, description| Ok(Arc::new(read(context, description)?))),
            opened: None,
            may_have_overviews_or_gaps: false,
            stored_tiling: None,
            has_levels: false,
            is_encoded: false,
            has_mask: false,
            is_bottom_up: false,
        })
    }

    /// The plan for a format that must be opened to be described.
    fn by_opening(
        context: &Context,
        open: fn(&Context) -> Result<Arc<dyn Heightmap>>,
    ) -> Result<Self> {
        Self::of_opened(open(context)?, open)
    }

    /// The plan for a `map` that is already open, and that `open` can open again.
    pub fn of_opened(
        map: Arc<dyn Heightmap>,
        open: impl Fn(&Context) -> Result<Arc<dyn Heightmap>> + Send + Sync + 'static,
    ) -> Result<Self> {
        map.description().check()?;
        Ok(Self {
            description: map.description().clone(),
            read: Box::new(move |context, _| open(context)),
            is_encoded: false,
            has_mask: false,
            is_bottom_up: false,
            stored_tiling: map.stored_tiling(),
            has_levels: map.stored_tiling().is_some(),
            opened: Some(map),
            may_have_overviews_or_gaps: true,
        })
    }

    /// Opens the map in `context`, which has the bytes that this plan was made from.
    pub fn open(&self, context: &Context) -> Result<Arc<dyn Heightmap>> {
        (self.read)(context, self.description.clone()).map_err(|error| context.named(error))
    }

    /// As [`open`](Self::open), in the very context that this plan was made in.
    pub fn open_first(&mut self, context: &Context) -> Result<Arc<dyn Heightmap>> {
        self.opened.take().map_or_else(|| self.open(context), Ok)
    }
}

/// The plan for a file that is no archive, or `None` for a stray: a file that was not named
/// outright, and that neither its content nor its name shows to be an elevation file.
pub(super) fn plan(context: &Context) -> Result<Option<Plan>> {
    choose(context).map_err(|error| context.named(error))
}

fn choose(context: &Context) -> Result<Option<Plan>> {
    let start = context.start();
    if let Some(cause) = failed_download(start) {
        return unknown(context, cause);
    }
    if BlockStorage::has_signature(start) {
        return Plan::by_opening(context, open_dataset).map(Some);
    }
    if tileset::is_archive(context) {
        return tileset::plan(context);
    }
    if tiff::is_tiff(start) {
        return tiff::plan(context);
    }
    let plan = choose_plain(context)?;
    plan.map(|plan| amended::plan(context, plan, &Pam::beside(context)?))
        .transpose()
}

/// Chooses among the formats whose readers need know nothing of GDAL's sidecars.
fn choose_plain(context: &Context) -> Result<Option<Plan>> {
    let start = context.start();
    if webp::is_webp(start) {
        return webp::plan(context);
    }
    if png::is_png(start) {
        return png::plan(context);
    }
    if bt::is_bt(start) {
        return bt::plan(context).map(Some);
    }
    if dted::is_dted(start) {
        return dted::plan(context).map(Some);
    }
    if netcdf::is_netcdf(context) {
        return netcdf::plan(context);
    }
    if erdas::is_erdas(context) {
        return erdas::plan(context);
    }
    if ascii::is_ascii_grid(context) {
        return ascii::plan(context).map(Some);
    }
    // Some foreign formats are tables of numbers too.
    if xyz::is_xyz(context) && foreign::refusal(context)?.is_none() {
        return xyz::plan(context);
    }
    choose_by_name(context)
}

fn open_dataset(context: &Context) -> Result<Arc<dyn Heightmap>> {
    context.band(1)?;
    let dataset = Dataset::open(context.uncached_file()?, context.cache())?;
    amended::with_given_voids(
        context,
        dataset.with_tile_cache(&context.settings.tile_cache()?),
    )
}

/// Chooses by the file's name or header file among the formats that are nothing but samples.
fn choose_by_name(context: &Context) -> Result<Option<Plan>> {
    if hgt::is_hgt(context) {
        return hgt::plan(context).map(Some);
    }
    if let Some(header) = hdr::header_for(context)? {
        return hdr::plan(context, &header);
    }
    if context.extension() == "gtx" {
        return gtx::plan(context);
    }
    if let Some(types) = raw::types_by_name(context) {
        return raw::plan(context, types).map(Some);
    }
    // Cameras and masks have `.raw` files too, so a folder's count only if their size or type is given.
    let is_raw = context.extension() == "raw";
    let is_described = context.settings.raw_size.is_some() || context.settings.raw_type.is_some();
    if (is_raw && is_described) || (context.is_named && (is_raw || is_described)) {
        return raw::plan(context, raw::ANY_TYPE).map(Some);
    }
    hdr::check_needs_no_header(context)?;
    if let Some(refusal) = foreign::refusal(context)? {
        return refuse_or_skip(context, refusal);
    }
    if context.is_named && hgt::has_tile_len(context)? {
        return hgt::plan(context).map(Some);
    }
    unknown(context, strange_start(context))
}

/// A file that has one of these extensions, and cannot be read, is damaged: never a stray.
const ELEVATION_EXTENSIONS: [&str; 21] = [
    "hgt", "hgtz", "hgts", "tif", "tiff", "tpg", "asc", "bil", "bip", "bsq", "flt", "dem", "dt0",
    "dt1", "dt2", "bt", "btz", "png", "r16", "r32", "zip",
];

/// A file with one of these may hold heights, or something else. So only a failed download of one is warned of.
const SHARED_EXTENSIONS: [&str; 13] = [
    "nc", "nc4", "grd", "img", "xyz", "vrt", "gtx", "webp", "tar", "tgz", "gz", "pmtiles",
    "mbtiles",
];

/// Whether a file of this `name` is meant to hold heights.
pub(super) fn has_elevation_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    ELEVATION_EXTENSIONS.contains(&context::extension_of(name.trim_end_matches(".gz")).as_str())
}

/// A file that was named outright fails with `refusal`. Any other is skipped, with that as a warning.
fn refuse_or_skip<T>(context: &Context, refusal: Error) -> Result<Option<T>> {
    if context.is_named {
        return Err(refusal);
    }
    refusal.context("skipped").context(context.name()).warn();
    Ok(None)
}

/// Skips a picture that was not named outright and holds no heights. One that is damaged may have held some.
fn skip_picture<T>(context: &Context, error: Error) -> Result<Option<T>> {
    match error.kind() {
        _ if context.is_named => Err(error),
        ErrorKind::Unsupported | ErrorKind::InvalidInput | ErrorKind::TooLarge => Ok(None),
        ErrorKind::Corrupt if !context.settings.is_last_resort => refuse_or_skip(context, error),
        _ => Err(error),
    }
}

fn unknown(context: &Context, cause: Error) -> Result<Option<Plan>> {
    // Signatures of downloads share their extension with ASCII grids.
    let is_signature = context.start().starts_with(b"-----BEGIN PGP");
    if !context.is_named && (is_signature || !has_elevation_name(context.file_name())) {
        // It may hold a tile, which would leave a hole.
        let is_lost = failed_download(context.start()).is_some()
            && SHARED_EXTENSIONS.contains(&context.extension().as_str());
        if is_lost || other_archive(context.start()).is_some() {
            log::warn!("{}: skipped, as {cause}", context.name());
        }
        return Ok(None);
    }
    Err(cause.context("not an elevation file of a known format"))
}

/// The cause, if `start` is what a failed download leaves behind. As heights, these bytes would be absurd.
fn failed_download(start: &[u8]) -> Option<Error> {
    const PAGES: [&[u8]; 3] = [b"<!doctype", b"<html", b"<?xml"];
    let text = start.trim_ascii_start();
    let starts =
        |with: &[u8]| (text.get(..with.len())).is_some_and(|t| t.eq_ignore_ascii_case(with));
    match start {
        [] => Some(unsupported("it is empty; the download may have failed")),
        _ if PAGES.into_iter().any(starts) => Some(unsupported(
            "it is a web page or XML; the download may have failed",
        )),
        _ if starts(b"version https://git-lfs") => {
            Some(unsupported("it is a Git LFS pointer").with_remedy("run `git lfs pull`"))
        }
        _ => other_archive(start),
    }
}

fn other_archive(start: &[u8]) -> Option<Error> {
    let what = match start {
        [0x28, 0xB5, 0x2F, 0xFD, ..] => "a zstd file",
        [0xFD, b'7', b'z', b'X', b'Z', ..] => "an xz file",
        [b'7', b'z', 0xBC, 0xAF, ..] => "a 7z archive",
        [b'R', b'a', b'r', b'!', 0x1A, ..] => "a RAR archive",
        [b'B', b'Z', b'h', _, b'1', b'A', ..] => "a bzip2 file",

        _ => return None,
    };
    Some(unsupported(format!("it is {what}")).with_remedy("unpack it first"))
}

fn strange_start(context: &Context) -> Error {
    if context.extension() == "dem" {
        let stem = context.stem();
        return unsupported(format!(
            "it is no TIFF, and no header {stem}.hdr lies beside it"
        ));
    }
    let start = context.start();
    let shown = start[..start.len().min(12)].escape_ascii();
    unsupported(format!(
        "it starts with \"{shown}\". The formats are GeoTIFF, SRTM .hgt, ASCII grids, XYZ, .bil and .flt \
         with a .hdr, netCDF, ERDAS IMG, VRT, DTED, .bt, .gtx, PNG, WebP, PMTiles, MBTiles, .r16, .r32 and .tpg"
    ))
}

#[cold]
pub(super) fn unsupported(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}

#[cold]
fn rotated() -> Error {
    unsupported("the grid is rotated or sheared")
        .with_remedy("make it north-up first, as gdalwarp does")
}

/// The georeference of a transform in GDAL's order, unless that turns the grid.
fn upright(description: &Description, transform: [f64; 6]) -> Result<Georeference> {
    /// A turn that moves no sample by more than this share of a step is a rounding error.
    const SLACK: f64 = 1e-3;
    let [x, dx, x_by_row, y, y_by_column, dy] = transform;
    if x_by_row.abs() * f64::from(description.height) > SLACK * dx.abs()
        || y_by_column.abs() * f64::from(description.width) > SLACK * dy.abs()
    {
        return Err(rotated());
    }
    Ok(Georeference::new(x, y, dx, dy))
}

/// `count` with commas between its thousands.
pub(super) fn grouped(count: impl Into<u128>) -> String {
    let mut text = count.into().to_string();
    for at in (1..text.len()).rev().skip(2).step_by(3) {
        text.insert(at, ',');
    }
    text
}
