//! Whole and damaged codec streams, with blocks of any length.

#![no_main]

use terrapage::{
    Result,
    codec::{BlockCodec, CodecMode},
    stream::DataStream,
};

/// Hides nothing, so that the fuzzer's changes reach the trailer. A coded block starts with zeros.
struct Widen {
    mode: CodecMode,
    lens: [usize; 2],
}

impl BlockCodec for Widen {
    fn name(&self) -> &str {
        "widen"
    }

    fn mode(&self) -> CodecMode {
        self.mode
    }

    fn input_len(&self) -> usize {
        self.lens[usize::from(self.mode == CodecMode::Decode)]
    }

    fn output_len(&self) -> usize {
        self.lens[usize::from(self.mode == CodecMode::Encode)]
    }

    fn process_block(&self, input: &[u8], output: &mut [u8]) -> Result<()> {
        let mut input = input.iter().rev();
        for byte in output.iter_mut().rev() {
            *byte = *input.next().unwrap_or(&0);
        }
        Ok(())
    }
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some((setup, data)) = bytes.split_first_chunk() else {
        return;
    };
    let [plain_len, growth, buffer_len, cut, at, flip] = setup.map(usize::from);
    let lens = [1 + plain_len % 40, 1 + plain_len % 40 + growth % 3];
    let codec = |mode| Widen { mode, lens };
    let decoded = |coded: &[u8]| {
        let stream = DataStream::from_reader(coded).with_buffer_len(buffer_len);
        stream.codec(codec(CodecMode::Decode))?.into_bytes()
    };
    let mut coded = Vec::new();
    let stream = DataStream::from_writer(&mut coded).with_buffer_len(buffer_len);
    let mut stream = stream.codec(codec(CodecMode::Encode)).unwrap();
    data.chunks(1 + at)
        .for_each(|piece| stream.write_values(piece).unwrap());
    stream.finish().unwrap();
    assert_eq!(decoded(&coded).unwrap(), data);

    let _ = decoded(data);
    let from_end = |back: usize| coded.len() - 1 - back % coded.len();
    let (cut, at) = (from_end(cut), from_end(at));
    coded[at] ^= flip as u8;
    for damaged in [&coded[..], &coded[..cut], &[&coded[..cut], data].concat()] {
        assert!(decoded(damaged).map_or(0, |read| read.len()) < damaged.len().max(1));
    }
});
