//! The ZIP file system.

use std::sync::Arc;

use terrapage::fs::{FileSystem, FileSystemExt, MemoryFileSystem, Registry, ZipFileSystem};
use terrapage::{ErrorKind, FileFlags, MemoryFile, Result, stream::Archive};

use super::{
    path,
    suite::{self, Abilities},
};
use crate::streams::zip::writer::{Style, Writer};

fn archive(writer: Writer) -> Archive<'static> {
    Archive::open(MemoryFile::from(writer.finish())).unwrap()
}

fn sample(style: Style) -> Writer {
    let files = suite::sample().into_iter();
    files.fold(Writer::new(style), |writer, (name, bytes)| {
        writer.add(name, &bytes)
    })
}

/// Each entry holds its own name.
fn with_names(names: &[&str]) -> Result<ZipFileSystem> {
    let add = |writer: Writer, name: &&str| writer.add(name, name.as_bytes());
    ZipFileSystem::new(
        archive(names.iter().fold(Writer::default(), add)),
        &path("zip:/"),
    )
}

#[test]
fn keeps_the_promises_of_a_file_system() {
    for (style, root) in Style::all().zip(["zip:/", "/data/a.zip"].map(path)) {
        let system = ZipFileSystem::new(archive(sample(style).add("alps/", b"")), &root);
        suite::check(Arc::new(system.unwrap()), &root, Abilities::List);
    }
}

#[test]
fn archive_at_its_own_path_is_walked_as_a_directory() {
    let (memory, zip) = (Arc::new(MemoryFileSystem::new()), path("mem:/a.zip"));
    memory
        .write(&zip, &sample(Style::default()).finish())
        .unwrap();
    let archive = Archive::open(memory.open(&zip, FileFlags::READ).unwrap()).unwrap();
    let registry =
        Registry::only(memory).with(Arc::new(ZipFileSystem::new(archive, &zip).unwrap()));
    assert_eq!(registry.walk(&path(".")).map(Result::unwrap).count(), 8);
}

#[test]
fn name_that_has_no_place_in_the_tree_is_refused() {
    for (names, cause) in [
        (&["../evil"][..], "could lead out"),
        (&["a", r"b\..\..\evil"], "could lead out"),
        (&["a", "a/b"], "exists"),
        (&["a/b", "a"], "is a directory"),
        (&["."], "no name"),
        (&[&"a/".repeat(30_000)], "256 deep"),
    ] {
        let error = with_names(names).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Corrupt);
        assert!(error.to_string().contains(cause), "{error}");
    }
}

#[test]
#[cfg(unix)]
fn odd_names_are_unpacked_within_the_target() {
    let folder = tempfile::tempdir().unwrap();
    let names = [
        "/absolute",
        "./a//b",
        "c:/drive",
        "Icon\r",
        "..\u{EF5C}x",
        "..\u{EF2F}x",
    ];
    let registry = Registry::new().with(Arc::new(with_names(&names).unwrap()));
    let target = folder.path().join("out");
    let copy = registry.copy_tree(&path("zip:/"), &terrapage::fs::Path::from_std(&target));
    assert_eq!(copy.run().unwrap().files(), 6);
    for name in names {
        let unpacked = std::fs::read_to_string(target.join(name.trim_start_matches('/')));
        assert_eq!(unpacked.unwrap(), name);
    }
}

#[test]
fn link_is_neither_opened_nor_copied() {
    let mut writer = Writer::default();
    writer.unix_mode = 0o120_777;
    let zip = ZipFileSystem::new(archive(writer.add("link", b"../outside")), &path("zip:/"));
    let registry = Registry::only(Arc::new(MemoryFileSystem::new())).with(Arc::new(zip.unwrap()));
    assert!(registry.read(&path("zip:/link")).is_err());
    let copied = registry
        .copy_tree(&path("zip:/"), &path("out"))
        .run()
        .unwrap();
    assert_eq!(
        (copied.files(), copied.skipped()),
        (0, &[path("zip:/link")][..])
    );
}

#[test]
fn damaged_or_oversized_entry_is_an_error() {
    let read =
        |archive| ZipFileSystem::new(archive, &path("zip:/"))?.read(&path("alps/N47E008.hgt"));
    let limited = archive(sample(Style::default())).with_expanded_len_max(200_000);
    assert_eq!(read(limited).unwrap_err().kind(), ErrorKind::TooLarge);
    let mut bytes = sample(Style::default()).finish();
    bytes[100_000] ^= 1;
    let damaged = Archive::open(MemoryFile::from(bytes)).unwrap();
    assert_eq!(read(damaged).unwrap_err().kind(), ErrorKind::Corrupt);
}

#[test]
fn tree_copy_holds_the_sum_of_its_entries_to_the_expansion_limit() {
    let writer = Writer::default().add("a", &[0; 600]).add("b", &[0; 600]);
    let zip = ZipFileSystem::new(archive(writer).with_expanded_len_max(1000), &path("zip:/"));
    let registry = Registry::only(Arc::new(MemoryFileSystem::new())).with(Arc::new(zip.unwrap()));
    let copy = || registry.copy_tree(&path("zip:/"), &path("out"));
    assert_eq!(copy().run().unwrap_err().kind(), ErrorKind::TooLarge);
    assert_eq!(registry.metadata(&path("out")).unwrap(), None);
    let one = copy().filter(|entry| entry.name() == "b").run();
    assert_eq!(one.unwrap().bytes(), 600);
}
