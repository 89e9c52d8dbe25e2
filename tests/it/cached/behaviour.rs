//! What one thread sees of a file that works.

use std::io::{BufRead, BufReader, Seek, SeekFrom, Write as _};
use std::sync::Arc;

use terrapage::file::FileExt;
use terrapage::testing::{Fault, OperationKind::*};
use terrapage::{CachedFile, DiskFile, ErrorKind::*, File, FileCache, FileFlags, MemoryFile};

use crate::support::*;

#[test]
fn front_door_works_on_a_real_file_buffered_and_direct() {
    for extra in [FileFlags::empty(), FileFlags::DIRECT] {
        let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
        let mut expected = vec![7; 100_001];
        std::fs::write(&path, &expected).unwrap();
        let cache = FileCache::builder()
            .capacity_bytes(64 << 10)
            .page_size(4 << 10);
        let cache = cache.read_ahead(true).build().unwrap();
        let flags = FileFlags::READ | FileFlags::WRITE | extra;
        let mut random = fastrand::Rng::with_seed(1);
        for _ in 0..3 {
            let disk: Arc<dyn File> = Arc::new(DiskFile::open(&path, flags).unwrap());
            let file = CachedFile::new(disk, &cache).unwrap();
            for _ in 0..40 {
                let (offset, len) = (random.usize(..150_000), 1 << random.usize(..14));
                expected.resize(expected.len().max(offset + len), 0);
                random.fill(&mut expected[offset..][..len]);
                file.write_all_at(&expected[offset..][..len], offset as u64)
                    .unwrap();
            }
            let mut buf = vec![0; 200_000];
            let count = file.read_at(&mut buf, 0).unwrap();
            assert!(buf[..count] == expected);
            file.close().unwrap();
            assert!(std::fs::read(&path).unwrap() == expected);
        }
    }
}

#[test]
fn writes_read_nothing_and_a_flush_joins_neighbours_in_file_order() {
    let (disk, file) = open(&cache(16), 16);
    [9, 3, 1, 2, 8]
        .into_iter()
        .for_each(|index| write_page(&file, index, 0));
    file.write_all_at(&[0; 10], 4 * PAGE64).unwrap();
    file.write_all_at(&[0; 10], 6 * PAGE64 + 1).unwrap();
    assert_eq!(disk.count(Write), 0);
    file.flush().unwrap();
    let writes = [
        (PAGE64, 3 * PAGE64 + 10),
        (6 * PAGE64 + 1, 10),
        (8 * PAGE64, 2 * PAGE64),
    ];
    assert_eq!(spans(&disk, Write), writes);
    assert_eq!(
        (disk.count(Read), disk.count(Flush), disk.count(Sync)),
        (0, 1, 0)
    );
}

#[test]
fn adjacent_misses_become_one_read() {
    let (disk, file) = open(&cache(64), 16);
    read_page(&file, 5);
    file.read_exact_at(&mut [0; 10 * PAGE], 100).unwrap();
    assert_eq!(
        spans(&disk, Read)[1..],
        [(0, 5 * PAGE64), (6 * PAGE64, 5 * PAGE64)]
    );
}

#[test]
fn overflowing_offsets_change_nothing() {
    let (disk, file) = open(&cache(4), 1);
    write_page(&file, 0, 0);
    // With 512-byte pages, 2^63 would wrap around to page 0.
    for offset in [u64::MAX, 1 << 63, (1 << 63) - 1] {
        assert_fails(file.write_all_at(&[1; 2], offset), InvalidInput, "overflow");
        assert_fails(file.read_at(&mut [0; 2], offset), InvalidInput, "overflow");
    }
    assert_fails(file.set_len(u64::MAX), InvalidInput, "faulty file");
    assert_eq!(file.read_at(&mut [0; 2], 1 << 62).unwrap(), 0);
    file.close().unwrap();
    assert_eq!(disk.to_vec(), [0; PAGE]);
}

#[test]
fn read_only_file_refuses_every_change() {
    let cache = cache(4);
    let file = MemoryFile::from(vec![1; 9])
        .read_only()
        .cached(&cache)
        .unwrap();
    assert_eq!(*file.page(0).unwrap(), [1; 9]);
    assert_fails(file.write_all_at(&[0], 0), ReadOnly, "read-only");
    assert_fails(file.set_len(0), ReadOnly, "read-only");
    assert_fails(file.page_mut(0), ReadOnly, "read-only");
    assert_eq!(
        (file.can_write(), file.len().unwrap(), cache.stats().dirty),
        (false, 9, 0)
    );
    file.sync().unwrap();
}

