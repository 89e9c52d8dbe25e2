//! [`HttpFileSystem`]: `http://` and `https://` URLs as files.

use std::sync::{Arc, OnceLock};

use super::{
    CurrentDirectory, FileSystem, Metadata, Path,
    contract::{check_names_file, check_read_only},
};
use crate::{
    error::Result,
    file::{File, FileFlags, FileVersion},
    http::{Client, HttpFile, status_of},
};

/// Every HTTP and HTTPS server, as a read-only file system without directories.
///
/// [`Registry::new`](super::Registry::new) has one with the default client. For other settings, add
/// your own:
///
/// ```
/// use std::sync::Arc;
/// use terrapage::fs::{FileSystem, HttpFileSystem, Path, Registry};
/// use terrapage::http::Client;
///
/// let client = Client::builder().header("Authorization", "Bearer 5ec2e7").build()?;
/// let registry = Registry::new().with(Arc::new(HttpFileSystem::with_client(client)));
/// assert!(registry.owns(&Path::new("https://example.com/N47E008.hgt")?));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct HttpFileSystem {
    /// Made when it is first needed: most registries never see a URL.
    client: OnceLock<Result<Client>>,
    current: CurrentDirectory,
}

impl HttpFileSystem {
    /// One with the default client.
    pub fn new() -> Self {
        Self {
            client: OnceLock::new(),
            current: CurrentDirectory::new(&Path::root()),
        }
    }

    /// One whose requests `client` makes, to whichever server a path names.
    pub fn with_client(client: Client) -> Self {
        let client = OnceLock::from(Ok(client));
        Self {
            client,
            ..Self::new()
        }
    }

    fn client(&self) -> Result<&Client> {
        self.client
            .get_or_init(Client::new)
            .as_ref()
            .map_err(Clone::clone)
    }

    fn describe(&self, url: &str) -> Result<Metadata> {
        let client = self.client()?;
        let (head, _) = client.describe(url)?;
        if let Some(len) = head.total_len() {
            return Ok(Metadata::file(len).with_modified(head.modified()));
        }
        let file = HttpFile::open(client, url)?;
        Ok(Metadata::file(file.len()?).with_modified(file.modified()?))
    }
}

impl Default for HttpFileSystem {
    fn default() -> Self {
        Self::new()
    }
}

impl FileSystem for HttpFileSystem {
    fn owns(&self, path: &Path) -> bool {
        let path = self.current.locate(path);
        path.is_url() && matches!(path.root_selector(), Some("http:" | "https:"))
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.current
    }

    /// Only the statuses 404 and 410 mean that nothing is there.
    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        let path = self.canonical(path)?;
        if path.is_trailing() && !has_query(&path) {
            return Ok(None);
        }
        found(self.describe(&path.to_url()?))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        if !has_query(path) {
            check_names_file(path)?;
        }
        let path = self.canonical(path)?;
        check_read_only(&path, flags)?;
        let file = HttpFile::open_with_start(self.client()?, &path.to_url()?, path.to_string());
        Ok(Arc::new(file?))
    }

    /// Takes one request without a body, or two where HEAD is refused.
    fn version(&self, path: &Path) -> Result<Option<FileVersion>> {
        Ok(self.client()?.describe(&self.canonical(path)?.to_url()?)?.1)
    }
}

/// If so, even a path that ends with a separator can name a file, as `/download/?id=7` does.
fn has_query(path: &Path) -> bool {
    path.query().is_some_and(|query| query.starts_with('?'))
}

/// `None` where a server says that it has no such thing.
pub(super) fn found<T>(result: Result<T>) -> Result<Option<T>> {
    match result {
        Err(error) if matches!(status_of(&error), Some(404 | 410)) => Ok(None),
        result => result.map(Some),
    }
}
