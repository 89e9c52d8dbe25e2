//! One source of a VRT: which of its samples go where, and what becomes of them on the way.

use std::ops::Range;

use super::{address::Address, not_read};
use crate::error::{Error, Result, corrupt};
use crate::terrain::formats::xml::Element;
use crate::terrain::model::interpolate::{self, Tap};
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, Raster, SampleType, Window,
};

/// As in GDAL, an edge this near to that of a sample is on it.
const SLACK: f64 = 1e-3;

/// A source that is much finer than the mosaic is read in squares of about this side.
const READ_SIDE_MAX: f64 = 1024.0;

/// What changes a source's values in ways that are not read.
const REFUSED: [&str; 4] = ["LUT", "Exponent", "ColorTableComponent", "OpenOptions"];

/// The start and the length along each axis, in samples that need not be whole.
type Rectangle = [(f64, f64); 2];

pub(super) struct Source {
    pub address: Address,
    /// The band of the source's file, counted from 1.
    pub band: u32,
    /// The rectangle that is read from the source, and in `to` where it goes in the mosaic. Both are `None` if
    /// all of the source goes to the same columns and rows of the mosaic.
    from: Option<Rectangle>,
    to: Option<Rectangle>,
    nodata: Option<f64>,
    /// Whether earlier sources show through its voids.
    pub is_transparent: bool,
    pub scaling: (f64, f64),
    is_bilinear: bool,
}

impl Source {
    pub fn new(element: &Element, address: Address) -> Result<Self> {
        let is_complex = element.is("ComplexSource") || element.is("NoDataFromMaskSource");
        if !is_complex && !element.is("SimpleSource") {
            return Err(not_read(&format!("a {}", element.name)));
        }
        // Only GDAL's own note on where nested files lie is harmless.
        let is_harmless = |it: &Element| {
            it.is("OpenOptions")
                && it
                    .children
                    .iter()
                    .all(|it| it.attribute("key") == Some("ROOT_PATH"))
        };
        if let Some(refused) = element
            .children
            .iter()
            .find(|it| REFUSED.iter().any(|name| it.is(name)) && !is_harmless(it))
        {
            return Err(not_read(&format!("a source that has {}", refused.name)));
        }
        let band = element.value("SourceBand").unwrap_or("1");
        let number = |name| {
            if is_complex {
                element.number(name)
            } else {
                Ok(None)
            }
        };
        let mut source = Self {
            address,
            band: band
                .parse()
                .map_err(|_| not_read(&format!("the source band {band:?}")))?,
            from: rectangle(element, "SrcRect")?,
            to: rectangle(element, "DstRect")?,
            nodata: number("NODATA")?,
            is_transparent: is_complex
                && ["NODATA", "UseMaskBand", "MaskValueThreshold"]
                    .iter()
                    .any(|it| element.value(it).is_some_and(|it| it != "false")),
            scaling: (
                number("ScaleRatio")?.unwrap_or(1.0),
                number("ScaleOffset")?.unwrap_or(0.0),
            ),
            is_bilinear: false,
        };
        if source.from.is_some() != source.to.is_some() {
            return Err(corrupt("a source has only one of SrcRect and DstRect"));
        }
        if !source.is_copied() {
            match element
                .attribute("resampling")
                .map(str::to_ascii_lowercase)
                .as_deref()
            {
                None | Some("near" | "nearest") => {}
                Some("bilinear") => source.is_bilinear = true,
                Some(other) => return Err(not_read(&format!("{other:?} resampling"))),
            }
        }
        Ok(source)
    }

    fn is_copied(&self) -> bool {
        let is_shifted = |(from, to): (&(f64, f64), &(f64, f64))| {
            (from.1 - to.1).abs() < SLACK
                && ((from.0 - to.0).round() - (from.0 - to.0)).abs() < SLACK
        };
        self.from
            .iter()
            .flatten()
            .zip(self.to.iter().flatten())
            .all(is_shifted)
    }

    /// The part of the mosaic's window `all` that this source may cover.
    pub fn extent(&self, all: Window) -> Window {
        let own = self
            .to
            .map_or(all, |[x, y]| Window::spanning(touched(x), touched(y)));
        own.intersection(all).unwrap_or_default()
    }

