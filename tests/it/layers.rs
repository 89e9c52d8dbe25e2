//! The order of the modules, and where `unsafe` may stand.

use std::fs;
use std::path::{Path, PathBuf};

/// A module may use only those on earlier rows.
const LAYERS: &[&[&str]] = &[
    &["error", "sys"],
    &["progress"],
    &["cache"],
    &["file", "codec"],
    &["stream", "guid", "testing"],
    &["http"],
    &["fs"],
    &["store", "range"],
    &["terrain"],
    &["config", "app"],
];

/// Every module reports errors, so the first row may use this one too.
const BASE: &str = "error";

/// Mapping a file is `unsafe` for the caller, whatever stands behind it.
const UNSAFE_HOMES: &[&str] = &["sys", "cache/slots", "file/mmap.rs"];

fn row(module: &str) -> Option<usize> {
    LAYERS.iter().position(|row| row.contains(&module))
}

/// Each file of the library, by its path within `src`, without its comments.
fn sources() -> Vec<(PathBuf, String)> {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
    let (mut folders, mut files) = (vec![root.clone()], Vec::new());
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder)
            .unwrap()
            .map(|entry| entry.unwrap().path())
        {
            let relative = path.strip_prefix(&root).unwrap().to_owned();
            if relative == Path::new("bin") || relative == Path::new("lib.rs") {
                continue;
            } else if path.is_dir() {
                folders.push(path);
            } else if path.extension().is_some_and(|ending| ending == "rs") {
                let text = fs::read_to_string(path).unwrap();
                let code = text.lines().filter(|line| !line.trim().starts_with("//"));
                files.push((relative, code.collect::<Vec<_>>().join("\n")));
            }
        }
    }
    assert!(files.len() > 30);
    files
}

/// The first segments of the paths that follow `root`, also within braces.
fn names_after(code: &str, root: &str) -> Vec<String> {
    let word = |text: &str| {
        let letters = text.trim_start().chars();
        letters
            .take_while(|&c| c.is_alphanumeric() || c == '_')
            .collect::<String>()
    };
    let mut names = Vec::new();
    for rest in code.split(root).skip(1) {
        names.push(word(rest));
        let mut depth = 0;
        for (at, c) in rest.char_indices() {
            depth += i32::from(c == '{') - i32::from(c == '}');
            match (depth, c) {
                (..=0, _) => break,
                (1, '{' | ',') => names.push(word(&rest[at + 1..])),
                _ => {}
            }
        }
    }
    names.retain(|name| !name.is_empty());
    names
}

/// The module that a name at the crate's root comes from.
fn home(name: String) -> String {
    let exports = |module: &&&str| {
        let root = include_str!("../../src/lib.rs");
        names_after(root, &format!("pub use {module}::")).contains(&name)
    };
    let module = LAYERS.iter().copied().flatten().find(exports);
    module.map_or(name.clone(), |module| module.to_string())
}

/// What the file at `path` takes from the crate's root and must not.
fn breaches(path: &Path, code: &str) -> Vec<String> {
    let first = Path::new(path.iter().next().unwrap());
    let module = first.file_stem().unwrap().to_str().unwrap();
    let own = row(module).unwrap_or_else(|| panic!("`{module}` has no layer"));
    let depth = path.iter().count() - usize::from(path.ends_with("mod.rs"));
    let mut used = names_after(code, "crate::");
    let climbed = names_after(code, &"super::".repeat(depth));
    used.extend(climbed.into_iter().filter(|name| row(name).is_some()));
    let mut used: Vec<_> = used.into_iter().map(home).collect();
    used.retain(|name| name != module && name != BASE && row(name).is_none_or(|row| row >= own));
    used
}

#[test]
fn modules_use_only_the_layers_above_their_own() {
    for (path, code) in sources() {
        assert_eq!(breaches(&path, &code), [""; 0], "in {}", path.display());
    }
}

#[test]
fn folders_of_the_cache_use_only_those_before_them() {
    const FOLDERS: [&str; 3] = ["slots", "policy", "engine"];
    let mut checked = 0;
    for (path, code) in sources() {
        let is_home = |folder: &&str| path.starts_with(Path::new("cache").join(folder));
        let Some(own) = FOLDERS
            .iter()
            .position(is_home)
            .filter(|_| !path.ends_with("tests.rs"))
        else {
            continue;
        };
        let depth = path.iter().count() - 1 - usize::from(path.ends_with("mod.rs"));
        let used = [
            names_after(&code, "crate::cache::"),
            names_after(&code, &"super::".repeat(depth)),
        ]
        .concat();
        assert!(
            used.iter().all(|name| FOLDERS[..=own].contains(&&**name)),
            "{}: {used:?}",
            path.display()
        );
        checked += 1;
    }
    assert!(checked > 30);
}

#[test]
fn folders_of_terrain_use_only_those_before_them() {
    const FOLDERS: [&str; 13] = [
        "model", "views", "tiles", "dataset", "formats", "open", "export", "pyramid", "streamer",
        "web", "job", "options", "parts",
    ];
    let mut breaches = Vec::new();
    for (path, code) in sources() {
        let Ok(inner) = path.strip_prefix("terrain") else {
            continue;
        };
        if inner == Path::new("mod.rs") || inner.ends_with("tests.rs") {
            continue;
        }
        let own = FOLDERS
            .iter()
            .position(|folder| inner.starts_with(folder))
            .expect("each file has a folder");
        let code = code.split("#[cfg(test)]\nmod tests {").next().unwrap();
        let depth = inner.iter().count() - usize::from(path.ends_with("mod.rs"));
        let used = [
            names_after(code, "crate::terrain::"),
            names_after(code, &"super::".repeat(depth)),
        ]
        .concat();
        breaches.extend(
            used.into_iter()
                .filter(|name| !FOLDERS[..=own].contains(&&**name))
                .map(|name| (inner.to_owned(), name)),
        );
    }
    // The released `Heightmap::to_dataset` returns one.
    assert_eq!(breaches, [("model/heightmap.rs".into(), "Dataset".into())]);
}

#[test]
fn a_breach_is_found_however_it_is_spelled() {
    let found = |path, code| breaches(Path::new(path), code);
    assert_eq!(found("cache/slot.rs", "use crate::file::File;"), ["file"]);
    assert_eq!(
        found("cache/slot.rs", "use crate::{sys::{a, b}, fs};"),
        ["fs"]
    );
    assert_eq!(found("cache/mod.rs", "use super::http;"), ["http"]);
    assert_eq!(found("file/view.rs", "crate::codec::Aes"), ["codec"]);
    assert_eq!(found("sys/sync.rs", "crate::CachedFile"), ["file"]);
}

#[test]
fn unsafe_code_stays_in_its_few_homes() {
    for (path, code) in sources() {
        let at_home = UNSAFE_HOMES.iter().any(|home| path.starts_with(home));
        assert!(
            at_home || !code.contains("unsafe_code"),
            "{}",
            path.display()
        );
    }
}
