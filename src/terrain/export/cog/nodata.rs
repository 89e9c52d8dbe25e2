//! The choice of the sample that stands for a void, which no height may equal.

use super::{BLOCK_SIDE, ExportJob, TILE_SIDE, count_of, for_each_block};
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::sample::{Number, with_sample_type};
use crate::terrain::model::{
    Description, Heightmap, HeightmapExt, Layer, Raster, Sample, SampleType, is_nodata,
};

use crate::terrain::views::Shading;

/// So many integers are tried for a free one, which for 8 and 16 bits is all of them.
const CANDIDATES: usize = 1 << 16;

/// How samples and voids are stored.
#[derive(Clone, Copy)]
pub(super) struct Storage {
    pub sample_type: SampleType,
    /// A value of that type, or NaN.
    nodata: Option<f64>,
    pub kind: Kind,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kind {
    Numbers,
    /// The greys of a hillshade.
    Shades,
    /// The four bytes of a sample are bands: red, green, blue and opacity.
    Colours,
}

impl Storage {
    /// The storage for the picture of `shading`, in which a void is transparent black. It is `None` for slope
    /// and aspect, which are numbers.
    pub fn of_picture(shading: Shading) -> Option<Self> {
        let (sample_type, kind) = match shading {
            Shading::Hillshade => (SampleType::U8, Kind::Shades),
            Shading::Normal | Shading::Relief => (SampleType::U32, Kind::Colours),
            Shading::Slope | Shading::Aspect => return None,
        };
        Some(Self {
            sample_type,
            nodata: Some(0.0),
            kind,
        })
    }

    pub fn is_coloured(self) -> bool {
        self.kind == Kind::Colours
    }

    /// With the map's own nodata value, if its type holds that. A height may yet prove to equal it.
    pub fn own(description: &Description) -> Option<Self> {
        let sample_type = description.sample_type;
        let nodata = Some(as_sample(description.nodata?, sample_type)?);
        Some(Self {
            sample_type,
            nodata,
            kind: Kind::Numbers,
        })
    }

    /// With a value that no height equals, or with none if there are no voids. It reads the map
    /// unless what `job` knows settles that.
    pub fn free(map: &dyn Heightmap, job: &ExportJob) -> Result<Self> {
        let sample_type = map.description().sample_type;
        let with = |nodata| Self {
            sample_type,
            nodata,
            kind: Kind::Numbers,
        };
        if !job.has_voids {
            return Ok(with(None));
        }
        // Whoever knows the range has seen the voids too, so `has_voids` is no mere doubt.
        if let Some((low, high)) = job.range {
            let spare = if sample_type.is_float() {
                f64::NAN
            } else {
                candidate(sample_type, 0)
            };
            if !(low..=high).contains(&spare) {
                return Ok(with(Some(spare)));
            }
        }
        let survey = Survey::of(map, job)?;
        if survey.heights == map.description().window().area() {
            Ok(with(None))
        } else if sample_type.is_float() {
            Ok(with(Some(f64::NAN)))
        } else {
            match survey.free(sample_type) {
                Some(free) => Ok(with(Some(free))),
                None => Self::widened(map),
            }
        }
    }

    /// For integers that leave no value free.
    fn widened(map: &dyn Heightmap) -> Result<Self> {
        let (name, narrow) = (&map.description().name, map.description().sample_type);
        let sample_type = match narrow.size() {
            1 => SampleType::I16,
            2 => SampleType::I32,
            4 => SampleType::I64,
            _ => {
                let message = format!("no value of {narrow} is free to stand for its voids");
                return Err(Error::new(ErrorKind::Unsupported, message).context(name));
            }
        };
        log::warn!(
            "{name}: no value of {narrow} is free for voids, so it is stored as {sample_type}"
        );
        Ok(Self {
            sample_type,
            nodata: Some(candidate(sample_type, 0)),
            kind: Kind::Numbers,
        })
    }

    pub fn nodata<T: Sample>(self) -> Option<T> {
        let nodata = self.nodata?;
        T::from_f64(nodata).or_else(|| match T::TYPE {
            SampleType::F32 => Some(bytemuck::pod_read_unaligned(&(nodata as f32).to_ne_bytes())),
            _ => Some(bytemuck::pod_read_unaligned(&nodata.to_ne_bytes())),
        })
    }

    /// The nodata value as GDAL reads it, with every digit.
    pub fn nodata_text(self) -> Option<String> {
        Some(match self.nodata.filter(|_| !self.is_coloured())? {
            nodata if self.sample_type.is_float() => format!("{nodata:?}").to_lowercase(),
            _ => with_sample_type!(self.sample_type, T => format!("{:?}", self.nodata::<T>()?)),
        })
    }

