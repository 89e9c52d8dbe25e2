//! What a reader is given: the bytes of one file, wherever they lie, and all that is around them.

mod length;
mod unchanging;

use std::cell::{OnceCell, RefCell};
use std::{sync::Arc, time::SystemTime};

pub(super) use length::EXPANSION_MAX;
use unchanging::Unchanging;
pub(in crate::terrain) use unchanging::changed;

use super::{container::Container, sidecar::SidecarLocation, spool::Spooler};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Remedy, Result, Setting};
use crate::file::{CachedFile, File, FileFlags};
use crate::fs::{FileSystem, Path};
use crate::stream::DataStream;
use crate::terrain::formats::Settings;
use crate::terrain::model::{Description, SampleType};

/// Enough for the header of every format that is told by its content, even in UTF-32.
const START_LEN: usize = 4096;

/// Portals send ZIPs of ZIPs of gzip files. An archive that holds itself must end somewhere.
const NESTING_MAX: usize = 4;

/// The way to a file, for coming back to it.
#[derive(Clone, Debug, PartialEq)]
pub(in crate::terrain) struct Origin {
    /// The path of the outermost file, or `None` if that was handed over open.
    pub path: Option<Path>,
    /// The length and the time of the file at `path`.
    pub stamp: (u64, Option<SystemTime>),
    /// The entry in each archive, from the outermost in. That of a gzip file needs no name.
    pub entries: Vec<Option<String>>,
}

/// One file that is being opened: on a file system, or in an archive.
pub(in crate::terrain) struct Context {
    pub(in crate::terrain) settings: Settings,
    pub(in crate::terrain) origin: Origin,
    /// Whether the user named the file, which is then never skipped as a stray.
    pub(in crate::terrain) is_named: bool,
    pub(in crate::terrain) spooler: Spooler,
    /// The paths of the sidecars that were opened.
    pub(in crate::terrain) sidecars: RefCell<Vec<Path>>,
    pub(super) home: SidecarLocation,
    /// The file's names without folders, in order of preference: its own, then those of the archives around it.
    pub(super) file_names: Vec<String>,
    name: String,
    bytes: Bytes,
    start: Vec<u8>,
    /// The file's bytes through the page cache. For an entry of an archive, this is set once the entry is
    /// unpacked.
    file: OnceCell<Arc<dyn File>>,
}

enum Bytes {
    Plain(Arc<dyn File>),
    Member(Container, String),
    Gzipped(Container, Arc<dyn File>),
}

impl Context {
    /// The file at `path`.
    pub(in crate::terrain) fn at(settings: &Settings, path: &Path) -> Result<Self> {
        Self::opened_at(
            settings,
            path,
            settings.file_systems.open(path, FileFlags::READ)?,
        )
    }

    /// As [`at`](Self::at), for a `file` that the caller has already opened.
    pub(in crate::terrain) fn opened_at(
        settings: &Settings,
        path: &Path,
        file: Arc<dyn File>,
    ) -> Result<Self> {
        let watched = file
            .path()
            .map(|_| Unchanging::new(file.clone()))
            .transpose()?;
        Self::new(
            settings,
            file,
            watched,
            Some(settings.file_systems.canonical(path)?),
        )
    }

    /// An open `file`, whose sidecars are looked for beside `path`.
    pub(in crate::terrain) fn of(
        settings: &Settings,
        file: Arc<dyn File>,
        path: Option<Path>,
    ) -> Result<Self> {
        Self::new(settings, file, None, path)
    }

