//! [`Exporter`]: the way in to the writers.

use super::stretch::Stretched;
use super::{ExportJob, asc, cog, exr, floats, png, r16, rows};
use crate::cache::FileCache;
use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, free_space};
use crate::progress::Progress;
use crate::terrain::formats;
use crate::terrain::model::{Description, Heightmap, SampleType, in_order};
use crate::terrain::tiles::statistics::Tally;
use crate::terrain::views::Shading;

/// A file format of other programs that heights can be written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ExportFormat {
    /// A Cloud-Optimized GeoTIFF, which keeps the samples and all of the description.
    GeoTiff,
    /// An ESRI ASCII grid of heights.
    AsciiGrid,
    /// A 16-bit grey PNG, with heights [stretched](Stretched) over its values.
    Png,
    /// The values of a [`Png`](Self::Png), raw and little-endian.
    Raw16,
    /// Heights as raw little-endian 32-bit floats, with NaN for a void.
    Raw32,
    /// The floats of a [`Raw32`](Self::Raw32), in the red, green and blue of an OpenEXR picture.
    Exr,
}

impl ExportFormat {
    /// The format of files with this extension, which has no dot and may be in any case.
    pub fn from_extension(extension: &str) -> Option<Self> {
        match extension.to_ascii_lowercase().as_str() {
            "tif" | "tiff" => Some(Self::GeoTiff),
            "asc" => Some(Self::AsciiGrid),
            "png" => Some(Self::Png),
            "r16" | "raw" => Some(Self::Raw16),
            "r32" => Some(Self::Raw32),
            "exr" => Some(Self::Exr),
            _ => None,
        }
    }

    /// Whether it holds bare values, as game engines read them.
    pub(in crate::terrain) fn is_for_engines(self) -> bool {
        !matches!(self, Self::GeoTiff | Self::AsciiGrid)
    }
}

/// What an exported file cannot say itself.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Exported {
    /// What the values of a 16-bit heightmap mean.
    pub stretch: Option<Stretched>,
    /// The text for a `.prj` file beside an ASCII grid, if there is one for its coordinate system.
    pub prj: Option<String>,
    /// The lowest and the highest height of a game engine's heightmap, unless all are voids.
    pub range: Option<(f64, f64)>,
    /// The number of voids in a game engine's heightmap.
    pub voids: Option<u64>,
}

/// Writes a heightmap's elevation for other programs, in fixed memory.
///
/// ```
/// use terrapage::terrain::{ExportFormat, Exporter, MemoryHeightmap, Raster};
/// use terrapage::{FileCache, MemoryFile};
///
/// let map = MemoryHeightmap::new("ramp", Raster::from_samples(2, 1, &[-10.0_f32, 90.0])?);
/// let (file, cache) = (MemoryFile::new(), FileCache::builder().build()?);
/// let exported = Exporter::new(ExportFormat::Raw16).write(&map, &file, &cache)?;
/// assert_eq!(file.to_vec(), [0, 0, 255, 255]);
/// assert_eq!(exported.stretch.expect("it has 16 bits").heights, (-10.0, 90.0));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Exporter {
    format: ExportFormat,
    threads: usize,
    progress: Progress,
    span: Option<(f64, f64)>,
    is_south_first: bool,
    shading: Option<Shading>,
    /// The range of the samples and whether there are voids, in a map that the written ones are parts of.
    surveyed: Option<((f64, f64), bool)>,
}

impl Exporter {
    /// An exporter that writes `format`.
    pub fn new(format: ExportFormat) -> Self {
        Self {
            format,
            threads: in_order::default_threads(),
            progress: Progress::default(),
            span: None,
            is_south_first: false,
            shading: None,
            surveyed: None,
        }
    }

    /// The most threads that read and encode, where 0 counts as 1. The default is one for each processor.
    pub fn threads(mut self, count: usize) -> Self {
        self.threads = count.max(1);
        self
    }

    /// Where to report to, and to be cancelled from.
    pub fn progress(mut self, progress: &Progress) -> Self {
        self.progress = progress.clone();
        self
    }

    /// The heights that 0 and 65535 stand for in a 16-bit heightmap, or 0 and 1 in a heightmap of floats.
    /// Heights outside this range are clamped to it, with a warning. By default, 16-bit values span the map's
    /// own heights, and floats are the heights themselves.
    pub fn range(mut self, lowest: f64, highest: f64) -> Self {
        self.span = Some((lowest, highest));
        self
    }

    /// Makes a game engine's heightmap start with the southern row, as Unity's does.
    pub fn south_first(mut self) -> Self {
        self.is_south_first = true;
        self
    }

    /// Says that the map is a [`Shaded`](crate::terrain::Shaded) one, to be written to a GeoTIFF or a PNG as a
    /// picture. In a PNG, slope is [stretched](Stretched) over 0 to 90 degrees, and aspect over 0 to 360.
    pub fn shading(mut self, shading: Shading) -> Self {
        self.shading = Some(shading);
        self
    }

    /// Reads `map` for its range, so that all parts of it that are then written share that range.
    pub(in crate::terrain) fn for_parts_of(mut self, map: &dyn Heightmap) -> Result<Self> {
        if self.format.is_for_engines() && self.shading.is_none() {
            let tally = Tally::of(map, self.threads, &self.progress)?;
            self.surveyed = tally
                .range
                .map(|range| (range, tally.valid < map.description().window().area()));
        }
        Ok(self)
    }

