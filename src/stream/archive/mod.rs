//! [`Archive`]: the entries of a ZIP or gzip file, as streams or files.

mod entry;
mod format;
mod gzip;
#[cfg(feature = "zip")]
mod zip;

use std::{fmt, io, sync::Arc};

pub use entry::ArchiveEntry;
pub use format::ArchiveFormat;

use super::{DataStream, Framing, corrupt, data_stream::Settings, whole::Extract};
use crate::{
    error::{Error, Result},
    file::{File, FileExt},
};

/// A ZIP or gzip file, told by its content. Any number of threads can read entries at once.
///
/// An entry that is damaged or cut short gives an error, never short data. One that unpacks to
/// more than the [expansion limit](Self::with_expanded_len_max) is refused.
///
/// ```
/// use terrapage::{File, MemoryFile, stream::{Archive, DataStream, Framing}};
///
/// let packed = MemoryFile::new();
/// let mut output = DataStream::from_file(&packed).deflate(Framing::Gzip, 6)?;
/// output.write_values(&[7_u16; 500])?;
/// output.finish()?;
///
/// let archive = Archive::open(&packed)?;
/// assert_eq!(archive.entries().len(), 1);
/// assert_eq!(archive.file(None)?.len()?, 1000);
/// assert!(archive.with_expanded_len_max(999).file(None).is_err());
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Archive<'a> {
    file: Arc<dyn File + 'a>,
    format: ArchiveFormat,
    entries: Vec<ArchiveEntry>,
    /// Indices into `entries`, by name and then by position.
    by_name: Vec<usize>,
    settings: Settings,
}

impl<'a> Archive<'a> {
    /// Reads the list of entries in `file`.
    ///
    /// # Errors
    ///
    /// [`Corrupt`](crate::ErrorKind::Corrupt) if it is no archive, or its list is damaged.
    /// [`ArchiveFormat::of`] asks without failing.
    pub fn open(file: impl File + 'a) -> Result<Self> {
        let settings = Settings::of(&file);
        Self::open_with(Arc::new(file.read_only()), settings)
    }

    fn open_with(file: Arc<dyn File + 'a>, settings: Settings) -> Result<Self> {
        let mut stream = raw_stream(&file, settings.clone());
        let format = format_of(&mut stream)?;
        let entries = match format {
            ArchiveFormat::Gzip => vec![gzip::entry(&mut stream)?],
            ArchiveFormat::Zip => zip_entries(&file).map_err(|error| stream.named(error))?,
        };
        let mut by_name: Vec<_> = (0..entries.len()).collect();
        by_name.sort_by_key(|&index| entries[index].name());
        Ok(Self {
            file,
            format,
            entries,
            by_name,
            settings,
        })
    }

    /// Sets the expansion limit: how many bytes an entry may unpack to before it is
    /// [`TooLarge`](crate::ErrorKind::TooLarge): [`DataStream::DEFAULT_EXPANDED_LEN_MAX`] unless set.
    #[must_use]
    pub fn with_expanded_len_max(mut self, len: u64) -> Self {
        self.settings.expanded_len_max = len;
        self
    }

    /// How many bytes an entry may unpack to. A stored entry does not expand, and is exempt.
    pub fn expanded_len_max(&self) -> u64 {
        self.settings.expanded_len_max
    }

    /// The kind of archive.
    pub fn format(&self) -> ArchiveFormat {
        self.format
    }

    /// Every entry, in the archive's order.
    pub fn entries(&self) -> &[ArchiveEntry] {
        &self.entries
    }

    /// The entry called `name`, or with `None` the first that [is content](ArchiveEntry::is_content).
    ///
    /// Of several with one name, the last counts, as it was added to replace the others. If there
    /// is none, the error lists what there is, and its kind is [`NotFound`](crate::ErrorKind::NotFound).
    pub fn entry(&self, name: Option<&str>) -> Result<&ArchiveEntry> {
        let first = || match self.format {
            ArchiveFormat::Gzip => self.entries.first(),
            ArchiveFormat::Zip => self.entries.iter().find(|entry| entry.is_content()),
        };
        (name.or_else(|| first().map(ArchiveEntry::name)))
            .and_then(|name| self.last_called(name))
            .ok_or_else(|| entry::not_found(&self.entries, name).context(&self.settings.name))
    }

    fn last_called(&self, name: &str) -> Option<&ArchiveEntry> {
        let end = (self.by_name).partition_point(|&index| self.entries[index].name() <= name);
        let entry = &self.entries[*self.by_name[..end].last()?];
        (entry.name() == name).then_some(entry)
    }

