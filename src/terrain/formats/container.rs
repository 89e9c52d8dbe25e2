//! One interface to the archives that elevation files come in: ZIP, gzip and tar.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use super::tar::{self, Tar};
use crate::error::Result;
use crate::file::File;
use crate::stream::{Archive, ArchiveFormat, DataStream};

#[derive(Clone)]
pub(in crate::terrain) struct Container {
    kind: Kind,
    /// The names of the content entries, by their names in lower case. Each entry looks for several sidecars.
    names: Arc<OnceLock<HashMap<String, Vec<String>>>>,
}

#[derive(Clone)]
enum Kind {
    Packed(Arc<Archive<'static>>),
    Tar(Arc<Tar>),
}

impl Container {
    /// Whether a file with this `start` is such an archive.
    pub fn has_signature(start: &[u8]) -> bool {
        ArchiveFormat::of_bytes(start).is_some() || tar::is_tar(start)
    }

    pub fn has_tar_signature(start: &[u8]) -> bool {
        ArchiveFormat::of_bytes(start).is_none() && tar::is_tar(start)
    }

    pub fn open(file: Arc<dyn File>, start: &[u8]) -> Result<Self> {
        let kind = match Self::has_tar_signature(start) {
            true => Kind::Tar(Arc::new(Tar::open(file)?)),
            false => Kind::Packed(Arc::new(Archive::open(file)?)),
        };
        Ok(Self {
            kind,
            names: Arc::default(),
        })
    }

    pub fn is_tar(&self) -> bool {
        matches!(self.kind, Kind::Tar(_))
    }

    pub fn is_gzip(&self) -> bool {
        matches!(&self.kind, Kind::Packed(archive) if archive.format() == ArchiveFormat::Gzip)
    }

    /// The names of all but its folders, and whether each [is content](crate::stream::ArchiveEntry::is_content).
    pub fn files(&self) -> Box<dyn Iterator<Item = (&str, bool)> + '_> {
        match &self.kind {
            Kind::Packed(archive) => {
                let files = archive
                    .entries()
                    .iter()
                    .filter(|entry| !entry.is_directory());
                Box::new(files.map(|entry| (entry.name(), entry.is_content())))
            }
            Kind::Tar(tar) => Box::new(tar.files()),
        }
    }

    /// The name of the content entry called `name`, or else of the first that differs from it only in letter
    /// case.
    pub fn find(&self, name: &str) -> Option<&str> {
        let names = self.names.get_or_init(|| {
            let mut names = HashMap::<_, Vec<_>>::new();
            for (own, _) in self.files().filter(|&(_, is_content)| is_content) {
                names
                    .entry(own.to_ascii_lowercase())
                    .or_default()
                    .push(own.to_owned());
            }
            names
        });
        let alike = names.get(&name.to_ascii_lowercase())?.iter();
        alike.map(String::as_str).min_by_key(|&own| own != name)
    }

    /// The name of `entry`, or of the first file. It fails if there is none.
    pub fn name_of(&self, entry: Option<&str>) -> Result<String> {
        Ok(match &self.kind {
            Kind::Packed(archive) => archive.entry(entry)?.name(),
            Kind::Tar(tar) => tar.member(entry.unwrap_or_default())?.0,
        }
        .to_owned())
    }

    pub fn len_of(&self, entry: &str) -> Option<u64> {
        match &self.kind {
            Kind::Packed(archive) => archive.entry(Some(entry)).ok()?.len(),
            Kind::Tar(tar) => Some(tar.member(entry).ok()?.1.len),
        }
    }

    pub fn stream(&self, entry: Option<&str>) -> Result<DataStream<'static>> {
        match &self.kind {
            Kind::Packed(archive) => archive.stream(entry),
            Kind::Tar(tar) => tar.stream(entry.unwrap_or_default()),
        }
    }
}
