//! Batches on disk, on each engine.

use std::thread;

use super::*;

#[test]
fn scattered_batch_longer_than_the_queue_is_served_at_any_depth() {
    const PAGES: usize = 600;
    on_each_disk(|file| {
        let (mut source, mut target) = (Vec::new(), Vec::new());
        let mut offsets: Vec<_> = (0..PAGES).map(|page| (page * PAGE) as u64).collect();
        for depth in [1, 3, 32, 256] {
            file.set_queue_depth(depth).unwrap();
            fastrand::Rng::with_seed(depth as u64).shuffle(&mut offsets);
            let source = aligned(&mut source, PAGES * PAGE);
            source.copy_from_slice(&noise(PAGES * PAGE, depth as u64));
            let written = write_batch(file, source.chunks(PAGE).zip(offsets.clone()));
            written.into_iter().for_each(Result::unwrap);
            let target = aligned(&mut target, PAGES * PAGE);
            let read = read_batch(file, target.chunks_mut(PAGE).zip(offsets.clone()));
            assert!(read.into_iter().all(|count| count.unwrap() == PAGE));
            assert!(source == target, "depth {depth}");
        }
    });
}

#[test]
fn run_of_more_buffers_than_one_call_takes_is_served_to_the_end_of_the_file() {
    let bytes = noise(2500 * 512 + 100, 1);
    on_each_disk(|file| {
        let mut storage = Vec::new();
        let memory = aligned(&mut storage, 2600 * 512);
        memory[..bytes.len()].copy_from_slice(&bytes);
        let written = write_batch(
            file,
            memory[..bytes.len()].chunks(512).zip((0..).step_by(512)),
        );
        written.into_iter().for_each(Result::unwrap);
        memory.fill(0);
        let read = read_batch(file, memory.chunks_mut(512).zip((0..).step_by(512)));
        let counts: Vec<_> = read.into_iter().map(Result::unwrap).collect();
        assert_eq!(counts, [&[512; 2500][..], &[100], &[0; 99]].concat());
        assert!(memory[..bytes.len()] == bytes);
    });
}

#[test]
fn batches_of_many_threads_do_not_mix() {
    let bytes = noise(64 * PAGE, 2);
    on_each_disk(|file| {
        file.write_all_at(&bytes, 0).unwrap();
        let read_pages = |seed| {
            let (mut rng, mut storage) = (fastrand::Rng::with_seed(seed), Vec::new());
            for _ in 0..5 {
                let offsets = [(); 20].map(|()| rng.u64(..64) * PAGE as u64);
                let memory = aligned(&mut storage, 20 * PAGE);
                let read = read_batch(file, memory.chunks_mut(PAGE).zip(offsets));
                assert!(read.into_iter().all(|count| count.unwrap() == PAGE));
                for (page, offset) in memory.chunks(PAGE).zip(offsets) {
                    assert!(page == &bytes[offset as usize..][..PAGE]);
                }
            }
        };
        // More threads than there are rings.
        thread::scope(|scope| (0..40).for_each(|seed| _ = scope.spawn(move || read_pages(seed))));
    });
}

#[test]
fn write_that_the_file_system_refuses_fails_alone() {
    const FAR: u64 = 1 << 62;
    on_each_disk(|file| {
        if file.set_len(FAR).is_ok() {
            return println!("this file system has no offset that it refuses");
        }
        let mut storage = Vec::new();
        let page = &*aligned(&mut storage, PAGE);
        let offsets = [0, FAR, FAR + PAGE as u64, PAGE as u64];
        let results = write_batch(file, offsets.map(|offset| (page, offset)));
        for (result, offset) in results.into_iter().zip(offsets) {
            match offset {
                ..FAR => result.unwrap(),
                _ => assert_fails(
                    result,
                    ErrorKind::Io,
                    &["tile.raw", &format!("offset {offset}")],
                ),
            }
        }
        assert!(contents(file) == page.repeat(2));
    });
}

#[cfg(target_os = "linux")]
#[test]
fn rings_and_threads_do_not_grow_with_the_open_files() {
    use std::fs;
    let folder = folder();
    let open = |index: usize| {
        let file = DiskFile::temporary_in(folder.path()).unwrap();
        file.set_engine([IoEngine::IoUring, IoEngine::ThreadPool][index % 2]);
        let read = read_batch(&file, [(&mut [0][..], 0), (&mut [0][..], 9)]);
        assert!(read.into_iter().all(|count| count.unwrap() == 0));
        file
    };
    let _files: Vec<_> = (0..200).map(open).collect();
    let entries = |folder| {
        fs::read_dir(folder)
            .unwrap()
            .flatten()
            .map(|entry| entry.path())
    };
    let links = entries("/proc/self/fd").flat_map(fs::read_link);
    assert!(
        links
            .filter(|link| link.to_string_lossy().contains("io_uring"))
            .count()
            <= 16
    );
    let name_of =
        |task: &std::path::Path| fs::read_to_string(task.join("comm")).unwrap_or_default();
    let pool: Vec<_> = entries("/proc/self/task")
        .filter(|task| name_of(task) == "terrapage-disk\n")
        .collect();
    assert!(pool.len() <= 31, "{pool:?}");
}

#[test]
fn settings_are_reported_and_a_senseless_depth_is_refused() {
    let file = DiskFile::temporary().unwrap();
    file.set_engine(IoEngine::ThreadPool);
    file.set_queue_depth(8).unwrap();
    for depth in [0, 257] {
        assert_fails(
            file.set_queue_depth(depth),
            ErrorKind::InvalidInput,
            &["1 to 256"],
        );
    }
    assert_eq!(
        (file.engine(), file.queue_depth()),
        (IoEngine::ThreadPool, 8)
    );
}
