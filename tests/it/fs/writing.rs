//! The part of the suite that is for file systems that can be written.

use std::io::ErrorKind as Io;

use terrapage::fs::{Existing, FileSystem, FileSystemExt, Path};
use terrapage::{ErrorKind, FileFlags, progress::Progress, stream::Encoding};

use super::{io_kind, path, suite};

/// Runs each check in an empty current directory, `scratch`, and deletes that again.
pub fn check(system: &dyn FileSystem, scratch: &Path) {
    for check in [
        open_modes_create_keep_or_empty_the_file,
        second_open_follows_the_sharing_rule,
        text_comes_back_in_any_encoding,
        only_an_empty_directory_is_deleted,
        rename_replaces_only_a_file_and_only_if_asked,
        tree_copy_takes_what_is_chosen,
        refused_tree_copy_writes_nothing,
        tree_copy_to_an_ancestor_leaves_its_source_alone,
        cancelled_copy_leaves_the_target_as_it_was,
        cancelled_delete_stops,
    ] {
        system.create_directory(scratch).unwrap();
        let pushed = system.push_directory(scratch).unwrap();
        check(system);
        drop(pushed);
        assert!(system.delete_tree(scratch, &Progress::default()).unwrap());
        assert_eq!(system.metadata(scratch).unwrap(), None);
    }
}

fn names(system: &dyn FileSystem, directory: &str) -> Vec<String> {
    let entries = system.walk(&path(directory));
    entries.map(|entry| entry.unwrap().name().into()).collect()
}

fn open_modes_create_keep_or_empty_the_file(system: &dyn FileSystem) {
    let open = |name, flags| system.open(&path(name), flags);
    assert_eq!(io_kind(open("a", FileFlags::WRITE)), Io::NotFound);
    assert_eq!(io_kind(open("no/a", FileFlags::CREATE)), Io::NotFound);
    assert_eq!(io_kind(open("a/", FileFlags::CREATE)), Io::IsADirectory);
    assert_eq!(io_kind(open("a", FileFlags::SEQUENTIAL)), Io::InvalidInput);
    for (flags, offset, expected) in [
        (FileFlags::UPDATE, 1, &[0, 9][..]),
        (FileFlags::UPDATE, 2, &[0, 9, 9]),
        (FileFlags::WRITE, 0, &[9, 9, 9]),
        (FileFlags::CREATE, 0, &[9]),
    ] {
        open("a", flags)
            .unwrap()
            .write_all_at(&[9], offset)
            .unwrap();
        assert_eq!(system.read(&path("a")).unwrap(), expected);
    }
    assert!(
        open("a", FileFlags::WRITE)
            .unwrap()
            .read_at(&mut [0], 0)
            .is_err()
    );
    assert!(
        system
            .metadata(&path("a"))
            .unwrap()
            .unwrap()
            .modified()
            .is_some()
    );

    let temporary = open("b", FileFlags::TEMPORARY).unwrap();
    assert_eq!(names(system, "."), ["a", "b"]);
    drop(temporary);
    assert_eq!(names(system, "."), ["a"]);
}

fn second_open_follows_the_sharing_rule(system: &dyn FileSystem) {
    let open = |flags| system.open(&path("a"), flags);
    let writer = open(FileFlags::CREATE).unwrap();
    writer.write_all_at(b"kept", 0).unwrap();
    assert_eq!(io_kind(open(FileFlags::CREATE)), Io::ResourceBusy);
    assert_eq!(open(FileFlags::READ).unwrap().len().unwrap(), 4);
    drop(writer);
    let _sole = open(FileFlags::READ | FileFlags::NO_SHARING).unwrap();
    assert_eq!(io_kind(open(FileFlags::READ)), Io::ResourceBusy);
}

fn text_comes_back_in_any_encoding(system: &dyn FileSystem) {
    let (file, text) = (path("a"), "Zürich\r\n");
    for encoding in [Encoding::UTF_8, Encoding::UTF_16BE] {
        system.write_text_with_bom(&file, text, encoding).unwrap();
        assert_eq!(system.read_text(&file, Encoding::ASCII).unwrap(), text);
        system.write_text(&file, text, encoding).unwrap();
        assert_eq!(system.read_text(&file, encoding).unwrap(), text);
        let error = system.read_text(&file, Encoding::ASCII).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Corrupt);
    }
    assert!(system.write_text(&file, text, Encoding::ASCII).is_err());
    let mut stream = system.stream(&file, FileFlags::READ).unwrap();
    assert_eq!(
        stream.read_value::<u16>().unwrap(),
        u16::from_le_bytes([0, b'Z'])
    );
}

fn only_an_empty_directory_is_deleted(system: &dyn FileSystem) {
    let [outer, inner, file] = ["a", "a/b", "a/b/c"].map(path);
    system.create_directory(&inner).unwrap();
    system.write(&file, b"kept").unwrap();
    system.create_directory(&inner).unwrap();
    assert_eq!(io_kind(system.create_directory(&file)), Io::AlreadyExists);
    assert_eq!(
        io_kind(system.delete_directory(&inner)),
        Io::DirectoryNotEmpty
    );
    assert!(system.delete_directory(&file).is_err() && system.delete_file(&inner).is_err());
    assert!(!system.delete(&inner).unwrap());
    assert_eq!(system.read(&file).unwrap(), b"kept");
    for existed in [true, false] {
        assert_eq!(system.delete_file(&file).unwrap(), existed);
        assert_eq!(system.delete_directory(&inner).unwrap(), existed);
        assert_eq!(system.delete(&outer).unwrap(), existed);
    }
}