    fn new(
        settings: &Settings,
        file: Arc<dyn File>,
        watched: Option<Unchanging>,
        path: Option<Path>,
    ) -> Result<Self> {
        let is_watched = watched.is_some();
        let below = watched.map_or(file.clone(), |watched| Arc::new(watched));
        let cached: Arc<dyn File> = Arc::new(CachedFile::new(below, &settings.cache)?);
        let (name, len) = (file.name(), cached.len()?);
        let mut start = vec![0; len.min(START_LEN as u64) as usize];
        // It may be a dataset, which can be read while it is updated.
        (if is_watched { &file } else { &cached }).read_exact_at(&mut start, 0)?;
        let known = path.clone().or_else(|| Path::of_file(&*file));
        let file_name = known.as_ref().and_then(Path::last).unwrap_or_default();
        Ok(Self {
            settings: settings.clone(),
            home: path
                .clone()
                .map_or(SidecarLocation::Nowhere, SidecarLocation::Folder),
            origin: Origin {
                path,
                stamp: (len, cached.modified()?),
                entries: Vec::new(),
            },
            is_named: true,
            spooler: settings.spooler.fresh(),
            sidecars: RefCell::default(),
            file_names: vec![file_name.to_owned()],
            name,
            bytes: Bytes::Plain(file),
            start,
            file: cached.into(),
        })
    }

    /// This file as an archive.
    pub(in crate::terrain) fn archive(&self) -> Result<Container> {
        if self.origin.entries.len() >= NESTING_MAX {
            let message = format!("archives are nested more than {NESTING_MAX} deep");
            return Err(self.named(Error::new(ErrorKind::TooLarge, message)));
        }
        Container::open(self.file()?, self.start())
    }

    /// The `entry` of `archive`, which is this file.
    pub(in crate::terrain) fn entry(
        &self,
        archive: &Container,
        entry: Option<&str>,
    ) -> Result<Self> {
        let stored = archive.name_of(entry)?;
        let mut file_names = self.file_names.clone();
        if !archive.is_gzip() {
            return self.member(archive, self.origin.clone(), stored);
        }
        // As for gunzip, the name outside counts: the file may have been renamed.
        let outer = self.file_name();
        if let Some((stem, "gz" | "GZ" | "gzip")) = outer.rsplit_once('.') {
            file_names[0] = stem.to_owned();
        }
        file_names.insert(usize::from(file_names[0].contains('.')), stored);
        let mut origin = self.origin.clone();
        origin.entries.push(None);
        let bytes = Bytes::Gzipped(archive.clone(), self.file()?);
        self.inner(bytes, origin, self.home.clone(), file_names)
    }

    /// The `entry` of a ZIP or tar `archive`, which lies at `origin`.
    pub(super) fn member(
        &self,
        archive: &Container,
        origin: Origin,
        entry: String,
    ) -> Result<Self> {
        let mut file_names = self.file_names.clone();
        file_names.insert(0, split_entry(&entry).1.to_owned());
        let home = SidecarLocation::Archive(archive.clone(), origin.clone(), entry.clone());
        let mut origin = origin;
        origin.entries.push(Some(entry.clone()));
        let bytes = Bytes::Member(archive.clone(), entry);
        self.inner(bytes, origin, home, file_names)
    }

    fn inner(
        &self,
        bytes: Bytes,
        origin: Origin,
        home: SidecarLocation,
        file_names: Vec<String>,
    ) -> Result<Self> {
        let mut stream = bytes.stream()?.with_buffer_len(START_LEN);
        let start = stream.peek(START_LEN)?;
        Ok(Self {
            start: start[..start.len().min(START_LEN)].to_vec(),
            name: stream.name().to_owned(),
            settings: self.settings.clone(),
            origin,
            is_named: self.is_named,
            spooler: self.spooler.fresh(),
            sidecars: RefCell::default(),
            home,
            file_names,
            bytes,
            file: OnceCell::new(),
        })
    }

    /// What messages call the file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// `error`, with the file's name in front.
    #[cold]
    pub fn named(&self, error: Error) -> Error {
        // The name of an entry or a part begins with that of its file.
        match error
            .place()
            .is_some_and(|place| place.starts_with(&self.name))
        {
            true => error,
            false => error.context(&self.name),
        }
    }

    /// Its name without folders, and without the `.gz` of a gzip file.
    pub fn file_name(&self) -> &str {
        &self.file_names[0]
    }

    /// The extension of its [name](Self::file_name), in lower case. It may be empty.
    pub fn extension(&self) -> String {
        extension_of(self.file_name())
    }

