//! Values that the disk cache keeps by name: what a server has said of a path.
//!
//! A value has a short block under its name. A long one lies in further blocks under its own digest, so that parts of
//! two values are never joined.

use super::DiskCache;
use super::key::{BLOCK_BYTES, BlockKey};
use super::set::{self, Found};
use crate::file::version::{Digest, digest};

/// The value's length, and then the value itself or its digest.
const HEAD_BYTES: usize = 64;
const INLINE_BYTES_MAX: usize = HEAD_BYTES - 8;

impl DiskCache {
    /// The value that was last kept under `name`, if all of it is still there.
    pub(crate) fn recall(&self, name: &Digest) -> Option<Vec<u8>> {
        let mut head = [0; HEAD_BYTES];
        self.find(BlockKey::new(name, 0))?
            .read(&mut head, 0, HEAD_BYTES)?;
        let (len, rest) = head.split_first_chunk()?;
        let len = usize::try_from(u64::from_be_bytes(*len)).ok()?;
        if len <= INLINE_BYTES_MAX {
            return Some(rest[..len].to_vec());
        }
        let mut value = Vec::new();
        for (index, start) in (0..).zip((0..len).step_by(BLOCK_BYTES)) {
            let count = (len - start).min(BLOCK_BYTES);
            value.resize(start + count, 0);
            let block = self.find(BlockKey::new(rest.first_chunk()?, index))?;
            block.read(&mut value[start..], 0, count)?;
        }
        Some(value)
    }

    pub(crate) fn remember(&self, name: &Digest, value: &[u8]) {
        if self.recall(name).as_deref() == Some(value) {
            return;
        }
        let owner = digest(value);
        let (inline, apart) = match value.len() <= INLINE_BYTES_MAX {
            true => (value, &[][..]),
            false => (&owner[..], value),
        };
        let mut head = [&(value.len() as u64).to_be_bytes(), inline].concat();
        head.resize(HEAD_BYTES, 0);
        let keys = (0..).map(|index| BlockKey::new(&owner, index));
        let own = BlockKey::new(name, 0);
        self.store(
            keys.zip(apart.chunks(BLOCK_BYTES))
                .chain([(own, &head[..])]),
        );
        self.renew_copies(own, &head);
    }

    /// Rewrites a head where it was stored under earlier sizes, or an old value could come back.
    fn renew_copies(&self, key: BlockKey, head: &[u8]) {
        let Some(geometry) = self.latest_geometry().filter(|_| self.is_storing()) else {
            return;
        };
        for path in geometry
            .sets_of(key)
            .skip(1)
            .map(|set| self.0.folder.set(set))
        {
            if Found::in_set(&path, key, self.0.run).is_some()
                && let Err(error) = set::insert(&path, geometry.ways(), key, head, self.0.run)
            {
                self.stop_storing(error.into());
            }
        }
    }
}
