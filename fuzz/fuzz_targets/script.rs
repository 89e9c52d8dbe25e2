//! Any bytes as a script, alone and in place of a part of a valid one.

#![no_main]
#![allow(dead_code, reason = "the tests use the rest of these modules")]

#[path = "../../tests/it/script/any_input.rs"]
mod any_input;
#[path = "../../tests/it/script/host.rs"]
mod host;

use std::sync::LazyLock;

use terrapage::config::Registry;

static REGISTRY: LazyLock<Registry> = LazyLock::new(host::registry);

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    any_input::script(&REGISTRY, bytes);
    if let [low, high, len, patch @ ..] = bytes {
        let sample = any_input::SAMPLE.as_bytes();
        let start = usize::from(u16::from_le_bytes([*low, *high])) % sample.len();
        let end = sample.len().min(start + usize::from(*len));
        any_input::script(
            &REGISTRY,
            &[&sample[..start], patch, &sample[end..]].concat(),
        );
    }
});
