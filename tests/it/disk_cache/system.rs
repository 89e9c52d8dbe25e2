//! Paths through the tier: checked, taken on trust, or offline.

use std::{fs, sync::atomic::Ordering::SeqCst};

use terrapage::fs::{FileSystem, FileSystemExt, Metadata, Path};
use terrapage::{Error, ErrorKind, FileFlags};

use super::{BLOCK, Far, MIB, contents, far, files_of, read_all, tier};

#[test]
fn known_file_takes_one_question_and_a_changed_one_is_read_again() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    let system = server.behind(&tier(&folder, MIB));
    for (tag, seed, bytes_read) in [
        ("1", 1, 99),
        ("1", 1, 0),
        ("2", 2, 99),
        ("", 3, 99),
        ("", 4, 99),
    ] {
        let source = server.put("a", tag, contents(99, seed));
        server.calls.store(0, SeqCst);
        assert_eq!(system.read(&far("a")).unwrap(), contents(99, seed));
        assert_eq!(source.read.load(SeqCst), bytes_read);
        assert!(bytes_read != 0 || server.calls.load(SeqCst) == 1);
    }
    // The last version that was kept is known to be an old one.
    assert!(system.offline(true).read(&far("a")).is_err());
}

#[test]
fn superseded_version_does_not_come_back_with_an_earlier_size() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    for (size, tag, seed) in [(64 * MIB, "1", 1), (256 * MIB, "2", 2)] {
        server.put("a", tag, contents(99, seed));
        server.behind(&tier(&folder, size)).read(&far("a")).unwrap();
    }
    let offline = server.behind(&tier(&folder, 64 * MIB)).offline(true);
    assert_ne!(offline.read(&far("a")).ok(), Some(contents(99, 1)));
}

#[test]
fn immutable_file_takes_no_question_and_one_that_changes_all_the_same_fails_once() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    let system = server.behind(&tier(&folder, MIB)).immutable(true);
    server.put("plain", "", contents(99, 1));
    server.put("tagged", "1", contents(2 * BLOCK, 1));
    let open = |name| system.open(&far(name), FileFlags::READ).unwrap();
    for _ in 0..2 {
        ["plain", "tagged"]
            .iter()
            .for_each(|name| open(name).read_exact_at(&mut [0; 9], 0).unwrap());
        assert_eq!(server.calls.load(SeqCst), 2);
    }
    server.put("tagged", "2", contents(2 * BLOCK, 2));
    assert_eq!(
        Error::from(read_all(&*open("tagged")).unwrap_err()).kind(),
        ErrorKind::Changed
    );
    assert!(read_all(&*open("tagged")).unwrap() == contents(2 * BLOCK, 2));
}

#[test]
fn offline_tells_what_is_known_to_be_absent_from_what_is_unknown() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    let (online, offline) = (
        server.behind(&tier(&folder, MIB)),
        server.behind(&tier(&folder, MIB)).offline(true),
    );
    (0..3000).for_each(|number| _ = server.put(&format!("tile number {number}.hgt"), "1", vec![]));
    server.put("a", "1", contents(2 * BLOCK, 1));
    online
        .open(&far("a"), FileFlags::READ)
        .unwrap()
        .read_exact_at(&mut [0; 9], 0)
        .unwrap();
    let listing = online.entries(&far("")).unwrap();
    assert!(
        online.metadata(&far("a.prj")).unwrap().is_none() && online.read(&far("a.xml")).is_err()
    );
    server.calls.store(0, SeqCst);

    assert_eq!(offline.entries(&far("")).unwrap(), listing);
    assert_eq!(offline.metadata(&far("a.prj")).unwrap(), None);
    assert_eq!(
        offline.read(&far("a.xml")).unwrap_err().kind(),
        ErrorKind::NotFound
    );
    offline
        .open(&far("a"), FileFlags::READ)
        .unwrap()
        .read_exact_at(&mut [0; 9], 99)
        .unwrap();
    for error in [
        offline.read(&far("a")).err(),
        offline.read(&far("b")).err(),
        offline.metadata(&far("b")).err(),
    ] {
        let error = error.unwrap();
        assert!(
            error.kind() == ErrorKind::Io && error.to_string().contains("not in the disk cache"),
            "{error}"
        );
    }
    assert_eq!(server.calls.load(SeqCst), 0);
}

#[test]
fn query_counts_unless_it_is_ignored_and_no_secret_is_stored() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    let source = server.put("a", "1", contents(99, 1));
    let bytes_read = |ignores, url: &str| {
        server
            .behind(&tier(&folder, MIB))
            .ignore_query(ignores)
            .read(&Path::new(url).unwrap())
            .unwrap();
        source.read.swap(0, SeqCst)
    };
    assert_eq!(bytes_read(false, "far://ann:5ec2e7@host/a?key=5ec2e7"), 99);
    assert_eq!(bytes_read(false, "far://host/a?key=5ec2e7"), 0);
    assert_eq!(bytes_read(false, "far://host/a?key=other"), 99);
    assert_eq!(
        [
            bytes_read(true, "far://host/a?key=1"),
            bytes_read(true, "far://host/a?key=2")
        ],
        [99, 0]
    );
    assert_eq!(bytes_read(true, "far://other/a?key=2"), 99);
    for path in files_of(&folder) {
        assert!(!String::from_utf8_lossy(&fs::read(path).unwrap()).contains("5ec2e7"));
    }
}

/// With `TERRAPAGE_REGENERATE`, it writes a fixture that is missing.
#[test]
fn tier_of_version_1_opens() {
    let (folder, server) = (tempfile::tempdir().unwrap(), Far::new());
    let fixture = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/tier-v1");
    let online = server.behind(&tier(&folder, MIB));
    if !fixture.exists() && std::env::var_os("TERRAPAGE_REGENERATE").is_some() {
        server.put("a.hgt", "1", contents(20_000, 1));
        online
            .entries(&far(""))
            .and(online.read(&far("a.hgt")))
            .unwrap();
        fs::rename(folder.path().join("terrapage-cache"), &fixture).unwrap();
        return;
    }
    for name in ["header", "0000000.set"] {
        fs::copy(
            fixture.join(name),
            folder.path().join("terrapage-cache").join(name),
        )
        .unwrap();
    }
    let offline = server
        .behind(&terrapage::file::DiskCache::builder(&folder).open().unwrap())
        .offline(true);
    assert!(offline.read(&far("a.hgt")).unwrap() == contents(20_000, 1));
    assert_eq!(
        *offline.entries(&far("")).unwrap()[0].metadata(),
        Metadata::file(20_000)
    );
    // The blocks go by the version, too.
    let source = server.put("a.hgt", "1", contents(20_000, 1));
    assert_eq!(
        (
            online.read(&far("a.hgt")).unwrap().len(),
            source.read.load(SeqCst)
        ),
        (20_000, 0)
    );
}
