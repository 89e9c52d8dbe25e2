//! A pattern and a text, against the textbook's matcher.

#![no_main]

#[path = "../../tests/it/fs/wildcard_model.rs"]
mod wildcard_model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((first, second)) = String::from_utf8_lossy(bytes).split_once('|') {
        wildcard_model::check(first, second);
    }
});
