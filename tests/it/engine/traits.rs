//! The traits that programs may rely on, though a change of a private field could take them away.

use std::fmt::Debug;

use terrapage::cache::*;
use terrapage::file::*;
use terrapage::progress::{Progress, Status};
use terrapage::testing::{Fault, FaultyFile};

const fn shared<T: Send + Sync + Unpin + Debug>() {}

const fn handle<T: Clone + Send + Sync + Unpin + Debug + 'static>() {}

/// An object needs to be neither `Clone` nor `Debug`.
struct Tile;

const fn cache_of<P: Content + ?Sized>() {
    handle::<DataCache<P>>();
    handle::<CacheBuilder<P>>();
    handle::<PageLock<P>>();
    shared::<Source<P>>();
    shared::<Guard<'_, P>>();
    shared::<PageRef<'_, P>>();
    shared::<PageMut<'_, P>>();
}

const _: () = {
    cache_of::<[u8]>();
    cache_of::<Tile>();
    handle::<(Prefetch, Stats, terrapage::Error, Progress, Status, Fault)>();
    shared::<(LoadRequest<'_>, StoreRequest<'_>)>();
    shared::<(ReadRequest<'_>, WriteRequest<'_>)>();
    shared::<(CachedFile, FilePage<'_>, FilePageMut<'_>, RangeLock)>();
    shared::<(DiskFile, MmapFile, MemoryFile, FaultyFile)>();
    shared::<(View<DiskFile>, Cursor<DiskFile>)>();
    shared::<fn(&dyn File, &dyn ByteSource, &dyn ObjectSource<Tile>)>();
};
