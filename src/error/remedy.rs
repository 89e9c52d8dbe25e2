//! What the person who gets an error can do about it.

use std::fmt;

/// Advice that comes with an [`Error`](crate::Error), and the setting that it is about.
///
/// The advice names no flag or field: an application knows best what it calls a [`Setting`].
///
/// ```
/// use terrapage::{Error, ErrorKind, Remedy, Setting};
///
/// let error = Error::new(ErrorKind::InvalidInput, "there is no band 4")
///     .with_remedy(Remedy::new("choose one from 1 to 3").about(Setting::Band));
/// assert_eq!(error.to_string(), "there is no band 4; choose one from 1 to 3");
/// assert_eq!(error.remedy().and_then(Remedy::setting), Some(Setting::Band));
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Remedy {
    advice: String,
    setting: Option<Setting>,
}

/// A setting that the user can change to get past an error.
///
/// A warning that a setting can resolve is logged with that setting's `Debug` text under the key `setting`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Setting {
    /// The band to read: `Opener::band`.
    Band,
    /// The columns and rows of a raw heightmap: `Opener::raw_size`.
    RawSize,
    /// How a picture's colours stand for heights: `Opener::png_encoding`.
    PngEncoding,
    /// The entry to take from an archive: `Opener::entry`.
    Entry,
    /// The level of detail to write: `terrain::at_level`.
    Level,
    /// The most that compressed data may unpack to, as in
    /// [`Archive::with_expanded_len_max`](crate::stream::Archive::with_expanded_len_max).
    ExpansionLimit,
    /// Whether a file that is in the way is replaced: [`Existing`](crate::fs::Existing).
    Existing,
    /// A sample that stands for a void: `Opener::void`.
    Void,
    /// The sample type of a raw heightmap: `Opener::raw_type`.
    RawType,
    /// The byte order of a raw heightmap: `Opener::raw_byte_order`.
    RawByteOrder,
    /// The unit of the inputs' heights: `Opener::source_unit`.
    SourceUnit,
    /// Which inputs lie on top: `terrain::job::ConversionBuilder::order`.
    Order,
    /// The system that inputs are reprojected to: `terrain::Regrid::crs`.
    Crs,
    /// The system that inputs are in: `Opener::source_crs`.
    SourceCrs,
    /// The size of an output's samples: `terrain::Regrid::step`.
    Step,
    /// An output's area in longitudes and latitudes: `terrain::Regrid::bounds_lonlat`.
    BoundsLonLat,
    /// The grid of a geoid's heights: `terrain::Geoid`.
    Geoid,
    /// The heights that an output's values span: `terrain::Exporter::range`.
    Range,
    /// Whether servers are asked: [`DiskCacheFileSystem::offline`](crate::fs::DiskCacheFileSystem::offline).
    Offline,
    /// What tells two versions of a remote file apart: `http::ClientBuilder::validator`.
    Validator,
    /// The zooms of web tiles: `terrain::web::TilesetBuilder::zooms`.
    Zoom,
}

impl Remedy {
    /// Makes a remedy of `advice`, which should read as an instruction.
    pub fn new(advice: impl Into<String>) -> Self {
        Self {
            advice: advice.into(),
            setting: None,
        }
    }

    /// Says that the advice is to change `setting`.
    #[must_use]
    pub fn about(self, setting: Setting) -> Self {
        let setting = Some(setting);
        Self { setting, ..self }
    }

    /// What to do, in words.
    pub fn advice(&self) -> &str {
        &self.advice
    }

    /// The setting to change, if the advice is about one.
    pub fn setting(&self) -> Option<Setting> {
        self.setting
    }
}

impl From<&str> for Remedy {
    fn from(advice: &str) -> Self {
        Self::new(advice)
    }
}

impl From<String> for Remedy {
    fn from(advice: String) -> Self {
        Self::new(advice)
    }
}

impl fmt::Display for Remedy {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.advice)
    }
}