    /// Writes the nodata value under the voids of `raster`, of whose samples `area` are not padding.
    ///
    /// It fails with [`ErrorKind::Changed`] if a height would be read as a void, or the reverse.
    pub fn fill_voids(self, raster: &mut Raster, area: u64) -> Result<()> {
        debug_assert!(raster.width().max(raster.height()) <= TILE_SIDE);
        let heights = (raster.len() - raster.void_count()) as u64;
        let is_faithful = with_sample_type!(self.sample_type, T => {
            let nodata = self.nodata::<T>();
            let (samples, voids) = raster.parts_mut::<T>();
            let (filler, mut clashes) = (nodata.unwrap_or_default(), false);
            for (sample, &mut void) in samples.iter_mut().zip(voids) {
                let is_alike = T::TYPE.is_float() && is_nodata(sample.to_f64(), filler.to_f64());
                clashes |= !void & (is_alike | (*sample == filler));
                *sample = if void { filler } else { *sample };
            }
            if nodata.is_some() { !clashes } else { heights == area }
        });
        if is_faithful {
            return Ok(());
        }
        Err(Self::unforeseen())
    }

    /// Fails if there is no nodata value for the voids that a tile left out would stand for.
    pub fn check_gaps(self, has_gaps: bool) -> Result<()> {
        match has_gaps && self.nodata.is_none() {
            true => Err(Self::unforeseen()),
            false => Ok(()),
        }
    }

    fn unforeseen() -> Error {
        let message = "it has voids or heights that it did not have before; it may have changed";
        Error::new(ErrorKind::Changed, message)
    }

    /// `raster`, with voids where it has the nodata value.
    pub fn find_voids(self, mut raster: Raster) -> Raster {
        with_sample_type!(self.sample_type, T => {
            let nodata = self.nodata::<T>();
            let (samples, voids) = raster.parts_mut::<T>();
            (voids.iter_mut().zip(samples)).for_each(|(void, it)| *void = Some(*it) == nodata);
        });
        raster.with_nodata(None).tidied()
    }
}

/// `value` as `sample_type` holds it, if it does.
fn as_sample(value: f64, sample_type: SampleType) -> Option<f64> {
    let (low, high) = sample_type.range();
    match sample_type {
        SampleType::F32 | SampleType::F64 if !value.is_finite() => Some(value),
        // The type's limit, printed with too few digits, may lie just beyond it.
        SampleType::F32 => Some(f64::from(value.clamp(low, high) as f32)),
        SampleType::F64 => Some(value),
        _ => (value.fract() == 0.0 && (low..=high).contains(&value)).then_some(value),
    }
}

/// Integers in the order of custom: signed ones from the lowest up, others from the highest down.
/// Those of 64 bits are far enough apart for an `f64` to hold them.
fn candidate(sample_type: SampleType, rank: usize) -> f64 {
    let ((low, high), distance) = (sample_type.range(), rank as f64 * spacing(sample_type));
    if low < 0.0 {
        low + distance
    } else {
        high - distance
    }
}

fn spacing(sample_type: SampleType) -> f64 {
    if sample_type.size() == 8 { 4096.0 } else { 1.0 }
}

/// What a reading of the whole map finds.
struct Survey {
    /// The number of samples that are not voids.
    heights: u64,
    /// For each [candidate], whether a height equals it.
    taken: Vec<bool>,
}

impl Survey {
    fn of(map: &dyn Heightmap, job: &ExportJob) -> Result<Self> {
        let blocks = count_of(map.description().window(), BLOCK_SIDE);
        job.progress.begin("looking for voids", Some(blocks))?;
        let new = || Self {
            heights: 0,
            taken: vec![false; CANDIDATES],
        };
        let read = |block| {
            let mut part = new();
            part.add(&map.read(Layer::Elevation, block)?);
            Ok(part)
        };
        let mut all = new();
        for_each_block(map, job, read, |part| {
            all.heights += part.heights;
            (all.taken.iter_mut().zip(part.taken)).for_each(|(all, part)| *all |= part);
        })?;
        Ok(all)
    }

    fn add(&mut self, raster: &Raster) {
        let (sample_type, voids) = (raster.sample_type(), raster.void_count());
        self.heights += (raster.len() - voids) as u64;
        if !sample_type.is_float() {
            let (first, per_unit) = (candidate(sample_type, 0), spacing(sample_type).recip());
            let holes = raster.voids().unwrap_or_default();
            with_sample_type!(sample_type, T => {
                for (at, sample) in raster.typed::<T>().iter().enumerate() {
                    let rank = ((sample.to_f64() - first).abs() * per_unit) as usize;
                    if rank < CANDIDATES && holes.get(at) != Some(&true) {
                        self.taken[rank] = true;
                    }
                }
            });
        }
    }

    fn free(&self, sample_type: SampleType) -> Option<f64> {
        let rank = self.taken.iter().position(|&taken| !taken)?;
        as_sample(candidate(sample_type, rank), sample_type)
    }
}
