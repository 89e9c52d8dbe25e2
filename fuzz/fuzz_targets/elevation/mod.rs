//! What the targets for elevation files share: a file is an error, or a map whose windows agree.

#![allow(dead_code, reason = "each target uses its own part")]

#[path = "../../../tests/it/terrain/formats/files.rs"]
pub mod files;

use std::sync::{Arc, LazyLock};

use terrapage::FileCache;
use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path, Registry};
use terrapage::terrain::{HeightmapExt, Layer, Opener, Window};

static CACHE: LazyLock<FileCache> = LazyLock::new(|| {
    let cache = FileCache::builder().capacity_bytes(4 << 20);
    cache.io_threads(0).build().unwrap()
});

/// `valid` after `edits`. Each is four bytes: what to do, an offset, and a byte.
pub fn edited(valid: impl Into<Vec<u8>>, edits: &[u8]) -> Vec<u8> {
    let mut file = valid.into();
    for &[action, low, high, byte] in edits.as_chunks::<4>().0 {
        let Some(at) = usize::from(u16::from_le_bytes([low, high])).checked_rem(file.len()) else {
            break;
        };
        match action % 16 {
            0 => file.truncate(at),
            1 | 2 => drop(file.remove(at)),
            3..=6 => file.insert(at, byte),
            _ => file[at] = byte,
        }
    }
    file
}

/// Opens the first of `files`, and reads its first and its last corner.
pub fn check(files: &[(&str, &[u8])], options: impl FnOnce(Opener) -> Opener) {
    let systems = Registry::only(Arc::new(MemoryFileSystem::new()));
    let path = |name: &str| Path::new(name).unwrap();
    for (name, bytes) in files {
        systems.write(&path(name), bytes).unwrap();
    }
    let opener = options(Opener::new(&CACHE).file_systems(systems));
    let Ok(map) = opener.open(&path(files[0].0)) else {
        return;
    };
    let all = map.description().window();
    for (x, y) in [(0, 0), (all.columns().end - 1, all.rows().end - 1)] {
        let read = |window| map.read(Layer::Elevation, window).unwrap();
        let (one, around) = (Window::new(x, y, 1, 1), Window::new(x - 8, y - 8, 17, 17));
        assert_eq!(read(one).get(0, 0), read(around).get(8, 8));
    }
}