    /// Fails for settings that its format has no use for.
    pub(in crate::terrain) fn check_settings(&self) -> Result<()> {
        let is_heightmap = self.format.is_for_engines() && self.shading.is_none();
        let fault = if self.shading.is_some()
            && !matches!(self.format, ExportFormat::GeoTiff | ExportFormat::Png)
        {
            "a layer is written as a .png or a .tif"
        } else if self.span.is_some() && !is_heightmap {
            "a range is only for a relief, and for heights in a .png, .r16, .raw, .r32 or .exr"
        } else if self
            .span
            .is_some_and(|(min, max)| !(min < max && (max - min).is_finite()))
        {
            "a range must run from a lower height to a higher one"
        } else if self.is_south_first && !is_heightmap {
            "only a game engine's heightmap can start in the south"
        } else {
            return Ok(());
        };
        Err(Error::invalid_input(fault))
    }

    /// Fails as [`write`](Self::write) would for a map that is larger than the format allows.
    pub fn check(&self, map: &Description) -> Result<()> {
        self.check_size(map, u64::MAX)
    }

    /// The most times that it reads `map`: once more if it must know the range of the samples first.
    pub(in crate::terrain) fn passes(&self, map: &Description) -> u64 {
        if self.shading.is_some()
            || self.format == ExportFormat::GeoTiff && cog::has_own_nodata(map)
        {
            1
        } else {
            2
        }
    }

    fn check_size(&self, map: &Description, room: u64) -> Result<()> {
        map.check()?;
        self.check_settings()?;
        let is_picture = |shading: Shading| match shading {
            Shading::Hillshade => map.sample_type == SampleType::U8,
            _ => {
                !shading.is_coloured()
                    || (map.sample_type, map.nodata) == (SampleType::U32, Some(0.0))
            }
        };
        if !self.shading.is_none_or(is_picture) {
            return Err(
                Error::invalid_input("its samples are not those of that shading")
                    .context(&map.name),
            );
        }
        match self.format {
            ExportFormat::GeoTiff => cog::check_size(map),
            ExportFormat::AsciiGrid => rows::check_size(map, room, (".asc", rows::SIDE_MAX, 2)),
            ExportFormat::Png => rows::check_size(map, room, (".png", formats::png::SIDE_MAX, 0)),
            ExportFormat::Raw16 => rows::check_size(map, room, (".r16", rows::SIDE_MAX, 2)),
            ExportFormat::Raw32 => rows::check_size(map, room, (".r32", rows::SIDE_MAX, 4)),
            ExportFormat::Exr => rows::check_size(map, room, (".exr", exr::SIDE_MAX, 0)),
        }
    }

    /// Writes `map` to `file`, which must be empty, and syncs that. Temporary files go through
    /// `cache`. After a failure, `file` may hold a part of the output.
    pub fn write(
        &self,
        map: &dyn Heightmap,
        file: &dyn File,
        cache: &FileCache,
    ) -> Result<Exported> {
        let refuse = |kind, cause| {
            Err(Error::new(kind, format!("cannot export: {cause}")).context(file.name()))
        };
        if !file.can_write() {
            return refuse(ErrorKind::ReadOnly, "the file cannot be written");
        }
        if file.len()? != 0 {
            return refuse(ErrorKind::InvalidInput, "the file is not empty");
        }
        let room = file.path().and_then(|path| free_space(path.parent()?).ok());
        (self.check_size(map.description(), room.unwrap_or(u64::MAX)))
            .map_err(|error| error.context(file.name()))?;
        let known = map
            .window_summary(map.description().window())?
            .filter(|known| known.is_exact);
        let angles = match (self.format, self.shading) {
            (ExportFormat::Png, Some(Shading::Slope)) => Some(((0.0, 90.0), true)),
            (ExportFormat::Png, Some(Shading::Aspect)) => Some(((0.0, 360.0), true)),
            _ => None,
        };
        let (range, has_voids) = angles.or(self.surveyed).unzip();
        let job = ExportJob {
            cache: cache.clone(),
            threads: self.threads,
            progress: self.progress.clone(),
            range: range.or(known.and_then(|known| known.range)),
            has_voids: has_voids.unwrap_or(known.is_none_or(|known| known.may_have_voids)),
            span: self.span,
            is_south_first: self.is_south_first,
            shading: self.shading,
        };
        let mut exported = Exported::default();
        match self.format {
            ExportFormat::GeoTiff => cog::write(map, file, &job)?,
            ExportFormat::AsciiGrid => exported.prj = asc::write(map, file, &job)?,
            ExportFormat::Png if self.shading.is_some() && angles.is_none() => {
                png::write_picture(map, file, &job)?
            }
            ExportFormat::Png => exported.stretch = Some(png::write(map, file, &job)?),
            ExportFormat::Raw16 => exported.stretch = Some(r16::write(map, file, &job)?),
            ExportFormat::Raw32 => exported = floats::write(map, file, &job)?,
            ExportFormat::Exr => exported = exr::write(map, file, &job)?,
        }
        if let Some(stretch) = exported.stretch.filter(|_| self.shading.is_none()) {
            (exported.range, exported.voids) = (stretch.range, Some(stretch.voids));
        }
        file.sync()?;
        Ok(exported)
    }
}
