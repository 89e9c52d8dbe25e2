//! Open modes, temporary files, and what cannot be opened.

use std::fs;

use terrapage::{FileFlags as F, MmapFile, file::free_space};

use super::*;

#[test]
fn each_mode_keeps_creates_or_overwrites_as_it_says() {
    // The flags, the length of a file that had 3 bytes, whether it creates, reads and writes.
    let modes = [
        (F::READ | F::SEQUENTIAL, 3, false, true, false),
        (F::WRITE, 3, false, false, true),
        (F::READ | F::WRITE, 3, false, true, true),
        (F::UPDATE, 3, true, true, true),
        (F::CREATE, 0, true, true, true),
        (F::TEMPORARY, 0, true, true, true),
    ];
    for (flags, len, creates, reads, writes) in modes {
        let folder = folder();
        let path = folder.path().join("tile.raw");
        match DiskFile::open(&path, flags) {
            result if creates => assert!(result.is_ok() && path.exists()),
            result => assert_fails(result, ErrorKind::NotFound, &["tile.raw: cannot open"]),
        }
        fs::write(&path, b"old").unwrap();
        let file = DiskFile::open(&path, flags).unwrap();
        let found = (file.len().unwrap(), file.can_read(), file.can_write());
        assert_eq!(found, (len, reads, writes), "{flags:?}");
        assert_eq!(
            file.modified().unwrap(),
            path.metadata().unwrap().modified().ok()
        );
        file.sync().unwrap();
    }
}

#[test]
fn access_that_was_not_asked_for_is_refused() {
    let folder = folder();
    let path = folder.path().join("tile.raw");
    fs::write(&path, b"old").unwrap();
    let reader = DiskFile::open(&path, F::READ).unwrap();
    let mut changes = write_batch(&reader, [(&b"a"[..], 0), (b"b", 2)]);
    changes.extend([reader.write_all_at(b"new", 0), reader.set_len(0)]);
    for result in changes {
        assert_fails(result, ErrorKind::ReadOnly, &["tile.raw"]);
    }
    let writer = DiskFile::open(&path, F::WRITE).unwrap();
    let mut reads = read_batch(&writer, [(&mut [0][..], 0), (&mut [0][..], 2)]);
    reads.push(writer.read_at(&mut [0], 1));
    for result in reads {
        assert_fails(
            result,
            ErrorKind::InvalidInput,
            &["tile.raw", "writing only"],
        );
    }
    assert_eq!(contents(&reader), b"old");
}

#[test]
fn senseless_flags_and_folders_are_refused_with_nothing_created() {
    let folder = folder();
    let path = folder.path().join("tile.raw");
    for flags in [F::empty(), F::DIRECT, F::UPDATE | F::CREATE] {
        assert_fails(
            DiskFile::open(&path, flags),
            ErrorKind::InvalidInput,
            &["tile.raw"],
        );
    }
    for flags in [F::WRITE, F::CREATE | F::DIRECT] {
        #[expect(unsafe_code, reason = "mapping is the caller's choice")]
        // SAFETY: nothing else uses the folder.
        let mapped = unsafe { MmapFile::open(&path, flags) };
        assert_fails(mapped, ErrorKind::InvalidInput, &["tile.raw: cannot map"]);
    }
    assert!(!path.exists());
    for flags in [F::READ, F::CREATE, F::TEMPORARY] {
        assert_fails(
            DiskFile::open(folder.path(), flags),
            ErrorKind::InvalidInput,
            &["folder"],
        );
    }
    assert_fails(
        DiskFile::temporary_in(&path),
        ErrorKind::NotFound,
        &["tile.raw"],
    );
}

#[cfg(unix)]
#[test]
fn named_pipe_is_refused_without_waiting_for_a_writer() {
    let folder = folder();
    let path = folder.path().join("pipe");
    assert!(
        std::process::Command::new("mkfifo")
            .arg(&path)
            .status()
            .unwrap()
            .success()
    );
    assert_fails(
        DiskFile::open(&path, F::READ),
        ErrorKind::InvalidInput,
        &["not a regular file"],
    );
}

#[test]
fn temporary_files_leave_nothing_behind() {
    let folder = folder();
    let named = DiskFile::open(folder.path().join("scratch"), F::TEMPORARY).unwrap();
    let nameless = DiskFile::temporary_in(folder.path()).unwrap();
    assert!(named.is_temporary() && nameless.is_temporary() && nameless.path().is_none());
    assert!(named.path().unwrap().exists());
    drop((named, nameless));
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[cfg(unix)]
#[test]
fn temporary_file_spares_another_that_has_taken_its_name() {
    let folder = folder();
    let (path, other) = (folder.path().join("scratch"), folder.path().join("other"));
    let file = DiskFile::open(&path, F::TEMPORARY).unwrap();
    fs::write(&other, b"precious").unwrap();
    fs::rename(&other, &path).unwrap();
    drop(file);
    assert_eq!(fs::read(&path).unwrap(), b"precious");
}

#[cfg(target_os = "linux")]
#[test]
fn dropping_the_system_cache_keeps_unsynced_writes() {
    on_each_disk(|file| {
        file.write_all_at(b"unsynced", 0).unwrap();
        let reader = DiskFile::open(file.path().unwrap(), F::READ).unwrap();
        reader.drop_os_cache().unwrap();
        assert_eq!(contents(&reader), b"unsynced");
    });
}

#[test]
fn free_space_is_told_for_a_folder_that_exists() {
    let folder = folder();
    assert!(free_space(folder.path()).unwrap() > 1 << 20);
    assert_fails(
        free_space(folder.path().join("absent")),
        ErrorKind::NotFound,
        &["absent"],
    );
}

#[test]
fn create_beside_a_mode_that_keeps_the_contents_is_refused_and_keeps_them() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tile.raw");
    std::fs::write(&path, "ridge").unwrap();
    for mode in [F::READ, F::WRITE, F::READ | F::WRITE, F::UPDATE] {
        let error = DiskFile::open(&path, mode | F::CREATE).unwrap_err();
        assert!(error.to_string().contains("CREATE discards"), "{error}");
    }
    assert_eq!(std::fs::read(&path).unwrap(), b"ridge");
}
