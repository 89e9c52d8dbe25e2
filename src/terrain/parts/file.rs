//! The file of one part: records in sections, and what they were made of. docs/format.md has the bytes.

use std::collections::BTreeSet;
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use twox_hash::XxHash3_64;

use crate::error::{Error, ErrorKind, Result, corrupt};
use crate::file::{Cursor, DiskFile, File, FileFlags};
use crate::fs::{Draft, Existing};
use crate::store::IndexFormat;
use crate::terrain::dataset::encoding::{Reader, Writer};
use crate::terrain::dataset::parts::Records;
use crate::terrain::open::listing::Digest;

const MAGIC: [u8; 8] = *b"TPG-PART";
const VERSION: u32 = 1;

/// The magic number, the version, and where the last record starts.
type Header = ([u8; 8], u32, u64);

/// A record's section, its length and its checksum.
type RecordHeader = (u8, u32, u64);

/// The section of the last record, which holds the [`Provenance`].
const LAST_SECTION: u8 = u8::MAX;

/// A tile takes at most 10 MiB, and a record of this length holds the versions of four million inputs.
const RECORD_LEN_MAX: u32 = 64 << 20;

/// What a part was made of.
#[derive(Debug, PartialEq)]
pub(super) struct Provenance {
    /// The digest of the settings, and of where the inputs lie.
    pub key: Digest,
    /// The versions of the inputs that were opened.
    pub inputs: BTreeSet<Digest>,
    /// The warnings that were logged as the inputs were read.
    pub warnings: Vec<String>,
}

/// A part's file, which gets its name once it is whole.
pub(super) struct PartWriter {
    out: BufWriter<Cursor<Arc<DiskFile>>>,
    len: u64,
    draft: Draft,
}

impl PartWriter {
    pub fn create(path: &Path) -> Result<Self> {
        let draft = Draft::create(path, Existing::Replace)?;
        let mut out = BufWriter::with_capacity(1 << 20, Cursor::new(Arc::clone(draft.file())));
        out.write_all(&[0; Header::WIDTH])?;
        Ok(Self {
            out,
            len: Header::WIDTH as u64,
            draft,
        })
    }

    /// Sections come in rising order.
    pub fn add(&mut self, section: u8, record: &[u8]) -> Result<()> {
        let len = u32::try_from(record.len())
            .ok()
            .filter(|&len| len <= RECORD_LEN_MAX);
        let len = len.ok_or_else(|| {
            Error::new(
                ErrorKind::TooLarge,
                "a record of a part takes more than 64 MiB",
            )
        })?;
        let mut header = Writer::default();
        header.put::<RecordHeader>((section, len, checksum(section, record)));
        self.out.write_all(&header.0)?;
        self.out.write_all(record)?;
        self.len += (header.0.len() + record.len()) as u64;
        Ok(())
    }

    pub fn publish(mut self, provenance: &Provenance) -> Result<()> {
        let (mut header, mut last) = (Writer::default(), Writer::default());
        header.put::<Header>((MAGIC, VERSION, self.len));
        last.put(provenance.key);
        last.list(provenance.inputs.iter().copied(), Writer::put);
        last.list(&provenance.warnings, |out, text| out.text(text));
        self.add(LAST_SECTION, &last.0)?;
        self.out.flush()?;
        self.draft.file().write_all_at(&header.0, 0)?;
        self.draft.publish()
    }
}

/// A part's file that is read from its start on. It is open only during a call, since a join has thousands.
#[derive(Debug)]
pub(super) struct PartReader {
    path: PathBuf,
    pub provenance: Provenance,
    /// Where the next record starts, and where the last one does.
    next: u64,
    last: u64,
}

impl PartReader {
    pub fn open(path: &Path) -> Result<Self> {
        Self::of(&DiskFile::open(path, FileFlags::READ)?, path)
            .map_err(|error| error.context(path.display()))
    }