fn rename_replaces_only_a_file_and_only_if_asked(system: &dyn FileSystem) {
    let rename = |from, to, existing| system.rename(&path(from), to, existing);
    for directory in ["d/sub", "d/void"] {
        system.create_directory(&path(directory)).unwrap();
    }
    system.write(&path("d/a"), b"new").unwrap();
    system.write(&path("d/b"), b"old").unwrap();
    assert_eq!(
        io_kind(rename("d/a", "b", Existing::Refuse)),
        Io::AlreadyExists
    );
    assert_eq!(io_kind(rename("d/x", "b", Existing::Replace)), Io::NotFound);
    assert_eq!(
        io_kind(rename("d/a", "void", Existing::Replace)),
        Io::IsADirectory
    );
    assert_eq!(
        io_kind(rename("d/sub", "void", Existing::Replace)),
        Io::AlreadyExists
    );
    for no_name in ["", "..", "../a", r"sub\a"] {
        let error = rename("d/a", no_name, Existing::Replace).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
    rename("d/a", "a", Existing::Refuse).unwrap();
    rename("d/a", "b", Existing::Replace).unwrap();
    let renamed = rename("d/", "e", Existing::Refuse).unwrap();
    assert_eq!(renamed, system.canonical(&path("e")).unwrap());
    assert_eq!(names(system, "."), ["e", "b", "sub", "void"]);
    assert_eq!(system.read(&path("e/b")).unwrap(), b"new");
}

fn tree_copy_takes_what_is_chosen(system: &dyn FileSystem) {
    suite::fill(system, &path("from"));
    system.create_directory(&path("from/void")).unwrap();
    let copy = |target| system.copy_tree(&path("from"), &path(target));
    let progress = Progress::new("backup");
    let copied = copy("to/all").progress(&progress).run().unwrap();
    assert_eq!(names(system, "to/all"), names(system, "from"));
    assert_eq!(
        (copied.bytes(), progress.status().done()),
        (201_012, 201_012)
    );
    assert_eq!(progress.status().total(), Some(201_012));

    let texts = copy("texts").filter(|entry| entry.name().ends_with(".txt"));
    assert_eq!(texts.run().unwrap().files(), 2);
    assert_eq!(
        names(system, "texts"),
        ["alps", "west", "Mont Blanc é.txt", "alps.txt"]
    );
    copy("top").descend_if(|_| false).run().unwrap();
    assert_eq!(names(system, "top"), ["alps", "alps.txt", "empty", "void"]);
}

fn refused_tree_copy_writes_nothing(system: &dyn FileSystem) {
    suite::fill(system, &path("from"));
    system.create_directory(&path("to")).unwrap();
    system.write(&path("to/empty"), b"kept").unwrap();
    let copy = |target| system.copy_tree(&path("from"), &path(target));
    let before = names(system, ".");
    assert_eq!(io_kind(copy("to").run()), Io::AlreadyExists);
    assert!(
        copy("from/alps")
            .run()
            .unwrap_err()
            .to_string()
            .contains("into itself")
    );
    assert_eq!(names(system, "."), before);

    copy("to").existing(Existing::Replace).run().unwrap();
    assert_eq!(system.read(&path("to/empty")).unwrap(), b"");
}

fn tree_copy_to_an_ancestor_leaves_its_source_alone(system: &dyn FileSystem) {
    system.create_directory(&path("a/b/b")).unwrap();
    system.write(&path("a/b/b/x"), b"inner").unwrap();
    system.write(&path("a/b/x"), b"outer").unwrap();
    let copy = || (system.copy_tree(&path("a/b"), &path("a"))).existing(Existing::Replace);
    assert_eq!(io_kind(copy().run()), Io::InvalidInput);
    assert_eq!(system.read(&path("a/b/x")).unwrap(), b"outer");

    system
        .delete_tree(&path("a/b/b"), &Progress::default())
        .unwrap();
    copy().run().unwrap();
    assert_eq!(system.read(&path("a/x")).unwrap(), b"outer");
}

fn cancelling_at_first_step_of(stage: &'static str) -> Progress {
    Progress::observed("test", move |progress| {
        if progress.status().stage() == stage && progress.status().done() > 0 {
            progress.cancel();
        }
    })
}

fn cancelled_copy_leaves_the_target_as_it_was(system: &dyn FileSystem) {
    let (source, target) = (path("a"), path("b"));
    system.write(&source, &vec![1; 3 << 20]).unwrap();
    system.write(&target, b"kept").unwrap();
    let progress = cancelling_at_first_step_of("copying");
    let result = system.copy_file(&source, &target, Existing::Replace, &progress);
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert!(progress.status().fraction().unwrap() < 1.0);
    assert_eq!(names(system, "."), ["a", "b"]);
    assert_eq!(system.read(&target).unwrap(), b"kept");

    (system.copy_file(&source, &source, Existing::Replace, &Progress::default())).unwrap();
    assert!(system.read(&source).unwrap() == vec![1; 3 << 20]);
}

fn cancelled_delete_stops(system: &dyn FileSystem) {
    let tree = path("tree");
    suite::fill(system, &tree);
    let result = system.delete_tree(&tree, &cancelling_at_first_step_of("deleting"));
    assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    assert_eq!(names(system, "tree").len(), 6);
    assert!(system.delete_contents(&tree, &Progress::default()).unwrap());
    assert_eq!(names(system, "."), ["tree"]);
}
