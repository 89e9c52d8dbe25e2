//! The promises that every file system keeps. A test puts [`sample`] on one, and calls [`check`].

use std::{io::ErrorKind as Io, sync::Arc};

use terrapage::fs::{
    Case, Existing, FileSystem, FileSystemExt, MemoryFileSystem, Path, Pattern, Registry,
};
use terrapage::{CachedFile, ErrorKind, File, FileCache, FileFlags, progress::Progress};

use super::{io_kind, path, writing};

/// What a file system can do beside reading files.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Abilities {
    /// Nothing: it cannot list, and knows no directories.
    Read,
    /// List directories.
    List,
    /// List and write.
    Write,
}

/// The files that [`check`] expects, by their paths below its root.
pub fn sample() -> Vec<(&'static str, Vec<u8>)> {
    let mut random = fastrand::Rng::with_seed(47);
    let noise = (0..200_003).map(|_| random.u8(..)).collect();
    vec![
        ("alps/N47E008.hgt", noise),
        ("alps/n46e007.HGT", vec![7; 1000]),
        ("alps/west/Mont Blanc é.txt", b"4808 m".to_vec()),
        ("alps.txt", b"abc".to_vec()),
        ("empty", Vec::new()),
    ]
}

/// Writes [`sample`] below `root`.
pub fn fill(system: &dyn FileSystem, root: &Path) {
    for (name, bytes) in sample() {
        let file = root.join(&path(name));
        system.create_parent(&file).unwrap();
        system.write(&file, &bytes).unwrap();
    }
}

/// Checks `system`, whose canonical directory `root` holds [`sample`] and nothing else.
pub fn check(system: Arc<dyn FileSystem>, root: &Path, abilities: Abilities) {
    let registry = Registry::only(system.clone());
    for system in [&*system, &registry] {
        let subject = Subject { system, root };
        subject.files_read_back_whole_and_in_parts();
        subject.paths_are_made_canonical();
        subject.missing_file_is_named();
        if abilities >= Abilities::List {
            subject.listings_have_canonical_paths();
            subject.walk_has_each_directory_before_its_contents();
            subject.wildcards_match_at_any_level();
            subject.pushed_directories_are_popped();
        } else {
            assert_eq!(io_kind(system.entries(root)), Io::Unsupported);
        }
        match abilities {
            Abilities::Write => writing::check(system, &subject.at("scratch")),
            _ => subject.every_change_is_refused(),
        }
    }
    copies_reach_another_system(system, root, abilities);
}

struct Subject<'a> {
    system: &'a dyn FileSystem,
    root: &'a Path,
}

