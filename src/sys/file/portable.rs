//! The calls of `linux` and `locks`, with only what every system offers.

use std::{fs, io};

use super::Role;

pub(crate) fn advise_sequential(_: &fs::File) {}

pub(crate) fn drop_cached_pages(_: &fs::File) -> io::Result<()> {
    Err(io::ErrorKind::Unsupported.into())
}

/// Other processes are not told, so none is ever in the way.
pub(crate) fn announce(_: &fs::File, _: Role, _writable: bool) -> Option<Role> {
    None
}

pub(crate) fn withdraw(_: &fs::File) {}
