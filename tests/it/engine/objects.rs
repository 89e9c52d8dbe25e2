//! Object caches, and weights.

use std::sync::{Arc, Mutex};

use terrapage::cache::{Dirty, LoadMode::*, ObjectSource, PageIndex, Priority, Source};
use terrapage::{ErrorKind::*, ObjectCache, Result};

use crate::support::*;

/// Counts the tiles that exist by its reference count.
type Census = Arc<()>;

struct Tile {
    weight: u64,
    _alive: Census,
}

/// Tile n weighs n, which is known only once it is loaded.
#[derive(Default)]
struct Tiles {
    census: Census,
    stored: Mutex<Vec<(u64, u64)>>,
}

impl ObjectSource<Tile> for Tiles {
    fn load(&self, index: PageIndex) -> Result<Tile> {
        Ok(Tile {
            weight: index.get(),
            _alive: self.census.clone(),
        })
    }

    fn store(&self, index: PageIndex, tile: &Tile) -> Result<()> {
        self.stored.lock().unwrap().push((index.get(), tile.weight));
        Ok(())
    }

    fn loaded_weight(&self, tile: &Tile) -> Option<u64> {
        Some(tile.weight)
    }
}

fn tiles(slots: usize, max_weight: u64) -> (ObjectCache<Tile>, Arc<Tiles>, Source<Tile>) {
    let cache = ObjectCache::<Tile>::builder()
        .slots(slots)
        .max_weight(max_weight);
    let (cache, tiles) = (cache.build().unwrap(), Arc::new(Tiles::default()));
    let source = cache.attach(tiles.clone()).unwrap();
    (cache, tiles, source)
}

#[test]
fn object_is_dropped_as_its_slot_is_cleared() {
    let (cache, tiles, source) = tiles(3, 0);
    let alive = || Arc::strong_count(&tiles.census) - 1;
    let mut guard = cache.begin();
    (0..10).for_each(|index| drop(guard.read(&source, index).unwrap()));
    assert_eq!(alive(), 3);
    guard.release(&source, 9, Dirty::Flush).unwrap();
    assert_eq!(alive(), 2);
    drop(source);
    assert_eq!(alive(), 0);
}

#[test]
fn manual_object_is_weighed_and_stored_once_dirty() {
    let (cache, tiles, source) = tiles(3, 0);
    let mut guard = cache.begin();
    let mut page = guard.access(&source, 1, Manual).unwrap();
    assert!(
        page.fill(Tile {
            weight: 70,
            _alive: Census::default()
        })
        .is_none()
    );
    assert_eq!((page.weight(), page.is_dirty()), (70, false));
    page.get_mut().unwrap().weight = 71;
    drop(page);
    guard.flush(&source).unwrap();
    assert_eq!(*tiles.stored.lock().unwrap(), [(1, 71)]);
    assert_eq!(cache.stats().loads, 0);
}

#[test]
fn replaced_object_is_stored_without_a_load() {
    let (cache, tiles, source) = tiles(1, 0);
    let mut guard = cache.begin();
    let tile = Tile {
        weight: 70,
        _alive: Census::default(),
    };
    assert!(
        guard
            .access(&source, 1, Manual)
            .unwrap()
            .replace(tile)
            .is_none()
    );
    assert_eq!((cache.stats().weight, cache.stats().loads), (70, 0));
    guard.read(&source, 2).unwrap();
    assert_eq!(*tiles.stored.lock().unwrap(), [(1, 70)]);
}

#[test]
fn limit_can_be_lowered_and_turned_off_at_run_time() {
    let (cache, tiles, source) = tiles(100, 0);
    let mut guard = cache.begin();
    (1..=20).for_each(|index| guard.access(&source, index, Load).unwrap().set_dirty());
    assert_eq!(cache.stats().weight, 210);
    cache.set_max_weight(50);
    // A page that the background writer has in hand goes as it is let go.
    cache.validate().unwrap();
    let stats = cache.stats();
    assert!((31..=50).contains(&stats.weight) && cache.max_weight() == 50);
    assert_eq!(tiles.stored.lock().unwrap().len(), 20 - stats.dirty);
    cache.set_max_weight(0);
    (1..=20).for_each(|index| drop(guard.read(&source, index).unwrap()));
    assert_eq!(cache.stats().weight, 210);
}

#[test]
fn heavier_page_pushes_others_out_as_it_is_let_go() {
    let (cache, _, source) = tiles(100, 10);
    let mut guard = cache.begin();
    (1..=4).for_each(|index| drop(guard.read(&source, index).unwrap()));
    let mut page = guard.access(&source, 1, Load).unwrap();
    page.set_weight(9);
    let lock = page.lock_page();
    drop(page);
    assert_eq!((cache.stats().weight, cache.stats().resident), (9, 1));
    drop(lock);
    guard.access(&source, 1, Load).unwrap().set_weight(u64::MAX);
    assert_eq!(cache.stats().resident, 0);
}

#[test]
fn objects_can_be_prefetched() {
    let (cache, _, source) = tiles(100, 0);
    let mut guard = cache.begin();
    assert!(guard.try_read(&source, 7).unwrap().is_none());
    assert!(
        source
            .prefetch(PageIndex::from(5)..=7.into(), Priority::LOW)
            .wait_timeout(PATIENCE)
    );
    assert_eq!(guard.try_read(&source, 7).unwrap().unwrap().weight, 7);
    assert_eq!((cache.stats().weight, cache.stats().loads_ahead), (18, 3));
    // Even a request for every page ends.
    assert!(source.prefetch(.., Priority::LOW).wait_timeout(PATIENCE));
}

#[test]
fn source_that_cannot_store_says_so() {
    struct Numbers;
    impl ObjectSource<u64> for Numbers {
        fn load(&self, index: PageIndex) -> Result<u64> {
            Ok(index.get())
        }
    }
    let cache = ObjectCache::<u64>::builder().build().unwrap();
    let source = cache.attach(Numbers).unwrap();
    cache.begin().access(&source, 3, Load).unwrap().set_dirty();
    assert_fails(source.detach(Dirty::Flush), ReadOnly, "page 3");
}
