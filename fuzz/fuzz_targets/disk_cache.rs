//! After any edit of a disk cache's files, it is refused or gives the bytes of the source.

#![no_main]

mod elevation;

use std::sync::{Arc, LazyLock};
use std::{ffi::OsString, fs, path::Path};

use terrapage::{File, MemoryFile, file::DiskCache};

const FOLDER: &str = "terrapage-cache";

static CONTENTS: LazyLock<Vec<u8>> =
    LazyLock::new(|| Vec::from_iter((0..100_000_u32).map(|n| (n % 251) as u8)));

static FILES: LazyLock<Vec<(OsString, Vec<u8>)>> = LazyLock::new(|| {
    let folder = tempfile::tempdir().unwrap();
    read_through(folder.path());
    let entries = fs::read_dir(folder.path().join(FOLDER)).unwrap().flatten();
    let mut files =
        Vec::from_iter(entries.map(|it| (it.file_name(), fs::read(it.path()).unwrap())));
    files.sort();
    assert!(files.iter().any(|(_, it)| it.len() > CONTENTS.len()));
    files
});

fn read_through(folder: &Path) {
    let Ok(disk_cache) = DiskCache::builder(folder).capacity_bytes(1 << 20).open() else {
        return;
    };
    let source = Arc::new(MemoryFile::from(CONTENTS.clone()));
    let (file, mut bytes) = (
        disk_cache.wrap_unchanging(source, "a").unwrap(),
        vec![0; CONTENTS.len()],
    );
    file.read_exact_at(&mut bytes, 0).unwrap();
    assert!(bytes == *CONTENTS);
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((&choice, edits)) = bytes.split_first() else {
        return;
    };
    let parent = tempfile::tempdir().unwrap();
    let folder = parent.path().join(FOLDER);
    fs::create_dir(&folder).unwrap();
    for (at, (name, valid)) in FILES.iter().enumerate() {
        let is_chosen = at == usize::from(choice) % FILES.len();
        let edits = if is_chosen { edits } else { &[] };
        fs::write(folder.join(name), elevation::edited(&valid[..], edits)).unwrap();
    }
    let _ = DiskCache::usage(&parent);
    read_through(parent.path());
});
