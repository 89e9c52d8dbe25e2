//! The flags that say which elevation files are read, and how.

use std::ffi::OsString;

use clap::value_parser;

use super::{parse_path, usage};
use crate::error::Result;
use crate::fs::Path;
use crate::stream::ByteOrder;
use crate::terrain::formats::PngEncoding;
use crate::terrain::job::{Conversion, ConversionBuilder, Order};
use crate::terrain::model::{Crs, SampleType, Unit};
use crate::terrain::open::Opener;

/// The base and the interval of Terrain-RGB, which a custom encoding has unless it says otherwise.
const BASE_DEFAULT: f64 = -10_000.0;
const INTERVAL_DEFAULT: f64 = 0.1;

/// What a file cannot say about itself, to be flattened into a command's arguments.
#[derive(clap::Args, Clone, Debug, Default)]
#[command(next_help_heading = "Reading")]
pub struct ReadFlags {
    /// The band to read, from 1 [default: 1]
    #[arg(long, value_name = "N", value_parser = value_parser!(u32).range(1..))]
    pub band: Option<u32>,
    /// The size of raw .r16 and .r32 files that are not square, such as 1024x512
    #[arg(long, value_name = "WIDTHxHEIGHT", value_parser = parse_size)]
    pub size: Option<(u32, u32)>,
    /// The sample type of raw files, such as uint8, int16 or float32 [default: by name and length]
    #[arg(long = "type", value_name = "TYPE", value_parser = parse_type)]
    pub sample_type: Option<SampleType>,
    /// The byte order of raw files: little or big [default: little]
    #[arg(long, value_name = "ORDER", value_parser = parse_byte_order)]
    pub byte_order: Option<ByteOrder>,
    /// How the colours of a PNG, TIFF or WebP stand for heights
    #[arg(long, value_name = "NAME", ignore_case = true)]
    pub encoding: Option<Encoding>,
    /// A custom encoding's height for black [default: -10000]
    #[arg(long, value_name = "HEIGHT", allow_hyphen_values = true, value_parser = parse_number)]
    pub base: Option<f64>,
    /// A custom encoding's height for each step of blue [default: 0.1]
    #[arg(long, value_name = "HEIGHT", allow_hyphen_values = true, value_parser = parse_number)]
    pub interval: Option<f64>,
    /// The file to take from an archive that holds several
    #[arg(long, value_name = "NAME")]
    pub entry: Option<String>,
    /// A stored value that stands for no data, besides what files name; may be repeated
    #[arg(long = "void", value_name = "VALUE", allow_hyphen_values = true, value_parser = parse_number)]
    pub voids: Vec<f64>,
    /// The unit of inputs that state none, or of all if each states one: m, ft, us-ft, cm and more
    #[arg(long, value_name = "UNIT", value_parser = parse_unit)]
    pub source_unit: Option<Unit>,
    /// The system of inputs that name none, or of all if each names one: an EPSG code, WKT or a .prj file
    #[arg(long, value_name = "CRS", value_parser = parse_crs)]
    pub source_crs: Option<GivenCrs>,
    /// Which inputs lie on top: given for the later ones, or finest [default: given]
    #[arg(long, value_name = "ORDER", value_parser = parse_order)]
    pub order: Option<Order>,
    /// Fail at the first warning, before any output appears
    #[arg(long)]
    pub strict: bool,
}

/// The `--list` flag, to be flattened into the arguments of a command that takes several inputs.
#[derive(clap::Args, Clone, Debug, Default)]
pub struct Lists {
    /// A text file with a path or URL on each line, which come before any INPUT; may be repeated
    #[arg(long = "list", value_name = "FILE")]
    lists: Vec<OsString>,
}

impl Lists {
    /// What the lists name, and then `inputs`.
    pub fn before(&self, inputs: &[OsString], opener: &Opener) -> Result<Vec<Path>> {
        let mut paths = Vec::new();
        for list in &self.lists {
            paths.extend(opener.read_list(&parse_path(list)?)?);
        }
        for input in inputs {
            paths.push(parse_path(input)?);
        }
        Ok(paths)
    }
}

#[derive(clap::ValueEnum, Clone, Copy, Debug, PartialEq)]
pub enum Encoding {
    Terrarium,
    #[value(alias = "terrainrgb", alias = "mapbox")]
    TerrainRgb,
    Gsi,
    Custom,
}

pub fn parse_type(text: &str) -> Result<SampleType, &'static str> {
    use SampleType::*;
    let name = text.trim().to_ascii_lowercase();
    let aliases = [
        (U8, "byte"),
        (I16, "short"),
        (F32, "float"),
        (F64, "double"),
    ];
    let is_called = |it: &SampleType| {
        it.to_string() == name
            || format!("{it:?}").eq_ignore_ascii_case(&name)
            || aliases.contains(&(*it, &name))
    };
    let found = [U8, I8, U16, I16, U32, I32, U64, I64, F32, F64]
        .into_iter()
        .find(is_called);
    found.ok_or("give uint8, int8, uint16, int16, uint32, int32, uint64, int64, float32 or float64")
}

