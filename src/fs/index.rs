//! A tree of names held in memory, for the file systems that have no directories of their own.

use std::{
    collections::BTreeMap,
    io::{self, ErrorKind},
};

use super::{
    Case, CurrentDirectory, Entry, Metadata, Path,
    contract::{failure, foreign},
};
use crate::error::Result;

/// Dropping a tree recurses. This is ten times as deep as real trees go.
const DEPTH_MAX: usize = 256;

pub(super) type Children<T> = BTreeMap<String, Node<T>>;

#[derive(Debug)]
pub(super) enum Node<T> {
    File(T),
    Directory(Children<T>),
}

/// What a tree knows about each of its files.
pub(super) trait Described {
    fn metadata(&self) -> Metadata;
}

impl<T: Described> Node<T> {
    pub fn empty() -> Self {
        Self::Directory(Children::new())
    }

    pub fn metadata_at(&self, place: &Place) -> Option<Metadata> {
        self.find(&place.names).ok().map(Self::metadata)
    }

    fn metadata(&self) -> Metadata {
        match self {
            Self::File(file) => file.metadata(),
            Self::Directory(_) => Metadata::directory(),
        }
    }

    pub fn find(&self, names: &[String]) -> io::Result<&Self> {
        names.iter().try_fold(self, |node, name| match node {
            Self::Directory(children) => children.get(name).ok_or_else(not_found),
            Self::File(_) => Err(ErrorKind::NotADirectory.into()),
        })
    }

    fn children(&mut self) -> io::Result<&mut Children<T>> {
        match self {
            Self::Directory(children) => Ok(children),
            Self::File(_) => Err(ErrorKind::NotADirectory.into()),
        }
    }

    /// The directory that the last of `names` lies in, and that name.
    pub fn place<'a>(&mut self, names: &'a [String]) -> io::Result<(&mut Children<T>, &'a str)> {
        let is_root = || io::Error::new(ErrorKind::IsADirectory, "it is the root directory");
        let (last, parents) = names.split_last().ok_or_else(is_root)?;
        let parent = parents.iter().try_fold(self, |node, name| {
            node.children()?.get_mut(name).ok_or_else(not_found)
        })?;
        Ok((parent.children()?, last))
    }

    /// The directory at `names`, created with its ancestors if need be.
    pub fn create_directory(&mut self, names: &[String]) -> io::Result<&mut Children<T>> {
        if names.len() > DEPTH_MAX {
            let message = format!("directories nest at most {DEPTH_MAX} deep");
            return Err(io::Error::new(ErrorKind::InvalidInput, message));
        }
        let directory = names.iter().try_fold(self, |node, name| {
            io::Result::Ok(
                node.children()?
                    .entry(name.clone())
                    .or_insert_with(Self::empty),
            )
        })?;
        directory
            .children()
            .map_err(|_| ErrorKind::AlreadyExists.into())
    }

    pub fn entries(&self, directory: &Place) -> Result<Vec<Entry>> {
        match self.find(&directory.names) {
            Ok(Self::Directory(children)) => (children.iter())
                .map(|(name, node)| Entry::new(&directory.path, name, node.metadata()))
                .collect(),
            Ok(Self::File(_)) => Err(failure(&directory.path, "list", ErrorKind::NotADirectory)),
            Err(cause) => Err(failure(&directory.path, "list", cause)),
        }
    }
}

pub(super) fn not_found() -> io::Error {
    io::Error::new(ErrorKind::NotFound, "no such file or directory")
}

/// The path at which a tree appears, and its current directory.
#[derive(Debug)]
pub(super) struct Mount {
    pub root: Path,
    pub current: CurrentDirectory,
}

/// A canonical path, and its names below the mount's root.
pub(super) struct Place {
    pub path: Path,
    pub names: Vec<String>,
}

impl Mount {
    pub fn new(root: &Path) -> Self {
        let current = CurrentDirectory::new(root);
        Self {
            root: current.path(),
            current,
        }
    }

    pub fn locate(&self, path: &Path) -> Result<Place> {
        let path = self.current.locate(path);
        if path.strip_prefix(&self.root, Case::Sensitive).is_none() {
            return Err(foreign(&path));
        }
        let below = path.names().skip(self.root.names().count());
        let names = below.map(str::to_owned).collect();
        Ok(Place { path, names })
    }
}
