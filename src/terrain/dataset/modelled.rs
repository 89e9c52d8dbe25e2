//! The packing of a rounded tile, which takes more time for fewer bytes. docs/format.md has the bytes.
//!
//! Rounded terrain often needs less than one bit a sample, which a Huffman code cannot give. So each count is
//! predicted with weights that are fitted to the tile, and what remains is coded arithmetically, by chances that
//! follow the errors around it.

use super::arithmetic::{Coder, Decoder, Encoder, Probability};
use super::weights::{self, FRACTION_BITS, Weights};

/// Errors are kept in sixteenths of a step, up to this.
const ERROR_MAX: u64 = 1 << 28;

/// Two for each doubling of the errors around a count.
const CLASSES: usize = 64;

/// Quarters of the way from the nearest count to the middle between two.
const FRACTIONS: usize = 4;

/// A code that would take so many decisions is written out instead.
const UNARY_MAX: usize = 18;

/// Appends the `counts` of a tile of `width`. `voids` is empty if there is none.
pub(super) fn pack(mut counts: Vec<i32>, voids: &[bool], width: usize, out: &mut Vec<u8>) {
    let (weights, mut encoder) = (weights::fit(&counts, voids, width), Encoder::new());
    code(&mut encoder, weights, &mut counts, voids, width);
    let [coded, plain] = encoder.finish();
    out.extend(weights.iter().flat_map(|weight| weight.to_be_bytes()));
    out.extend((coded.len() as u32).to_be_bytes());
    out.extend(coded);
    out.extend(plain);
}

/// The `len` counts in `bytes`, unless those are too few or too many.
pub(super) fn unpack(bytes: &[u8], voids: &[bool], width: usize, len: usize) -> Option<Vec<i32>> {
    let (weights, rest) = bytes.split_at_checked(size_of::<Weights>())?;
    let (coded_len, rest) = rest.split_first_chunk()?;
    let (coded, plain) = rest.split_at_checked(u32::from_be_bytes(*coded_len) as usize)?;
    let weights =
        std::array::from_fn(|at| i16::from_be_bytes([weights[2 * at], weights[2 * at + 1]]));
    let (mut decoder, mut counts) = (Decoder::new(coded, plain), vec![0; len]);
    code(&mut decoder, weights, &mut counts, voids, width);
    decoder.is_at_end().then_some(counts)
}