    /// A read-only stream of the [entry](Self::entry) called `name`, or of the first.
    ///
    /// It unpacks as it is read, so damage may show only at the end. An entry that needs a password
    /// or another method is [`Unsupported`](crate::ErrorKind::Unsupported).
    pub fn stream(&self, name: Option<&str>) -> Result<DataStream<'a>> {
        let entry = self.entry(name)?;
        let settings = self.settings_for(entry)?;
        #[cfg(feature = "zip")]
        if let Some(record) = &entry.record {
            return record.stream(&self.file, settings);
        }
        raw_stream(&self.file, settings).inflate(Framing::Gzip)
    }

    /// A read-only file of the [entry](Self::entry) called `name`, or of the first.
    ///
    /// The whole entry is read and verified first. A compressed one is unpacked as by
    /// [`DataStream::into_file`]; a stored one is then read where it lies.
    pub fn file(&self, name: Option<&str>) -> Result<Arc<dyn File + 'a>> {
        let (entry, mut stream) = (self.entry(name)?, self.stream(name)?);
        let mut extract = match self.stored_bytes(entry)? {
            Some(inner) => {
                stream.drain(|_| Ok(()))?;
                Extract {
                    inner,
                    name: stream.name().into(),
                    modified: None,
                }
            }
            None => stream.spool(u64::MAX)?,
        };
        extract.modified = entry.modified;
        Ok(Arc::new(extract))
    }

    #[cfg(feature = "zip")]
    fn stored_bytes(&self, entry: &ArchiveEntry) -> Result<Option<Box<dyn File + 'a>>> {
        match entry.record.as_ref().filter(|record| record.is_stored()) {
            Some(record) => Ok(Some(Box::new(record.packed_bytes(&self.file)?))),
            None => Ok(None),
        }
    }

    #[cfg(not(feature = "zip"))]
    fn stored_bytes(&self, _: &ArchiveEntry) -> Result<Option<Box<dyn File + 'a>>> {
        Ok(None)
    }

    fn settings_for(&self, entry: &ArchiveEntry) -> Result<Settings> {
        let mut settings = self.settings.clone();
        if self.format == ArchiveFormat::Zip {
            // A name from an archive must not steer the terminal that shows a message.
            let name = entry.name.replace(char::is_control, "\u{FFFD}");
            settings.name = format!("{}/{name}", settings.name);
        }
        if entry.is_directory() {
            let cause = io::Error::new(io::ErrorKind::IsADirectory, "the entry is a directory");
            return Err(Error::from(cause).context(settings.name));
        }
        Ok(settings)
    }
}

impl fmt::Debug for Archive<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Archive")
            .field("name", &self.settings.name)
            .field("format", &self.format)
            .field("entries", &self.entries.len())
            .finish_non_exhaustive()
    }
}

impl DataStream<'_> {
    /// Takes the rest of this stream as a ZIP or gzip archive, and gives the
    /// [entry](Archive::entry) called `name`, or the first.
    ///
    /// A ZIP archive has its list of entries at the end, so one that does not come from a file is
    /// first copied to a temporary one. The expansion limit holds for that copy too.
    pub fn unzip(mut self, name: Option<&str>) -> Result<Self> {
        if format_of(&mut self)? == ArchiveFormat::Gzip {
            if let Some(name) = name {
                let entry = gzip::entry(&mut self)?;
                if entry.name != name {
                    return Err(self.named(entry::not_found(&[entry], Some(name))));
                }
            }
            return self.inflate(Framing::Gzip);
        }
        let settings = self.settings.clone();
        let file = match self.file {
            Some(_) => Arc::new(self.into_file()?.read_only()) as Arc<dyn File>,
            None => Arc::new(self.spool(settings.expanded_len_max)?),
        };
        Archive::open_with(file, settings)?.stream(name)
    }
}

fn raw_stream<'a>(file: &Arc<dyn File + 'a>, settings: Settings) -> DataStream<'a> {
    let mut stream = DataStream::from_file(Arc::clone(file));
    stream.settings = settings;
    stream
}

fn format_of(stream: &mut DataStream<'_>) -> Result<ArchiveFormat> {
    let start = stream.peek(ArchiveFormat::SIGNATURE_LEN)?;
    let cause = match (ArchiveFormat::of_bytes(start), start) {
        (Some(format), _) => return Ok(format),
        (None, []) => "it is empty".into(),
        (None, [b'<', ..]) => "it looks like a web page; the download may have failed".into(),
        (None, _) => format!(
            "it starts with \"{}\"",
            start[..start.len().min(8)].escape_ascii()
        ),
    };
    Err(stream.named(corrupt(format!("not a ZIP or gzip archive: {cause}"))))
}

#[cfg(feature = "zip")]
use zip::entries as zip_entries;

#[cfg(not(feature = "zip"))]
fn zip_entries(_: &dyn File) -> Result<Vec<ArchiveEntry>> {
    Err(super::unsupported(
        "reading a ZIP archive needs terrapage's `zip` feature",
    ))
}
