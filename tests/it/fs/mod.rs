//! Paths and file systems.

mod drafts;
mod local;
mod memory;
mod path_laws;
mod paths;
mod patterns;
pub mod suite;
mod wildcard_model;
mod writing;
#[cfg(feature = "zip")]
mod zip;

use std::io;

use terrapage::fs::Path;

#[track_caller]
fn path(text: &str) -> Path {
    Path::new(text).unwrap()
}

/// The kind of the error, as std would call it.
#[track_caller]
fn io_kind<T>(result: terrapage::Result<T>) -> io::ErrorKind {
    io::Error::from(result.err().expect("it did not fail")).kind()
}
