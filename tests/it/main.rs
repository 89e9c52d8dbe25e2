//! The one root of all integration tests.

#[cfg(feature = "app")]
mod app;
mod cached;
#[cfg(feature = "cli")]
mod cli;
mod codecs;
#[cfg(feature = "config")]
mod config_docs;
#[cfg(feature = "terrain")]
mod datasets;
mod disk_cache;
mod engine;
mod errors;
mod files;
#[cfg(target_os = "linux")]
mod forks;
mod fs;
mod guid;
#[cfg(feature = "http")]
mod http;
mod layers;
#[cfg(feature = "options")]
mod options;
#[cfg(feature = "options")]
mod parts;
#[cfg(target_os = "linux")]
mod process;
mod progress;
mod range;
#[cfg(feature = "config")]
mod script;
#[cfg(all(unix, feature = "cli"))]
mod servers;
mod store;
#[cfg(feature = "terrain")]
mod streamer;
mod streams;
mod support;
#[cfg(feature = "terrain")]
mod terrain;
mod threads;
#[cfg(feature = "terrain")]
mod web;
