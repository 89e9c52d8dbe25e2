//! The block that says what a dataset is. docs/format.md has the bytes.

use super::encoding::{Reader, Writer};
use super::index::{Index, Tree};
use super::{quantizer::Quantizer, tags};
use crate::error::{Error, ErrorKind, Result};
use crate::guid::Guid;
use crate::store::{IndexFormat, RootSlot, Snapshot, Transaction};

use crate::terrain::model::{Description, Georeference, Layer, Tiling};

pub(super) const SLOT: RootSlot = RootSlot::new(0);
const MAGIC: [u8; 8] = *b"TPG-DSET";
const VERSION_MAX: u32 = 2;
/// Real metadata and coordinate systems take a few kilobytes.
const LEN_MAX: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub(super) struct Catalog {
    pub guid: Guid,
    pub description: Description,
    pub tiling: Tiling,
    /// Of an adaptive dataset: how many finer levels its updates have added.
    pub refinement: Option<u8>,
    pub quantizer: Option<Quantizer>,
}

impl Catalog {
    /// The oldest version of the format that can hold this dataset, so that older programs read what they can.
    pub fn version(&self) -> u32 {
        if self.refinement.is_some() || self.quantizer.is_some() {
            2
        } else {
            1
        }
    }

    pub fn index(&self, tree: Tree) -> Index {
        Index {
            tree,
            tiling: self.tiling,
            refinement: self.refinement,
        }
    }

    /// Only heights are rounded.
    pub fn quantizer_of(&self, layer: Layer) -> Option<Quantizer> {
        self.quantizer.filter(|_| layer == Layer::Elevation)
    }

    /// The catalog of the same adaptive dataset, with `levels` more below its finest. The caller sees to it
    /// that the sides stay within the limit.
    pub fn refined(&self, levels: u8) -> Self {
        let (mut map, factor) = (self.description.clone(), 2_f64.powi(levels.into()));
        (map.width, map.height) = (map.width << levels, map.height << levels);
        if let Some(place) = &mut map.georeference {
            (place.step_x, place.step_y) = (place.step_x / factor, place.step_y / factor);
        }
        Self {
            description: map,
            tiling: self.tiling.refined(levels),
            refinement: self.refinement.map(|added| added + levels),
            ..*self
        }
    }
    pub fn store(&self, transaction: &mut Transaction) -> Result<()> {
        let (mut out, map) = (Writer(Vec::new()), &self.description);
        out.put((MAGIC, self.version(), self.guid.to_bytes()));
        out.put((map.width, map.height, self.tiling.tile_size()));
        out.put((
            self.tiling.levels(),
            tags::of_sample_type(map.sample_type),
            tags::of_layers(map.layers),
        ));
        out.put((map.scale, map.offset));
        out.list(map.nodata, Writer::put);
        out.list(map.georeference, |out, place| {
            out.put((
                (place.corner_x, place.corner_y),
                (place.step_x, place.step_y),
            ));
        });
        out.list(&map.crs, Writer::crs);
        out.list(&map.metadata, |out, (key, value)| {
            out.text(key);
            out.text(value);
        });
        if self.version() >= 2 {
            out.list(self.refinement, Writer::put);
            out.list(self.quantizer, |out, it| out.put((it.max_error, it.step)));
        }
        check_len(out.0.len() as u64)?;
        if let Some(old) = transaction.root(SLOT)? {
            transaction.free(old)?;
        }
        let block = transaction.allocate(&out.0)?;
        transaction.set_root(SLOT, Some(block))
    }

    pub fn load(snapshot: &Snapshot, name: String) -> Result<Self> {
        let alien = || {
            Error::new(
                ErrorKind::Corrupt,
                "this block storage holds no terrain dataset",
            )
        };
        let block = snapshot.root(SLOT).ok().flatten().ok_or_else(alien)?;
        let mut start = [0; 12];
        snapshot.read_at(block, &mut start, 0)?;
        let (magic, version) = <([u8; 8], u32)>::decode(&start);
        match (magic, version) {
            (MAGIC, 1..=VERSION_MAX) => check_len(snapshot.block_len(block)?)?,
            (MAGIC, 1..) => {
                let message = format!(
                    "the dataset has version {version}, and this program reads up to {VERSION_MAX}"
                );
                return Err(
                    Error::new(ErrorKind::Unsupported, message).with_remedy("use a newer one")
                );
            }
            _ => return Err(alien()),
        }
        let bytes = snapshot.read(block)?;
        let catalog = bytes
            .get(start.len()..)
            .and_then(|rest| Reader(rest).catalog(version, name));
        catalog
            .ok_or_else(|| Error::new(ErrorKind::Corrupt, "the dataset's description is damaged"))
    }
}

fn check_len(len: u64) -> Result<()> {
    if len > LEN_MAX {
        let message = format!("the metadata take {len} bytes, and a dataset holds {LEN_MAX}");
        return Err(Error::new(ErrorKind::TooLarge, message));
    }
    Ok(())
}

impl Reader<'_> {
    fn catalog(&mut self, version: u32, name: String) -> Option<Catalog> {
        let guid = Guid::from_bytes(self.get()?);
        let (width, height, tile_size) = self.get()?;
        let (levels, sample_type, layers): (u8, u8, u8) = self.get()?;
        let sample_type = tags::to_sample_type(sample_type)?;
        let mut map = Description::new(name, width, height, sample_type);
        map.format = Some(super::FORMAT);
        map.layers = tags::to_layers(layers)?;
        (map.scale, map.offset) = self.get()?;
        map.nodata = self.option(Self::get)?;
        let place = self.option(Self::get)?;
        map.georeference =
            place.map(|((x, y), (step_x, step_y))| Georeference::new(x, y, step_x, step_y));
        map.crs = self.option(Self::crs)?;
        map.metadata = self.list(|this| Some((this.text()?, this.text()?)))?;
        map.check().ok()?;
        map.read_labels();
        let (refinement, quantizer) = match version {
            1 => (None, None),
            _ => (
                self.option(Self::get::<u8>)?,
                self.option(|this| Quantizer::stored(this.get()?, sample_type))?,
            ),
        };
        // The pyramid that it was made with.
        let added = refinement.unwrap_or(0);
        let first = (u32::from(added) <= (width | height).trailing_zeros())
            .then(|| map.coarsened(added))?;
        let tiling = Tiling::new(&first, tile_size, levels.checked_sub(added)?)
            .ok()?
            .refined(added);
        (tiling.levels() == levels).then_some(Catalog {
            guid,
            description: map,
            tiling,
            refinement,
            quantizer,
        })
    }
}
