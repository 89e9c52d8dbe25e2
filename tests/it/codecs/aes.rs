//! AES against NIST's vectors and OpenSSL.

use terrapage::{
    ErrorKind,
    codec::{
        Aes, BlockCodec,
        CodecMode::{Decode, Encode},
    },
};

use super::{encoded, from_hex, openssl, processed};
use crate::streams::{assert_fails, hills};

#[test]
fn single_blocks_match_fips_197() {
    let plain = from_hex("00112233445566778899aabbccddeeff");
    for (bits, coded) in [
        (128, "69c4e0d86a7b0430d8cdb78070b4c55a"),
        (192, "dda97ca4864cdfe06eaf70a0ec0d7191"),
        (256, "8ea2b7ca516745bfeafc49904b496089"),
    ] {
        let key: Vec<u8> = (0..(bits / 8) as u8).collect();
        let [encoder, decoder] = [Encode, Decode].map(|mode| Aes::new(mode, &key).unwrap());
        assert_eq!(processed(&encoder, &plain).unwrap(), from_hex(coded));
        assert_eq!(processed(&decoder, &from_hex(coded)).unwrap(), plain);
        // All that is ever printed of a codec.
        assert_eq!(format!("{encoder:#?}"), format!("AES-{bits} (Encode)"));
    }
}

/// AES with the trait's own chaining.
struct BlockByBlock(Aes);

impl BlockCodec for BlockByBlock {
    fn name(&self) -> &str {
        "block by block"
    }
    fn mode(&self) -> terrapage::codec::CodecMode {
        self.0.mode()
    }
    fn input_len(&self) -> usize {
        16
    }
    fn output_len(&self) -> usize {
        16
    }
    fn process_block(&self, input: &[u8], output: &mut [u8]) -> terrapage::Result<()> {
        self.0.process_block(input, output)
    }
}

#[test]
fn chains_match_the_cbc_vectors_of_sp_800_38a() {
    let plain = from_hex(
        "6bc1bee22e409f96e93d7e117393172aae2d8a571e03ac9c9eb76fac45af8e51\
         30c81c46a35ce411e5fbc1191a0a52eff69f2445df4f9b17ad2b417be66c3710",
    );
    for (key, coded) in [
        (
            "2b7e151628aed2a6abf7158809cf4f3c",
            "7649abac8119b246cee98e9b12e9197d5086cb9b507219ee95db113a917678b2\
             73bed6b8e3c1743b7116e69e222295163ff1caa1681fac09120eca307586e1a7",
        ),
        (
            "8e73b0f7da0e6452c810f32b809079e562f8ead2522c6b7b",
            "4f021db243bc633d7178183a9fa071e8b4d9ada9ad7dedf4e5e738763f69145a\
             571b242012fb7ae07fa9baac3df102e008b0e27988598881d920a9e64f5615cd",
        ),
        (
            "603deb1015ca71be2b73aef0857d77811f352c073b6108d72d9810a30914dff4",
            "f58c4c04d6e5f1ba779eabfb5f7bfbd69cfc4e967edb808d679f777bc6702c7d\
             39f23369a9d9bacfa530e26304231461b2eb05e2c39be9fcda6c19078c6a9d1b",
        ),
    ] {
        let coded = from_hex(coded);
        for (mode, input, expected) in [(Encode, &plain, &coded), (Decode, &coded, &plain)] {
            let aes = || Aes::new(mode, &from_hex(key)).unwrap();
            for codec in [&aes() as &dyn BlockCodec, &BlockByBlock(aes())] {
                let (mut chain, mut output) = (Vec::from_iter(0..16), [0; 64]);
                for part in [0..16, 16..16, 16..64] {
                    let (input, output) = (&input[part.clone()], &mut output[part]);
                    codec.process_chained(&mut chain, input, output).unwrap();
                }
                assert_eq!(output, expected[..]);
            }
        }
    }
}

#[test]
fn a_wrong_size_names_the_cause() {
    for len in [0, 15, 17, 33, 128] {
        let words = format!("16, 24 or 32 bytes (128, 192 or 256 bits), but this one has {len}");
        assert_fails(
            Aes::new(Encode, &vec![1; len]),
            ErrorKind::InvalidInput,
            &words,
        );
    }
    let aes = Aes::new(Encode, &[1; 16]).unwrap();
    assert_fails(
        processed(&aes, &[0; 32]),
        ErrorKind::InvalidInput,
        "not 32 bytes into 16",
    );
    let chained = |chain, input, output| {
        aes.process_chained(&mut vec![0; chain], &vec![0; input], &mut vec![0; output])
    };
    assert_fails(
        chained(15, 16, 16),
        ErrorKind::InvalidInput,
        "the chain has 15",
    );
    assert_fails(chained(16, 17, 17), ErrorKind::InvalidInput, "not 17 bytes");
    assert_fails(chained(16, 32, 16), ErrorKind::InvalidInput, "not 32 bytes");
}

#[test]
#[ignore = "needs openssl"]
fn openssl_decodes_a_stream_as_cbc() {
    let hex = |bytes: &[u8]| {
        bytes
            .iter()
            .map(|byte| format!("{byte:02x}"))
            .collect::<String>()
    };
    let bytes = hills(10_001);
    for key in [16, 24, 32].map(hills) {
        let coded = encoded(Aes::new(Encode, &key).unwrap(), &bytes);
        let (bits, key, first) = (key.len() * 8, hex(&key), hex(&coded[16..32]));
        let arguments = format!("enc -d -aes-{bits}-cbc -nopad -K {key} -iv {first}");
        let plain = openssl(".".as_ref(), &arguments, &coded[32..]);
        assert!(plain.starts_with(&[b"terrapage stream", &bytes[..]].concat()));
        assert!(plain.ends_with(&[10_001_u64.to_le_bytes(), *b"TPCODEND"].concat()));
    }
}