    /// A description that has the file's name and format, and nothing optional.
    pub fn describe(&self, format: &'static str, size: (u32, u32), of: SampleType) -> Description {
        let mut description = Description::new(&self.name, size.0, size.1, of);
        description.format = Some(format);
        description
    }

    /// The page cache.
    pub fn cache(&self) -> &FileCache {
        &self.settings.cache
    }

    /// Makes temporary files. A map may keep a clone.
    pub fn spooler(&self) -> &Spooler {
        &self.spooler
    }

    /// Which of the file's `count` bands to read, counted from 0.
    pub fn band(&self, count: u32) -> Result<u32> {
        let band = self.settings.band.unwrap_or(1);
        if (1..=count).contains(&band) {
            return Ok(band - 1);
        }
        let (bands, advice) = match count {
            1 => ("only band 1".into(), "choose that"),
            _ => (format!("bands 1 to {count}"), "choose one of them"),
        };
        let error = Error::invalid_input(format!("there is no band {band}: the file has {bands}"));
        Err(error.with_remedy(Remedy::new(advice).about(Setting::Band)))
    }

    /// Decides whether to leave out this readable file, which is of a kind that is seldom meant when it lies
    /// among others. If it is left out, the user is told the `reason`, if there is one.
    pub fn passes_over(&self, reason: Option<&str>) -> bool {
        let is_left_out = !self.is_named && !self.settings.is_last_resort;
        if is_left_out {
            let doubt = |reason| {
                Error::invalid_input(format!("skipped, as {reason}"))
                    .with_remedy("to read it, name it")
                    .context(&self.name)
            };
            self.settings
                .findings
                .lock()
                .passed_over
                .push(reason.map(doubt));
        }
        is_left_out
    }

    /// The first 4 KiB, or all of a shorter file.
    pub fn start(&self) -> &[u8] {
        &self.start
    }

    /// The bytes from the first on. An entry is unpacked as it is read.
    pub fn stream(&self) -> Result<DataStream<'static>> {
        match self.file.get() {
            Some(file) => Ok(DataStream::from_file(file.clone())),
            None => self.bytes.stream(),
        }
    }

    /// The bytes in any order, through the page cache. An entry is unpacked first, once.
    pub fn file(&self) -> Result<Arc<dyn File>> {
        if let Some(file) = self.file.get() {
            return Ok(file.clone());
        }
        let stream = self.stream()?;
        let mut spool = (self.spooler).create(&self.name, self.exact_len().unwrap_or(0))?;
        spool.append_all(stream)?;
        Ok(self.file.get_or_init(|| Arc::new(spool)).clone())
    }

    /// As [`file`](Self::file), for a reader that puts the cache in front by itself.
    pub fn uncached_file(&self) -> Result<Arc<dyn File>> {
        self.plain_file().cloned().map_or_else(|| self.file(), Ok)
    }

    /// The file as it was opened, unless this is an entry.
    pub(in crate::terrain) fn plain_file(&self) -> Option<&Arc<dyn File>> {
        match &self.bytes {
            Bytes::Plain(file) => Some(file),
            _ => None,
        }
    }

    pub(super) fn is_gzipped(&self) -> bool {
        matches!(self.bytes, Bytes::Gzipped(..))
    }
}

impl Bytes {
    fn stream(&self) -> Result<DataStream<'static>> {
        match self {
            Self::Plain(file) => Ok(DataStream::from_file(file.clone())),
            Self::Member(archive, entry) => archive.stream(Some(entry)),
            Self::Gzipped(archive, _) => archive.stream(None),
        }
    }
}

/// The folders of an entry, with their last separator, and its name.
pub(in crate::terrain) fn split_entry(entry: &str) -> (&str, &str) {
    entry.split_at(entry.rfind(['/', '\\']).map_or(0, |at| at + 1))
}

pub(super) fn extension_of(name: &str) -> String {
    (name.rsplit_once('.')).map_or_else(String::new, |(_, end)| end.to_ascii_lowercase())
}
