//! What every `File` promises, checked on each back end and view.

use std::{sync::Arc, thread};

use terrapage::{MemoryFile, MmapFile, file::FileExt, testing::FaultyFile};

use super::*;

/// Runs `check` on an empty file of each kind that can grow.
fn on_each_file(check: impl Fn(&dyn File)) {
    on_each_disk(|file| check(file));
    on_each_disk(|file| check(&file.offset(777)));
    let folder = folder();
    #[expect(unsafe_code, reason = "mapping is the caller's choice")]
    // SAFETY: nothing else uses the folder.
    let mapped = unsafe { MmapFile::open(folder.path().join("mapped"), FileFlags::CREATE) };
    let others: [Box<dyn File>; 6] = [
        Box::new(mapped.unwrap()),
        Box::new(DiskFile::temporary().unwrap()),
        Box::new(MemoryFile::new()),
        Box::new(FaultyFile::new()),
        Box::new(Arc::new(MemoryFile::new())),
        Box::new(MemoryFile::from(vec![1; 9]).offset(4).offset(5)),
    ];
    for file in others {
        println!("{}", file.name());
        check(&file);
    }
}

/// Runs `check` on a file of each kind that holds `bytes`.
fn on_each_holding(bytes: &[u8], check: impl Fn(&dyn File)) {
    on_each_file(|file| {
        file.write_all_at(bytes, 0).unwrap();
        check(file);
        check(&file.read_only());
        file.write_all_at(&[b"before", bytes, b"after"].concat(), 0)
            .unwrap();
        check(&file.window(6, bytes.len() as u64));
    });
}

#[test]
fn reads_stop_at_the_end() {
    on_each_holding(b"matterhorn", |file| {
        assert!(file.can_read() && file.fills_buffers());
        assert_eq!(file.len().unwrap(), 10);
        let mut buf = [0; 8];
        assert_eq!(file.read_at(&mut buf, 6).unwrap(), 4);
        assert_eq!(&buf[..4], b"horn");
        assert_eq!(file.read_at(&mut [], 3).unwrap(), 0);
        for offset in [10, 11, 1 << 40, i64::MAX as u64 - 1000] {
            assert_eq!(file.read_at(&mut buf, offset).unwrap(), 0);
        }
        assert_fails(
            file.read_exact_at(&mut buf, 6),
            ErrorKind::Corrupt,
            &[&file.name(), "offset 6"],
        );
    });
}

#[test]
fn each_read_of_a_batch_gets_its_own_result() {
    on_each_holding(b"matterhorn", |file| {
        let mut bufs = [[0; 4]; 6];
        let offsets = [0, 4, 8, 12, u64::MAX, 3];
        let mut results = read_batch(file, bufs.iter_mut().map(|b| &mut b[..]).zip(offsets));
        assert_fails(results.remove(4), ErrorKind::InvalidInput, &[&file.name()]);
        let counts: Vec<_> = results.into_iter().map(Result::unwrap).collect();
        assert_eq!(counts, [4, 4, 2, 0, 4]);
        assert_eq!(&bufs.as_flattened()[..10], b"matterhorn");
        assert_eq!(&bufs[5], b"terh");
        assert!(read_batch(file, []).is_empty());
    });
}

#[test]
fn each_write_of_a_batch_gets_its_own_result() {
    on_each_file(|file| {
        let writes = [
            (&b"ei"[..], 2),
            (b"ger", 4),
            (b"lost", u64::MAX),
            (b"", 99),
            (b"!", 0),
        ];
        let mut results = write_batch(file, writes);
        assert_fails(results.remove(2), ErrorKind::InvalidInput, &[&file.name()]);
        results.into_iter().for_each(Result::unwrap);
        assert_eq!(contents(file), b"!\0eiger");
    });
}

#[test]
fn write_past_the_end_leaves_zeros_and_an_exact_length() {
    on_each_file(|file| {
        file.write_all_at(b"peak", 100_001).unwrap();
        file.write_all_at(b"", 200_000).unwrap();
        file.sync().unwrap();
        assert!(contents(file) == [&[0; 100_001][..], b"peak"].concat());
    });
}

