//! Turns bytes into text piece by piece, and stops at each malformed sequence.

use encoding_rs::DecoderResult;

use super::encoding::{Encoding, Scheme};
use crate::stream::ByteOrder;

pub(super) enum Decoder {
    Direct { last: u8 },
    Utf32(ByteOrder),
    Web(encoding_rs::Decoder),
}

pub(super) struct Step {
    pub consumed: usize,
    /// How far before the end of the consumed bytes a malformed sequence starts, if it met one.
    pub malformed: Option<usize>,
}

impl Decoder {
    /// The input of a step is at least this long, except at the end.
    pub const INPUT_LEN_MIN: usize = 4;

    pub fn new(encoding: Encoding) -> Self {
        let web = match encoding.0 {
            Scheme::Direct { last } => return Self::Direct { last },
            Scheme::Utf32(order) => return Self::Utf32(order),
            Scheme::Utf16(ByteOrder::Little) => encoding_rs::UTF_16LE,
            Scheme::Utf16(ByteOrder::Big) => encoding_rs::UTF_16BE,
            Scheme::Web(web) => web,
        };
        Self::Web(web.new_decoder_without_bom_handling())
    }

    /// Appends what it can of `input` to `text`. An empty input is the end.
    pub fn step(&mut self, input: &[u8], text: &mut String) -> Step {
        match self {
            Self::Direct { last } => {
                by_unit(input, text, |[byte]| (byte <= *last).then_some(byte.into()))
            }
            Self::Utf32(order) => by_unit(input, text, |unit| {
                char::from_u32(match order {
                    ByteOrder::Little => u32::from_le_bytes(unit),
                    ByteOrder::Big => u32::from_be_bytes(unit),
                })
            }),
            Self::Web(decoder) => {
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
        }
    }
}

/// Decodes an encoding that has `N` bytes for every character.
fn by_unit<const N: usize>(
    input: &[u8],
    text: &mut String,
    decode: impl Fn([u8; N]) -> Option<char>,
) -> Step {
    let (units, rest) = input.as_chunks::<N>();
    let mut consumed = 0;
    for &unit in units {
        consumed += N;
        match decode(unit) {
            Some(character) => text.push(character),
            None => {
                return Step {
                    consumed,
                    malformed: Some(N),
                };
            }
        }
    }
    match (units, rest.len()) {
        ([], stray @ 1..) => Step {
            consumed: stray,
            malformed: Some(stray),
        },
        _ => Step {
            consumed,
            malformed: None,
        },
    }
}
