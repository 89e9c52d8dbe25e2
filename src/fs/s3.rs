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
    file::{File, FileFlags, FileVersion},
    http::{ClientBuilder, S3, S3Builder, status_of},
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
    /// `s3:` or `gs:`.
    selector: &'static str,
    client_settings: ClientBuilder,
    current: CurrentDirectory,
}

impl S3FileSystem {
    /// One on [`S3::from_env`]. The variables are read, and a fault in them is reported, when it is
    /// first used.
    pub fn from_env() -> Self {
        Self {
            s3: OnceLock::new(),
            selector: "s3:",
            client_settings: ClientBuilder::default(),
            current: CurrentDirectory::new(&Path::root()),
        }
    }

    /// A file system for `gs://bucket/key` at Google Cloud Storage, which speaks S3's protocol. Its requests
    /// are anonymous, unless the variables `GS_ACCESS_KEY_ID` and `GS_SECRET_ACCESS_KEY` hold HMAC keys. If
    /// `STORAGE_EMULATOR_HOST` is set, requests go to the emulator at that URL.
    pub fn google_from_env() -> Self {
        Self {
            selector: "gs:",
            ..Self::from_env()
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

    /// The settings for the HTTP client that is made on first use, after [`from_env`](Self::from_env) or
    /// [`google_from_env`](Self::google_from_env). They have no effect after [`new`](Self::new), whose [`S3`]
    /// has a client already.
    #[must_use]
    pub fn client_settings(self, client_settings: ClientBuilder) -> Self {
        Self {
            client_settings,
            ..self
        }
    }

    /// Who to ask about a canonical `path`, and by what address.
    fn locate(&self, path: &Path) -> Result<(&S3, String)> {
        let s3 = self.s3.get_or_init(|| {
            let builder = match self.selector {
                "gs:" => S3Builder::google_from_env(),
                _ => S3Builder::from_env(),
            };
            builder?
                .client_settings(self.client_settings.clone())
                .build()
        });
        let not_text = |_| Error::invalid_input("a key must be UTF-8 text").context(path);
        let rest = String::from_utf8(stand_in::decoded(&path.as_str()[self.selector.len()..]))
            .map_err(not_text)?;
        Ok((
            s3.as_ref().map_err(|error| error.clone().context(path))?,
            format!("s3:{rest}"),
        ))
    }
}

impl FileSystem for S3FileSystem {
    fn owns(&self, path: &Path) -> bool {
        let path = self.current.locate(path);
        path.is_url() && path.root_selector() == Some(self.selector)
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
        let (s3, address) = self.locate(&path)?;
        let is_directory = || Ok(found(s3.is_directory(&address))? == Some(true));
        let head = (!path.is_trailing())
            .then(|| found(s3.head(&address)))
            .transpose();
        match head.map(Option::flatten) {
            Ok(Some(head)) => {
                let unknown =
                    || Error::new(ErrorKind::Io, "the server states no length").context(&path);
                let len = head.content_length().ok_or_else(unknown)?;
                Ok(Some(Metadata::file(len).with_modified(head.modified())))
            }
            Ok(None) => is_directory().map(|is_one| is_one.then(Metadata::directory)),
            // A policy for `alps/*` refuses the key `alps`.
            Err(error) if status_of(&error) == Some(403) && matches!(is_directory(), Ok(true)) => {
                Ok(Some(Metadata::directory()))
            }
            Err(error) => Err(error),
        }
    }

    /// The service's endpoint, followed by the path.
    fn cache_key(&self, path: &Path) -> Result<String> {
        let (s3, address) = self.locate(&self.canonical(path)?)?;
        Ok(format!("{} {address}", s3.endpoint().unwrap_or("")))
    }

    fn version(&self, path: &Path) -> Result<Option<FileVersion>> {
        let (s3, address) = self.locate(&self.canonical(path)?)?;
        s3.version(&address)
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        check_names_file(path)?;
        let path = self.canonical(path)?;
        check_read_only(&path, flags)?;
        let (s3, address) = self.locate(&path)?;
        Ok(Arc::new(s3.open_with_start(&address)?))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        let directory = self.canonical(directory)?;
        let (s3, address) = self.locate(&directory)?;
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
