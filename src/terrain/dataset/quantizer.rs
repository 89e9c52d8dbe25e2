//! Rounding samples to a stated error.
//!
//! All of a dataset's samples are rounded to the multiples of one step. A multiple stays as it is
//! when it is rounded again, so an update adds no error to what it keeps.

use super::decimal;
use crate::error::{Error, Result};
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Description, Raster, Sample, SampleType};

/// A step of floats keeps this many bits, which makes it at most 3% smaller than it could be.
const STEP_BITS: i32 = 6;

/// Nor does a step have any bit below this power of two, except for its highest. An `f32` then holds each
/// multiple up to 16,384 exactly, and its own rounding adds nothing to the error.
const STEP_EXPONENT_MIN: i32 = -10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Quantizer {
    /// In the unit of the heights.
    pub max_error: f64,
    /// The distance between the values that samples are rounded to, in the unit of the samples.
    pub step: f64,
}

impl Quantizer {
    pub fn check(max_error: f64) -> Result<()> {
        match max_error.is_finite() && max_error >= 0.0 {
            true => Ok(()),
            false => Err(Error::invalid_input(format!(
                "the largest error must be finite and 0 or more, not {max_error}"
            ))),
        }
    }

    /// The quantizer for a `max_error` that has been checked, or `None` if that is 0.
    pub fn new(max_error: f64, map: &Description) -> Option<Self> {
        let error = (max_error / map.scale.abs()).clamp(f64::MIN_POSITIVE, f32::MAX.into());
        let step = match map.sample_type.is_float() {
            false => 2.0 * error.floor() + 1.0,
            true => {
                let exponent = ((2.0 * error).to_bits() >> 52) as i32 - 1023;
                let unit = 2_f64.powi(
                    (exponent + 1 - STEP_BITS)
                        .max(STEP_EXPONENT_MIN)
                        .min(exponent),
                );
                (2.0 * error / unit).floor() * unit
            }
        };
        (max_error > 0.0).then_some(Self { max_error, step })
    }

    /// The quantizer that a file describes, if its numbers make sense.
    pub fn stored((max_error, step): (f64, f64), sample_type: SampleType) -> Option<Self> {
        let is_step =
            step > 0.0 && step.is_finite() && (sample_type.is_float() || step.fract() == 0.0);
        (is_step && Self::check(max_error).is_ok()).then_some(Self { max_error, step })
    }

    /// Moves each sample to the nearest multiple, if its type has that within half a step.
    pub fn round(self, mut raster: Raster) -> Raster {
        with_sample_type!(raster.sample_type(), T => {
            for sample in raster.typed_mut::<T>() {
                *sample = self.nearest(*sample).map_or(*sample, |(_, rounded)| rounded);
            }
        });
        raster
    }

    /// As [`decimal::to_counts`], for samples in a unit that is no finer than the step. Rounding those would only
    /// make them take more room.
    pub fn to_coarser_decimals(self, raster: &Raster) -> Option<(u8, Vec<u32>)> {
        let digits_max =
            (0..=decimal::DIGITS_MAX).rfind(|&digits| decimal::unit(digits) * self.step <= 1.0)?;
        decimal::to_counts(raster, digits_max)
    }

    /// The samples in steps, if that gives each back bit for bit. Voids are 0.
    pub fn to_counts(self, raster: &Raster) -> Option<Vec<i32>> {
        let is_void = |at: usize| raster.voids().is_some_and(|voids| voids[at]);
        with_sample_type!(raster.sample_type(), T => {
            let count = |(at, sample): (usize, &T)| match self.nearest(*sample) {
                _ if is_void(at) => Some(0),
                nearest => nearest.filter(|(_, rounded)| bytemuck::bytes_of(rounded) == bytemuck::bytes_of(sample)).map(|it| it.0),
            };
            raster.typed::<T>().iter().enumerate().map(count).collect()
        })
    }

    /// The inverse of [`to_counts`](Self::to_counts).
    pub fn fill(self, raster: &mut Raster, counts: &[i32]) {
        with_sample_type!(raster.sample_type(), T => {
            for (sample, &count) in raster.typed_mut::<T>().iter_mut().zip(counts) {
                *sample = self.multiple(count);
            }
        });
    }

    #[inline]
    fn nearest<T: Sample>(self, sample: T) -> Option<(i32, T)> {
        // Beyond this, an `f64` does not tell integers apart.
        const WHOLE_MAX: f64 = (1_u64 << 52) as f64;
        let value = sample.to_f64();
        let steps = value / self.step;
        let count = (steps + 0.5_f64.copysign(steps)) as i32;
        let rounded: T = self.multiple(count);
        let is_near = (rounded.to_f64() - value).abs() <= self.step / 2.0;
        (is_near && (T::TYPE.is_float() || value.abs() < WHOLE_MAX)).then_some((count, rounded))
    }

    /// The sample that is `count` steps. Beyond the type's range it is the end of that range, and for floats
    /// the last value that is no void.
    #[inline]
    fn multiple<T: Sample>(self, count: i32) -> T {
        const FLOAT_MAX: f64 = 3.39e38;
        let value = (f64::from(count) * self.step).clamp(-FLOAT_MAX, FLOAT_MAX);
        T::from_f64(value).unwrap_or(if count < 0 { T::LOWEST } else { T::HIGHEST })
    }
}
