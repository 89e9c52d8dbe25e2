//! A file behind a disk cache reads as its source does, and only the version that it was opened at.

use std::time::{Duration, SystemTime};
use std::{fs, sync::Arc};

use terrapage::file::{DiskCache, FileExt, ReadRequest};
use terrapage::{CachedFile, DiskFile, Error, ErrorKind, File, FileCache, FileFlags, MemoryFile};

use super::{BLOCK, MIB, Source, contents, files_of, read_all, tier};

#[test]
fn batches_of_any_shape_read_as_the_source_does_while_blocks_come_and_go() {
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    let bytes = contents(30 * BLOCK + 777, 1);
    let file = tier(&folder, MIB)
        .wrap(Source::new("a", "1", bytes.clone()))
        .unwrap();
    for _ in 0..300 {
        let mut read = || {
            (
                random.usize(..bytes.len() + 999),
                vec![0; random.usize(..3 * BLOCK) >> random.u32(..16)],
            )
        };
        let mut reads = [(); 4].map(|()| read());
        let mut batch = Vec::from_iter(
            reads
                .iter_mut()
                .map(|(at, buf)| ReadRequest::new(buf, *at as u64)),
        );
        file.read_batch(&mut batch);
        let counts = Vec::from_iter(batch.into_iter().map(|it| it.into_result().unwrap()));
        for ((at, buf), count) in reads.iter().zip(counts) {
            assert!(buf[..count] == bytes[bytes.len().min(*at)..bytes.len().min(at + buf.len())]);
        }
    }
    assert!(file.read_at(&mut [0; 2], u64::MAX).is_err());
}

#[test]
fn second_run_reads_nothing_unless_the_version_or_the_place_is_another() {
    let folder = tempfile::tempdir().unwrap();
    let misses = |name, tag, seed| {
        Source::new(name, tag, contents(3 * BLOCK, seed)).misses(&tier(&folder, 8 * MIB))
    };
    assert_eq!([misses("a", "1", 1), misses("a", "1", 1)], [3, 0]);
    assert_eq!([misses("a", "2", 2), misses("b", "2", 3)], [3, 3]);
    assert_eq!([misses("c", "", 4), misses("c", "", 5)], [3, 3]);
    assert_eq!(DiskCache::usage(&folder).unwrap().blocks, 9);
}

#[test]
fn parts_of_one_file_have_blocks_of_their_own() {
    let (folder, bytes) = (tempfile::tempdir().unwrap(), contents(2000, 1));
    for start in [0, 1000] {
        let part = Source::new("a", "1", bytes.clone()).window(start as u64, 1000);
        assert_eq!(
            read_all(&*tier(&folder, MIB).wrap(Arc::new(part)).unwrap()).unwrap(),
            bytes[start..][..1000]
        );
    }
    assert_eq!(DiskCache::usage(&folder).unwrap().blocks, 2);
}

#[test]
fn source_that_changes_while_it_is_open_is_an_error_and_none_of_it_is_kept() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(2 * BLOCK, 1)),
    );
    let file = tier(&folder, MIB).wrap(source.clone()).unwrap();
    file.read_exact_at(&mut [0; 9], 0).unwrap();
    *source.tag.lock().unwrap() = "2";
    source
        .bytes
        .write_all_at(&contents(2 * BLOCK, 2), 0)
        .unwrap();
    assert_eq!(
        Error::from(read_all(&*file).unwrap_err()).kind(),
        ErrorKind::Changed
    );
    assert_eq!(
        Source::new("a", "1", contents(2 * BLOCK, 1)).misses(&tier(&folder, MIB)),
        1
    );
}

#[test]
fn file_without_a_version_is_kept_on_the_users_word() {
    let folder = tempfile::tempdir().unwrap();
    let read = |seed| {
        let file =
            tier(&folder, MIB).wrap_unchanging(Arc::new(MemoryFile::from(contents(99, seed))), "a");
        read_all(&*file.unwrap()).unwrap()
    };
    assert_eq!([read(1), read(2)], [contents(99, 1), contents(99, 1)]);
}

