//! Raw RSA, and its keys.

use terrapage::{
    ErrorKind,
    codec::{
        BlockCodec,
        CodecMode::{Decode, Encode},
        Rsa,
    },
    guid::Guid,
};

use super::{FIXTURE_TEXT, decoded, encoded, from_hex, openssl, processed};
use crate::streams::{assert_fails, hills};

/// A 512-bit key that protects nothing.
const MODULUS: &str = "\
    c00b5fa814c91cf76646c74d2e19c37d3aaa3691c9d8b60f9f0d083c57750192\
    ab7b1346560282222351e92cee101d22570f02d1a42798d5b8069d30bdc39209";
const PRIVATE: &str = "\
    797e788cc861974eb8c8ac4b9a8fb80a20b41083d8f39df27207f79edd216bd5\
    3854c121b8662f5952e1cccc882d7d779afbf5144be612dd871b9c734dc55781";

/// The bytes 0 to 62 under that key, by Python's `pow`.
const CODED: &str = "\
    8b3b9a7d8fa3d5ce01dd7f7fe0f802265c62613c5a94227e90cb983b146a3551\
    9c22741afd890569e0cf2d99f134a30abff918511635a3344f7d204aba8da423";

fn words(digits: &str) -> Vec<u32> {
    let bytes = from_hex(&format!(
        "{digits:0>width$}",
        width = digits.len().next_multiple_of(8)
    ));
    bytes
        .as_chunks()
        .0
        .iter()
        .map(|&word| u32::from_be_bytes(word))
        .collect()
}

fn pair(modulus: &[u32], private: &[u32]) -> (Rsa, Rsa) {
    let encoder = Rsa::new(Encode, modulus, None).unwrap();
    (encoder, Rsa::new(Decode, modulus, Some(private)).unwrap())
}

#[test]
fn a_block_is_a_big_endian_power_and_the_default_exponent_is_65537() {
    for padding in [&[][..], &[0, 0, 0]] {
        let padded = |digits| [padding, &words(digits)].concat();
        let (encoder, decoder) = pair(&padded(MODULUS), &padded(PRIVATE));
        let plain = Vec::from_iter(0..63);
        assert_eq!(processed(&encoder, &plain).unwrap(), from_hex(CODED));
        assert_eq!(processed(&decoder, &from_hex(CODED)).unwrap(), plain);
        assert_eq!(format!("{decoder:#?}"), "RSA-512 (Decode)");
    }
}

#[test]
fn streams_give_back_every_length_with_long_or_short_blocks() {
    let long = pair(&words(MODULUS), &words(PRIVATE));
    // 61 x 53, whose plain blocks have one byte; and 65,521 x 65,519, with three.
    for (encoder, decoder) in [
        long,
        pair(&[3233], &[413]),
        pair(&[4_292_870_399], &[1_475_213_633]),
    ] {
        for bytes in (0..130).map(hills) {
            assert_eq!(
                decoded(&decoder, &encoded(&encoder, &bytes)).unwrap(),
                bytes
            );
        }
    }
}

#[test]
fn a_stream_of_version_1_still_reads_but_not_with_another_key() {
    let stored = include_bytes!("rsa-512-v1.bin");
    let read = |modulus: &[u32], private: &[u32]| decoded(pair(modulus, private).1, stored);
    assert_eq!(
        read(&words(MODULUS), &words(PRIVATE)).unwrap(),
        FIXTURE_TEXT
    );
    assert_fails(
        read(&words(MODULUS), &[3]),
        ErrorKind::Corrupt,
        "key is wrong",
    );
    assert_fails(
        read(&[3233], &[413]),
        ErrorKind::Corrupt,
        "blocks of 63 bytes",
    );
}

#[test]
fn a_key_that_cannot_be_one_names_the_cause() {
    let refused = |modulus: &[u32], exponent, words| {
        assert_fails(
            Rsa::new(Encode, modulus, exponent),
            ErrorKind::InvalidInput,
            words,
        );
    };
    refused(
        &[],
        None,
        "modulus has from 9 to 16384 bits, but this one has 0",
    );
    refused(&[0, 255], None, "this one has 8");
    refused(&[1; 513], None, "this one has 16385");
    refused(&[3233, 2], None, "modulus is odd");
    refused(&[3233], Some(&[1]), "exponent has from 2");
    refused(&[3233], Some(&[16]), "exponent is odd");
}

#[test]
fn a_block_that_no_plain_one_gives_is_refused() {
    let (encoder, decoder) = pair(&[3233], &[413]);
    let valid = (0..=u16::MAX).filter(|coded| processed(&decoder, &coded.to_be_bytes()).is_ok());
    assert_eq!(valid.count(), 256);
    assert_fails(
        processed(&encoder, &[1, 2]),
        ErrorKind::InvalidInput,
        "RSA-12: ",
    );
    assert_fails(
        Guid::ZERO.process(&encoder),
        ErrorKind::InvalidInput,
        "a GUID has 16",
    );
}

#[test]
#[ignore = "needs openssl"]
fn openssl_agrees_on_a_real_key() {
    let folder = tempfile::tempdir().unwrap();
    let run = |arguments, input: &[u8]| openssl(folder.path(), arguments, input);
    run("genrsa -out key.pem 2048", &[]);
    let text = String::from_utf8(run("rsa -in key.pem -noout -text", &[])).unwrap();
    let number = |title| {
        let lines = text.lines().skip_while(|line| *line != title).skip(1);
        let digits: String = lines.take_while(|line| line.starts_with(' ')).collect();
        words(&digits.replace([' ', ':'], ""))
    };
    let (encoder, decoder) = pair(&number("modulus:"), &number("privateExponent:"));
    let plain = hills(encoder.input_len());
    let arguments = "pkeyutl -encrypt -inkey key.pem -pkeyopt rsa_padding_mode:none";
    let coded = run(arguments, &[&[0], &plain[..]].concat());
    assert_eq!(processed(&encoder, &plain).unwrap(), coded);
    assert_eq!(processed(&decoder, &coded).unwrap(), plain);
}
