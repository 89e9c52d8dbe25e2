//! Between a [`Path`] and the operating system's own paths.

use std::{
    env,
    ffi::OsStr,
    io,
    path::{self, Component, PathBuf, Prefix},
};

use super::{Path, parse, stand_in};
use crate::{
    error::{Error, Result},
    file::File,
    sys::path as os,
};

impl Path {
    /// The path that names what `native` names. An empty one is the current directory.
    ///
    /// On Unix every name comes back from [`to_std`](Self::to_std) as it was. A byte `b` that the
    /// grammar cannot hold (a backslash, a line break, or one that is not UTF-8) is spelled as the
    /// private-use character `U+EF00 + b`.
    pub fn from_std(native: impl AsRef<path::Path>) -> Self {
        let spelled = |name: &OsStr| stand_in::encoded(name.as_encoded_bytes());
        let server = |name| format!("//{}", spelled(name));
        let (mut prefix, mut body) = (String::new(), String::new());
        for component in native.as_ref().components() {
            match component {
                Component::Prefix(start) => match start.kind() {
                    Prefix::Disk(drive) | Prefix::VerbatimDisk(drive) => {
                        prefix = format!("{}:", char::from(drive.to_ascii_lowercase()));
                    }
                    Prefix::UNC(host, share) | Prefix::VerbatimUNC(host, share) => {
                        (prefix, body) = (server(host), format!("/{}/", spelled(share)));
                    }
                    Prefix::DeviceNS(device) | Prefix::Verbatim(device) => {
                        (prefix, body) = ("//.".into(), format!("/{}/", spelled(device)));
                    }
                },
                Component::RootDir => body.push('/'),
                name => body += &(spelled(name.as_os_str()) + "/"),
            }
        }
        let path = Self::from_parts(&prefix, "", "").with_body(&body);
        match native.as_ref().as_os_str().as_encoded_bytes().last() {
            Some(&last) if path::is_separator(last.into()) => path,
            _ => path.without_trailing_separator(),
        }
    }

    /// The operating system's form of this path.
    ///
    /// Fails for a root or a name that the system cannot have, and so for every URL.
    pub fn to_std(&self) -> Result<PathBuf> {
        let refusal = || Error::invalid_input("this is no local path").context(self);
        if !self.is_local() {
            return Err(refusal());
        }
        let separator = path::MAIN_SEPARATOR_STR;
        let mut native = std::ffi::OsString::from(self.prefix().replace('/', separator));
        for (index, name) in self.body().split('/').enumerate() {
            native.push(if index > 0 { separator } else { "" });
            native.push(os::name_from_bytes(stand_in::decoded(name)).ok_or_else(refusal)?);
        }
        Ok(native.into())
    }

    /// Whether the root, if any, is of a kind that the operating system knows.
    pub(in crate::fs) fn is_local(&self) -> bool {
        self.root_selector()
            .is_none_or(|root| root.starts_with("//") || (os::HAS_DRIVES && parse::is_drive(root)))
    }

    /// What a person means by a command-line argument: [a URL](Self::from_url) if it starts like one,
    /// and otherwise [a local path](Self::from_std), whatever its names hold.
    pub fn from_argument(argument: impl AsRef<OsStr>) -> Result<Self> {
        let argument = argument.as_ref();
        let text = stand_in::encoded(argument.as_encoded_bytes());
        match argument.to_str().unwrap_or(&text) {
            "" => Self::new(""),
            text if parse::looks_like_url(text) => Self::from_url(text),
            _ => Ok(Self::from_std(argument)),
        }
    }

    /// Where `file` seems to lie: its local path, or else its name read as a path.
    pub fn of_file(file: &dyn File) -> Option<Self> {
        (file.path().map(Self::from_std)).or_else(|| Self::new(&file.name()).ok())
    }

    /// The user's home directory. Fails if the system does not tell it.
    pub fn home() -> Result<Self> {
        let unknown = || io::Error::new(io::ErrorKind::NotFound, "the home directory is not set");
        Self::from_setting(env::home_dir().ok_or_else(unknown)?)
    }

    /// The system's directory for temporary files.
    pub fn temp() -> Result<Self> {
        Self::from_setting(env::temp_dir())
    }

    fn from_setting(directory: PathBuf) -> Result<Self> {
        Ok(Self::from_std(path::absolute(directory)?).normalized())
    }
}
