//! A plan as bytes, on its way to a worker. Only the same release reads them, so they are no stored format.

use std::{collections::HashSet, io::Read};

use super::{Part, Parts, Work};
use crate::error::{Error, ErrorKind, Result, corrupt};
use crate::fs::Path;
use crate::terrain::dataset::encoding::{Reader, Writer};
use crate::terrain::dataset::{parts::Subtree, tags};
use crate::terrain::model::{TileId, web_grid::WebTile};
use crate::terrain::options::Options;
use crate::terrain::web::write::parts::TileGroup;

const RELEASE: &str = env!("CARGO_PKG_VERSION");

/// An input takes about half a kilobyte.
const LEN_MAX: u64 = 1 << 30;

const PACK: u8 = 0;
const OVERVIEW: u8 = 1;
const RENDER: u8 = 2;

impl Parts {
    /// The plan as bytes, which are all that another process needs to [build](Self::build) a part. They contain
    /// the options and the inputs' URLs, and so any secret in those.
    pub fn to_bytes(&self) -> Result<Vec<u8>> {
        let mut out = Writer::default();
        out.text(RELEASE);
        out.list(&self.options.0, |out, (name, value)| {
            out.text(name);
            out.text(value);
        });
        for path in [&self.output, &self.folder] {
            out.text(Path::from_std(path).as_str());
        }
        out.list(&self.inputs, Writer::listed);
        out.list(&self.other_files, |out, (path, version)| {
            out.text(path.as_str());
            out.put(*version);
        });
        out.list(self.have_levels.iter().map(|&it| u8::from(it)), Writer::put);
        out.list(&self.parts, write_part);
        let mut packer = zstd::bulk::Compressor::new(1)?;
        packer.include_checksum(true)?;
        Ok(packer.compress(&out.0)?)
    }

    /// Reads a plan from the bytes that [`to_bytes`](Self::to_bytes) gave. It opens no file, and fails with
    /// [`Unsupported`](ErrorKind::Unsupported) for the bytes of another release.
    pub fn from_bytes(bytes: &[u8]) -> Result<Self> {
        let (mut plain, damaged) = (Vec::new(), || {
            corrupt("these bytes are no plan of a conversion")
        });
        zstd::Decoder::new(bytes)?
            .take(LEN_MAX)
            .read_to_end(&mut plain)
            .map_err(|_| damaged())?;
        let mut rest = Reader(&plain);
        match rest.text().ok_or_else(damaged)? {
            release if release == RELEASE => read_plan(&mut rest).ok_or_else(damaged),
            release => {
                let message =
                    format!("the parts were planned by terrapage {release}, and this is {RELEASE}");
                Err(Error::new(ErrorKind::Unsupported, message)
                    .with_remedy("install the same release on all machines"))
            }
        }
    }
}

fn read_plan(rest: &mut Reader<'_>) -> Option<Parts> {
    let mut parts = Parts {
        versions: HashSet::new(),
        options: Options(rest.list(|rest| Some((rest.text()?, rest.text()?)))?),
        output: rest.path()?.to_std().ok()?,
        folder: rest.path()?.to_std().ok()?,
        inputs: rest.list(Reader::listed)?,
        other_files: rest.list(|rest| Some((rest.path()?, rest.get()?)))?,
        have_levels: rest.list(|rest| Some(rest.get::<u8>()? != 0))?,
        parts: rest.list(read_part)?,
    };
    parts
        .versions
        .extend(parts.inputs.iter().map(|it| it.version));
    Some(parts)
}

fn write_part(out: &mut Writer, part: &Part) {
    out.put(part.key);
    match part.work {
        Work::Pack(overview, Subtree { layer, top }) => {
            out.put((PACK, tags::of_layer(layer), (top.level, top.x, top.y)));
            out.list(overview, Writer::put);
        }
        Work::Overview(number) => out.put((OVERVIEW, number)),
        Work::Render(TileGroup { top, last_zoom }) => {
            out.put((RENDER, last_zoom, (top.zoom, top.x, top.y)))
        }
    }
}

fn read_part(rest: &mut Reader<'_>) -> Option<Part> {
    let (key, kind) = rest.get()?;
    let work = match kind {
        PACK => {
            let (layer, (level, x, y)) = rest.get()?;
            Work::Pack(
                rest.option(Reader::get)?,
                Subtree {
                    layer: tags::to_layer(layer)?,
                    top: TileId::new(level, x, y),
                },
            )
        }
        OVERVIEW => Work::Overview(rest.get()?),
        RENDER => {
            let (last_zoom, (zoom, x, y)) = rest.get()?;
            Work::Render(TileGroup {
                top: WebTile { zoom, x, y },
                last_zoom,
            })
        }
        _ => return None,
    };
    Some(Part { work, key })
}
