//! The one root of all integration tests.

mod cached;
#[cfg(feature = "cli")]
mod cli;
mod files;
mod fs;
mod layers;
mod progress;
mod streams;
