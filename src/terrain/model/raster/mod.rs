//! A rectangle of samples in memory, some of which may be voids.

mod copy;
mod floats;
mod halve;

use std::fmt;

use super::sample::{Number, with_sample_type};
use super::{Sample, SampleType, Window};
use crate::error::{Error, ErrorKind, Result};
use crate::sys::vector::vectorized;

/// The share of the nodata value by which a float may differ from it and still be a void.
const NODATA_SLACK: f64 = 4.0 * f32::EPSILON as f64;

/// Whether readers take the float `value` for `nodata`.
#[inline(always)]
pub(in crate::terrain) fn is_nodata(value: f64, nodata: f64) -> bool {
    (value == nodata) | ((value - nodata).abs() < nodata.abs() * NODATA_SLACK)
}

/// Samples of one type, row by row, each of which is either a value or a void.
///
/// Voids are a mask, not a special value, so every value of the type can be a height. What lies
/// under a void in [`samples`](Self::samples) means nothing.
///
/// ```
/// use terrapage::terrain::Raster;
///
/// let mut raster = Raster::from_samples(2, 2, &[410_i16, 415, -32768, 420])?.with_nodata(Some(-32768.0));
/// assert_eq!(raster.get(1, 0), Some(415.0));
/// assert_eq!(raster.get(0, 1), None);
/// raster.samples_mut::<i16>().expect("they are of that type")[0] = 400;
/// assert_eq!(raster.range(), Some((400.0, 420.0)));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Raster {
    width: u32,
    height: u32,
    sample_type: SampleType,
    /// Words, so that the samples are aligned whatever their type.
    words: Vec<u64>,
    /// One for each sample, or empty if there is no void.
    voids: Vec<bool>,
}

impl Raster {
    /// The most samples in one raster: 16,384 squared. Read a larger area in pieces.
    pub const AREA_MAX: u64 = 1 << 28;

    /// Makes a raster of zeros, with no void. Like all constructors, it fails past
    /// [`AREA_MAX`](Self::AREA_MAX).
    pub fn zeroed(width: u32, height: u32, sample_type: SampleType) -> Result<Self> {
        let area = Self::check_area(width, height)?;
        Ok(Self {
            width,
            height,
            sample_type,
            words: vec![0; (area * sample_type.size()).div_ceil(8)],
            voids: Vec::new(),
        })
    }

    pub(crate) fn check_area(width: u32, height: u32) -> Result<usize> {
        let (area, limit) = (u64::from(width) * u64::from(height), Self::AREA_MAX);
        if area > limit {
            let message = format!(
                "{width} x {height} samples are more than the {limit} that are held at once"
            );
            return Err(Error::new(ErrorKind::TooLarge, message));
        }
        Ok(area as usize)
    }

    /// Makes a raster in which every sample is a void.
    pub fn void(width: u32, height: u32, sample_type: SampleType) -> Result<Self> {
        let mut raster = Self::zeroed(width, height, sample_type)?;
        raster.voids = vec![true; raster.len()];
        Ok(raster)
    }

    /// A copy of `samples`, of which there must be `width * height`. NaN and infinity are voids.
    pub fn from_samples<T: Sample>(width: u32, height: u32, samples: &[T]) -> Result<Self> {
        let count = samples.len();
        if count as u64 != u64::from(width) * u64::from(height) {
            let message = format!("{count} samples do not fill a raster of {width} x {height}");
            return Err(Error::invalid_input(message));
        }
        let mut raster = Self::zeroed(width, height, T::TYPE)?;
        raster.typed_mut().copy_from_slice(samples);
        Ok(raster.with_nodata(None))
    }

    /// What `sample` gives for each column and row of `window`. `None` is a void.
    pub fn from_fn<T: Sample>(
        window: Window,
        mut sample: impl FnMut(i64, i64) -> Option<T>,
    ) -> Result<Self> {
        let mut raster = Self::void(window.width, window.height, T::TYPE)?;
        let (samples, voids) = raster.parts_mut();
        for (at, (x, y)) in window.places().enumerate() {
            if let Some(value) = sample(x, y) {
                (samples[at], voids[at]) = (value, false);
            }
        }
        Ok(raster.with_nodata(None).tidied())
    }

