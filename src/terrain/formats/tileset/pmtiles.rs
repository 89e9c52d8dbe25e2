//! Reading version 3 of PMTiles. The crate that writes it can neither tell whether a range of tiles has any, nor bound
//! what it unpacks.

use std::{collections::BTreeMap, ops::Range, sync::Arc};

use serde_json::Value;

use super::{Archive, Header, PIECE_BYTES_MAX, too_large, unpack};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, ReadRequest};
use crate::sys::lock::Mutex;
use crate::terrain::formats::{corrupt, grouped, unsupported};
use crate::terrain::model::Bounds;
use crate::terrain::model::web_grid::WebTile;

pub(super) const MAGIC: &[u8] = b"PMTiles";
const HEADER_BYTES: usize = 127;

/// The most entries in one directory, and in all the kept leaves together. A planet's leaves have a few ten
/// thousand.
const ENTRIES_MAX: usize = 1 << 18;

/// Writers use one level of leaves.
const DEPTH_MAX: u8 = 3;

/// An entry of a directory: `run` equal tiles with numbers from `id` on, or a leaf directory if `run` is 0.
#[derive(Clone, Copy, Default)]
struct Entry {
    id: u64,
    offset: u64,
    len: u32,
    run: u32,
}

type Directory = Arc<[Entry]>;

struct PmTiles {
    file: Arc<dyn File>,
    root: Directory,
    leaf_section: Range<u64>,
    tile_section: Range<u64>,
    /// The format's codes, for directories and for tiles.
    compression: [u8; 2],
    /// The leaf directories that are kept, with their offsets. The most recently used comes last.
    leaves: Mutex<Vec<(u64, Directory)>>,
}

pub(super) fn open(file: Arc<dyn File>) -> Result<(Box<dyn Archive>, Header)> {
    let (mut header, len) = ([0; HEADER_BYTES], file.len()?);
    let cut_short = |needed: u64| {
        corrupt(format!(
            "it has {} bytes and needs {}; the download may be cut short",
            grouped(len),
            grouped(needed)
        ))
    };
    if len < HEADER_BYTES as u64 {
        return Err(cut_short(HEADER_BYTES as u64));
    }
    file.read_exact_at(&mut header, 0)?;
    let [.., internal, tiles, tile_type, first_zoom, last_zoom] = header[..102] else {
        unreachable!()
    };
    match (header[MAGIC.len()], tile_type) {
        (3, 1 | 6) => return Err(unsupported("it has vector tiles")),
        (3, _) => {}
        (version, _) => {
            return Err(unsupported(format!(
                "it has version {version} of PMTiles, and only 3 is read"
            )));
        }
    }
    let numbers = header[8..72].as_chunks().0;
    let sections = [0, 2, 4, 6].map(|at| {
        let [start, len] = [at, at + 1].map(|at| u64::from_le_bytes(numbers[at]));
        start..start.saturating_add(len)
    });
    if let Some(end) = sections
        .iter()
        .filter(|it| !it.is_empty())
        .map(|it| it.end)
        .max()
        .filter(|&end| end > len)
    {
        return Err(cut_short(end));
    }
    let [root, metadata, leaf_section, tile_section] = sections;
    let mut archive = PmTiles {
        file,
        root: Arc::default(),
        leaf_section,
        tile_section,
        compression: [internal, tiles],
        leaves: Mutex::default(),
    };
    archive.root = archive.directory(root)?;
    let edges = header[102..118].as_chunks().0;
    let [west, south, east, north] =
        [0, 1, 2, 3].map(|at| f64::from(i32::from_le_bytes(edges[at])) / 1e7);
    let (bounds, metadata) = (
        Some(Bounds::new(west, south, east, north)),
        archive.metadata(metadata)?,
    );
    Ok((
        Box::new(archive),
        Header {
            zooms: first_zoom..=last_zoom,
            bounds,
            metadata,
        },
    ))
}

