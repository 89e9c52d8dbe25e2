//! The local file system: odd names, and links.

use std::{fs, sync::Arc};

use tempfile::TempDir;
use terrapage::fs::{Existing, FileSystem, FileSystemExt, LocalFileSystem, Path};
use terrapage::progress::Progress;

use super::{
    path,
    suite::{self, Abilities},
};

/// A system whose current directory is a new folder.
fn in_new_folder() -> (LocalFileSystem, TempDir) {
    let (system, folder) = (LocalFileSystem::new(), tempfile::tempdir().unwrap());
    system.set_directory(&Path::from_std(&folder)).unwrap();
    (system, folder)
}

#[test]
fn keeps_the_promises_of_a_file_system() {
    let folder = tempfile::tempdir().unwrap();
    let (system, root) = (LocalFileSystem::new(), Path::from_std(&folder));
    suite::fill(&system, &root);
    suite::check(Arc::new(system), &root, Abilities::Write);
}

#[test]
fn rules_are_those_that_the_system_enforces() {
    let (system, _folder) = in_new_folder();
    for (name, fault) in [
        ("n".repeat(255), None),
        (
            "n".repeat(256),
            Some("a name has 256 bytes; the limit is 255"),
        ),
        ("a\0b".into(), Some(r"cannot hold '\0'")),
    ] {
        let written = system.write(&path(&name), b"");
        assert_eq!(written.is_ok(), fault.is_none(), "{written:?}");
        match (system.validate(&path(&name)), fault) {
            (Ok(()), None) => {}
            (Err(error), Some(fault)) if error.to_string().contains(fault) => {}
            other => panic!("{other:?}"),
        }
    }
}

#[test]
fn file_too_large_for_memory_is_refused_before_it_is_read() {
    let (system, folder) = in_new_folder();
    let sparse = fs::File::create(folder.path().join("planet")).unwrap();
    sparse.set_len((4 << 30) + 1).unwrap();
    let error = system.read(&path("planet")).unwrap_err();
    assert_eq!(error.kind(), terrapage::ErrorKind::TooLarge);
}

#[test]
fn file_that_grows_while_it_is_copied_is_refused() {
    let (system, folder) = in_new_folder();
    let source = folder.path().join("a");
    fs::write(&source, b"short").unwrap();
    let growing = Progress::observed("copy", move |progress| {
        if progress.status().done() > 0 {
            fs::write(&source, b"much longer").unwrap();
        }
    });
    let result = system.copy_file(&path("a"), &path("b"), Existing::Refuse, &growing);
    assert!(result.unwrap_err().to_string().contains("past its length"));
    assert_eq!(system.entries(&path(".")).unwrap().len(), 1);
}

#[cfg(unix)]
mod unix {
    use std::os::unix::{ffi::OsStrExt, fs::symlink};

    use super::*;

    /// `inside` has a file and four links, and `outside/secret` must stay as it is.
    fn with_links() -> (LocalFileSystem, TempDir) {
        let (system, folder) = in_new_folder();
        for file in ["inside/file", "outside/secret"].map(path) {
            system.create_parent(&file).unwrap();
            system.write(&file, b"kept").unwrap();
        }
        for (link, target) in [
            ("broken", "../nowhere"),
            ("loop", "."),
            ("to_file", "../outside/secret"),
            ("to_folder", "../outside"),
        ] {
            symlink(target, folder.path().join("inside").join(link)).unwrap();
        }
        (system, folder)
    }

    fn assert_outside_is_untouched(system: &LocalFileSystem) {
        assert_eq!(system.entries(&path("outside")).unwrap().len(), 1);
        assert_eq!(system.read(&path("outside/secret")).unwrap(), b"kept");
    }

    #[test]
    fn deleting_a_tree_deletes_links_and_not_their_targets() {
        let (system, _folder) = with_links();
        for tree in ["inside/to_folder/", "inside"].map(path) {
            assert!(system.delete_tree(&tree, &Progress::default()).unwrap());
            assert_outside_is_untouched(&system);
        }
    }

    #[test]
    fn copy_enters_no_link_and_says_what_it_skipped() {
        let (system, _folder) = with_links();
        let copied = system
            .copy_tree(&path("inside"), &path("copy"))
            .run()
            .unwrap();
        let skipped: Vec<_> = copied.skipped().iter().filter_map(Path::last).collect();
        assert_eq!(skipped, ["broken", "loop", "to_folder"]);
        assert_eq!(system.read(&path("copy/to_file")).unwrap(), b"kept");
    }

    #[test]
    fn copy_never_writes_through_a_link_in_the_target() {
        for (name, is_copied) in [
            ("to_file", true),
            ("broken", true),
            ("to_folder/secret", false),
        ] {
            let (system, _folder) = with_links();
            let source = path("source").join(&path(name));
            system.create_parent(&source).unwrap();
            system.write(&source, b"new").unwrap();
            let copy = system.copy_tree(&path("source"), &path("inside"));
            let files = copy.filter(|entry| entry.metadata().is_file());
            assert_eq!(files.existing(Existing::Replace).run().is_ok(), is_copied);
            assert_outside_is_untouched(&system);
            assert_eq!(system.metadata(&path("nowhere")).unwrap(), None);
        }
    }

    #[test]
    fn parent_of_a_link_is_that_of_its_target() {
        let (system, _folder) = with_links();
        let winding = path("inside/to_folder/../outside/secret");
        assert_eq!(system.read(&winding).unwrap(), b"kept");
    }

    #[test]
    fn free_space_is_that_of_the_nearest_ancestor() {
        let (system, _folder) = in_new_folder();
        assert!(system.free_space(&path("not/yet")).unwrap().unwrap() > 0);
        assert_eq!(system.roots().unwrap(), [Path::root()]);
    }

    #[test]
    #[cfg_attr(target_vendor = "apple", ignore = "names must be UTF-8 there")]
    fn any_local_name_is_listed_stored_opened_and_copied() {
        let (system, folder) = in_new_folder();
        let names = [
            &b"caf\xe9"[..],
            br"..\a",
            b"a\nb",
            b"c:d",
            "\u{EF5C}".as_bytes(),
        ];
        fs::create_dir(folder.path().join("odd")).unwrap();
        for name in names.map(std::ffi::OsStr::from_bytes) {
            fs::write(folder.path().join("odd").join(name), name.as_bytes()).unwrap();
            let _pushed = system.push_directory(&path("odd")).unwrap();
            let stored = Path::from_std(name).as_str().to_owned();
            assert_eq!(system.read(&path(&stored)).unwrap(), name.as_bytes());
        }
        system.copy_tree(&path("odd"), &path("copy")).run().unwrap();
        for name in names.map(std::ffi::OsStr::from_bytes) {
            assert_eq!(
                fs::read(folder.path().join("copy").join(name)).unwrap(),
                name.as_bytes()
            );
        }
    }
}

#[test]
fn no_way_leads_up_from_a_missing_name_or_a_file() {
    let (system, _folder) = in_new_folder();
    system.create_directory(&path("out")).unwrap();
    system.write(&path("out/tile"), b"kept").unwrap();
    for winding in ["out/typo/..", "out/tile/.."].map(path) {
        assert!(system.delete_tree(&winding, &Progress::default()).is_err());
        assert_eq!(system.metadata(&winding).unwrap(), None);
    }
    assert_eq!(system.read(&path("out/../out/tile")).unwrap(), b"kept");
}
