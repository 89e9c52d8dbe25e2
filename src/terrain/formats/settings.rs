//! How files are to be read, and what their readers share.

use std::{collections::HashSet, sync::Arc};

use super::{colours::Colours, sidecar::Listing, spool::Spooler};
use crate::cache::FileCache;
use crate::error::{Error, Result, Setting};
use crate::fs::Registry;
use crate::stream::ByteOrder;
use crate::sys::lock::Mutex;
use crate::terrain::model::{Crs, SampleType, Unit};
use crate::terrain::tiles::TileCache;

/// The setters of [`Opener`](crate::terrain::Opener) explain the choices.
#[derive(Clone)]
pub(in crate::terrain) struct Settings {
    pub cache: FileCache,
    /// The cache of decoded tiles, or `None` for the shared one.
    pub tile_cache: Option<TileCache>,
    pub file_systems: Arc<Registry>,
    /// The band that the user chose. Without one the first is read, unless that is the red of a picture.
    pub band: Option<u32>,
    pub raw_size: Option<(u32, u32)>,
    pub raw_type: Option<SampleType>,
    pub raw_byte_order: Option<ByteOrder>,
    pub colours: Option<Colours>,
    pub voids: Vec<f64>,
    pub source_unit: Option<Unit>,
    pub source_crs: Option<Crs>,
    /// Whether files are the sources of a VRT, which says itself what their voids are.
    pub is_for_vrt: bool,
    /// Whether files that would be [passed over](Findings::passed_over) are read, because a folder has nothing
    /// else.
    pub is_last_resort: bool,
    /// Whether a `.hdr` has led to the file. A gzipped header could otherwise lead to itself.
    pub is_behind_header: bool,
    /// Whether all sources of a VRT are opened with it, so that their sidecars are known.
    pub opens_all_sources: bool,
    pub findings: Arc<Mutex<Findings>>,
    pub entry: Option<Arc<str>>,
    pub spooler: Spooler,
    pub listing: Arc<Mutex<Option<Arc<Listing>>>>,
    /// Held while a chunk is decoded that takes much memory, so that only one is at a time.
    pub large_chunk: Arc<Mutex<()>>,
}

/// What the readers have noted during one search.
#[derive(Default)]
pub(in crate::terrain) struct Findings {
    /// The settings that applied to a file.
    pub used: HashSet<Setting>,
    /// Files that could be read, but are seldom meant among others. Each has its warning, if it needs one.
    pub passed_over: Vec<Option<Error>>,
}

impl Settings {
    pub fn new(cache: &FileCache) -> Self {
        Self {
            cache: cache.clone(),
            tile_cache: None,
            file_systems: Arc::default(),
            band: None,
            raw_size: None,
            raw_type: None,
            raw_byte_order: None,
            colours: None,
            voids: Vec::new(),
            source_unit: None,
            source_crs: None,
            is_for_vrt: false,
            is_last_resort: false,
            is_behind_header: false,
            opens_all_sources: false,
            findings: Arc::default(),
            entry: None,
            spooler: Spooler::new(cache),
            listing: Arc::default(),
            large_chunk: Arc::default(),
        }
    }

    /// The settings for reading `band` of a VRT's sources. What the user has said of files applies to the VRT,
    /// and so is left out.
    pub fn for_vrt(&self, band: u32) -> Self {
        Self {
            tile_cache: self.tile_cache.clone(),
            file_systems: self.file_systems.clone(),
            band: Some(band),
            is_for_vrt: true,
            opens_all_sources: self.opens_all_sources,
            spooler: self.spooler.clone(),
            listing: self.listing.clone(),
            large_chunk: self.large_chunk.clone(),
            ..Self::new(&self.cache)
        }
    }

    pub fn note_use(&self, setting: Setting) {
        self.findings.lock().used.insert(setting);
    }

    /// Warns of the settings that were given and applied to no file.
    pub fn warn_of_unused(&self) {
        let raw = "no input is a raw heightmap without a header";
        let given = [
            (self.raw_size.is_some(), Setting::RawSize, "size", raw),
            (
                self.raw_type.is_some(),
                Setting::RawType,
                "sample type",
                raw,
            ),
            (
                self.raw_byte_order.is_some(),
                Setting::RawByteOrder,
                "byte order",
                raw,
            ),
            (
                self.colours.is_some(),
                Setting::PngEncoding,
                "encoding",
                "no input is a colour picture",
            ),
            (
                self.entry.is_some(),
                Setting::Entry,
                "entry",
                "no input is an archive",
            ),
            (
                !self.voids.is_empty(),
                Setting::Void,
                "void",
                "no input's sample type can hold it",
            ),
        ];
        for (is_given, setting, name, reason) in given {
            if is_given && !self.findings.lock().used.contains(&setting) {
                let doubt = Error::invalid_input(format!(
                    "the {name} that was given has no effect, as {reason}"
                ));
                doubt.settled_by(setting, "leave it out").warn();
            }
        }
    }

    pub fn tile_cache(&self) -> Result<TileCache> {
        self.tile_cache.clone().map_or_else(TileCache::shared, Ok)
    }
}
