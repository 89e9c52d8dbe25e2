//! Numbers, lists, text and coordinate systems as big-endian bytes. docs/format.md describes them with the catalog.

use std::collections::BTreeMap;

use crate::store::IndexFormat;
use crate::terrain::model::{Crs, crs::GeoKey};

#[derive(Default)]
pub(in crate::terrain) struct Writer(pub Vec<u8>);

impl Writer {
    pub fn put<T: IndexFormat>(&mut self, value: T) {
        let start = self.0.len();
        self.0.resize(start + T::WIDTH, 0);
        value.encode(&mut self.0[start..]);
    }

    /// An option is a list of at most one.
    pub fn list<I>(&mut self, items: I, mut put: impl FnMut(&mut Self, I::Item))
    where
        I: IntoIterator<IntoIter: ExactSizeIterator>,
    {
        let items = items.into_iter();
        self.put(items.len() as u32);
        items.for_each(|item| put(self, item));
    }

    pub fn text(&mut self, text: &str) {
        self.list(text.bytes(), Self::put);
    }

    pub fn crs(&mut self, crs: &Crs) {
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
pub(in crate::terrain) struct Reader<'a>(pub &'a [u8]);

impl Reader<'_> {
    pub fn get<T: IndexFormat>(&mut self) -> Option<T> {
        self.0.split_off(..T::WIDTH).map(T::decode)
    }

    pub fn list<T, C: FromIterator<T>>(
        &mut self,
        mut get: impl FnMut(&mut Self) -> Option<T>,
    ) -> Option<C> {
        (0..self.get::<u32>()?).map(|_| get(self)).collect()
    }

    pub fn option<T>(&mut self, get: impl FnOnce(&mut Self) -> Option<T>) -> Option<Option<T>> {
        match self.get::<u32>()? {
            0 => Some(None),
            1 => get(self).map(Some),
            _ => None,
        }
    }

    pub fn text(&mut self) -> Option<String> {
        String::from_utf8(self.list(Self::get::<u8>)?).ok()
    }

    pub fn crs(&mut self) -> Option<Crs> {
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