pub fn parse_byte_order(text: &str) -> Result<ByteOrder, &'static str> {
    match text
        .trim()
        .to_ascii_lowercase()
        .trim_end_matches("endian")
        .trim_end_matches(['-', '_', ' '])
    {
        "little" | "le" | "lsb" => Ok(ByteOrder::Little),
        "big" | "be" | "msb" => Ok(ByteOrder::Big),
        _ => Err("give little or big"),
    }
}

pub fn parse_unit(text: &str) -> Result<Unit, &'static str> {
    text.parse()
        .map_err(|_| "give m, ft, us-ft, cm, mm, dm, km, in, yd or fathom")
}

/// A system as a flag gives it. A file is read only once it is known how files are reached.
#[derive(Clone, Debug)]
pub enum GivenCrs {
    Stated(Crs),
    InFile(Path),
}

impl GivenCrs {
    pub fn read(&self, opener: &Opener) -> Result<Crs> {
        match self {
            Self::Stated(crs) => Ok(crs.clone()),
            Self::InFile(path) => opener.read_crs(path).map_err(usage),
        }
    }
}

/// An EPSG code, well-known text, or the path of a file that has either.
pub fn parse_crs(text: &str) -> Result<GivenCrs> {
    let is_file = !text.contains('[')
        && (text.to_ascii_lowercase().ends_with(".prj") || std::path::Path::new(text).is_file());
    match is_file {
        true => Path::from_argument(text).map(GivenCrs::InFile),
        false => text.parse().map(GivenCrs::Stated),
    }
}

pub fn parse_order(text: &str) -> Result<Order, &'static str> {
    match text.trim().to_ascii_lowercase().as_str() {
        "given" => Ok(Order::Given),
        "finest" => Ok(Order::Finest),
        _ => Err("give given or finest"),
    }
}

pub fn parse_number(text: &str) -> Result<f64, &'static str> {
    let number = text
        .trim()
        .parse()
        .ok()
        .filter(|number: &f64| number.is_finite());
    number.ok_or("give a number with a decimal point, such as -71.25")
}

pub fn parse_size(text: &str) -> Result<(u32, u32), &'static str> {
    let (width, height) = text
        .split_once(['x', 'X', '×', ','])
        .unwrap_or((text, text));
    let side = |text: &str| text.trim().parse().ok().filter(|&side| side > 0);
    (side(width).zip(side(height))).ok_or("give the columns and the rows, as in 1024x512")
}

impl ReadFlags {
    /// `opener`, reading as these flags say. It fails for an encoding that contradicts itself.
    pub fn applied_to(&self, mut opener: Opener) -> Result<Opener> {
        opener = self.band.into_iter().fold(opener, Opener::band);
        opener = self
            .size
            .into_iter()
            .fold(opener, |it, (width, height)| it.raw_size(width, height));
        opener = self.sample_type.into_iter().fold(opener, Opener::raw_type);
        opener = self
            .byte_order
            .into_iter()
            .fold(opener, Opener::raw_byte_order);
        opener = self.entry.iter().fold(opener, Opener::entry);
        opener = self.voids.iter().copied().fold(opener, Opener::void);
        opener = self
            .source_unit
            .into_iter()
            .fold(opener, Opener::source_unit);
        if let Some(given) = &self.source_crs {
            let crs = given.read(&opener)?;
            opener = opener.source_crs(crs);
        }
        Ok(match (self.encoding, self.base.or(self.interval)) {
            (None, None) => opener,
            (Some(Encoding::Terrarium), None) => opener.png_encoding(PngEncoding::Terrarium),
            (Some(Encoding::TerrainRgb), None) => opener.png_encoding(PngEncoding::TerrainRgb),
            (Some(Encoding::Gsi), None) => opener.png_encoding(PngEncoding::Gsi),
            (Some(Encoding::Custom), None) => {
                return Err(usage(
                    "a custom encoding needs a base, an interval, or both",
                ));
            }
            (Some(Encoding::Terrarium | Encoding::Gsi), Some(_)) => {
                return Err(usage("only a custom encoding has a base and an interval"));
            }
            _ if self.interval == Some(0.0) => {
                return Err(usage("an encoding's interval cannot be 0"));
            }
            _ => opener.linear_encoding(
                self.base.unwrap_or(BASE_DEFAULT),
                self.interval.unwrap_or(INTERVAL_DEFAULT),
            ),
        })
    }

    /// A conversion of `inputs`, which are yet to be searched, through `opener`.
    pub fn conversion(&self, inputs: &[Path], opener: Opener) -> Result<ConversionBuilder> {
        let empty = self.sources(&self.applied_to(opener)?);
        Ok(inputs.iter().cloned().fold(empty, ConversionBuilder::input))
    }

    /// A conversion without inputs, for a `reader` that these flags have been applied to.
    pub fn sources(&self, reader: &Opener) -> ConversionBuilder {
        Conversion::builder(reader).order(self.order.unwrap_or_default())
    }

    /// Whether these flags change nothing about how a dataset is read.
    pub fn leave_datasets_alone(&self) -> bool {
        let is_raw = self.size.is_some() || self.sample_type.is_some() || self.byte_order.is_some();
        let is_coloured = self.encoding.is_some() || self.base.or(self.interval).is_some();
        let is_corrected =
            !self.voids.is_empty() || self.source_unit.is_some() || self.source_crs.is_some();
        !(is_raw || is_coloured || is_corrected || self.entry.is_some() || self.band > Some(1))
    }
}
