//! The block that says what a dataset is. docs/format.md has the bytes.

use std::collections::BTreeMap;

use crate::error::{Error, ErrorKind, Result};
use crate::guid::Guid;
use crate::store::{IndexFormat, RootSlot, Snapshot, Transaction};
use crate::terrain::model::crs::GeoKey;
use crate::terrain::model::{Crs, Description, Georeference, Layer, SampleType, Tiling};

const SLOT: RootSlot = RootSlot::new(0);
const MAGIC: [u8; 8] = *b"TPG-DSET";
const VERSION: u32 = 1;
/// Real metadata and coordinate systems take a few kilobytes.
const LEN_MAX: u64 = 16 << 20;

#[derive(Clone, Debug)]
pub(super) struct Catalog {
    pub guid: Guid,
    pub description: Description,
    pub tiling: Tiling,
}

impl Catalog {
    pub fn store(&self, transaction: &mut Transaction) -> Result<()> {
        let (mut out, map) = (Writer(Vec::new()), &self.description);
        let position = SampleType::ALL.iter().position(|&it| it == map.sample_type);
        let layers = map.layers.iter().map(|layer| 1_u8 << layer as u8);
        out.put((MAGIC, VERSION, self.guid.to_bytes()));
        out.put((map.width, map.height, self.tiling.tile_size()));
        out.put((
            self.tiling.levels(),
            position.unwrap_or(0) as u8,
            layers.sum::<u8>(),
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
        check_len(out.0.len() as u64)?;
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
        match <([u8; 8], u32)>::decode(&start) {
            (MAGIC, VERSION) => check_len(snapshot.block_len(block)?)?,
            (MAGIC, version) if version > VERSION => {
                let message = format!(
                    "the dataset has version {version}, and this program reads up to {VERSION}"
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
            .and_then(|rest| Reader(rest).catalog(name));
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

struct Writer(Vec<u8>);

impl Writer {
    fn put<T: IndexFormat>(&mut self, value: T) {
        let start = self.0.len();
        self.0.resize(start + T::WIDTH, 0);
        value.encode(&mut self.0[start..]);
    }

    /// An option is a list of at most one.
    fn list<I>(&mut self, items: I, mut put: impl FnMut(&mut Self, I::Item))
    where
        I: IntoIterator<IntoIter: ExactSizeIterator>,
    {
        let items = items.into_iter();
        self.put(items.len() as u32);
        items.for_each(|item| put(self, item));
    }

    fn text(&mut self, text: &str) {
        self.list(text.bytes(), Self::put);
    }

    fn crs(&mut self, crs: &Crs) {
        self.list(crs.epsg, Self::put);
        self.list(crs.wkt.as_deref(), Self::text);
        self.list(&crs.geo_keys, |out, (&id, value)| match value {
            GeoKey::Shorts(shorts) => {
                out.put((id, 0_u8));
                out.list(shorts.iter().copied(), Self::put);
            }
            GeoKey::Doubles(doubles) => {
                out.put((id, 1_u8));
                out.list(doubles.iter().copied(), Self::put);
            }
            GeoKey::Text(text) => {
                out.put((id, 2_u8));
                out.text(text);
            }
        });
    }
}

/// Each method gives `None` for bytes that make no sense.
struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn catalog(&mut self, name: String) -> Option<Catalog> {
        let guid = Guid::from_bytes(self.get()?);
        let (width, height, tile_size) = self.get()?;
        let (levels, sample_type, layers): (u8, u8, u8) = self.get()?;
        let sample_type = *SampleType::ALL.get(usize::from(sample_type))?;
        let mut map = Description::new(name, width, height, sample_type);
        map.format = Some(super::FORMAT);
        map.layers = (Layer::ALL
            .into_iter()
            .filter(|&layer| layers >> layer as u8 & 1 != 0))
        .collect();
        (map.scale, map.offset) = self.get()?;
        map.nodata = self.option(Self::get)?;
        let place = self.option(Self::get)?;
        map.georeference =
            place.map(|((x, y), (step_x, step_y))| Georeference::new(x, y, step_x, step_y));
        map.crs = self.option(Self::crs)?;
        map.metadata = self.list(|this| Some((this.text()?, this.text()?)))?;
        map.check().ok()?;
        let tiling = Tiling::new(&map, tile_size, levels).ok()?;
        (tiling.levels() == levels && layers >> Layer::ALL.len() == 0).then_some(Catalog {
            guid,
            description: map,
            tiling,
        })
    }

    fn get<T: IndexFormat>(&mut self) -> Option<T> {
        self.0.split_off(..T::WIDTH).map(T::decode)
    }

    fn list<T, C: FromIterator<T>>(
        &mut self,
        mut get: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<C> {
        (0..self.get::<u32>()?).map(|_| get(self)).collect()
    }

    fn option<T>(&mut self, get: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        match self.get::<u32>()? {
            0 => Some(None),
            1 => get(self).map(Some),
            _ => None,
        }
    }

    fn text(&mut self) -> Option<String> {
        String::from_utf8(self.list(Self::get::<u8>)?).ok()
    }

    fn crs(&mut self) -> Option<Crs> {
        let (epsg, wkt) = (self.option(Self::get)?, self.option(Self::text)?);
        let geo_keys: BTreeMap<u16, GeoKey> =
            self.list(|this| match this.get::<(u16, u8)>()? {
                (id, 0) => Some((id, GeoKey::Shorts(this.list(Self::get::<u16>)?))),
                (id, 1) => Some((id, GeoKey::Doubles(this.list(Self::get::<f64>)?))),
                (id, 2) => Some((id, GeoKey::Text(this.text()?))),
                _ => None,
            })?;
        Some(Crs {
            epsg,
            wkt,
            geo_keys,
        })
    }
}
