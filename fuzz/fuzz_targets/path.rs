//! Two paths, against the laws that hold for all.

#![no_main]

#[path = "../../tests/it/fs/path_laws.rs"]
mod path_laws;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((first, second)) = String::from_utf8_lossy(bytes).split_once('|') {
        path_laws::check(first, second);
    }
});
