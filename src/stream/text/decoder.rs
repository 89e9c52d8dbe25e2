//! Turns bytes into text piece by piece, and stops at each malformed sequence.

use super::encoding::{Encoding, Scheme};
use crate::stream::ByteOrder;

pub(super) enum Decoder {
    Direct {
        last: u8,
    },
    Utf8,
    Utf16(ByteOrder),
    Utf32(ByteOrder),
    #[cfg(feature = "encodings")]
    Legacy(encoding_rs::Decoder),
}

pub(super) struct Step {
    pub consumed: usize,
    /// How far before the end of the consumed bytes a malformed sequence starts, if it met one.
    pub malformed: Option<usize>,
}

impl Step {
    /// `valid` bytes of text, and then `malformed` ones that are none.
    fn past(valid: usize, malformed: usize) -> Self {
        Self {
            consumed: valid + malformed,
            malformed: (malformed != 0).then_some(malformed),
        }
    }

    /// `valid` bytes of text, and then no more than the start of a character. That waits for the
    /// next step, unless it is all of `input`, which is then the end.
    fn up_to(valid: usize, input: &[u8]) -> Self {
        Self::past(valid, if valid == 0 { input.len() } else { 0 })
    }
}

impl Decoder {
    /// The input of a step is at least this long, except at the end.
    pub const INPUT_LEN_MIN: usize = 4;

    pub fn new(encoding: Encoding) -> Self {
        match encoding.0 {
            Scheme::Direct { last } => Self::Direct { last },
            Scheme::Utf8 => Self::Utf8,
            Scheme::Utf16(order) => Self::Utf16(order),
            Scheme::Utf32(order) => Self::Utf32(order),
            #[cfg(feature = "encodings")]
            Scheme::Legacy(legacy) => Self::Legacy(legacy.new_decoder_without_bom_handling()),
        }
    }

    /// Appends what it can of `input` to `text`. An empty input is the end.
    pub fn step(&mut self, input: &[u8], text: &mut String) -> Step {
        match self {
            Self::Direct { last } => {
                by_unit(input, text, |[byte]| (byte <= *last).then_some(byte.into()))
            }
            Self::Utf8 => utf8(input, text),
            Self::Utf16(order) => utf16(input, text, *order),
            Self::Utf32(order) => by_unit(input, text, |unit| {
                char::from_u32(order.converted(u32::from_ne_bytes(unit)))
            }),
            #[cfg(feature = "encodings")]
            Self::Legacy(decoder) => legacy(input, text, decoder),
        }
    }
}

/// Decodes an encoding that has `N` bytes for every character.
fn by_unit<const N: usize>(
    input: &[u8],
    text: &mut String,
    decode: impl Fn([u8; N]) -> Option<char>,
) -> Step {
    let mut valid = 0;
    for &unit in input.as_chunks::<N>().0 {
        match decode(unit) {
            Some(character) => text.push(character),
            None => return Step::past(valid, N),
        }
        valid += N;
    }
    Step::up_to(valid, input)
}

fn utf8(input: &[u8], text: &mut String) -> Step {
    let (valid, malformed) = match str::from_utf8(input) {
        Ok(all) => (all, None),
        Err(error) => {
            let valid = str::from_utf8(&input[..error.valid_up_to()]);
            (valid.expect("it is valid so far"), error.error_len())
        }
    };
    text.push_str(valid);
    match malformed {
        Some(len) => Step::past(valid.len(), len),
        None => Step::up_to(valid.len(), input),
    }
}

fn utf16(input: &[u8], text: &mut String, order: ByteOrder) -> Step {
    const UNIT_LEN: usize = size_of::<u16>();
    let units = input.as_chunks::<UNIT_LEN>().0.iter();
    let mut valid = 0;
    for decoded in char::decode_utf16(units.map(|&unit| order.converted(u16::from_ne_bytes(unit))))
    {
        match decoded {
            Ok(character) => {
                text.push(character);
                valid += character.len_utf16() * UNIT_LEN;
            }
            // The other half of the pair may not have arrived yet.
            Err(_) if input.len() - valid < 2 * UNIT_LEN => break,
            Err(_) => return Step::past(valid, UNIT_LEN),
        }
    }
    Step::up_to(valid, input)
}

#[cfg(feature = "encodings")]
fn legacy(input: &[u8], text: &mut String, decoder: &mut encoding_rs::Decoder) -> Step {
    use encoding_rs::DecoderResult;

    let room = decoder.max_utf8_buffer_length_without_replacement(input.len());
    text.reserve(room.unwrap_or(input.len()));
    let (result, consumed) =
        decoder.decode_to_string_without_replacement(input, text, input.is_empty());
    let malformed = match result {
        DecoderResult::Malformed(len, after) => Some(usize::from(len + after)),
        DecoderResult::InputEmpty | DecoderResult::OutputFull => None,
    };
    Step {
        consumed,
        malformed,
    }
}
