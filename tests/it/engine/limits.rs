//! Numbers that are out of range.

use terrapage::cache::{Dirty, PageId, PageIndex, SourceId};
use terrapage::{ErrorKind::*, FileCache, ObjectCache};

use crate::support::*;

#[test]
fn page_id_packs_ten_bits_above_fifty_four() {
    for (source, index) in [(1, 0), (1023, (1 << 54) - 1), (512, 1 << 53)] {
        let id = PageId::new(
            SourceId::new(source).unwrap(),
            PageIndex::new(index).unwrap(),
        );
        assert_eq!(id.to_bits(), u64::from(source) << 54 | index);
        let back = PageId::from_bits(id.to_bits()).unwrap();
        assert_eq!((back.source().get(), back.index().get()), (source, index));
    }
    assert_fails(PageIndex::new(1 << 54), InvalidInput, "54 bits");
    assert_fails(SourceId::new(0), InvalidInput, "1 to 1023");
    assert_fails(SourceId::new(1024), InvalidInput, "1 to 1023");
    assert_fails(PageId::from_bits(7), InvalidInput, "source ID 0");
}

#[test]
fn bad_settings_are_named() {
    let pages = FileCache::builder;
    for size in [0, 256, 1000, 32 << 20, usize::MAX] {
        assert_fails(
            pages().page_size(size).build(),
            InvalidInput,
            "power of two",
        );
    }
    for bytes in [0, (16 << 10) - 1] {
        assert_fails(
            pages().capacity_bytes(bytes).build(),
            InvalidInput,
            "no page",
        );
    }
    for size in [512, 16 << 20] {
        let cache = pages().page_size(size).capacity_bytes(usize::MAX).build();
        assert_fails(cache, InvalidInput, "can be mapped");
    }
    let petabyte = pages().page_size(16 << 20).capacity_bytes(1 << 50).build();
    assert_fails(petabyte, InvalidInput, "cannot map");
    assert_fails(pages().io_threads(257).build(), InvalidInput, "256");
    assert_fails(pages().dirty_percent(101).build(), InvalidInput, "101%");
    assert_fails(
        ObjectCache::<u8>::builder().slots(0).build(),
        InvalidInput,
        "one slot",
    );
}

#[test]
fn capacity_is_rounded_down_to_whole_pages() {
    let cache = FileCache::builder().capacity_bytes(40_000).build().unwrap();
    assert_eq!(
        (cache.slots(), cache.page_size(), cache.capacity_bytes()),
        (2, 16_384, 32_768)
    );
}

#[test]
fn source_number_1024_is_refused_until_another_leaves() {
    let cache = cache(4);
    assert!(!cache.has_sources());
    let mut sources: Vec<_> = (0..1023).map(|_| Spy::attach(&cache).1).collect();
    assert!(sources.iter().map(|source| source.id().get()).eq(1..=1023));
    assert_fails(cache.attach(Spy::default()), CacheFull, "1023 sources");
    sources.swap_remove(41).detach(Dirty::Flush).unwrap();
    assert_eq!(cache.attach(Spy::default()).unwrap().id().get(), 42);
    assert!(cache.has_sources());
    drop(sources);
    assert!(!cache.has_sources());
}

#[test]
fn source_of_another_cache_is_refused() {
    let (_, source) = Spy::attach(&cache(1));
    assert_fails(
        cache(1).begin().read(&source, 0),
        InvalidInput,
        "another cache",
    );
}
