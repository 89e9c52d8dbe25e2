//! Operations and faults on a `CachedFile`, against a `Vec<u8>`.

#![no_main]

#[path = "../../tests/it/cached/model.rs"]
mod model;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    if let Some((&setup, steps)) = bytes.split_first_chunk() {
        model::run(setup, steps.as_chunks().0, true);
    }
});
