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
pub(crate) fn name_from_bytes(bytes: Vec<u8>) -> Option<OsString> {
    #[cfg(unix)]
    return Some(std::os::unix::ffi::OsStringExt::from_vec(bytes));
    #[cfg(not(unix))]
    return name_from_text(bytes);
}

#[cfg(any(test, not(unix)))]
fn name_from_text(bytes: Vec<u8>) -> Option<OsString> {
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

/// The name of this machine.
pub(crate) fn host_name() -> Vec<u8> {
    #[cfg(unix)]
    return rustix::system::uname().nodename().to_bytes().to_vec();
    #[cfg(not(unix))]
    return std::env::var_os("COMPUTERNAME")
        .unwrap_or_default()
        .into_encoded_bytes();
}

/// Whether another file system starts at `folder`, as far as that can be told. It then cannot be renamed.
#[cfg(feature = "terrain")]
pub(crate) fn is_mount_point(folder: &Path) -> bool {
    #[cfg(unix)]
    let device = |path: &Path| {
        fs::metadata(path)
            .ok()
            .map(|it| std::os::unix::fs::MetadataExt::dev(&it))
    };
    #[cfg(not(unix))]
    let device = |_: &Path| Some(());
    folder
        .parent()
        .is_none_or(|parent| device(parent) != device(folder))
}

/// Renames `from`, or fails if `to` exists. It takes the safest way that the file system has.
pub(crate) fn rename_unless_taken(from: &Path, to: &Path) -> io::Result<()> {
    #[cfg(any(target_os = "linux", target_os = "macos"))]
    {
        use rustix::{fs::CWD, fs::RenameFlags, io::Errno};
        let unsupported = [Errno::INVAL, Errno::NOSYS, Errno::NOTSUP, Errno::PERM];
        match rustix::fs::renameat_with(CWD, from, CWD, to, RenameFlags::NOREPLACE) {
            Err(error) if unsupported.contains(&error) => {}
            result => return Ok(result?),
        }
    }
    if fs::symlink_metadata(from)?.is_file() && fs::hard_link(from, to).is_ok() {
        return fs::remove_file(from).inspect_err(|_| drop(fs::remove_file(to)));
    }
    look_then_rename(from, to)
}

fn look_then_rename(from: &Path, to: &Path) -> io::Result<()> {
    match fs::symlink_metadata(to) {
        Ok(_) => Err(io::ErrorKind::AlreadyExists.into()),
        Err(_) => fs::rename(from, to),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn where_names_are_text_other_bytes_spell_none() {
        assert_eq!(name_from_text("Zürich".into()), Some("Zürich".into()));
        assert_eq!(name_from_text(b"Z\xfcrich".into()), None);
        assert_eq!(name_from_text(b"a\0b".into()), None);
    }

    #[test]
    fn rename_in_two_steps_replaces_nothing() {
        let folder = tempfile::tempdir().unwrap();
        let [from, taken, free] = ["from", "taken", "free"].map(|name| folder.path().join(name));
        fs::write(&from, "new").unwrap();
        fs::write(&taken, "old").unwrap();
        let refusal = look_then_rename(&from, &taken).unwrap_err();
        assert_eq!(refusal.kind(), io::ErrorKind::AlreadyExists);
        look_then_rename(&from, &free).unwrap();
        let read = |path| fs::read_to_string(path).unwrap();
        assert_eq!([taken, free].map(read), ["old", "new"]);
    }
}
