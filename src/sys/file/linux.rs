//! What Linux offers for files beyond the standard library.

use std::{fs, io};

use rustix::fs::{Advice, fadvise};

pub(crate) fn advise_sequential(file: &fs::File) {
    // Only a hint: a file system that refuses it reads the same bytes.
    let _ = fadvise(file, 0, None, Advice::Sequential);
}

pub(crate) fn drop_cached_pages(file: &fs::File) -> io::Result<()> {
    Ok(fadvise(file, 0, None, Advice::DontNeed)?)
}
