//! Any bytes as a list of inputs, and as a file that holds a coordinate system.

#![no_main]

use std::sync::{Arc, LazyLock};

use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path, Registry};
use terrapage::{FileCache, terrain::Opener};

static CACHE: LazyLock<FileCache> =
    LazyLock::new(|| FileCache::builder().io_threads(0).build().unwrap());

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    // With no other file system, a listed URL reaches nothing.
    let systems = Registry::only(Arc::new(MemoryFileSystem::new()));
    let [list, listed] = ["list.txt", "a"].map(|name| Path::new(name).unwrap());
    systems.write(&list, bytes).unwrap();
    systems.write(&listed, b"").unwrap();
    let opener = Opener::new(&CACHE).file_systems(systems);
    if let Ok(paths) = opener.read_list(&list) {
        assert!((1..=bytes.len()).contains(&paths.len()));
    }
    let _ = opener.read_crs(&list);
});
