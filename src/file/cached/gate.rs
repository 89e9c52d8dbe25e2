//! What keeps the I/O of a writable file apart where no page latch does: resizes, and reads and
//! writes that go around the cache.

use crate::cache::PageIndex;
use crate::sys::sharded::Sharded;
use crate::sys::sync::Ordering::{Acquire, Release};
use crate::sys::sync::{AtomicUsize, Condvar, Mutex, RwLock, RwLockReadGuard, wait_for};

/// A thread may enter the gate while it holds page latches, but waits for no latch of this file inside it.
#[derive(Default)]
pub(super) struct Gate {
    /// All I/O shares one of these, and a resize has them all.
    resizing: Sharded<RwLock<()>>,
    /// Shared by stores that extend the file, and exclusive while a detour sets a greater length.
    pub(super) growing: RwLock<()>,
    /// The pages that are being read or written around the cache.
    detours: Mutex<Vec<PageIndex>>,
    /// The length of `detours`. A detour raises it and then looks for its page in the cache; a load or store
    /// has put its page there and then reads this. Both have a fence between, so one sees the other.
    detour_count: AtomicUsize,
    detour_ended: Condvar,
}

/// The sole right to a page's bytes in the file below, provided that the cache lacks the page.
pub(super) struct Bypass<'a> {
    gate: &'a Gate,
    page: PageIndex,
    _shared: RwLockReadGuard<'a, ()>,
}

impl Gate {
    /// Admits the load or store of latched `pages`, once no detour has any of them.
    #[inline]
    pub(super) fn enter(
        &self,
        pages: impl Iterator<Item = PageIndex> + Clone,
    ) -> RwLockReadGuard<'_, ()> {
        let shared = self.resizing.own().read();
        // Acquire: pairs with the end of a detour, for what that has written.
        if self.detour_count.load(Acquire) != 0 {
            let mut detours = self.detours.lock();
            while pages.clone().any(|page| detours.contains(&page)) {
                detours = wait_for(&self.detour_ended, detours, std::time::Duration::MAX);
            }
        }
        shared
    }

    pub(super) fn begin_detour(&self, page: PageIndex) -> Bypass<'_> {
        let _shared = self.resizing.own().read();
        let mut detours = self.detours.lock();
        while detours.contains(&page) {
            detours = wait_for(&self.detour_ended, detours, std::time::Duration::MAX);
        }
        detours.push(page);
        self.detour_count.store(detours.len(), Release);
        Bypass {
            gate: self,
            page,
            _shared,
        }
    }

    /// Runs `resize` while no other I/O does.
    pub(super) fn while_shut<R>(&self, resize: impl FnOnce() -> R) -> R {
        let _all = Vec::from_iter(self.resizing.iter().map(RwLock::write));
        resize()
    }
}

impl Drop for Bypass<'_> {
    fn drop(&mut self) {
        let mut detours = self.gate.detours.lock();
        detours.retain(|&page| page != self.page);
        self.gate.detour_count.store(detours.len(), Release);
        self.gate.detour_ended.notify_all();
    }
}
