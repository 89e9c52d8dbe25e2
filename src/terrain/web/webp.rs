//! Lossless WebP (RFC 9649) for colours that are heights.
//!
//! Encoders for pictures subtract green from the other channels, which copies a slope into all three, or else search
//! for long. Here a pixel is predicted from its neighbours, and the differences go through the colour cache. So each is
//! one symbol, whichever channels it reaches into.

use super::prefix_code::{Bits, PrefixCode, declare_only};
use crate::sys::vector::vectorized;

/// The largest colour cache and the longest run that the format allows.
const CACHE_BITS: u32 = 11;
const RUN_MAX: usize = 4096;

/// A shorter run takes fewer bits as single pixels.
const RUN_MIN: usize = 12;

/// Symbols of the first code: a literal's green, the length of a run, and then a place in the cache.
const FIRST_RUN: usize = 256;
const FIRST_CACHED: usize = FIRST_RUN + 24;

/// The symbol for the distance to the pixel on the left.
const TO_THE_LEFT: u32 = 1;

/// Predictors are compared on one row in so many.
const TRIAL_STRIDE: usize = 16;

/// The predictors that are tried, with the numbers that the format gives them.
#[derive(Clone, Copy)]
enum Predictor {
    Left = 1,
    Above = 2,
    /// The plane through three neighbours. It is the best on smooth ground, but goes wrong where a channel wraps round.
    Plane = 12,
}

#[derive(Clone, Copy)]
enum Token {
    /// Red, green and blue.
    Literal([u8; 3]),
    Cached(u16),
    /// So many more of the last difference.
    Run(u16),
}

/// The file for a square of `pixels`, each with red in its third byte and blue in its lowest.
pub(super) fn encode(pixels: &[u32], side: usize) -> Vec<u8> {
    let predictor = best_predictor(pixels, side);
    let tokens = tokens_of(&differences(pixels, side, predictor));
    let mut start = Vec::with_capacity(tokens.len());
    start.extend(b"RIFF\0\0\0\0WEBPVP8L\0\0\0\0\x2F");
    let mut bits = Bits::after(start);
    bits.write(side as u32 - 1, 14);
    bits.write(side as u32 - 1, 14);
    // No alpha, and version 0.
    bits.write(0, 4);
    write_transform(predictor, &mut bits);
    write_pixels(&tokens, &mut bits);
    let mut file = bits.finish();
    let stream_len = file.len() as u32 - 20;
    file.resize(file.len().next_multiple_of(2), 0);
    let riff_len = file.len() as u32 - 8;
    file[4..8].copy_from_slice(&riff_len.to_le_bytes());
    file[16..20].copy_from_slice(&stream_len.to_le_bytes());
    file
}

/// The predictor whose differences have the least entropy.
fn best_predictor(pixels: &[u32], side: usize) -> Predictor {
    let mut row = vec![0; side];
    let cost = |&predictor: &Predictor| {
        let (mut counts, mut total) = ([0_u32; 1 << CACHE_BITS], 0.0);
        for pair in pixels.windows(2 * side).step_by(TRIAL_STRIDE * side) {
            subtract(predictor, pair, &mut row);
            row.iter()
                .for_each(|&difference| counts[place_in_cache(difference)] += 1);
            total += side as f64;
        }
        let counts = counts.into_iter().filter(|&count| count > 0).map(f64::from);
        counts
            .map(|count| count * (total / count).log2())
            .sum::<f64>() as u64
    };
    let mut all = [Predictor::Left, Predictor::Above, Predictor::Plane];
    all.sort_by_cached_key(cost);
    all[0]
}

fn differences(pixels: &[u32], side: usize, predictor: Predictor) -> Vec<u32> {
    let mut all = vec![0; pixels.len()];
    // The first row has only its left to go by.
    all[0] = pixels[0];
    for (to, pair) in all[1..side].iter_mut().zip(pixels.windows(2)) {
        *to = minus(pair[1], pair[0]);
    }
    for (row, pair) in all[side..]
        .chunks_mut(side)
        .zip(pixels.windows(2 * side).step_by(side))
    {
        subtract(predictor, pair, row);
    }
    all
}

/// Fills `row` with the differences of the second of a `pair` of rows.
fn subtract(predictor: Predictor, pair: &[u32], row: &mut [u32]) {
    let (above, own) = pair.split_at(row.len());
    row[0] = minus(own[0], above[0]);
    let bytes = bytemuck::cast_slice::<u32, u8>;
    let (corners, lefts, above, own) = (
        bytes(above),
        bytes(own),
        bytes(&above[1..]),
        bytes(&own[1..]),
    );
    let channels = bytemuck::cast_slice_mut::<u32, u8>(&mut row[1..])
        .iter_mut()
        .zip(own);
    vectorized(
        #[inline(always)]
        || match predictor {
            Predictor::Left => channels
                .zip(lefts)
                .for_each(|((to, own), &left)| *to = own.wrapping_sub(left)),
            Predictor::Above => channels
                .zip(above)
                .for_each(|((to, own), &above)| *to = own.wrapping_sub(above)),
            Predictor::Plane => channels.zip(lefts.iter().zip(above).zip(corners)).for_each(
                |((to, own), ((&left, &above), &corner))| {
                    let plane = i16::from(left) + i16::from(above) - i16::from(corner);
                    *to = own.wrapping_sub(plane.clamp(0, 255) as u8);
                },
            ),
        },
    );
}

