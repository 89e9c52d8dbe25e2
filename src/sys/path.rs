//! What the operating system allows in a name, how it spells one, and how it changes one.

use std::{
    ffi::OsString,
    fs, io,
    path::{Path, PathBuf},
};

/// What no name can hold, beside the separators.
pub(crate) const INVALID_CHARACTERS: &str = match cfg!(windows) {
    true => {
        "<>:\"\\|?*\0\x01\x02\x03\x04\x05\x06\x07\x08\t\n\x0b\x0c\r\x0e\x0f\
         \x10\x11\x12\x13\x14\x15\x16\x17\x18\x19\x1a\x1b\x1c\x1d\x1e\x1f"
    }
    false => "\0",
};

/// `NAME_MAX` of every common file system.
pub(crate) const NAME_LEN_MAX: usize = 255;

/// `PATH_MAX` less its terminator; on Windows, the limit of the long form that std uses.
pub(crate) const PATH_LEN_MAX: usize = if cfg!(windows) {
    32_760
} else if cfg!(target_os = "linux") {
    4095
} else {
    1023
};

/// Whether paths start with a drive letter.
pub(crate) const HAS_DRIVES: bool = cfg!(windows);

/// The directories that have no parent.
pub(crate) fn roots() -> Vec<PathBuf> {
    if !HAS_DRIVES {
        return vec!["/".into()];
    }
    let drives = ('a'..='z').map(|letter| PathBuf::from(format!("{letter}:/")));
    drives.filter(|drive| drive.exists()).collect()
}

/// The name that `bytes` spell, if this system can have it.
#[cfg(unix)]
pub(crate) fn name_from_bytes(bytes: Vec<u8>) -> Option<OsString> {
    Some(std::os::unix::ffi::OsStringExt::from_vec(bytes))
}

#[cfg(not(unix))]
pub(crate) fn name_from_bytes(bytes: Vec<u8>) -> Option<OsString> {
    let name = String::from_utf8(bytes).ok()?;
    (!name.contains(|c| INVALID_CHARACTERS.contains(c))).then(|| name.into())
}

/// Deletes a file or any link. To Windows, a link to a directory is a directory.
pub(crate) fn remove_file(path: PathBuf) -> io::Result<()> {
    fs::remove_file(&path).or_else(|error| match cfg!(windows) && path.is_symlink() {
        true => fs::remove_dir(path),
        false => Err(error),
    })
}

/// Renames `from`, or fails if `to` exists. Where the system cannot do that in one step, it takes two.
pub(crate) fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(target_os = "linux")]
    {
        use rustix::{fs::CWD, fs::RenameFlags, io::Errno};
        match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            Err(Errno::INVAL | Errno::NOSYS) => {}
            result => return Ok(result?),
        }
    }
    match fs::symlink_metadata(to) {
        Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => fs::rename(from, to),
    }
}
