//! Checks the guess at a raw file's sample type and byte order: terrain is smooth, and misread bytes are not.

use super::Context;
use crate::error::{Error, Result, Setting};
use crate::stream::ByteOrder;
use crate::terrain::model::{Description, SampleType};

/// This many runs of samples are looked at, spread over the map.
const RUNS: u32 = 32;
const RUN_LEN: u32 = 512;

/// Fewer steps between unequal neighbours tell nothing.
const STEPS_MIN: usize = 48;

/// Warns if the samples look like noise, and names the setting that most likely mends that.
pub(super) fn warn_of_wrong_guess(
    context: &Context,
    map: &Description,
    order: ByteOrder,
) -> Result<()> {
    let settings = &context.settings;
    let (is_type_open, is_order_open) = (
        settings.raw_type.is_none(),
        settings.raw_byte_order.is_none(),
    );
    if !is_type_open && (!is_order_open || map.sample_type.size() == 1) {
        return Ok(());
    }
    let runs = Runs::read(context, map, order)?;
    let wrong_type = |name| {
        (
            Setting::RawType,
            format!("they look like {name}, so give that as its type"),
        )
    };
    let (setting, advice) = if is_type_open && runs.size == 4 && runs.has_smooth_bytes() {
        wrong_type(SampleType::U8)
    } else if is_order_open && runs.is_better_swapped() {
        (
            Setting::RawByteOrder,
            "they look big-endian, so give that as its byte order".to_owned(),
        )
    } else if is_type_open && map.sample_type == SampleType::U16 && runs.wraps_at_zero() {
        wrong_type(SampleType::I16)
    } else if is_type_open && runs.is_noise() {
        (
            Setting::RawType,
            "give its type, and its byte order too".to_owned(),
        )
    } else {
        return Ok(());
    };
    let order = if order == ByteOrder::Big {
        "big"
    } else {
        "little"
    };
    let doubt = format!(
        "read as {order}-endian {}, which is a guess, its samples look like noise",
        map.sample_type
    );
    Error::invalid_input(doubt)
        .settled_by(setting, advice)
        .context(&map.name)
        .warn();
    Ok(())
}

/// Parts of rows, as the bits of their samples.
struct Runs {
    words: Vec<Vec<u64>>,
    size: usize,
    is_float: bool,
}

impl Runs {
    fn read(context: &Context, map: &Description, order: ByteOrder) -> Result<Self> {
        let (file, size, len) = (
            context.file()?,
            map.sample_type.size(),
            map.width.min(RUN_LEN),
        );
        let (count, mut words, mut bytes) = (
            map.height.min(RUNS),
            Vec::new(),
            vec![0; len as usize * size],
        );
        for run in 0..u64::from(count) {
            let row = (2 * run + 1) * u64::from(map.height) / u64::from(2 * count);
            let column = u64::from(map.width - len) * (run % 4) / 3;
            file.read_exact_at(
                &mut bytes,
                (row * u64::from(map.width) + column) * size as u64,
            )?;
            if order == ByteOrder::Little {
                bytes.chunks_mut(size).for_each(<[u8]>::reverse);
            }
            let word = |bytes: &[u8]| {
                bytes
                    .iter()
                    .fold(0, |word, &byte| word << 8 | u64::from(byte))
            };
            words.push(bytes.chunks(size).map(word).collect());
        }
        Ok(Self {
            words,
            size,
            is_float: map.sample_type.is_float(),
        })
    }

    fn all(&self) -> impl Iterator<Item = u64> {
        self.words.iter().flatten().copied()
    }

    /// Neighbours that differ. Flat ground looks alike however it is read.
    fn steps(&self) -> impl Iterator<Item = (u64, u64)> {
        self.words
            .iter()
            .flat_map(|run| run.windows(2))
            .map(|pair| (pair[0], pair[1]))
            .filter(|(a, b)| a != b)
    }

    fn swapped(&self, word: u64) -> u64 {
        word.swap_bytes() >> (64 - 8 * self.size)
    }

    /// The mean number of bits in a step, when each word is taken through `read`.
    fn roughness(&self, read: impl Fn(u64) -> u64) -> Option<f64> {
        mean(
            self.steps()
                .map(|(a, b)| (read(a).abs_diff(read(b)) as f64).log2()),
        )
    }

    /// The share of the non-zero floats that are too large or too small to be heights. NaN and the type's
    /// limits are voids, and do not count.
    fn absurd_share(&self, read: impl Fn(u64) -> u64) -> Option<f64> {
        let float = |word| {
            if self.size == 4 {
                f32::from_bits(word as u32).into()
            } else {
                f64::from_bits(word)
            }
        };
        let sizes = self
            .all()
            .map(|word| float(read(word)).abs())
            .filter(|&size| size != 0.0 && size < 3.4e38);
        mean(sizes.map(|size| f64::from(!(1e-12..1e8).contains(&size))))
    }

    fn has_smooth_bytes(&self) -> bool {
        let words = self
            .all()
            .filter(|&word| word != 0)
            .map(|word| (word as u32).to_be_bytes());
        mean(words.map(|bytes| {
            bytes
                .windows(2)
                .map(|pair| f64::from(pair[0].abs_diff(pair[1])))
                .sum()
        }))
        .is_some_and(|sum| sum < 24.0)
            && self.steps().count() >= STEPS_MIN
    }

    fn is_better_swapped(&self) -> bool {
        if self.is_float {
            let swapped = self.absurd_share(|word| self.swapped(word));
            return self.absurd_share(|word| word) > Some(0.2)
                && swapped.is_some_and(|share| share < 0.02);
        }
        // Eight bits that were shifted up into sixteen have the very bytes of small big-endian numbers.
        let is_low_byte_used = self.all().any(|word| word & 0xFF != 0);
        let both = self
            .roughness(|word| word)
            .zip(self.roughness(|word| self.swapped(word)));
        is_low_byte_used && both.is_some_and(|(own, swapped)| swapped + 3.0 < own)
    }

    /// Whether the ground goes on smoothly from 0 to 65535, as signed samples do at the shore.
    fn wraps_at_zero(&self) -> bool {
        let crossings = self
            .steps()
            .filter(|&(a, b)| (a < 1 << 15) != (b < 1 << 15));
        let (wraps, others): (Vec<_>, Vec<_>) =
            crossings.partition(|&(a, b)| a.abs_diff(b) > 60_000);
        // Those of a mask or a wall have only the two ends.
        wraps.iter().any(|&(a, b)| a.abs_diff(b) < 65_535) && wraps.len() >= 2 && others.is_empty()
    }

    /// Whether the floats are absurd, or neighbours are as unlike as any two samples.
    fn is_noise(&self) -> bool {
        if self.is_float {
            return self.absurd_share(|word| word) > Some(0.2);
        }
        self.roughness(|word| word)
            .is_some_and(|bits| bits > 8.0 * self.size as f64 - 3.0)
    }
}

fn mean(values: impl Iterator<Item = f64>) -> Option<f64> {
    let (sum, count) = values.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    (count >= STEPS_MIN).then(|| sum / count as f64)
}