    /// Makes a void of every sample that equals `nodata`. As in GDAL, a float counts as equal if it differs
    /// by less than 5 parts in 10 million, since files are widened and tags are printed with few digits. NaN
    /// and all beyond ±3.4e38 become voids too: programs use the limit of `f32` as a nodata value, and print
    /// it with too few digits.
    #[must_use]
    pub fn with_nodata(mut self, nodata: Option<f64>) -> Self {
        const LIMIT: f32 = 3.4e38;
        match (self.sample_type, nodata) {
            (SampleType::F32, _) => {
                let nodata = nodata.map_or(f32::NAN, |value| value as f32);
                let slack = nodata.abs() * NODATA_SLACK as f32;
                self.void_where(|value: f32| {
                    value.is_nan()
                        | (value.abs() >= LIMIT)
                        | (value == nodata)
                        | ((value - nodata).abs() < slack)
                });
            }
            (SampleType::F64, _) => {
                let (nodata, limit) = (nodata.unwrap_or(f64::NAN), f64::from(LIMIT));
                self.void_where(|value: f64| {
                    value.is_nan() | (value.abs() >= limit) | is_nodata(value, nodata)
                });
            }
            (integer, Some(nodata)) if nodata.fract() == 0.0 => with_sample_type!(integer, T => {
                if let Some(nodata) = T::from_f64(nodata) {
                    self.void_where(|value: T| value == nodata);
                }
            }),
            _ => {}
        }
        self
    }

    fn void_where<T: Sample>(&mut self, is_void: impl Fn(T) -> bool) {
        vectorized(
            #[inline(always)]
            || {
                // No early exit, so that it is done in vectors.
                if (self.typed().iter()).fold(false, |any, &value| any | is_void(value)) {
                    let (samples, voids) = self.parts_mut();
                    for (void, &mut value) in voids.iter_mut().zip(samples) {
                        *void |= is_void(value);
                    }
                }
            },
        );
    }

    /// The number of columns.
    pub fn width(&self) -> u32 {
        self.width
    }

    /// The number of rows.
    pub fn height(&self) -> u32 {
        self.height
    }

    /// How its samples are stored.
    pub fn sample_type(&self) -> SampleType {
        self.sample_type
    }

    /// The samples, row by row, or `None` if they are not of type `T`.
    pub fn samples<T: Sample>(&self) -> Option<&[T]> {
        (T::TYPE == self.sample_type).then(|| self.typed())
    }

    /// As [`samples`](Self::samples), to change them. Voids stay voids.
    pub fn samples_mut<T: Sample>(&mut self) -> Option<&mut [T]> {
        (T::TYPE == self.sample_type).then(|| self.typed_mut())
    }

    /// The samples' bytes, in the machine's order.
    pub fn as_bytes(&self) -> &[u8] {
        &bytemuck::cast_slice(&self.words)[..self.len() * self.sample_type.size()]
    }

    /// The samples' bytes, to read into. Voids stay voids, so start from [`zeroed`](Self::zeroed).
    /// Afterwards, [`with_nodata`](Self::with_nodata) finds the new ones.
    pub fn as_bytes_mut(&mut self) -> &mut [u8] {
        let len = self.len() * self.sample_type.size();
        &mut bytemuck::cast_slice_mut(&mut self.words)[..len]
    }

    /// Whether each sample is a void. `None` says that there is no void.
    pub fn voids(&self) -> Option<&[bool]> {
        (!self.voids.is_empty()).then_some(&self.voids)
    }

    /// The number of voids.
    pub fn void_count(&self) -> usize {
        self.voids.iter().map(|&void| u32::from(void)).sum::<u32>() as usize
    }

    pub(crate) fn is_void(&self) -> bool {
        !self.voids.is_empty() && !self.voids.contains(&false)
    }

    /// The memory of its samples and its mask.
    pub(crate) fn heap_bytes(&self) -> usize {
        size_of_val(&self.words[..]) + self.voids.len()
    }

    /// The sample in column `x` and row `y`, or `None` for a void and outside the raster.
    pub fn get(&self, x: u32, y: u32) -> Option<f64> {
        let inside = x < self.width && y < self.height;
        inside.then(|| self.at(y as usize * self.width as usize + x as usize))?
    }

    /// Every sample, row by row, with `None` for a void.
    pub fn values(&self) -> impl ExactSizeIterator<Item = Option<f64>> {
        (0..self.len()).map(|index| self.at(index))
    }