    fn of(file: &DiskFile, path: &Path) -> Result<Self> {
        let (mut header, mut record) = ([0; Header::WIDTH], Vec::new());
        file.read_exact_at(&mut header, 0)?;
        let last = match Header::decode(&header) {
            (MAGIC, VERSION, last) => last,
            (MAGIC, version, _) => {
                return Err(Error::new(
                    ErrorKind::Unsupported,
                    format!("the part has version {version}, and this program reads {VERSION}"),
                ));
            }
            _ => return Err(corrupt("this is no part of a conversion")),
        };
        let provenance = |mut rest: Reader<'_>| {
            Some(Provenance {
                key: rest.get()?,
                inputs: rest.list(Reader::get)?,
                warnings: rest.list(Reader::text)?,
            })
        };
        let provenance = read_record(file, last, LAST_SECTION, &mut record)?
            .and_then(|_| provenance(Reader(&record)));
        Ok(Self {
            path: path.to_owned(),
            provenance: provenance.ok_or_else(damaged)?,
            next: Header::WIDTH as u64,
            last,
        })
    }

    /// Passes each record of `section` to `records`. Sections must be read in rising order, and none that has
    /// records may be skipped.
    pub fn read(&mut self, section: u8, records: &mut Records<'_>) -> Result<()> {
        let (file, mut record) = (
            DiskFile::open(&self.path, FileFlags::READ | FileFlags::SEQUENTIAL)?,
            Vec::new(),
        );
        let named = |error: Error| error.context(self.path.display());
        if Self::of(&file, &self.path).map_err(named)?.provenance != self.provenance {
            return Err(named(
                Error::new(
                    ErrorKind::Changed,
                    "another conversion has replaced the part",
                )
                .with_remedy("give each its own folder"),
            ));
        }
        while let Some(end) = read_record(&file, self.next, section, &mut record).map_err(named)? {
            records(&record)?;
            self.next = end;
        }
        Ok(())
    }

    /// Fails if a record has been left unread, as one with a damaged section is.
    pub fn check_end(&self) -> Result<()> {
        match self.next == self.last {
            true => Ok(()),
            false => Err(damaged().context(self.path.display())),
        }
    }
}

/// Reads the record at `offset` and returns its end, unless it is in another section.
fn read_record(
    file: &DiskFile,
    offset: u64,
    section: u8,
    record: &mut Vec<u8>,
) -> Result<Option<u64>> {
    let mut header = [0; RecordHeader::WIDTH];
    file.read_exact_at(&mut header, offset)?;
    let ((own, len, sum), start) = (RecordHeader::decode(&header), offset + header.len() as u64);
    if own != section {
        return Ok(None);
    }
    if len > RECORD_LEN_MAX {
        return Err(damaged());
    }
    record.resize(len as usize, 0);
    file.read_exact_at(record, start)?;
    match checksum(section, record) == sum {
        true => Ok(Some(start + u64::from(len))),
        false => Err(damaged()),
    }
}

fn checksum(section: u8, record: &[u8]) -> u64 {
    XxHash3_64::oneshot_with_seed(section.into(), record)
}

fn damaged() -> Error {
    corrupt("the part is damaged")
}

#[cfg(test)]
mod tests {
    use super::*;

    const FIXTURE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/fixtures/part-v1.bin");

    type Record = (u8, Vec<u8>);

    fn read_all(path: &Path) -> Result<(Provenance, Vec<Record>)> {
        let (mut reader, mut all) = (PartReader::open(path)?, Vec::new());
        for section in 3..=5 {
            reader.read(section, &mut |record| {
                all.push((section, record.to_vec()));
                Ok(())
            })?;
        }
        reader.check_end().map(|()| (reader.provenance, all))
    }

    #[test]
    fn fixture_is_read_and_is_what_is_still_written() {
        let folder = tempfile::tempdir().unwrap();
        let provenance = Provenance {
            key: [7; 16],
            inputs: [[1; 16], [2; 16]].into(),
            warnings: vec!["steep".into()],
        };
        let records = vec![
            (3, b"ridge".to_vec()),
            (3, Vec::new()),
            (5, b"valley".to_vec()),
        ];
        let path = folder.path().join("new.part");
        let mut writer = PartWriter::create(&path).unwrap();
        records
            .iter()
            .for_each(|(section, record)| writer.add(*section, record).unwrap());
        writer.publish(&provenance).unwrap();
        assert_eq!(
            std::fs::read(path).unwrap(),
            std::fs::read(FIXTURE).unwrap()
        );
        assert_eq!(read_all(FIXTURE.as_ref()).unwrap(), (provenance, records));
    }

    #[test]
    fn every_changed_byte_and_every_cut_is_noticed() {
        let (folder, whole) = (
            tempfile::tempdir().unwrap(),
            std::fs::read(FIXTURE).unwrap(),
        );
        let path = folder.path().join("damaged.part");
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 1;
            for bytes in [&changed[..], &whole[..at]] {
                std::fs::write(&path, bytes).unwrap();
                assert!(read_all(&path).is_err(), "byte {at} of {}", bytes.len());
            }
        }
    }
}
