//! Writing a PMTiles archive. Tiles come in its order, so it is clustered.

use std::sync::Arc;

use pmtiles::{PmTilesStreamWriter, PmTilesWriter, PmtError, TileCoord, TileType};
use serde_json::Value;

use super::{Contents, Sink, Unpublished};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{Cursor, DiskFile, File};
use crate::fs::{Draft, Target};
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::web::{TileFormat, Tileset};

pub(super) struct Writer<'a> {
    tileset: &'a Tileset,
    archive: PmTilesStreamWriter<Cursor<Arc<DiskFile>>>,
    draft: Draft,
}

impl<'a> Writer<'a> {
    pub fn create(tileset: &'a Tileset, target: &Target) -> Result<Self> {
        let tile_type = match tileset.format() {
            TileFormat::Webp => TileType::Webp,
            TileFormat::Png => TileType::Png,
        };
        let draft = target.draft()?;
        let archive = PmTilesWriter::new(tile_type)
            .create(Cursor::new(Arc::clone(draft.file())))
            .map_err(failure)?;
        Ok(Self {
            tileset,
            archive,
            draft,
        })
    }
}

impl Sink for Writer<'_> {
    fn add(&mut self, WebTile { zoom, x, y }: WebTile, bytes: &[u8]) -> Result<()> {
        TileCoord::new(zoom, x, y)
            .and_then(|place| self.archive.add_tile(place, bytes))
            .map_err(failure)
    }

    fn finish(self: Box<Self>, contents: &Contents) -> Result<(Unpublished, u64)> {
        let Self {
            tileset,
            mut archive,
            draft,
        } = *self;
        let (bounds, (x, y, zoom)) = (tileset.stated_bounds(), tileset.centre(contents));
        archive.set_zoom_range(*contents.zooms.start(), *contents.zooms.end());
        archive.set_bounds(bounds.west, bounds.south, bounds.east, bounds.north);
        archive.set_center(x, y, zoom);
        archive.set_metadata(Value::from(tileset.metadata(contents)).to_string());
        archive.finalize().map_err(failure)?;
        let len = draft.file().len()?;
        Ok((Unpublished::File(draft), len))
    }
}

fn failure(cause: PmtError) -> Error {
    match cause {
        PmtError::Reading(cause) => cause.into(),
        other => Error::new(ErrorKind::Io, format!("cannot write the archive: {other}")),
    }
}