    #[inline]
    pub(crate) fn at(&self, index: usize) -> Option<f64> {
        let is_void = self.voids.get(index) == Some(&true);
        (!is_void)
            .then(|| with_sample_type!(self.sample_type, T => self.typed::<T>()[index].to_f64()))
    }

    /// The lowest and the highest sample, or `None` if all are voids.
    pub fn range(&self) -> Option<(f64, f64)> {
        with_sample_type!(self.sample_type, T => range_of::<T>(self.typed(), self.voids()))
    }

    pub(crate) fn len(&self) -> usize {
        self.width as usize * self.height as usize
    }

    /// The samples as `T`, which must be of their size.
    #[inline]
    pub(crate) fn typed<T: Sample>(&self) -> &[T] {
        debug_assert_eq!(size_of::<T>(), self.sample_type.size());
        &bytemuck::cast_slice(&self.words)[..self.len()]
    }

    #[inline]
    pub(crate) fn typed_mut<T: Sample>(&mut self) -> &mut [T] {
        bytemuck::cast_slice_mut(self.as_bytes_mut())
    }

    /// The samples and a mask of voids, which is made if there is none.
    #[inline]
    pub(crate) fn parts_mut<T: Sample>(&mut self) -> (&mut [T], &mut [bool]) {
        let len = self.len();
        self.voids.resize(len, false);
        (
            &mut bytemuck::cast_slice_mut(&mut self.words)[..len],
            &mut self.voids,
        )
    }

    /// The mask, which is empty if there is none. The raster is left without voids.
    pub(crate) fn take_voids(&mut self) -> Vec<bool> {
        std::mem::take(&mut self.voids)
    }

    pub(crate) fn set_voids(&mut self, voids: Vec<bool>) {
        assert_eq!(voids.len(), self.len());
        self.voids = voids;
    }

    /// Drops a mask that marks nothing, so that later steps take their fast paths.
    pub(crate) fn tidied(mut self) -> Self {
        if !self.voids.iter().fold(false, |any, &void| any | void) {
            self.voids = Vec::new();
        }
        self
    }
}

fn range_of<T: Sample>(samples: &[T], voids: Option<&[bool]>) -> Option<(f64, f64)> {
    let lower = |a: T, b: T| if b < a { b } else { a };
    let higher = |a: T, b: T| if b > a { b } else { a };
    let (mut low, mut high) = (T::HIGHEST, T::LOWEST);
    vectorized(
        #[inline(always)]
        || match voids {
            None => {
                (low, high) = (samples.iter()).fold((low, high), |(low, high), &v| {
                    (lower(low, v), higher(high, v))
                });
            }
            // With one lowest and one highest, the compiler makes a branch of each void.
            Some(voids) => {
                let (mut lows, mut highs) = ([T::HIGHEST; 64], [T::LOWEST; 64]);
                for (samples, voids) in samples.chunks(lows.len()).zip(voids.chunks(lows.len())) {
                    for ((low, high), (&v, &void)) in lows
                        .iter_mut()
                        .zip(&mut highs)
                        .zip(samples.iter().zip(voids))
                    {
                        *low = if !void & (v < *low) { v } else { *low };
                        *high = if !void & (v > *high) { v } else { *high };
                    }
                }
                (low, high) = (
                    lows.into_iter().fold(low, lower),
                    highs.into_iter().fold(high, higher),
                );
            }
        },
    );
    (low <= high).then(|| (low.to_f64(), high.to_f64()))
}

/// Equal rasters have the same size, type and voids, and the same bits in all other samples.
impl PartialEq for Raster {
    fn eq(&self, other: &Self) -> bool {
        let shape = |of: &Self| (of.width, of.height, of.sample_type);
        let sample = |of: &Self, index: usize| {
            let size = of.sample_type.size();
            let mut bytes = [0; 8];
            bytes[..size].copy_from_slice(&of.as_bytes()[index * size..][..size]);
            (of.voids.get(index) != Some(&true)).then_some(bytes)
        };
        shape(self) == shape(other)
            && (0..self.len()).all(|at| sample(self, at) == sample(other, at))
    }
}

impl Eq for Raster {}

impl fmt::Debug for Raster {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Raster")
            .field("width", &self.width)
            .field("height", &self.height)
            .field("sample_type", &self.sample_type)
            .field("voids", &self.void_count())
            .field("first", &Vec::from_iter(self.values().take(8)))
            .finish()
    }
}