/// Passes each of `counts` through `coder`. Voids get the count above them, or in the first row that to the left.
fn code(
    coder: &mut impl Coder,
    weights: Weights,
    counts: &mut [i32],
    voids: &[bool],
    width: usize,
) {
    let mut chances = vec![[Probability::EVEN; UNARY_MAX]; CLASSES * FRACTIONS];
    // This row's errors and those of the one above, each with two more at either end.
    let (mut errors, mut above) = (vec![0_u32; width + 4], vec![0_u32; width + 4]);
    let mut from_above = vec![0; width];
    let (left_weight, second_weight) = weights::of_own_row(weights);
    for y in 0..counts.len() / width {
        let (earlier, row) = counts.split_at_mut(y * width);
        let (row, upper) = (
            &mut row[..width],
            &earlier[earlier.len().saturating_sub(width)..],
        );
        let voids = voids.get(y * width..(y + 1) * width).unwrap_or_default();
        weights::sum_rows_above(weights, earlier, &mut from_above);
        // Each count waits for the one before it, so what that gives stays in registers.
        let (mut left, mut second, mut left_error, mut second_error) =
            (0_i64, 0_i64, errors[1], errors[0]);
        for (x, (count, above)) in row.iter_mut().zip(above.windows(5)).enumerate() {
            if voids.get(x) == Some(&true) {
                (*count, errors[x + 2]) = (upper.get(x).copied().unwrap_or(left as i32), above[2]);
                (second, left, second_error, left_error) =
                    (left, (*count).into(), left_error, above[2]);
                continue;
            }
            let predicted = match (x, y) {
                _ if weights::has_all(x, y, width) => {
                    from_above[x] + second_weight * second + left_weight * left
                }
                (_, 0) => left << FRACTION_BITS,
                (0, _) => i64::from(upper[0]) << FRACTION_BITS,
                _ => (left + i64::from(upper[x]) - i64::from(upper[x - 1])) << FRACTION_BITS,
            };
            let nearest = (predicted + (1 << FRACTION_BITS >> 1)) >> FRACTION_BITS;
            let fraction = predicted - (nearest << FRACTION_BITS);
            // The side on which the prediction lies is the likelier one, and gets the odd codes.
            let side = if fraction < 0 { 1 } else { -1 };
            let around =
                2 * (left_error + above[2]) + second_error + above[1] + above[3] + above[4];
            let (class, plain_bits) = class_of(around);
            let quarter = if class < 16 {
                (fraction.unsigned_abs() as usize >> (FRACTION_BITS - 3)).min(FRACTIONS - 1)
            } else {
                0
            };

            let residual = count.wrapping_sub(nearest as i32).wrapping_mul(side);
            let folded = (residual << 1 ^ residual >> 31).cast_unsigned();
            let folded = code_number(
                coder,
                &mut chances[class * FRACTIONS + quarter],
                plain_bits,
                folded,
            );
            let residual =
                ((folded >> 1).cast_signed() ^ -(folded & 1).cast_signed()).wrapping_mul(side);

            *count = (nearest as i32).wrapping_add(residual);
            let error = ((i64::from(residual) << FRACTION_BITS) - fraction).unsigned_abs()
                >> (FRACTION_BITS - 4);
            errors[x + 2] = error.min(ERROR_MAX) as u32;
            (second, left, second_error, left_error) =
                (left, (*count).into(), left_error, errors[x + 2]);
        }
        (errors[0], errors[1], errors[width + 2], errors[width + 3]) =
            (errors[2], errors[2], errors[width + 1], errors[width + 1]);
        std::mem::swap(&mut errors, &mut above);
    }
}

/// For eight times the mean error `around` a count: its class, and how many of its code's lowest bits are noise.
#[inline(always)]
fn class_of(around: u32) -> (usize, u32) {
    let doublings = (around + 2).ilog2();
    let half = (around + 2) >> (doublings - 1) & 1;
    (
        (2 * doublings + half) as usize - 2,
        doublings.saturating_sub(7),
    )
}

/// All but the `plain_bits` of `number` in unary, and then those.
#[inline(always)]
fn code_number(
    coder: &mut impl Coder,
    chances: &mut [Probability; UNARY_MAX],
    plain_bits: u32,
    number: u32,
) -> u32 {
    for (high, chance) in (0..).zip(chances) {
        if coder.bit(chance, number >> plain_bits == high) {
            return high << plain_bits | coder.plain(plain_bits, number);
        }
    }
    coder.plain(32, number)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn any_counts_come_back_and_bytes_of_another_length_are_refused() {
        let mut rng = fastrand::Rng::with_seed(1);
        for round in 0..400 {
            let (width, bits) = (rng.usize(1..20), round % 32);
            let len = width * rng.usize(1..20);
            let count = |rng: &mut fastrand::Rng| {
                if rng.u8(..) < 9 {
                    [i32::MIN, i32::MAX][rng.usize(..2)]
                } else {
                    rng.i32(..) >> bits
                }
            };
            let counts = Vec::from_iter((0..len).map(|_| count(&mut rng)));
            let voids = Vec::from_iter((0..len * (round % 2)).map(|_| rng.u8(..) < 50));
            let mut bytes = Vec::new();
            pack(counts.clone(), &voids, width, &mut bytes);
            let back = unpack(&bytes, &voids, width, len).unwrap();
            assert!((0..len).all(|at| back[at] == counts[at] || voids.get(at) == Some(&true)));
            assert_eq!(
                unpack(&[&bytes[..], &[0]].concat(), &voids, width, len),
                None
            );
        }
    }
}
