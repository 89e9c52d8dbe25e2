//! Reducing a raster to half its resolution.

use super::Raster;
use crate::error::Result;
use crate::sys::vector::vectorized;
use crate::terrain::model::sample::with_sample_type;
use crate::terrain::model::{Layer, Sample};

impl Raster {
    /// One sample for each 2 x 2, made of those that are not voids as suits `layer`.
    pub(crate) fn halved(&self, layer: Layer) -> Result<Self> {
        let (width, height) = (self.width.div_ceil(2), self.height.div_ceil(2));
        let mut half = Self::zeroed(width, height, self.sample_type)?;
        match layer {
            Layer::Elevation | Layer::Displacement => with_sample_type!(self.sample_type, T => {
                self.halve_into(&mut half, T::mean_of_four, mean::<T>);
            }),
            // A void covers nothing.
            Layer::Coverage => self.halve_into(&mut half, f32::mean_of_four, |valid| {
                valid.iter().sum::<f32>() / 4.0
            }),
            Layer::Texture => self.halve_into(&mut half, |four| mix(&four), mix),
            Layer::Material => {
                self.halve_into(&mut half, |four| commonest(&four), commonest);
            }
        }
        Ok(half.tidied())
    }

    /// At an odd edge, the last sample counts twice, which changes neither a mean nor a vote.
    fn halve_into<T: Sample>(
        &self,
        half: &mut Self,
        of_four: impl Fn([T; 4]) -> T,
        of_some: impl Fn(&[T]) -> T,
    ) {
        let (width, half_width) = (self.width as usize, half.width as usize);
        let starts =
            |y: usize| [2 * y, (2 * y + 1).min(self.height as usize - 1)].map(|y| y * width);
        let samples = self.typed::<T>();
        for y in 0..half.height as usize {
            let [upper, lower] = starts(y).map(|start| &samples[start..][..width]);
            halve_rows(
                upper,
                lower,
                &mut half.typed_mut()[y * half_width..][..half_width],
                &of_four,
            );
            let has_void = |start: usize| {
                let row = self.voids.get(start..start + width).unwrap_or_default();
                row.iter().fold(false, |any, &void| any | void)
            };
            if !starts(y).into_iter().any(has_void) {
                continue;
            }
            let (means, voids) = half.parts_mut::<T>();
            let [upper, lower] = starts(y);
            for x in 0..half_width {
                let (left, right) = (2 * x, (2 * x + 1).min(width - 1));
                let (mut valid, mut count) = ([samples[0]; 4], 0);
                for at in [upper + left, upper + right, lower + left, lower + right] {
                    valid[count] = samples[at];
                    count += usize::from(!self.voids[at]);
                }
                match count {
                    0 => voids[y * half_width + x] = true,
                    4 => {}
                    _ => means[y * half_width + x] = of_some(&valid[..count]),
                }
            }
        }
    }
}

fn halve_rows<T: Copy>(upper: &[T], lower: &[T], out: &mut [T], of_four: impl Fn([T; 4]) -> T) {
    let ((upper, upper_rest), (lower, lower_rest)) = (upper.as_chunks(), lower.as_chunks());
    vectorized(
        #[inline(always)]
        || {
            for ((out, &[a, b]), &[c, d]) in out.iter_mut().zip(upper).zip(lower) {
                *out = of_four([a, b, c, d]);
            }
        },
    );
    if let (&[a], &[c], [.., last]) = (upper_rest, lower_rest, out) {
        *last = of_four([a, a, c, c]);
    }
}

/// Integers are rounded to even, since rounding up would lift the terrain with every level.
trait Mean: Sized {
    fn mean_of_four(four: [Self; 4]) -> Self;
}

macro_rules! integer_means {
    ($($type:ty => $sum:ty),*) => {$(
        impl Mean for $type {
            #[inline(always)]
            fn mean_of_four([a, b, c, d]: [Self; 4]) -> Self {
                let sum = a as $sum + b as $sum + c as $sum + d as $sum;
                ((sum + 1 + (sum >> 2 & 1)) >> 2) as Self
            }
        }
    )*};
}

integer_means!(u8 => i32, i8 => i32, u16 => i32, i16 => i32, u32 => i64, i32 => i64, u64 => i128, i64 => i128);

impl Mean for f32 {
    #[inline(always)]
    fn mean_of_four(four: [Self; 4]) -> Self {
        f64::mean_of_four(four.map(f64::from)) as Self
    }
}

impl Mean for f64 {
    #[inline(always)]
    fn mean_of_four([a, b, c, d]: [Self; 4]) -> Self {
        ((a + b) + (c + d)) / 4.0
    }
}

fn mean<T: Sample>(values: &[T]) -> T {
    let mean = values.iter().map(|value| value.to_f64()).sum::<f64>() / values.len() as f64;
    let rounded = if T::TYPE.is_float() {
        mean
    } else {
        mean.round_ties_even()
    };
    T::from_f64(rounded).unwrap_or(values[0])
}

/// The mean of each channel.
fn mix(colours: &[u32]) -> u32 {
    let count = colours.len() as u32;
    u32::from_le_bytes([0, 8, 16, 24].map(|shift| {
        let sum: u32 = colours.iter().map(|colour| colour >> shift & 0xFF).sum();
        ((sum + count / 2) / count) as u8
    }))
}

/// The first of those that occur most often.
fn commonest(materials: &[u16]) -> u16 {
    let votes = |material: &u16| materials.iter().filter(|&other| other == material).count();
    materials
        .iter()
        .copied()
        .rev()
        .max_by_key(votes)
        .unwrap_or(0)
}