impl PmTiles {
    fn unpacked(&self, bytes: Range<u64>, what: &str) -> Result<Vec<u8>> {
        let mut packed = buffer_for(&bytes, what)?;
        self.file.read_exact_at(&mut packed, bytes.start)?;
        decompress(self.compression[0], packed, what)
    }

    fn metadata(&self, bytes: Range<u64>) -> Result<BTreeMap<String, String>> {
        /// Parsed JSON takes many times its length.
        const LEN_MAX: usize = 1 << 20;
        if bytes.is_empty() {
            return Ok(BTreeMap::new());
        }
        let text = self.unpacked(bytes, "the metadata")?;
        if text.len() > LEN_MAX {
            return Err(Error::new(
                ErrorKind::TooLarge,
                "the metadata has more than the 1 MiB that is read",
            ));
        }
        let all: BTreeMap<String, Value> = serde_json::from_slice(&text)
            .map_err(|cause| corrupt(format!("the metadata is no JSON object: {cause}")))?;
        let plain = |(key, value)| match value {
            Value::String(text) => Some((key, text)),
            Value::Number(number) => Some((key, number.to_string())),
            _ => None,
        };
        Ok(all.into_iter().filter_map(plain).collect())
    }

    fn directory(&self, bytes: Range<u64>) -> Result<Directory> {
        let entries = parse_directory(&self.unpacked(bytes, "a directory")?);
        entries.map(Into::into).ok_or_else(|| {
            corrupt(format!(
                "a directory is damaged, or has more than {} entries",
                grouped(ENTRIES_MAX as u64)
            ))
        })
    }

    fn leaf(&self, entry: Entry) -> Result<Directory> {
        let kept = self
            .leaves
            .lock()
            .iter()
            .rfind(|it| it.0 == entry.offset)
            .map(|it| Arc::clone(&it.1));
        let leaf = kept.map_or_else(|| self.directory(entry.bytes_in(&self.leaf_section)?), Ok)?;
        let mut leaves = self.leaves.lock();
        leaves.retain(|it| it.0 != entry.offset);
        leaves.push((entry.offset, Arc::clone(&leaf)));
        while leaves.len() > 64 || leaves.iter().map(|it| it.1.len()).sum::<usize>() > ENTRIES_MAX {
            leaves.remove(0);
        }
        Ok(leaf)
    }

    /// The first entry under `directory` that has one of `ids`.
    fn find(&self, directory: &[Entry], ids: &Range<u64>, depth: u8) -> Result<Option<Entry>> {
        let first = directory
            .partition_point(|entry| entry.id <= ids.start)
            .saturating_sub(1);
        // If the second starts among them, it has one.
        for &entry in directory[first..]
            .iter()
            .take(2)
            .filter(|entry| entry.id < ids.end)
        {
            let found = match entry.run {
                0 if depth == DEPTH_MAX => {
                    return Err(corrupt(format!(
                        "directories are nested more than {DEPTH_MAX} deep"
                    )));
                }
                0 => self.find(&self.leaf(entry)?, ids, depth + 1)?,
                run => (entry.id.saturating_add(run.into()) > ids.start).then_some(entry),
            };
            if found.is_some() {
                return Ok(found);
            }
        }
        Ok(None)
    }
}

impl Archive for PmTiles {
    fn read(&self, tiles: &[WebTile]) -> Result<Vec<Option<Vec<u8>>>> {
        let locate = |tile: &WebTile| {
            let entry = self.find(&self.root, &ids_within(*tile, tile.zoom), 0)?;
            let bytes = entry
                .map(|it| it.bytes_in(&self.tile_section))
                .transpose()?;
            bytes
                .map(|bytes| Ok((buffer_for(&bytes, "a tile")?, bytes.start)))
                .transpose()
        };
        let mut files = tiles.iter().map(locate).collect::<Result<Vec<_>>>()?;
        let mut batch = Vec::from_iter(
            files
                .iter_mut()
                .flatten()
                .map(|(buf, offset)| ReadRequest::new(buf, *offset)),
        );
        self.file.read_batch(&mut batch);
        for request in batch {
            if request.buf().len() != request.into_result()? {
                return Err(corrupt("the file ends within a tile"));
            }
        }
        files
            .into_iter()
            .map(|file| {
                file.map(|(packed, _)| decompress(self.compression[1], packed, "a tile"))
                    .transpose()
            })
            .collect()
    }

