//! Direct I/O where requests do not fit its alignment.

use std::{fs, thread};

use super::*;

#[test]
fn unaligned_requests_larger_than_the_bounce_memory_work() {
    let bytes = noise(7_000_003, 1);
    on_each_disk(|file| {
        file.write_all_at(&bytes, 5).unwrap();
        assert!(contents(file)[5..] == bytes);
        for piece in [300_001, 2_000_001] {
            let mut back = vec![0; bytes.len()];
            let read = read_batch(file, back.chunks_mut(piece).zip((5..).step_by(piece)));
            assert_eq!(
                read.into_iter().map(Result::unwrap).sum::<usize>(),
                bytes.len()
            );
            assert!(back == bytes);
        }
    });
}

#[test]
fn threads_that_write_bytes_of_one_sector_keep_each_others() {
    on_each_disk(|file| {
        file.set_len(PAGE as u64).unwrap();
        let count_up = |offset| {
            for count in 0..100 {
                assert_eq!(contents(file)[offset], count);
                file.write_all_at(&[count + 1], offset as u64).unwrap();
            }
        };
        thread::scope(|scope| (0..4).for_each(|offset| _ = scope.spawn(move || count_up(offset))));
    });
}

#[test]
fn write_of_one_byte_does_not_undo_a_batch_beside_it() {
    on_each_disk(|file| {
        thread::scope(|scope| {
            let pages = scope.spawn(|| {
                let mut storage = Vec::new();
                let page = aligned(&mut storage, PAGE);
                for version in 1..100 {
                    page.fill(version);
                    let written = write_batch(file, [(&*page, 0), (&*page, 2 * PAGE as u64)]);
                    written.into_iter().for_each(Result::unwrap);
                    assert_eq!(contents(file)[1], version);
                }
            });
            while !pages.is_finished() {
                file.write_all_at(&[0], 0).unwrap();
            }
        });
    });
}

#[test]
fn another_reader_never_sees_a_padded_tail() {
    on_each_disk(|file| {
        let reader = DiskFile::open(file.path().unwrap(), FileFlags::READ).unwrap();
        thread::scope(|scope| {
            let append = |index: u64| file.write_all_at(&[1; 37], index * 37).unwrap();
            let appender = scope.spawn(move || (0..100).for_each(append));
            while !appender.is_finished() {
                // An append that crosses into a new sector may show its first part alone.
                assert!(contents(&reader).iter().all(|&byte| byte == 1));
            }
        });
        assert_eq!(reader.len().unwrap(), 3700);
    });
}

#[test]
fn write_only_file_takes_unaligned_writes() {
    let folder = folder();
    let path = folder.path().join("tile.raw");
    let mut expected = noise(3 * PAGE, 2);
    fs::write(&path, &expected).unwrap();
    let file = DiskFile::open(&path, FileFlags::WRITE | FileFlags::DIRECT).unwrap();
    file.write_all_at(&[5; 2 * PAGE], 100).unwrap();
    expected[100..][..2 * PAGE].fill(5);
    assert!(fs::read(&path).unwrap() == expected);
}

#[cfg(target_os = "linux")]
#[test]
fn file_system_without_direct_io_works_and_says_so() {
    let Ok(in_memory) = tempfile::tempdir_in("/dev/shm") else {
        return println!("this system has no tmpfs to write to");
    };
    let file = disk_file(&in_memory, FileFlags::DIRECT, IoEngine::IoUring);
    assert!(!file.is_direct());
    model::compare(&file, 0);
}

#[cfg(target_os = "linux")]
#[test]
fn descriptor_is_direct_exactly_when_the_file_says_so() {
    on_each_disk(|file| {
        file.write_all_at(b"a tail, which passes through the cache", 0)
            .unwrap();
        let path = file.path().unwrap().canonicalize().unwrap();
        let mut descriptors = fs::read_dir("/proc/self/fd").unwrap().flatten();
        let ours = descriptors.find(|fd| fs::read_link(fd.path()).is_ok_and(|link| link == path));
        let info = fs::read_to_string(format!(
            "/proc/self/fdinfo/{}",
            ours.unwrap().file_name().display()
        ));
        let info = info.unwrap();
        let flags = info
            .lines()
            .find_map(|line| line.strip_prefix("flags:"))
            .unwrap();
        let flags = i32::from_str_radix(flags.trim(), 8).unwrap();
        assert_eq!(flags & libc::O_DIRECT != 0, file.is_direct());
    });
}