#[test]
fn local_file_is_kept_once_it_has_settled_and_until_it_changes() {
    let folder = tempfile::tempdir().unwrap();
    let (path, tier) = (folder.path().join("slow.raw"), tier(&folder, MIB));
    let blocks_after = |seed, age_seconds| {
        fs::write(&path, contents(99, seed)).unwrap();
        let time = SystemTime::now() - Duration::from_secs(age_seconds);
        fs::File::options()
            .write(true)
            .open(&path)
            .unwrap()
            .set_modified(time)
            .unwrap();
        for _ in 0..2 {
            let file = tier
                .wrap(Arc::new(DiskFile::open(&path, FileFlags::READ).unwrap()))
                .unwrap();
            assert_eq!(
                (read_all(&*file).unwrap(), file.path()),
                (contents(99, seed), Some(&*path))
            );
        }
        DiskCache::usage(&folder).unwrap().blocks
    };
    assert_eq!(
        [blocks_after(1, 0), blocks_after(2, 60), blocks_after(3, 50)],
        [0, 1, 2]
    );
    let writable = tier.wrap(Arc::new(
        DiskFile::open(&path, FileFlags::READ | FileFlags::WRITE).unwrap(),
    ));
    assert!(writable.unwrap().can_write());
}

#[test]
fn clearing_deletes_the_blocks_and_no_other_file() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(3 * BLOCK, 1)),
    );
    assert_eq!(
        DiskCache::clear(&folder).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    let tier = tier(&folder, 20 * MIB);
    source.misses(&tier);
    let others = [
        "0000001.set",
        "terrapage-cache/1.set",
        "terrapage-cache/notes",
    ]
    .map(|it| folder.path().join(it));
    others
        .iter()
        .for_each(|path| fs::write(path, "mine").unwrap());
    assert_eq!(DiskCache::clear(&folder).unwrap().blocks, 3);
    assert!(others.iter().all(|path| path.exists()) && files_of(&folder).len() == 3);
    assert_eq!([source.misses(&tier), source.misses(&tier)], [3, 0]);
    assert_eq!(DiskCache::usage(&folder).unwrap().capacity_bytes, 20 * MIB);
}

#[cfg(unix)]
#[test]
fn files_are_the_users_alone_and_a_folder_that_others_can_write_is_not_trusted() {
    use std::os::unix::fs::PermissionsExt;
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Source::new("a", "1", contents(9, 1)),
    );
    source.misses(&tier(&folder, MIB));
    let own = folder.path().join("terrapage-cache");
    for path in files_of(&folder).iter().chain([&own]) {
        assert_eq!(
            fs::metadata(path).unwrap().permissions().mode() & 0o077,
            0,
            "{path:?}"
        );
    }
    fs::set_permissions(own, fs::Permissions::from_mode(0o777)).unwrap();
    let tier = tier(&folder, MIB);
    assert_eq!((source.misses(&tier), tier.is_storing()), (1, false));
}

#[test]
fn file_has_a_version_once_its_time_has_passed_also_behind_a_page_cache_or_a_mapping() {
    let file = tempfile::NamedTempFile::new().unwrap();
    let version_at = |time| {
        file.as_file().set_modified(time).unwrap();
        DiskFile::open(&file, FileFlags::READ)
            .unwrap()
            .version()
            .unwrap()
    };
    // The clock will pass this time, and a change could then get it too.
    assert!(version_at(SystemTime::now() + Duration::from_secs(600)).is_none());
    let version = version_at(SystemTime::UNIX_EPOCH);
    let disk = Arc::new(DiskFile::open(&file, FileFlags::READ).unwrap());
    let cached = CachedFile::new(disk, &FileCache::builder().build().unwrap()).unwrap();
    assert!(version.is_some() && cached.version().unwrap() == version);
    #[expect(unsafe_code, reason = "mapping is the caller's choice")]
    // SAFETY: nothing else uses the file.
    let mapped = unsafe { terrapage::MmapFile::open(&file, FileFlags::READ) }.unwrap();
    assert!(mapped.version().unwrap() == version);
}