impl Subject<'_> {
    fn at(&self, name: &str) -> Path {
        self.root.join(&path(name))
    }

    fn all_at<const N: usize>(&self, names: [&str; N]) -> [Path; N] {
        names.map(|name| self.at(name))
    }

    fn files_read_back_whole_and_in_parts(&self) {
        let cache = FileCache::builder()
            .capacity_bytes(1 << 20)
            .build()
            .unwrap();
        for (name, bytes) in sample() {
            let path = self.at(name);
            assert!(self.system.owns(&path), "{path}");
            self.system.validate(&path).unwrap();
            let metadata = self.system.metadata(&path).unwrap().unwrap();
            assert_eq!(metadata.file_len(), Some(bytes.len() as u64), "{path}");
            assert!(self.system.read(&path).unwrap() == bytes, "{path}");

            let file = self.system.open(&path, FileFlags::READ).unwrap();
            assert!(!file.can_write() && file.write_all_at(&[1], 0).is_err());
            assert_eq!(file.read_at(&mut [0; 8], bytes.len() as u64).unwrap(), 0);
            let cached = CachedFile::new(file, &cache).unwrap();
            let start = bytes.len() / 3;
            let mut part = vec![0; start];
            cached.read_exact_at(&mut part, start as u64).unwrap();
            assert!(part == bytes[start..2 * start], "{path}");
        }
        let digest = self.system.md5(&self.at("alps.txt"), &Progress::default());
        // RFC 1321's digest of "abc".
        let expected = 0x90015098_3cd24fb0_d6963f7d_28e17f72_u128;
        assert_eq!(digest.unwrap(), expected.to_be_bytes());
    }

    fn paths_are_made_canonical(&self) {
        let (winding, straight) = (self.at(r"alps\.\west/../../alps.txt"), self.at("alps.txt"));
        assert_eq!(self.system.canonical(&winding).unwrap(), straight);
        let file = self.system.open(&winding, FileFlags::READ).unwrap();
        assert_eq!(Path::of_file(&file), Some(straight));

        let foreign = path("tape:/alps.txt");
        assert!(!self.system.owns(&foreign));
        let error = self.system.read(&foreign).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::InvalidInput, "{error}");

        let nearest = |name| self.system.find_in_ancestors(&self.at("alps/west"), name);
        assert_eq!(nearest("empty").unwrap(), Some(self.at("empty")));
    }

    fn missing_file_is_named(&self) {
        for name in ["nowhere.hgt", "no/where.hgt", "alps/N47"] {
            assert_eq!(self.system.metadata(&self.at(name)).unwrap(), None);
            let result = self.system.read(&self.at(name));
            let message = result.as_ref().unwrap_err().to_string();
            assert!(message.replace('\\', "/").contains(name), "{message}");
            assert_eq!(io_kind(result), Io::NotFound);
        }
    }

    fn listings_have_canonical_paths(&self) {
        let files = |name, pattern| self.system.list_files(&self.at(name), pattern).unwrap();
        let tiles = self.all_at(["alps/N47E008.hgt", "alps/n46e007.HGT"]);
        let pattern = |case| Pattern::new("N??E*.hgt", case).unwrap();
        let (exact, loose) = (pattern(Case::Sensitive), pattern(Case::Insensitive));
        assert_eq!(files(".", None), self.all_at(["alps.txt", "empty"]));
        assert_eq!(files("alps/west/../", None), tiles);
        assert_eq!(files("alps", Some(&exact)), tiles[..1]);
        assert_eq!(files("alps", Some(&loose)), tiles);
        let directories = self.system.list_directories(self.root, None).unwrap();
        assert_eq!(directories, [self.at("alps")]);

        assert!(self.system.is_directory(&self.at("alps/west")).unwrap());
        assert!(!self.system.is_file(&self.at("alps/west")).unwrap());
        assert!(!self.system.is_directory(&self.at("empty")).unwrap());
        assert!(self.system.read(&self.at("alps")).is_err());
        assert!(self.system.entries(&self.at("empty")).is_err());
        assert_eq!(io_kind(self.system.entries(&self.at("alp"))), Io::NotFound);
    }

    fn walk_has_each_directory_before_its_contents(&self) {
        let walked = |skipped: &str| {
            let walk = self.system.walk(self.root);
            let entries = walk.descend_if(|entry| entry.name() != skipped);
            Vec::from_iter(entries.map(|entry| entry.unwrap().path().clone()))
        };
        let all = self.all_at([
            "alps",
            "alps/N47E008.hgt",
            "alps/n46e007.HGT",
            "alps/west",
            "alps/west/Mont Blanc é.txt",
            "alps.txt",
            "empty",
        ]);
        assert_eq!(walked(""), all);
        assert_eq!(walked("alps"), self.all_at(["alps", "alps.txt", "empty"]));
    }

    fn wildcards_match_at_any_level(&self) {
        let found = |wildcard| {
            let entries = self.system.glob(&self.at(wildcard), Case::Sensitive);
            Vec::from_iter(entries.unwrap().iter().map(|entry| entry.path().clone()))
        };
        assert_eq!(found("*/*.hgt"), [self.at("alps/N47E008.hgt")]);
        assert_eq!(found("a*/west/*"), [self.at("alps/west/Mont Blanc é.txt")]);
        assert_eq!(found("alps*"), self.all_at(["alps", "alps.txt"]));
        assert_eq!(found("alps*/"), [self.at("alps")]);
        assert_eq!(found("empty"), [self.at("empty")]);
        assert_eq!(found("nowhere/*"), []);
    }

    fn pushed_directories_are_popped(&self) {
        let current = || self.system.current_directory().path();
        let (before, of_process) = (current(), std::env::current_dir().unwrap());
        let outer = self.system.push_directory(&self.at("alps")).unwrap();
        let inner = self.system.push_directory(&path("west")).unwrap();
        assert_eq!(current(), self.at("alps/west"));
        assert_eq!(self.system.read(&path("../../alps.txt")).unwrap(), b"abc");
        assert_eq!(std::env::current_dir().unwrap(), of_process);
        drop(inner);
        for no_directory in ["nowhere", "N47E008.hgt"] {
            assert!(self.system.set_directory(&path(no_directory)).is_err());
        }
        assert_eq!(current(), self.at("alps"));
        drop(outer);
        assert_eq!(current(), before);
    }

    fn every_change_is_refused(&self) {
        let (system, file) = (self.system, self.at("alps.txt"));
        let opened = |flags| system.open(&file, flags).map(drop);
        for result in [
            opened(FileFlags::WRITE),
            opened(FileFlags::UPDATE),
            opened(FileFlags::CREATE),
            opened(FileFlags::READ | FileFlags::TEMPORARY),
            system.create_directory(&self.at("new")),
            system.delete_directory(&self.at("alps")).map(drop),
            system.delete_file(&file).map(drop),
            system.rename(&file, "new", Existing::Replace).map(drop),
        ] {
            assert_eq!(result.unwrap_err().kind(), ErrorKind::ReadOnly);
        }
        assert_eq!(system.read(&file).unwrap(), b"abc");
    }
}

fn copies_reach_another_system(system: Arc<dyn FileSystem>, root: &Path, abilities: Abilities) {
    let target = path("copy:/");
    let registry = Registry::only(system).with(Arc::new(MemoryFileSystem::at(&target)));
    if abilities >= Abilities::List {
        assert_eq!(registry.copy_tree(root, &target).run().unwrap().files(), 5);
    }
    for (name, bytes) in sample() {
        let (source, copy) = (root.join(&path(name)), target.join(&path(name)));
        if abilities == Abilities::Read {
            registry.create_parent(&copy).unwrap();
            (registry.copy_file(&source, &copy, Existing::Refuse, &Progress::default())).unwrap();
        }
        assert!(registry.read(&copy).unwrap() == bytes, "{name}");
    }
}
