//! The back ends of `File` and their views.

mod batches;
mod contract;
mod direct;
mod faulty;
mod model;
mod opening;
mod sharing;
mod views;

use std::{fmt::Debug, io};

use tempfile::TempDir;
use terrapage::{
    DiskFile, Error, ErrorKind, File, FileFlags,
    file::{IoEngine, ReadRequest, WriteRequest},
};

const PAGE: usize = 4096;

/// A folder beside the build, since the system's temporary one is often in memory.
fn folder() -> TempDir {
    tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap()
}

fn disk_file(folder: &TempDir, hints: FileFlags, engine: IoEngine) -> DiskFile {
    let file = DiskFile::open(folder.path().join("tile.raw"), FileFlags::CREATE | hints).unwrap();
    file.set_engine(engine);
    file
}

/// Runs `check` on an empty file: buffered and direct, on each engine.
fn on_each_disk(check: impl Fn(&DiskFile)) {
    for hints in [FileFlags::empty(), FileFlags::DIRECT] {
        for engine in [IoEngine::IoUring, IoEngine::ThreadPool] {
            println!("{hints:?} on {engine:?}");
            let folder = folder();
            let file = disk_file(&folder, hints, engine);
            let was_direct = file.is_direct();
            check(&file);
            assert_eq!(
                file.is_direct(),
                was_direct,
                "a misaligned request reached the kernel"
            );
        }
    }
}

fn noise(len: usize, seed: u64) -> Vec<u8> {
    let mut bytes = vec![0; len];
    fastrand::Rng::with_seed(seed).fill(&mut bytes);
    bytes
}

/// `len` bytes of `storage` that start on a page, as a cache's slots do.
fn aligned(storage: &mut Vec<u8>, len: usize) -> &mut [u8] {
    storage.resize(len + PAGE, 0xEE);
    let start = storage.as_ptr().align_offset(PAGE);
    &mut storage[start..][..len]
}

fn contents(file: &dyn File) -> Vec<u8> {
    let mut bytes = vec![0xEE; file.len().unwrap() as usize];
    file.read_exact_at(&mut bytes, 0).unwrap();
    bytes
}

fn read_batch<'a>(
    file: &dyn File,
    reads: impl IntoIterator<Item = (&'a mut [u8], u64)>,
) -> Vec<io::Result<usize>> {
    let mut batch: Vec<_> = reads
        .into_iter()
        .map(|(buf, at)| ReadRequest::new(buf, at))
        .collect();
    file.read_batch(&mut batch);
    batch.into_iter().map(ReadRequest::into_result).collect()
}

fn write_batch<'a>(
    file: &dyn File,
    writes: impl IntoIterator<Item = (&'a [u8], u64)>,
) -> Vec<io::Result<()>> {
    let mut batch: Vec<_> = writes
        .into_iter()
        .map(|(buf, at)| WriteRequest::new(buf, at))
        .collect();
    file.write_batch(&mut batch);
    batch.into_iter().map(WriteRequest::into_result).collect()
}

#[track_caller]
fn assert_fails<T: Debug>(result: Result<T, impl Into<Error>>, kind: ErrorKind, words: &[&str]) {
    let error: Error = result.map_err(Into::into).unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    for word in words {
        assert!(error.to_string().contains(word), "`{error}` lacks `{word}`");
    }
}
