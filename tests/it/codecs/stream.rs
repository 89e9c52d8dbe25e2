//! The codec stream.

use std::io::{self, Read, Write};

use terrapage::{
    ErrorKind,
    codec::{
        Aes, BlockCodec,
        CodecMode::{self, Decode, Encode},
    },
    stream::{DataStream, Framing},
};

use super::{FIXTURE_TEXT, decoded, encoded};
use crate::streams::{assert_fails, bit_flips, hills, trickle};

fn aes(mode: CodecMode) -> Aes {
    Aes::new(mode, &[7; 32]).unwrap()
}

#[test]
fn a_stream_of_version_1_still_reads() {
    let stored = include_bytes!("aes-256-v1.bin");
    assert_eq!(decoded(aes(Decode), stored).unwrap(), FIXTURE_TEXT);
    let fresh = encoded(aes(Encode), FIXTURE_TEXT);
    assert_eq!((&fresh[..16], fresh.len()), (&stored[..16], stored.len()));
}

#[test]
fn every_length_comes_back_exactly_in_pieces_of_any_size() {
    let mut random = fastrand::Rng::with_seed(1);
    for len in (0..100).chain([65_535, 65_536, 200_001]) {
        let (bytes, mut coded) = (hills(len), Vec::new());
        let stream = DataStream::from_writer(&mut coded).with_buffer_len(random.usize(1..40));
        let mut stream = stream.codec(aes(Encode)).unwrap();
        for piece in bytes.chunks(random.usize(1..=len.max(1))) {
            stream.write_all(piece).unwrap();
            stream.flush().unwrap();
        }
        drop(stream);
        assert_eq!(coded.len(), 64 + len.next_multiple_of(16));
        assert!(decoded(aes(Decode), &coded).unwrap() == bytes);

        let stream = trickle(&coded).with_buffer_len(random.usize(1..40));
        let mut read = Vec::new();
        stream
            .codec(aes(Decode))
            .unwrap()
            .read_to_end(&mut read)
            .unwrap();
        assert!(read == bytes);
    }
}

#[test]
fn the_first_block_and_the_padding_are_random() {
    let [first, second] = [(); 2].map(|()| {
        let coded = encoded(aes(Encode), b"a");
        let (mut chain, mut plain) = (coded[16..32].to_vec(), [0; 48]);
        aes(Decode)
            .process_chained(&mut chain, &coded[32..], &mut plain)
            .unwrap();
        (coded[16..32].to_vec(), plain[17..32].to_vec())
    });
    assert!(first.0 != second.0 && first.1 != second.1);
}

#[test]
fn a_wrong_key_shows_before_any_data() {
    let coded = encoded(aes(Encode), &hills(100));
    for key in [&[8; 32][..], &[7; 16]] {
        let stream = trickle(&coded).with_name("alps.bin");
        let result = stream.codec(Aes::new(Decode, key).unwrap());
        let words = format!("alps.bin: the AES-{} key is wrong", key.len() * 8);
        assert_fails(result, ErrorKind::Corrupt, &words);
    }
}

#[test]
fn a_stream_that_is_cut_or_has_grown_is_an_error() {
    let whole = encoded(aes(Encode), &hills(100));
    let cut = (0..whole.len()).map(|len| whole[..len].to_vec());
    let grown = (1..40).map(|len| [&whole[..], &whole[whole.len() - len..]].concat());
    for bytes in cut.chain(grown) {
        assert_eq!(
            decoded(aes(Decode), &bytes).unwrap_err().kind(),
            ErrorKind::Corrupt
        );
    }
}

#[test]
fn other_data_and_later_versions_are_told_apart() {
    assert_fails(
        decoded(aes(Decode), &hills(99)),
        ErrorKind::Corrupt,
        "not an encrypted",
    );
    let mut coded = encoded(aes(Encode), b"");
    coded[8] = 2;
    assert_fails(
        decoded(aes(Decode), &coded),
        ErrorKind::Unsupported,
        "has version 2",
    );
}

#[test]
fn a_checksum_inside_finds_the_damage_that_the_cipher_cannot() {
    let (bytes, mut coded) = (hills(200), Vec::new());
    let stream = DataStream::from_writer(&mut coded)
        .codec(aes(Encode))
        .unwrap();
    let mut stream = stream.deflate(Framing::Gzip, 6).unwrap();
    stream.write_all(&bytes).unwrap();
    stream.finish().unwrap();
    let read = |coded| {
        DataStream::from_bytes(coded)
            .codec(aes(Decode))?
            .unzip(None)?
            .into_bytes()
    };
    for (offset, flipped) in bit_flips(&coded) {
        assert!(read(flipped).is_err(), "offset {offset}");
    }
    assert_eq!(read(coded).unwrap(), bytes);
}

#[test]
fn the_mode_must_suit_the_stream() {
    assert_fails(
        trickle(&[]).codec(aes(Encode)),
        ErrorKind::ReadOnly,
        "read-only",
    );
    let sink = DataStream::from_writer(io::sink());
    assert_fails(
        sink.codec(aes(Decode)),
        ErrorKind::Unsupported,
        "cannot be read",
    );
}
