//! Points of GPX: waypoints, and those of routes and tracks.

use std::io::BufReader;

use anyhow::{Context, Result, bail, ensure};
use csv::ByteRecord;
use quick_xml::events::{BytesStart, Event};
use quick_xml::{Reader, escape::unescape};

use super::columns::number;
use super::points::{Limited, Point};

/// Real files nest 7 deep.
const DEPTH_MAX: usize = 64;

/// The elements that are points, in order of their [`Point::rank`].
const POINTS: [&[u8]; 3] = [b"wpt", b"rtept", b"trkpt"];

pub struct Gpx {
    reader: Reader<BufReader<Limited>>,
    buffer: Vec<u8>,
    depth: usize,
    has_root: bool,
    starts_segment: bool,
}

impl Gpx {
    /// Two attributes of a point, and three of its elements.
    pub const COLUMNS: [&str; 5] = ["lon", "lat", "ele", "time", "name"];

    pub fn new(text: Limited) -> Self {
        let mut reader = Reader::from_reader(BufReader::new(text));
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            buffer: Vec::new(),
            depth: 0,
            has_root: false,
            starts_segment: true,
        }
    }

    pub fn next(&mut self, row: &mut ByteRecord) -> Result<Option<Point>> {
        self.read(row)
            .with_context(|| format!("at byte {}", self.reader.buffer_position()))
    }

    fn read(&mut self, row: &mut ByteRecord) -> Result<Option<Point>> {
        // The point that is open with its depth, and the cell that text goes to.
        let (mut open, mut cell, mut cells) = (
            None::<(Point, usize)>,
            None::<usize>,
            <[String; 5]>::default(),
        );
        loop {
            self.buffer.clear();
            let text = match self.reader.read_event_into(&mut self.buffer)? {
                Event::Start(element) => {
                    let name = element.local_name().into_inner().to_ascii_lowercase();
                    ensure!(self.depth > 0 || name == b"gpx", "it is XML, but not GPX");
                    ensure!(
                        self.depth < DEPTH_MAX,
                        "its elements nest more than {DEPTH_MAX} deep"
                    );
                    (self.depth, self.has_root) = (self.depth + 1, true);
                    self.starts_segment |= name == b"trkseg" || name == b"rte";
                    cell = open
                        .filter(|it| it.1 + 1 == self.depth)
                        .and((2..5).find(|&at| Self::COLUMNS[at].as_bytes() == name));
                    if let Some(rank) = POINTS
                        .iter()
                        .position(|it| *it == name)
                        .filter(|_| open.is_none())
                    {
                        let place = Some(place(&element, &mut cells)?);
                        open = Some((
                            Point {
                                place,
                                rank: rank as u8,
                                starts_segment: std::mem::take(&mut self.starts_segment),
                            },
                            self.depth,
                        ));
                    }
                    continue;
                }
                Event::End(_) => {
                    (self.depth, cell) = (self.depth.saturating_sub(1), None);
                    if let Some((point, _)) = open.filter(|it| it.1 > self.depth) {
                        row.clear();
                        row.extend(cells.iter().map(|cell| cell.trim()));
                        return Ok(Some(point));
                    }
                    continue;
                }
                Event::Eof if self.depth == 0 && self.has_root => return Ok(None),
                Event::Eof => bail!("it is cut short"),
                Event::Text(text) if cell.is_some() => decoded(&text),
                Event::CData(text) if cell.is_some() => decoded(&text),
                Event::GeneralRef(name) if cell.is_some() => {
                    let reference = format!("&{};", decoded(&name));
                    unescape(&reference).map_or_else(|_| reference.clone(), Into::into)
                }
                _ => continue,
            };
            cells[cell.unwrap_or(0)] += &text;
        }
    }
}

/// The longitude and the latitude of a point's `element`. Their text also goes into the first two `cells`.
fn place(element: &BytesStart<'_>, cells: &mut [String]) -> Result<(f64, f64)> {
    let mut read = |at: usize, limit: f64| {
        let name = Gpx::COLUMNS[at];
        let value = element
            .try_get_attribute(name)?
            .with_context(|| format!("a point has no {name}"))?
            .value;
        cells[at] = decoded(&value);
        number(&value)
            .filter(|it| it.abs() <= limit)
            .with_context(|| format!("{name}={:?} is not within {limit} degrees", cells[at]))
    };
    Ok((read(0, 360.0)?, read(1, 90.0)?))
}

/// Old receivers write Latin-1.
fn decoded(bytes: &[u8]) -> String {
    str::from_utf8(bytes).map_or_else(
        |_| encoding_rs::WINDOWS_1252.decode(bytes).0.into_owned(),
        str::to_owned,
    )
}
