//! [`MemoryFileSystem`]: files and directories on the heap.

mod open_file;

use std::{
    io::{self, ErrorKind},
    sync::Arc,
};

use open_file::{Contents, OpenFile};

use super::{
    CurrentDirectory, Entry, Existing, FileSystem, Metadata, Path,
    contract::{check_names_file, failure},
    index::{Mount, Node, not_found},
};
use crate::{
    error::Result,
    file::{File, FileFlags},
    sys::lock::Mutex,
};

type Tree = Node<Arc<Contents>>;

/// Files and directories on the heap, gone when it is dropped.
///
/// Open modes and the sharing rule are those of a [`DiskFile`](crate::DiskFile). A file holds up to
/// 4 GiB, and directories nest up to 256 deep.
///
/// ```
/// use terrapage::fs::{FileSystemExt, MemoryFileSystem, Path};
///
/// let memory = MemoryFileSystem::new();
/// memory.write(&Path::new("mem:/peak.raw")?, &4808_i16.to_be_bytes())?;
/// assert_eq!(memory.read(&Path::new("peak.raw")?)?, [0x12, 0xC8]);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Debug)]
pub struct MemoryFileSystem {
    mount: Mount,
    tree: Arc<Mutex<Tree>>,
}

impl MemoryFileSystem {
    /// An empty one at `mem:/`.
    pub fn new() -> Self {
        Self::at(&Path::new("mem:/").expect("this path is well formed"))
    }

    /// An empty one that owns `root` and every path below it.
    pub fn at(root: &Path) -> Self {
        Self {
            mount: Mount::new(root),
            tree: Arc::new(Mutex::new(Node::empty())),
        }
    }

    /// Deletes what is at `path`, if there is anything and `check` allows it.
    fn delete(&self, path: &Path, check: fn(&Tree) -> Result<(), ErrorKind>) -> Result<bool> {
        let place = self.mount.locate(path)?;
        let deleted = self
            .tree
            .lock()
            .place(&place.names)
            .and_then(|(parent, name)| {
                check(parent.get(name).ok_or_else(not_found)?)?;
                Ok(parent.remove(name))
            });
        match deleted {
            Ok(_) => Ok(true),
            Err(cause) if cause.kind() == ErrorKind::NotFound => Ok(false),
            Err(cause) => Err(failure(&place.path, "delete", cause)),
        }
    }

    fn contents(&self, names: &[String], flags: FileFlags) -> io::Result<Arc<Contents>> {
        let mut tree = self.tree.lock();
        let (parent, name) = tree.place(names)?;
        if flags.intersects(FileFlags::CREATE | FileFlags::UPDATE) && !parent.contains_key(name) {
            parent.insert(name.into(), Node::File(Arc::default()));
        }
        match parent.get(name).ok_or_else(not_found)? {
            Node::File(contents) => Ok(Arc::clone(contents)),
            Node::Directory(_) => Err(ErrorKind::IsADirectory.into()),
        }
    }

    fn move_node(&self, names: &[String], new_name: &str, existing: Existing) -> io::Result<()> {
        let mut tree = self.tree.lock();
        let (parent, name) = tree.place(names)?;
        let source = parent.get(name).ok_or_else(not_found)?;
        match (source, parent.get(new_name), existing) {
            _ if name == new_name => {}
            (_, None, _) | (Node::File(_), Some(Node::File(_)), Existing::Replace) => {
                let node = parent.remove(name).ok_or_else(not_found)?;
                parent.insert(new_name.into(), node);
            }
            (Node::File(_), _, Existing::Replace) => return Err(ErrorKind::IsADirectory.into()),
            _ => return Err(ErrorKind::AlreadyExists.into()),
        }
        Ok(())
    }
}

impl Default for MemoryFileSystem {
    fn default() -> Self {
        Self::new()
    }
}

impl FileSystem for MemoryFileSystem {
    fn owns(&self, path: &Path) -> bool {
        self.mount.locate(path).is_ok()
    }

    fn current_directory(&self) -> &CurrentDirectory {
        &self.mount.current
    }

    fn metadata(&self, path: &Path) -> Result<Option<Metadata>> {
        Ok(self.tree.lock().metadata_at(&self.mount.locate(path)?))
    }

    fn open(&self, path: &Path, flags: FileFlags) -> Result<Arc<dyn File>> {
        check_names_file(path)?;
        let place = self.mount.locate(path)?;
        let path = place.path.clone();
        let flags = flags.completed().map_err(|error| error.context(&path))?;
        let file = (self.contents(&place.names, flags))
            .and_then(|contents| OpenFile::new(contents, place, flags, &self.tree));
        Ok(Arc::new(
            file.map_err(|cause| failure(&path, "open", cause))?,
        ))
    }

    fn entries(&self, directory: &Path) -> Result<Vec<Entry>> {
        self.tree.lock().entries(&self.mount.locate(directory)?)
    }

    fn roots(&self) -> Result<Vec<Path>> {
        Ok(vec![self.mount.root.clone()])
    }

    fn create_directory(&self, directory: &Path) -> Result<()> {
        let place = self.mount.locate(directory)?;
        let created = self.tree.lock().create_directory(&place.names).map(drop);
        created.map_err(|cause| failure(&place.path, "create", cause))
    }

    fn delete_directory(&self, directory: &Path) -> Result<bool> {
        self.delete(directory, |node| match node {
            Node::Directory(children) if children.is_empty() => Ok(()),
            Node::Directory(_) => Err(ErrorKind::DirectoryNotEmpty),
            Node::File(_) => Err(ErrorKind::NotADirectory),
        })
    }

    fn delete_file(&self, path: &Path) -> Result<bool> {
        self.delete(path, |node| match node {
            Node::File(_) => Ok(()),
            Node::Directory(_) => Err(ErrorKind::IsADirectory),
        })
    }

    fn rename(&self, path: &Path, name: &str, existing: Existing) -> Result<Path> {
        let place = self.mount.locate(path)?;
        let target = place.path.sibling(name)?;
        (self.move_node(&place.names, name, existing))
            .map_err(|cause| failure(&place.path, &format!("rename it to {target}"), cause))?;
        Ok(target)
    }
}
