//! Any text as an expression: it parses back from its print, and evaluates to its type.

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
    // A byte past ASCII calls a function, so that mutation need not spell out its name.
    let functions: Vec<_> = REGISTRY.functions().collect();
    let spelled = |&byte: &u8| match functions.get(usize::from(byte.wrapping_sub(0x80))) {
        Some(function) => format!("{}(", function.name()),
        None => char::from(byte).to_string(),
    };
    any_input::expression(&REGISTRY, &bytes.iter().map(spelled).collect::<String>());
    any_input::expression(&REGISTRY, &String::from_utf8_lossy(bytes));
});
