//! From a row as the file stores it to one band's samples: predictors, byte order and packing.

use super::codec::Compression;
use super::directory::Directory;
use super::tag;
use crate::error::{Error, ErrorKind, Result};
use crate::terrain::model::SampleType;

#[derive(Clone, Copy, PartialEq)]
enum Predictor {
    None,
    /// Each sample is stored as its difference from the one before, as an integer.
    Horizontal,
    /// The samples' bytes are sorted into planes, highest first, and those bytes differenced.
    FloatingPoint,
}

#[derive(Clone, Copy)]
pub(super) struct RowFormat {
    /// What the samples are read as, which may be wider than `bits`.
    pub sample_type: SampleType,
    pub bits: usize,
    /// The bands that take turns in a row.
    pub channels: usize,
    /// The one of them that is read.
    pub channel: usize,
    predictor: Predictor,
    is_big_endian: bool,
}

impl RowFormat {
    pub fn read(
        directory: &Directory,
        compression: Compression,
        channels: usize,
        channel: usize,
    ) -> Result<Self> {
        let unsupported =
            |what| Error::new(ErrorKind::Unsupported, format!("{what} cannot be read"));
        let of_all_bands = |tag| match directory.integers(tag, u16::MAX.into())?.as_slice() {
            [] => Ok(1),
            [first, rest @ ..] if rest.iter().all(|other| other == first) => Ok(*first),
            _ => Err(unsupported("bands of different types".to_owned())),
        };
        let bits = of_all_bands(tag::BITS_PER_SAMPLE)?;
        let sample_type =
            sample_type(of_all_bands(tag::SAMPLE_FORMAT)?, bits).map_err(unsupported)?;
        if directory.integer(tag::FILL_ORDER)? == Some(2) {
            return Err(unsupported("bytes with their lowest bit first".to_owned()));
        }
        let predictor = directory.integer(tag::PREDICTOR)?;
        let predictor = match predictor.filter(|_| compression.takes_predictor()) {
            None | Some(0 | 1) => Predictor::None,
            Some(2) if bits % 8 == 0 => Predictor::Horizontal,
            Some(3) if sample_type.is_float() => Predictor::FloatingPoint,
            Some(other) => {
                return Err(unsupported(format!(
                    "predictor {other} on {bits}-bit {sample_type}"
                )));
            }
        };
        Ok(Self {
            sample_type,
            bits: bits as usize,
            channels,
            channel,
            predictor,
            is_big_endian: directory.container.is_big_endian,
        })
    }

    /// The bytes that the first `columns` of a row take.
    pub fn stored_len(&self, columns: u64) -> u64 {
        (columns * (self.channels * self.bits) as u64).div_ceil(8)
    }

    /// Fills `samples` from the start of `stored`, which is a whole row if there is a predictor.
    pub fn decode(&self, stored: &mut [u8], samples: &mut [u8]) {
        let count = samples.len() / self.sample_type.size();
        match self.bits {
            8 => self.decode_words::<1>(stored, samples),
            16 => self.decode_words::<2>(stored, &mut samples[..2 * count]),
            32 => self.decode_words::<4>(stored, samples),
            64 => self.decode_words::<8>(stored, samples),
            _ => self.unpack_bits(stored, samples),
        }
        if (self.sample_type, self.bits) == (SampleType::F32, 16) {
            // From the end, so that none is overwritten before it is read.
            for at in (0..count).rev() {
                let half = u16::from_le_bytes([samples[2 * at], samples[2 * at + 1]]);
                samples[4 * at..][..4].copy_from_slice(&from_half(half).to_le_bytes());
            }
        }
        if cfg!(target_endian = "big") {
            (samples.chunks_exact_mut(self.sample_type.size())).for_each(<[u8]>::reverse);
        }
    }

    /// Gives little-endian words of `N` bytes.
    fn decode_words<const N: usize>(&self, stored: &mut [u8], samples: &mut [u8]) {
        let words = samples.as_chunks_mut::<N>().0;
        if self.predictor == Predictor::FloatingPoint {
            self.sum_bytes(stored);
            for (byte, plane) in stored.chunks_exact(stored.len() / N).rev().enumerate() {
                let own = plane[self.channel..].iter().step_by(self.channels);
                (words.iter_mut().zip(own)).for_each(|(word, &value)| word[byte] = value);
            }
            return;
        }
        let stored = stored.as_chunks::<N>().0;
        if self.channels == 1 {
            words.copy_from_slice(&stored[..words.len()]);
        } else {
            let own = stored[self.channel..].iter().step_by(self.channels);
            (words.iter_mut().zip(own)).for_each(|(word, value)| *word = *value);
        }
        if self.is_big_endian {
            words.iter_mut().for_each(|word| word.reverse());
        }
        if self.predictor == Predictor::Horizontal {
            let mut sum = 0_u64;
            for word in words {
                let mut wide = [0; 8];
                wide[..N].copy_from_slice(word);
                sum = sum.wrapping_add(u64::from_le_bytes(wide));
                word.copy_from_slice(&sum.to_le_bytes()[..N]);
            }
        }
    }

    /// Undoes the differences between the bytes of the band that is read.
    fn sum_bytes(&self, stored: &mut [u8]) {
        let mut sum = 0_u8;
        for byte in stored[self.channel..].iter_mut().step_by(self.channels) {
            sum = sum.wrapping_add(*byte);
            *byte = sum;
        }
    }

    /// Samples that are no whole bytes are packed from the highest bit on, in either byte order.
    fn unpack_bits(&self, stored: &[u8], samples: &mut [u8]) {
        let size = self.sample_type.size();
        for (column, sample) in samples.chunks_exact_mut(size).enumerate() {
            let start = (column * self.channels + self.channel) * self.bits;
            let end = start + self.bits;
            let bytes = stored[start / 8..end.div_ceil(8)].iter();
            let around = bytes.fold(0, |bits, &byte| bits << 8 | u64::from(byte));
            let value = around >> (end.next_multiple_of(8) - end) & ((1 << self.bits) - 1);
            sample.copy_from_slice(&value.to_le_bytes()[..size]);
        }
    }
}

/// The error is what to call such samples.
fn sample_type(format: u64, bits: u64) -> Result<SampleType, String> {
    use SampleType::*;
    Ok(match (format, bits) {
        // Format 4 is "undefined", which is read as unsigned.
        (1 | 4, 1..=8) => U8,
        (1 | 4, 9..=16) => U16,
        (1 | 4, 17..=23 | 25..=32) => U32,
        (1 | 4, 64) => U64,
        (2, 8) => I8,
        (2, 16) => I16,
        (2, 32) => I32,
        (2, 64) => I64,
        (3, 16 | 32) => F32,
        (3, 64) => F64,
        (1 | 4, _) => return Err(format!("unsigned samples of {bits} bits")),
        (2, _) => return Err(format!("signed samples of {bits} bits")),
        (3, _) => return Err(format!("floating-point samples of {bits} bits")),
        (5 | 6, _) => return Err("complex samples".to_owned()),
        _ => return Err(format!("samples of format {format}")),
    })
}

/// The value of an IEEE half-precision number.
fn from_half(bits: u16) -> f32 {
    let (exponent, fraction) = (u32::from(bits >> 10 & 31), u32::from(bits & 1023));
    let magnitude = match exponent {
        0 => fraction as f32 / (1 << 24) as f32,
        31 => f32::NAN,
        _ => f32::from_bits((exponent + 127 - 15) << 23 | fraction << 13),
    };
    if bits >> 15 == 1 {
        -magnitude
    } else {
        magnitude
    }
}
