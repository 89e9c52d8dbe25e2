//! A file of the in-memory file system, and one opening of it.

use std::{
    io,
    sync::{Arc, Weak},
    time::SystemTime,
};

use super::Tree;
use crate::sys::lock::Mutex;
use crate::{
    error::{Error, ErrorKind},
    file::{File, FileFlags, FileIdentity, MemoryFile},
    fs::{
        Metadata,
        index::{Described, Node, Place},
    },
    sys::file::Role,
};

#[derive(Debug)]
pub(super) struct Contents {
    bytes: MemoryFile,
    modified: Mutex<SystemTime>,
    /// One for each opening.
    roles: Mutex<Vec<Role>>,
}

impl Default for Contents {
    fn default() -> Self {
        Self {
            bytes: MemoryFile::new(),
            modified: Mutex::new(SystemTime::now()),
            roles: Mutex::default(),
        }
    }
}

impl Described for Arc<Contents> {
    fn metadata(&self) -> Metadata {
        let len = self.bytes.len().expect("a memory file knows its length");
        Metadata::file(len).with_modified(Some(*self.modified.lock()))
    }
}

pub(super) struct OpenFile {
    contents: Arc<Contents>,
    place: Place,
    flags: FileFlags,
    tree: Weak<Mutex<Tree>>,
}

impl OpenFile {
    pub fn new(
        contents: Arc<Contents>,
        place: Place,
        flags: FileFlags,
        tree: &Arc<Mutex<Tree>>,
    ) -> io::Result<Self> {
        let (role, mut roles) = (flags.role(), contents.roles.lock());
        if roles.iter().any(|other| role.rivals().contains(other)) {
            let message = "it is open already, and cannot be shared in this way";
            return Err(io::Error::new(io::ErrorKind::ResourceBusy, message));
        }
        roles.push(role);
        drop(roles);
        let file = Self {
            contents,
            place,
            flags,
            tree: Arc::downgrade(tree),
        };
        if flags.contains(FileFlags::CREATE) {
            file.set_len(0)?;
        }
        Ok(file)
    }

    fn named(&self, error: impl Into<Error>) -> io::Error {
        error.into().context(&self.place.path).into()
    }

    fn change(&self, change: impl FnOnce(&MemoryFile) -> io::Result<()>) -> io::Result<()> {
        if !self.can_write() {
            let message = "cannot write: the file is open for reading only";
            return Err(self.named(Error::new(ErrorKind::ReadOnly, message)));
        }
        change(&self.contents.bytes).map_err(|error| self.named(error))?;
        *self.contents.modified.lock() = SystemTime::now();
        Ok(())
    }

    /// Takes the file out of its directory, unless another has its name by now.
    fn unlink(&self, tree: &mut Tree) {
        if let Ok((parent, name)) = tree.place(&self.place.names)
            && let Some(Node::File(found)) = parent.get(name)
            && Arc::ptr_eq(found, &self.contents)
        {
            parent.remove(name);
        }
    }
}

impl Drop for OpenFile {
    fn drop(&mut self) {
        if let Some(tree) = self.tree.upgrade().filter(|_| self.is_temporary()) {
            self.unlink(&mut tree.lock());
        }
        let mut roles = self.contents.roles.lock();
        if let Some(index) = roles.iter().position(|&role| role == self.flags.role()) {
            roles.swap_remove(index);
        }
    }
}

impl File for OpenFile {
    fn len(&self) -> io::Result<u64> {
        self.contents.bytes.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        if !self.can_read() {
            let message = "cannot read: the file is open for writing only";
            return Err(self.named(Error::invalid_input(message)));
        }
        (self.contents.bytes.read_at(buf, offset)).map_err(|error| self.named(error))
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.change(|bytes| bytes.write_all_at(buf, offset))
    }

    fn set_len(&self, len: u64) -> io::Result<()> {
        self.change(|bytes| bytes.set_len(len))
    }

    fn can_read(&self) -> bool {
        self.flags.contains(FileFlags::READ)
    }

    fn can_write(&self) -> bool {
        self.flags.contains(FileFlags::WRITE)
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn identity(&self) -> FileIdentity {
        self.contents.bytes.identity()
    }

    fn name(&self) -> String {
        self.place.path.to_string()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(Some(*self.contents.modified.lock()))
    }

    fn is_temporary(&self) -> bool {
        self.flags.contains(FileFlags::TEMPORARY)
    }
}
