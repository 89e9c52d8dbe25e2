//! The in-memory file system, and the registry around it.

use std::sync::Arc;

use terrapage::FileFlags;
use terrapage::fs::{FileSystem, FileSystemExt, MemoryFileSystem, Registry};

use super::{
    path,
    suite::{self, Abilities},
};

#[test]
fn keeps_the_promises_of_a_file_system() {
    for root in ["mem:/", "/mounted/here"].map(path) {
        let system = Arc::new(MemoryFileSystem::at(&root));
        suite::fill(&*system, &root);
        assert_eq!(system.roots().unwrap(), std::slice::from_ref(&root));
        suite::check(system, &root, Abilities::Write);
    }
}

#[test]
fn temporary_file_spares_the_file_that_took_its_name() {
    let (system, name) = (MemoryFileSystem::new(), path("a"));
    let temporary = system.open(&name, FileFlags::TEMPORARY).unwrap();
    system.delete_file(&name).unwrap();
    system.write(&name, b"kept").unwrap();
    drop(temporary);
    assert_eq!(system.read(&name).unwrap(), b"kept");
}

#[test]
fn nesting_has_a_limit() {
    let create = |depth| MemoryFileSystem::new().create_directory(&path(&"a/".repeat(depth)));
    create(256).unwrap();
    assert!(create(257).unwrap_err().to_string().contains("256 deep"));
}

#[test]
fn registry_asks_the_system_that_was_added_last() {
    let outer = Arc::new(MemoryFileSystem::new());
    let inner = Arc::new(MemoryFileSystem::at(&path("mem:/in")));
    let registry = Registry::new().with(outer.clone()).with(inner.clone());
    registry.write(&path("mem:/in/a"), b"inner").unwrap();
    registry.write(&path("mem:/in/../inn"), b"outer").unwrap();
    assert_eq!(inner.read(&path("a")).unwrap(), b"inner");
    assert_eq!(
        outer.list_files(&path("."), None).unwrap(),
        [path("mem:/inn")]
    );
    assert!(
        registry
            .roots()
            .unwrap()
            .ends_with(&["mem:/", "mem:/in"].map(path))
    );
    assert!(!Registry::new().owns(&path("mem:/in/a")));
}

#[test]
fn registry_and_its_systems_each_have_a_current_directory() {
    let memory = Arc::new(MemoryFileSystem::new());
    suite::fill(&*memory, &path("mem:/"));
    let registry = Registry::new().with(memory.clone());
    registry.set_directory(&path("mem:/alps")).unwrap();
    memory.set_directory(&path("alps/west")).unwrap();
    let canonical = |text| registry.canonical(&path(text)).unwrap();
    assert_eq!(canonical("a"), path("mem:/alps/a"));
    assert_eq!(canonical("mem:a"), path("mem:/alps/west/a"));
    assert_eq!(canonical("/a"), path("/a"));
}