    /// Reads the part of `window` that this source covers from `map`, which is the opened source. It returns
    /// that part, and its samples in the type of `mosaic`.
    pub fn read(
        &self,
        map: &dyn Heightmap,
        window: Window,
        mosaic: &Description,
    ) -> Result<Option<(Window, Raster)>> {
        let own = map.description();
        let whole = [(0.0, own.width.into()), (0.0, own.height.into())];
        let (from, to) = (self.from.unwrap_or(whole), self.to.unwrap_or(whole));
        let [x, y] = [(0, own.width), (1, own.height)].map(|(at, len)| Axis {
            from: from[at],
            to: to[at],
            len,
            is_bilinear: self.is_bilinear,
        });
        let Some(share) = Window::spanning(x.span(), y.span()).intersection(window) else {
            return Ok(None);
        };
        let mut samples = mosaic.void(Layer::Elevation, share)?;
        for piece in share.pieces(x.piece_len(), y.piece_len()) {
            let (columns, rows) = (x.taps(piece.columns()), y.taps(piece.rows()));
            let reach = Window::spanning(reach_of(&columns), reach_of(&rows));
            let mut part = map.read(Layer::Elevation, reach)?.with_nodata(self.nodata);
            if !self.is_copied() {
                let counted = |taps: Vec<Tap>, start| {
                    Vec::from_iter(taps.into_iter().map(|tap| tap.counted_from(start)))
                };
                let wide = if self.is_bilinear {
                    SampleType::F64
                } else {
                    part.sample_type()
                };
                part = interpolate::resample(
                    &part.converted(wide, 1.0, 0.0)?,
                    Layer::Elevation,
                    &counted(columns, reach.x),
                    &counted(rows, reach.y),
                )?;
            }
            let voids = part.void_count();
            let part = part.converted(mosaic.sample_type, self.scaling.0, self.scaling.1)?;
            if part.void_count() > voids {
                let message = format!(
                    "the {} samples of the VRT cannot hold all its heights",
                    mosaic.sample_type
                );
                return Err(Error::invalid_input(message).context(&own.name));
            }
            samples.overlay(&part, piece.x - share.x, piece.y - share.y);
        }
        Ok(Some((share, samples)))
    }
}

fn rectangle(source: &Element, name: &str) -> Result<Option<Rectangle>> {
    let Some(element) = source.child(name) else {
        return Ok(None);
    };
    let limit = 4.0 * f64::from(Description::SIDE_MAX);
    let axis = |start, len| match (element.number(start)?, element.number(len)?) {
        (Some(start), Some(len)) if start.abs() <= limit && (1e-6..=limit).contains(&len) => {
            Ok((start, len))
        }
        _ => Err(corrupt(format!("a source's {name} is no rectangle"))),
    };
    Ok(Some([axis("xOff", "xSize")?, axis("yOff", "ySize")?]))
}

/// The samples that a span has any part of.
fn touched((start, len): (f64, f64)) -> Range<i64> {
    (start + SLACK).floor() as i64..(start + len - SLACK).ceil() as i64
}

fn reach_of(taps: &[Tap]) -> Range<i64> {
    taps[0].samples[0]..taps[taps.len() - 1].samples[1] + 1
}

/// How a source of `len` samples lies on the mosaic, along one axis.
struct Axis {
    from: (f64, f64),
    to: (f64, f64),
    len: u32,
    is_bilinear: bool,
}

impl Axis {
    /// How many of the source's samples span one sample of the mosaic.
    fn ratio(&self) -> f64 {
        self.from.1 / self.to.1
    }

    /// The mosaic's samples that the source covers at least in part, without those for which the rectangle
    /// overhangs the source.
    fn span(&self) -> Range<i64> {
        let (start, end) = (
            self.from.0.max(0.0),
            (self.from.0 + self.from.1).min(self.len.into()),
        );
        match start < end {
            true => touched((
                self.to.0 + (start - self.from.0) / self.ratio(),
                (end - start) / self.ratio(),
            )),
            false => 0..0,
        }
    }

    fn piece_len(&self) -> u32 {
        (READ_SIDE_MAX / self.ratio()).clamp(1.0, READ_SIDE_MAX) as u32
    }

    fn taps(&self, indexes: Range<i64>) -> Vec<Tap> {
        let place = |index: i64| self.from.0 + (index as f64 + 0.5 - self.to.0) * self.ratio();
        let centred = |place: f64| {
            if self.is_bilinear {
                place
            } else {
                (place + 1e-10).floor() + 0.5
            }
        };
        Vec::from_iter(indexes.map(|index| Tap::at(centred(place(index)), self.len)))
    }
}