#[test]
fn write_only_file_takes_scattered_writes() {
    let path = tempfile::NamedTempFile::new().unwrap().into_temp_path();
    std::fs::write(&path, b"0123456789").unwrap();
    let file = DiskFile::open(&path, FileFlags::WRITE)
        .unwrap()
        .cached(&cache(2))
        .unwrap();
    [1, 7, 4]
        .into_iter()
        .for_each(|offset| file.write_all_at(b"-", offset).unwrap());
    assert_fails(file.read_at(&mut [0], 0), InvalidInput, "write-only");
    drop(file);
    assert_eq!(std::fs::read(&path).unwrap(), b"0-23-56-89");
}

#[test]
fn locked_range_stays_through_a_scan_and_too_large_a_one_locks_nothing() {
    let cache = cache(8);
    let (disk, file) = open(&cache, 100);
    assert_fails(file.lock_range(0..8 * PAGE64 + 1), CacheFull, "9 pages");
    assert_eq!(disk.count(Read), 0);
    let lock = file.lock_range(PAGE64 - 1..4 * PAGE64).unwrap();
    (0..100).for_each(|index| write_page(&file, index, 0));
    assert!((0..4).all(|index| is_resident(&file, index)));
    cache.wait_for_idle();
    assert_eq!(cache.stats().pinned, 4);
    drop(lock);
    assert_eq!(cache.stats().pinned, 0);
}

#[test]
fn page_is_borrowed_in_place_and_is_dirty_only_once_changed() {
    let cache = cache(4);
    let (_, file) = open(&cache, 2);
    let address = file.page(1).unwrap().as_ptr();
    assert!(address.addr().is_multiple_of(PAGE));
    assert_eq!(file.page_mut(1).unwrap().as_ptr(), address);
    assert_eq!(cache.stats().dirty, 0);
    file.page_mut(1).unwrap()[0] = 0;
    assert_eq!((cache.stats().dirty, read_page(&file, 1)[0]), (1, 0));
    assert_fails(file.page(2), InvalidInput, "past the end");
}

#[test]
fn cut_that_times_out_on_a_borrowed_page_is_finished_before_the_file_grows() {
    let cache = builder(4).stall_timeout(std::time::Duration::from_millis(10));
    let (_, file) = open(&cache.build().unwrap(), 3);
    let page = file.page(1).unwrap();
    assert_fails(file.set_len(0), TimedOut, "still hold it");
    drop(page);
    write_page(&file, 2, 1);
    assert_eq!(read_page(&file, 1), [0; PAGE]);
}

#[test]
fn std_readers_and_writers_work_through_a_cursor() {
    let mut cursor = MemoryFile::new().cached(&cache(2)).unwrap().cursor();
    (0..1000).for_each(|n| writeln!(cursor, "{n}").unwrap());
    cursor.seek(SeekFrom::Start(0)).unwrap();
    let lines = BufReader::new(cursor).lines();
    assert!(
        lines
            .map(|line| line.unwrap().parse::<u32>().unwrap())
            .eq(0..1000)
    );
}

#[test]
fn drop_logs_the_failure_that_close_would_return() {
    record_log();
    let (disk, file) = open(&cache(4), 0);
    file.write_all_at(b"lost", 8848).unwrap();
    disk.inject(Fault::error().on(Write));
    drop(file);
    let wanted = "lost changes: faulty file: cannot write 4 bytes at offset 8848";
    assert_eq!(logged(wanted), 1);
}

#[test]
fn release_writes_and_drops_its_range_but_keeps_what_is_locked_or_fails() {
    let cache = cache(8);
    let (disk, file) = open(&cache, 8);
    (0..6).for_each(|index| write_page(&file, index, 0));
    let _lock = file.lock_range(2 * PAGE64..3 * PAGE64).unwrap();
    disk.inject(Fault::error().on(Write).touching(3 * PAGE64..4 * PAGE64));
    assert_fails(
        file.release_range(PAGE64 + 1..4 * PAGE64 + 1),
        Io,
        "faulty file",
    );
    let resident = (0..6).filter(|&index| is_resident(&file, index));
    assert_eq!(resident.collect::<Vec<_>>(), [0, 2, 3, 5]);
    let first_bytes = disk.to_vec().into_iter().step_by(PAGE);
    let written = (0..).zip(first_bytes).filter(|&(_, byte)| byte == 0);
    assert!(written.map(|(index, _)| index).eq([1, 2, 4]));
    disk.clear_faults();
    file.release_range(0..u64::MAX).unwrap();
    assert_eq!((cache.stats().resident, cache.stats().dirty), (1, 0));
    cache.validate().unwrap();
}

#[test]
fn discard_lets_go_of_the_file_without_calling_it() {
    let cache = cache(8);
    let (disk, file) = open(&cache, 2);
    (0..4).for_each(|index| write_page(&file, index, 0));
    disk.clear_log();
    file.discard().unwrap();
    assert_eq!((disk.count_all(), Arc::strong_count(&disk)), (0, 1));
    assert!(!cache.has_sources() && cache.stats().resident == 0);
    cache.validate().unwrap();
}
