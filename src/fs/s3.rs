//! [`S3FileSystem`]: `s3://bucket/key` as files, and the starts of keys as directories.

use std::io;
use std::sync::{Arc, OnceLock};

use super::{
    CurrentDirectory, Entry, FileSystem, Metadata, Path,
    contract::{check_names_file, check_read_only, failure, foreign},
    http::found,
    path::stand_in,
};
use crate::{
    error::{Error, ErrorKind, Result},
    file::{File, FileFlags},
    http::S3,
};

/// Every bucket of an S3 service, as a read-only file system.
///
/// A directory exists while a key lies in it. Where a key is also the start of others, the path
/// means the file, and with a trailing separator the directory. As in any path, `\` is a separator
/// and `x/../a` is `a`; [`S3`] takes a key as it is written.
///
/// ```no_run
/// use terrapage::fs::{Case, FileSystemExt, Path, S3FileSystem};
///
/// let system = S3FileSystem::from_env();
/// for tile in system.glob(&Path::new("s3://terrain/alps/N47*.hgt")?, Case::Sensitive)? {
///     println!("{}", tile.path());
/// }
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct S3FileSystem {
    s3: OnceLock<Result<S3>>,
    current: CurrentDirectory,
}

impl S3FileSystem {
    /// One on [`S3::from_env`]. The variables are read, and a fault in them is reported, when it is
    /// first used.
    pub fn from_env() -> Self {
        Self {
            s3: OnceLock::new(),
            current: CurrentDirectory::new(&Path::root()),
        }
    }

    /// One on `s3`.
    pub fn new(s3: S3) -> Self {
        let s3 = OnceLock::from(Ok(s3));
        Self {
            s3,
            ..Self::from_env()
        }
    }

    /// Who to ask about a canonical `path`, and by what address.
    fn address(&self, path: &Path) -> Result<(&S3, String)> {
        let s3 = self.s3.get_or_init(S3::from_env).as_ref();
        let not_text = |_| Error::invalid_input("a key must be UTF-8 text").context(path);
        let address = String::from_utf8(stand_in::decoded(path.as_str())).map_err(not_text)?;
        Ok((s3.map_err(|error| error.clone().context(path))?, address))
    }
}

impl FileSystem for S3FileSystem {
    fn owns(&self, path: &Path) -> bool {
        let path = self.current.locate(path);
        path.is_url() && path.root_selector() == Some("s3:")
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.current
    }

    /// A key has no query, so `?` and `#` become part of its names.
    fn canonical(&self, path: &Path) -> Result<Path> {
        if !self.owns(path) {
            return Err(foreign(path));
        }
        let path = Path::new(&stand_in::within_url(self.current.locate(path).as_str()))?;
        Ok(path.normalized())
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        let path = self.canonical(path)?;
        let (s3, address) = self.address(&path)?;
        if !path.is_trailing()
            && let Some(head) = found(s3.head(&address))?
        {
            let unknown =
                || Error::new(ErrorKind::Io, "the server states no length").context(&path);
            let len = head.content_length().ok_or_else(unknown)?;
            return Ok(Some(Metadata::file(len).with_modified(head.modified())));
        }
        let is_directory = found(s3.is_directory(&address))? == Some(true);
        Ok(is_directory.then(Metadata::directory))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        check_names_file(path)?;
        let path = self.canonical(path)?;
        check_read_only(&path, flags)?;
        let (s3, address) = self.address(&path)?;
        Ok(Arc::new(s3.open(&address)?))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        let directory = self.canonical(directory)?;
        let (s3, address) = self.address(&directory)?;
        let listing = s3.list(&address)?;
        let directories = (listing.directories.iter()).map(|name| (name, Metadata::directory()));
        let objects = listing.objects.iter().map(|object| {
            (
                &object.name,
                Metadata::file(object.len).with_modified(Some(object.modified)),
            )
        });
        let entries = (directories.chain(objects))
            .map(|(name, metadata)| {
                Entry::new(&directory, &stand_in::encoded(name.as_bytes()), metadata)
            })
            .collect::<Result<Vec<_>>>()?;
        if entries.is_empty() && !s3.is_directory(&address)? {
            return Err(failure(&directory, "list", io::ErrorKind::NotFound));
        }
        Ok(entries)
    }
}
