//! Any words as an RSA key: it is refused, or it works, and agrees with plain arithmetic.

#![no_main]

use terrapage::codec::{BlockCodec, CodecMode, Rsa};

/// Longer keys only take longer.
const WORDS_MAX: usize = 12;

fn power(base: u128, exponent: &[u32], modulus: u128) -> u128 {
    let bits = (exponent.iter()).flat_map(|word| (0..32).rev().map(move |bit| word >> bit & 1));
    bits.fold(1, |value, bit| {
        value * value % modulus * base.pow(bit) % modulus
    })
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [split, fill, key @ ..] = bytes else {
        return;
    };
    let words = key.as_chunks().0.iter().take(WORDS_MAX);
    let words: Vec<_> = words.map(|&word| u32::from_be_bytes(word)).collect();
    let (modulus, exponent) = words.split_at(usize::from(*split) % (words.len() + 1));
    for mode in [CodecMode::Encode, CodecMode::Decode] {
        let Ok(rsa) = Rsa::new(mode, modulus, Some(exponent)) else {
            return;
        };
        let (input, mut output) = (vec![*fill; rsa.input_len()], vec![0; rsa.output_len()]);
        let result = rsa.process_block(&input, &mut output);
        assert!(result.is_ok() || mode == CodecMode::Decode);
        if result.is_ok() && modulus.len() <= 2 {
            let number = |bytes: &[u8]| {
                bytes
                    .iter()
                    .fold(0, |sum, &byte| sum << 8 | u128::from(byte))
            };
            let modulus = number(&key[..size_of_val(modulus)]);
            assert_eq!(number(&output), power(number(&input), exponent, modulus));
        }
    }
});