/// `a` less `b`, channel by channel.
fn minus(a: u32, b: u32) -> u32 {
    let (a, b) = (a.to_le_bytes(), b.to_le_bytes());
    u32::from_le_bytes([0, 1, 2, 3].map(|at| a[at].wrapping_sub(b[at])))
}

#[inline(always)]
fn place_in_cache(difference: u32) -> usize {
    (difference.wrapping_mul(0x1E35_A7BD) >> (32 - CACHE_BITS)) as usize
}

fn tokens_of(differences: &[u32]) -> Vec<Token> {
    // No difference has alpha, so none is found before it has been written.
    let (mut cache, mut tokens) = (
        [u32::MAX; 1 << CACHE_BITS],
        Vec::with_capacity(differences.len()),
    );
    let mut rest = differences;
    while let [difference, after @ ..] = rest {
        let (place, [_, colour @ ..]) = (place_in_cache(*difference), difference.to_be_bytes());
        tokens.push(if cache[place] == *difference {
            Token::Cached(place as u16)
        } else {
            Token::Literal(colour)
        });
        (cache[place], rest) = (*difference, after);
        // Without an early exit, which would be mispredicted at every other pixel.
        let are_same =
            |next: &[u32; RUN_MIN]| next.iter().fold(0, |any, it| any | (it ^ difference)) == 0;
        while rest.first_chunk().is_some_and(are_same) {
            let len = rest
                .iter()
                .take(RUN_MAX)
                .take_while(|&it| it == difference)
                .count();
            tokens.push(Token::Run(len as u16));
            rest = &rest[len..];
        }
    }
    tokens
}

/// The symbol for a run of at least 5, and its extra bits with their number.
fn run_symbol(len: u16) -> (usize, u32, u32) {
    let value = u32::from(len) - 1;
    let extra_len = value.ilog2() - 1;
    (
        FIRST_RUN + (2 * extra_len + (value >> extra_len)) as usize,
        value & ((1 << extra_len) - 1),
        extra_len,
    )
}

fn write_transform(predictor: Predictor, bits: &mut Bits) {
    // There is a transform, it is the predictor, and its blocks have 512 pixels a side.
    bits.write(0b001, 3);
    bits.write(9 - 2, 3);
    // The picture of the blocks has no cache and one colour, whose green names the predictor.
    bits.write(0, 1);
    [predictor as u32, 0, 0, 0, 0]
        .into_iter()
        .for_each(|symbol| declare_only(symbol, bits));
    // There is no other transform.
    bits.write(0, 1);
}

fn write_pixels(tokens: &[Token], bits: &mut Bits) {
    let (mut firsts, mut reds, mut blues) =
        ([0; FIRST_CACHED + (1 << CACHE_BITS)], [0; 256], [0; 256]);
    for &token in tokens {
        match token {
            Token::Cached(place) => firsts[FIRST_CACHED + usize::from(place)] += 1,
            Token::Run(len) => firsts[run_symbol(len).0] += 1,
            Token::Literal(colour) => {
                let [red, green, blue] = colour.map(usize::from);
                reds[red] += 1;
                firsts[green] += 1;
                blues[blue] += 1;
            }
        }
    }
    // There is a cache, and one group of codes for the whole picture.
    bits.write(1, 1);
    bits.write(CACHE_BITS, 4);
    bits.write(0, 1);
    let [firsts, reds, blues] =
        [&firsts[..], &reds, &blues].map(|counts| PrefixCode::declare(counts, bits));
    // Alpha and the distance have one symbol each, which takes no bits.
    declare_only(0, bits);
    declare_only(TO_THE_LEFT, bits);
    for &token in tokens {
        match token {
            Token::Cached(place) => firsts.write(FIRST_CACHED + usize::from(place), bits),
            Token::Run(len) => {
                let (symbol, extra, extra_len) = run_symbol(len);
                firsts.write(symbol, bits);
                bits.write(extra, extra_len);
            }
            Token::Literal([red, green, blue]) => {
                firsts.write(green.into(), bits);
                reds.write(red.into(), bits);
                blues.write(blue.into(), bits);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    #[test]
    fn any_pixels_come_back_from_another_decoder() {
        let mut random = fastrand::Rng::with_seed(1);
        for (round, side) in [64, 128, 1024]
            .into_iter()
            .flat_map(|side| (0..8).map(move |round| (round, side)))
        {
            let pixel = |at: u32| {
                let (x, y) = (at % side, at / side);
                match round {
                    0 => 0,
                    1 => 0x80_0000,
                    2 => random.u32(..1 << 24),
                    3 => x * 300 + y * y,
                    4 => x * x,
                    // Counts that halve from symbol to symbol ask for codes that are too long.
                    5 => random.u32(..).trailing_zeros() * 0x0101,
                    6 => u32::from(random.u8(..) < 8) * 0xFF_FFFF,
                    _ => (at / 4097 * 7919) & 0xFF_FFFF,
                }
            };
            let pixels = Vec::from_iter((0..side * side).map(pixel));
            let mut decoder =
                image_webp::WebPDecoder::new(Cursor::new(super::encode(&pixels, side as usize)))
                    .unwrap();
            let mut decoded = vec![0; 3 * pixels.len()];
            decoder.read_image(&mut decoded).unwrap();
            let decoded = decoded
                .chunks(3)
                .map(|it| u32::from_be_bytes([0, it[0], it[1], it[2]]));
            assert!(decoded.eq(pixels), "round {round} of {side}");
        }
    }
}