#[test]
fn bytes_that_were_cut_off_come_back_as_zeros() {
    on_each_file(|file| {
        file.write_all_at(&[9; 10_000], 0).unwrap();
        file.set_len(3).unwrap();
        file.set_len(9000).unwrap();
        assert!(contents(file) == [&[9; 3][..], &[0; 8997]].concat());
    });
}

#[test]
fn offsets_that_overflow_are_refused_with_nothing_changed() {
    on_each_holding(b"matterhorn", |file| {
        for offset in [u64::MAX, u64::MAX - 1, 1 << 63, i64::MAX as u64] {
            let words = [&*file.name(), &offset.to_string()];
            assert_fails(
                file.read_at(&mut [0; 2], offset),
                ErrorKind::InvalidInput,
                &words,
            );
            if file.can_write() {
                assert_fails(
                    file.write_all_at(&[0; 2], offset),
                    ErrorKind::InvalidInput,
                    &words,
                );
                assert_fails(
                    file.set_len(offset | 1 << 63),
                    ErrorKind::InvalidInput,
                    &words[..1],
                );
            }
        }
        assert_eq!(contents(file), b"matterhorn");
    });
}

#[test]
fn read_only_view_refuses_every_change() {
    on_each_file(|file| {
        file.write_all_at(b"dom", 0).unwrap();
        let view = file.read_only();
        let mut results = write_batch(&view, [(&b"a"[..], 0), (b"b", 1)]);
        results.extend([view.write_all_at(b"c", 0), view.set_len(0)]);
        for result in results {
            assert_fails(result, ErrorKind::ReadOnly, &[&file.name()]);
        }
        assert_eq!(contents(&view), b"dom");
    });
}

#[test]
fn threads_that_write_between_each_other_lose_nothing() {
    const THREADS: usize = 4;
    const RECORD: usize = 101;
    let expected = noise(THREADS * RECORD * 40, 1);
    on_each_file(|file| {
        let write_share = |first| {
            for (index, record) in expected
                .chunks(RECORD)
                .enumerate()
                .skip(first)
                .step_by(THREADS)
            {
                let (offset, mut back) = ((index * RECORD) as u64, [0; RECORD]);
                file.write_all_at(record, offset).unwrap();
                file.read_exact_at(&mut back, offset).unwrap();
                assert_eq!(back, record);
            }
        };
        thread::scope(|scope| {
            for first in 0..THREADS {
                scope.spawn(move || write_share(first));
            }
        });
        assert!(contents(file) == expected);
    });
}

#[test]
fn reads_survive_a_resize_beside_them() {
    on_each_file(|file| {
        thread::scope(|scope| {
            let resizer = scope.spawn(|| {
                for _ in 0..30 {
                    file.write_all_at(&[7; 5 * PAGE], 0).unwrap();
                    file.set_len(1).unwrap();
                }
            });
            let mut buf = [0; 5 * PAGE];
            while !resizer.is_finished() {
                buf.fill(0xEE);
                let count = file.read_at(&mut buf, 0).unwrap();
                assert!(buf[..count].iter().all(|&byte| byte == 7 || byte == 0));
            }
        });
    });
}

#[test]
fn random_work_matches_a_vector() {
    on_each_file(|file| (0..3).for_each(|seed| model::compare(file, seed)));
}

#[test]
fn memory_file_refuses_to_outgrow_its_limit_or_the_address_space() {
    let file = MemoryFile::from(vec![1]);
    for offset in [1 << 32, 1 << 40, 1 << 60] {
        assert_fails(
            file.write_all_at(&[2], offset),
            ErrorKind::Io,
            &["memory file", "limit"],
        );
        assert_fails(
            file.set_len(offset + 1),
            ErrorKind::Io,
            &["memory file", "limit"],
        );
    }
    let file = file.with_len_max(u64::MAX);
    assert_fails(file.set_len(1 << 60), ErrorKind::Io, &["out of memory"]);
    assert_eq!(file.into_vec(), [1]);
}
