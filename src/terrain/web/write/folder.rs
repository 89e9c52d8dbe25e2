//! Writing tiles as files, which any web server can serve as they are. Equal ones are hard links where that can be.

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::{fs, io};

use twox_hash::XxHash3_128;

use super::{Contents, Sink, Unpublished};
use crate::error::{Error, Result};
use crate::fs::{DraftFolder, Existing, Target};
use crate::terrain::model::web_grid::WebTile;
use crate::terrain::web::{TileKind, Tileset};

const TILE_JSON: &str = "tiles.json";
const LAYER_JSON: &str = "layer.json";

/// Checks the place of a folder. One that is there is replaced only if it has nothing but tiles.
pub(super) fn target(path: PathBuf, existing: Existing, inputs: &[PathBuf]) -> Result<Target> {
    let target = Target::check_folder(path, existing, inputs)?;
    check_has_only_tiles(&target)?;
    Ok(target)
}

fn check_has_only_tiles(target: &Target) -> Result<()> {
    let stranger = match target.path().exists() {
        true => {
            first_non_tile(target.path(), 0).map_err(|cause| Error::from(cause).context(target))?
        }
        false => None,
    };
    stranger.map_or(Ok(()), |path| {
        let error = Error::invalid_input(format!(
            "the folder is not replaced, since {} is no tile",
            path.display()
        ));
        Err(error.with_remedy("choose another name").context(target))
    })
}

/// The first thing in `folder` that a folder of tiles does not have at this `depth`.
fn first_non_tile(folder: &Path, depth: u8) -> io::Result<Option<PathBuf>> {
    let is_number = |text: &str| text.parse::<u32>().is_ok();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        let (name, path) = (entry.file_name(), entry.path());
        let stranger = match (depth, entry.file_type()?.is_dir(), &*name.to_string_lossy()) {
            (0 | 1, true, name) if is_number(name) => first_non_tile(&path, depth + 1)?,
            (0, false, TILE_JSON | LAYER_JSON) | (_, false, ".DS_Store") => None,
            (2, false, name) if matches!(name.split_once('.'), Some((row, "png" | "webp" | "terrain")) if is_number(row)) => {
                None
            }
            _ => Some(path.clone()),
        };
        // Photos may be filed by year and month, but have no manifest.
        let has_manifest = || {
            depth > 0
                || [TILE_JSON, LAYER_JSON]
                    .iter()
                    .any(|name| folder.join(name).exists())
        };
        if stranger.is_some() || !has_manifest() {
            return Ok(stranger.or(Some(path)));
        }
    }
    Ok(None)
}

pub(super) struct Writer<'a> {
    tileset: &'a Tileset,
    target: Target,
    draft: DraftFolder,
    /// The last file that was written with each content.
    originals: HashMap<u128, WebTile>,
    bytes: u64,
}

impl<'a> Writer<'a> {
    pub fn create(tileset: &'a Tileset, target: &Target) -> Result<Self> {
        Ok(Self {
            tileset,
            draft: DraftFolder::create(target)?,
            target: target.clone(),
            originals: HashMap::new(),
            bytes: 0,
        })
    }

    fn name_of(&self, tile: WebTile) -> PathBuf {
        let row = if self.tileset.kind() == TileKind::QuantizedMesh {
            tile.row_from_south()
        } else {
            tile.y
        };
        format!(
            "{}/{}/{row}.{}",
            tile.zoom,
            tile.x,
            self.tileset.extension()
        )
        .into()
    }
}

impl Sink for Writer<'_> {
    fn add(&mut self, tile: WebTile, bytes: &[u8]) -> Result<()> {
        let (name, content) = (self.name_of(tile), XxHash3_128::oneshot(bytes));
        // A file system may have no links, or no more to that file.
        if self
            .originals
            .get(&content)
            .is_some_and(|&it| self.draft.link(&self.name_of(it), &name).is_ok())
        {
            return Ok(());
        }
        self.originals.insert(content, tile);
        self.bytes += bytes.len() as u64;
        self.draft.write(&name, bytes)
    }

    fn finish(self: Box<Self>, contents: &Contents) -> Result<(Unpublished, u64)> {
        let name = if self.tileset.kind() == TileKind::QuantizedMesh {
            LAYER_JSON
        } else {
            TILE_JSON
        };
        let manifest = self.tileset.manifest_of(contents, "");
        self.draft.write(name.as_ref(), manifest.as_bytes())?;
        // Hours may have passed.
        check_has_only_tiles(&self.target)?;
        Ok((
            Unpublished::Folder(self.draft),
            self.bytes + manifest.len() as u64,
        ))
    }
}