    fn any_within(&self, tile: WebTile, zoom: u8) -> Result<Option<WebTile>> {
        let ids = ids_within(tile, zoom);
        let id = self
            .find(&self.root, &ids, 0)?
            .and_then(|entry| pmtiles::TileId::new(entry.id.max(ids.start)).ok());
        Ok(id.map(pmtiles::TileCoord::from).map(|it| WebTile {
            zoom,
            x: it.x(),
            y: it.y(),
        }))
    }
}

impl Entry {
    fn bytes_in(self, section: &Range<u64>) -> Result<Range<u64>> {
        let start = section.start.saturating_add(self.offset);
        let bytes = start..start.saturating_add(self.len.into());
        if bytes.end <= section.end {
            Ok(bytes)
        } else {
            Err(corrupt("a directory points beyond its section"))
        }
    }
}

/// The numbers of the tiles of `zoom` within `tile`. A Hilbert curve passes through them in one piece.
fn ids_within(tile: WebTile, zoom: u8) -> Range<u64> {
    let first_of = |zoom: u8| ((1_u64 << (2 * zoom)) - 1) / 3;
    tile.hilbert_id().map_or(0..0, |id| {
        let start = |step: u64| {
            first_of(zoom) + ((id - first_of(tile.zoom) + step) << (2 * (zoom - tile.zoom)))
        };
        start(0)..start(1)
    })
}

fn buffer_for(bytes: &Range<u64>, what: &str) -> Result<Vec<u8>> {
    let len = bytes.end - bytes.start;
    if len > PIECE_BYTES_MAX as u64 {
        Err(too_large(what))
    } else {
        Ok(vec![0; len as usize])
    }
}

fn decompress(method: u8, packed: Vec<u8>, what: &str) -> Result<Vec<u8>> {
    match method {
        0 | 1 => Ok(packed),
        2 => unpack(flate2::read::GzDecoder::new(&packed[..]), what),
        3 => Err(unsupported(format!(
            "{what} is packed with Brotli, which is not read"
        ))),
        4 => unpack(zstd::Decoder::with_buffer(&packed[..])?, what),
        _ => Err(unsupported(format!(
            "{what} is packed with the unknown method {method}"
        ))),
    }
}

/// A count, and then each field of all entries, as variable-length numbers.
fn parse_directory(mut bytes: &[u8]) -> Option<Vec<Entry>> {
    let mut next = || {
        let len = bytes.iter().take(10).position(|byte| byte & 0x80 == 0)? + 1;
        Some(
            bytes
                .split_off(..len)?
                .iter()
                .rev()
                .fold(0_u64, |number, byte| number << 7 | u64::from(byte & 0x7F)),
        )
    };
    let mut entries =
        vec![Entry::default(); next().filter(|&count| count <= ENTRIES_MAX as u64)? as usize];
    let (mut id, mut end) = (0_u64, None);
    for entry in &mut entries {
        id = id.checked_add(next()?)?;
        entry.id = id;
    }
    for entry in &mut entries {
        entry.run = next()?.try_into().ok()?;
    }
    for entry in &mut entries {
        entry.len = next()?.try_into().ok()?;
    }
    for entry in &mut entries {
        // 0 stands for the end of the one before.
        entry.offset = next()?.checked_sub(1).or(end)?;
        end = entry.offset.checked_add(entry.len.into());
    }
    Some(entries)
}
