//! The one root of all integration tests.

mod cached;
#[cfg(feature = "cli")]
mod cli;
mod codecs;
mod engine;
mod files;
mod fs;
mod guid;
mod layers;
mod progress;
mod streams;
mod support;
