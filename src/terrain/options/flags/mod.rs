//! The flags of the `terrapage` command, which [`Options`](super::Options) takes by name.
//!
//! They are public only for the command of the same version, and may change in any release.

pub mod access;
pub mod convert;
pub mod read;
pub mod resources;
pub mod shape;
pub mod size;
pub mod tiles;

use std::{ffi::OsStr, fmt, path::PathBuf};

use crate::error::{Error, Result, Setting};
use crate::fs::Path;

/// The flag for each setting that a remedy may name.
const FLAGS: [(Setting, &str); 21] = [
    (Setting::Band, "band"),
    (Setting::RawSize, "size"),
    (Setting::PngEncoding, "encoding"),
    (Setting::Entry, "entry"),
    (Setting::Void, "void"),
    (Setting::RawType, "type"),
    (Setting::RawByteOrder, "byte-order"),
    (Setting::SourceUnit, "source-unit"),
    (Setting::SourceCrs, "source-crs"),
    (Setting::Geoid, "geoid"),
    (Setting::Crs, "crs"),
    (Setting::Step, "step"),
    (Setting::BoundsLonLat, "bounds-lonlat"),
    (Setting::Range, "range"),
    (Setting::Zoom, "zoom"),
    (Setting::Order, "order"),
    (Setting::Level, "level"),
    (Setting::ExpansionLimit, "max-unpacked"),
    (Setting::Offline, "offline"),
    (Setting::Validator, "validator"),
    (Setting::Existing, "force"),
];

/// The setting that has the same `Debug` text as `setting`, and its flag.
pub fn for_setting(setting: impl fmt::Debug) -> Option<(Setting, &'static str)> {
    let text = format!("{setting:?}");
    FLAGS.into_iter().find(|(it, _)| format!("{it:?}") == text)
}

/// The cause of an error in flags that are wrong whatever the files hold.
#[derive(Debug)]
struct Usage;

impl fmt::Display for Usage {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("wrong usage")
    }
}

impl std::error::Error for Usage {}

pub fn usage(message: impl fmt::Display) -> Error {
    Error::invalid_input(message.to_string()).with_stated_cause(Usage)
}

pub fn is_usage(error: &Error) -> bool {
    error.causes().any(|cause| cause.is::<Usage>())
}

/// The path or URL in a command's `argument`. A malformed URL is an error of usage.
pub fn parse_path(argument: &OsStr) -> Result<Path> {
    Path::from_argument(argument).map_err(usage)
}

/// The local path for an output's `name`, kept as it was typed where that can be. It fails for a remote URL.
pub fn local(name: &std::path::Path) -> Result<PathBuf> {
    let place = parse_path(name.as_os_str())?;
    match place.to_std() {
        Ok(_) if place == Path::from_std(name) => Ok(name.to_owned()),
        Ok(path) => Ok(path),
        Err(_) => Err(usage(format_args!(
            "{place}: cannot write: URLs are read-only; give a local file"
        ))),
    }
}
