//! The lines of a trace, whatever its compression, Unicode encoding and line ends.

use std::fs::File;
use std::path::Path;

use anyhow::Context;
use terrapage::stream::{DataStream, Encoding, Framing, TextReader};

/// Four 64-bit numbers take 83 bytes; the rest is for padding.
const LINE_LEN_MAX: usize = 4096;

/// It never seeks, so a pipe works too.
pub fn open(path: &Path) -> anyhow::Result<TextReader<'static>> {
    let file = File::open(path).context("cannot open the trace")?;
    // A stream's name starts its messages, and the caller puts the path before them.
    let mut stream =
        decompressed(DataStream::from_reader(file).with_name("cannot read the trace"))?;
    // A trace starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
    let unmarked = match stream.peek(2)? {
        [1..=0x7F, 0, ..] => Encoding::UTF_16LE,
        [0, 1..=0x7F, ..] => Encoding::UTF_16BE,
        _ => Encoding::UTF_8,
    };
    let text = stream.read_bom(unmarked)?;
    Ok(text.lossy().with_line_len_max(LINE_LEN_MAX))
}

fn decompressed(mut stream: DataStream<'static>) -> terrapage::Result<DataStream<'static>> {
    match stream.peek(4)? {
        [0x1F, 0x8B, ..] => stream.inflate(Framing::Gzip),
        // The second form is a skippable frame, with which parallel compressors begin.
        [0x28, 0xB5, 0x2F, 0xFD, ..] | [0x50..=0x5F, 0x2A, 0x4D, 0x18, ..] => {
            let name = "cannot unpack the trace, which may be damaged or cut short";
            Ok(DataStream::from_reader(zstd::Decoder::with_buffer(stream)?).with_name(name))
        }
        _ => Ok(stream),
    }
}
