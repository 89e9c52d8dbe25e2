//! One interface to the archives that elevation files come in: ZIP, gzip and tar.

use std::sync::Arc;

use super::tar::{self, Tar};
use crate::error::Result;
use crate::file::File;
use crate::stream::{Archive, ArchiveFormat, DataStream};

#[derive(Clone)]
pub(in crate::terrain) enum Container {
    Packed(Arc<Archive<'static>>),
    Tar(Arc<Tar>),
}

impl Container {
    /// Whether a file with this `start` is such an archive.
    pub fn has_signature(start: &[u8]) -> bool {
        ArchiveFormat::of_bytes(start).is_some() || tar::is_tar(start)
    }

    pub fn is_tar(start: &[u8]) -> bool {
        ArchiveFormat::of_bytes(start).is_none() && tar::is_tar(start)
    }

    pub fn open(file: Arc<dyn File>, start: &[u8]) -> Result<Self> {
        Ok(match Self::is_tar(start) {
            true => Self::Tar(Arc::new(Tar::open(file)?)),
            false => Self::Packed(Arc::new(Archive::open(file)?)),
        })
    }

    pub fn is_gzip(&self) -> bool {
        matches!(self, Self::Packed(archive) if archive.format() == ArchiveFormat::Gzip)
    }

    /// The names of all but its folders, and whether each [is content](crate::stream::ArchiveEntry::is_content).
    pub fn files(&self) -> Box<dyn Iterator<Item = (&str, bool)> + '_> {
        match self {
            Self::Packed(archive) => {
                let files = archive
                    .entries()
                    .iter()
                    .filter(|entry| !entry.is_directory());
                Box::new(files.map(|entry| (entry.name(), entry.is_content())))
            }
            Self::Tar(tar) => Box::new(tar.files()),
        }
    }

    /// The name of the content entry called `name`, or else of the first that differs from it only in letter
    /// case.
    pub fn find(&self, name: &str) -> Option<&str> {
        let alike = self
            .files()
            .filter(|&(own, is_content)| is_content && own.eq_ignore_ascii_case(name));
        alike.map(|(own, _)| own).min_by_key(|&own| own != name)
    }

    /// The name of `entry`, or of the first file. It fails if there is none.
    pub fn name_of(&self, entry: Option<&str>) -> Result<String> {
        Ok(match self {
            Self::Packed(archive) => archive.entry(entry)?.name(),
            Self::Tar(tar) => tar.member(entry.unwrap_or_default())?.0,
        }
        .to_owned())
    }

    pub fn len_of(&self, entry: &str) -> Option<u64> {
        match self {
            Self::Packed(archive) => archive.entry(Some(entry)).ok()?.len(),
            Self::Tar(tar) => Some(tar.member(entry).ok()?.1.len),
        }
    }

    pub fn stream(&self, entry: Option<&str>) -> Result<DataStream<'static>> {
        match self {
            Self::Packed(archive) => archive.stream(entry),
            Self::Tar(tar) => tar.stream(entry.unwrap_or_default()),
        }
    }
}
