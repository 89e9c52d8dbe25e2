//! [`ZipFileSystem`]: an archive's entries as a tree.

use std::{io, sync::Arc, time::SystemTime};

use super::{
    CurrentDirectory, Entry, FileSystem, Metadata, Path, Rules,
    contract::{check_names_file, check_read_only, failure},
    index::{Described, Mount, Node},
    path::stand_in,
};
use crate::{
    error::{Error, ErrorKind, Result},
    file::{File, FileFlags, FileIdentity},
    stream::{Archive, ArchiveEntry, ArchiveFormat},
};

/// A ZIP archive as a read-only file system.
///
/// Each [`open`](FileSystem::open) verifies the entry and unpacks it as [`Archive::file`] does, within
/// the archive's expansion limit. A [tree copy](super::TreeCopy) holds the sum of the entries that it
/// takes to that limit too. A symbolic link is listed, and can be neither opened nor followed.
///
/// ```
/// use std::sync::Arc;
/// use terrapage::fs::{FileSystem, FileSystemExt, Path, Registry, ZipFileSystem};
/// use terrapage::{FileFlags, stream::Archive};
///
/// # let folder = tempfile::tempdir()?;
/// # std::fs::write(folder.path().join("tiles.zip"), [&b"PK\x05\x06"[..], &[0; 18]].concat())?;
/// # let folder = Path::from_std(&folder);
/// let (registry, zip) = (Registry::new(), folder.join_name("tiles.zip")?);
/// let archive = Archive::open(registry.open(&zip, FileFlags::READ)?)?;
/// let registry = registry.with(Arc::new(ZipFileSystem::new(archive, &zip)?));
/// assert!(registry.is_directory(&zip)?);
/// registry.copy_tree(&zip, &folder.join_name("tiles")?).run()?;
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct ZipFileSystem {
    archive: Archive<'static>,
    mount: Mount,
    tree: Node<ArchiveEntry>,
}

impl ZipFileSystem {
    /// One that owns `root` and every path below it. `root` may be the archive's own canonical path.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](ErrorKind::Corrupt) if an entry's name holds `..`, nests more than 256 deep, or is
    /// both a file's and a directory's. [`InvalidInput`](ErrorKind::InvalidInput) for a gzip file.
    pub fn new(archive: Archive<'static>, root: &Path) -> Result<Self> {
        if archive.format() != ArchiveFormat::Zip {
            return Err(Error::invalid_input("this is no ZIP archive").context(root));
        }
        let mut tree = Node::empty();
        for entry in archive.entries() {
            insert(&mut tree, entry).map_err(|cause| {
                let message = format!("cannot place the entry {:?}: {cause}", entry.name());
                Error::new(ErrorKind::Corrupt, message).context(root)
            })?;
        }
        Ok(Self {
            archive,
            mount: Mount::new(root),
            tree,
        })
    }
}

fn insert(tree: &mut Node<ArchiveEntry>, entry: &ArchiveEntry) -> io::Result<()> {
    let names: Vec<_> = (entry.name().split('/'))
        .filter(|name| !matches!(*name, "" | "."))
        .map(|name| stand_in::encoded(name.as_bytes()))
        .collect();
    if names.iter().any(|name| name == "..") {
        return Err(io::Error::other("a .. could lead out of the archive"));
    }
    if entry.is_directory() {
        return tree.create_directory(&names).map(drop);
    }
    let (name, parents) = (names.split_last()).ok_or_else(|| io::Error::other("it has no name"))?;
    // As in the archive itself, a later file replaces an earlier one.
    match (tree.create_directory(parents)?).insert(name.clone(), Node::File(entry.clone())) {
        Some(Node::Directory(_)) => Err(io::ErrorKind::IsADirectory.into()),
        _ => Ok(()),
    }
}

impl Described for ArchiveEntry {
    fn metadata(&self) -> Metadata {
        let metadata = match self.len() {
            Some(len) if !self.is_symlink() => Metadata::file(len),
            _ => Metadata::other().through_symlink(),
        };
        metadata.with_modified(self.modified())
    }
}

impl FileSystem for ZipFileSystem {
    fn owns(&self, path: &Path) -> bool {
        self.mount.locate(path).is_ok()
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.mount.current
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        Ok(self.tree.metadata_at(&self.mount.locate(path)?))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        check_names_file(path)?;
        let place = self.mount.locate(path)?;
        check_read_only(&place.path, flags)?;
        let cause = match self.tree.find(&place.names) {
            Ok(Node::File(entry)) if !entry.is_symlink() => {
                let bytes = self.archive.file(Some(entry.name()))?;
                let path = place.path;
                return Ok(Arc::new(Member { bytes, path }));
            }
            Ok(Node::File(_)) => io::Error::other("a link in an archive is not followed"),
            Ok(Node::Directory(_)) => io::ErrorKind::IsADirectory.into(),
            Err(cause) => cause,
        };
        Err(failure(&place.path, "open", cause))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        self.tree.entries(&self.mount.locate(directory)?)
    }

    fn roots(&self) -> Result<Vec<Path>> {
        Ok(vec![self.mount.root.clone()])
    }

    fn rules(&self, _: &Path) -> Rules {
        let mut rules = Rules::new();
        rules.expanded_len_max = Some(self.archive.expanded_len_max());
        rules
    }
}

/// An entry's bytes under the path that they were opened by.
struct Member {
    bytes: Arc<dyn File>,
    path: Path,
}

impl File for Member {
    fn len(&self) -> io::Result<u64> {
        self.bytes.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.bytes.read_at(buf, offset)
    }

    fn fills_buffers(&self) -> bool {
        self.bytes.fills_buffers()
    }

    fn identity(&self) -> FileIdentity {
        self.bytes.identity()
    }

    fn name(&self) -> String {
        self.path.to_string()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        self.bytes.modified()
    }
}
