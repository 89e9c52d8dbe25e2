//! The lines of a text file, whatever its compression, Unicode encoding and line ends.

use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;

use anyhow::{Context, ensure};
use encoding_rs_io::DecodeReaderBytesBuilder;

/// Four 64-bit numbers take 83 bytes; the rest is for padding.
const LINE_BYTES_MAX: usize = 4096;

const UNREADABLE: &str = "cannot read the trace, which may be damaged or cut short";

pub struct Lines {
    bytes: io::Bytes<BufReader<Box<dyn Read>>>,
    line: Vec<u8>,
    after_return: bool,
}

impl Lines {
    pub fn open(path: &Path) -> anyhow::Result<Self> {
        let file = File::open(path).context("cannot open the trace")?;
        let text = decompressed(file).and_then(as_utf8).context(UNREADABLE)?;
        Ok(Self {
            bytes: BufReader::new(text).bytes(),
            line: Vec::new(),
            after_return: false,
        })
    }

    /// The next line, without its LF, CR or CRLF.
    pub fn next_line(&mut self) -> anyhow::Result<Option<&[u8]>> {
        self.line.clear();
        for byte in &mut self.bytes {
            let byte = byte.context(UNREADABLE)?;
            let after_return = std::mem::replace(&mut self.after_return, byte == b'\r');
            match byte {
                b'\n' if after_return => {}
                b'\n' | b'\r' => return Ok(Some(&self.line)),
                _ => self.line.push(byte),
            }
            ensure!(
                self.line.len() <= LINE_BYTES_MAX,
                "longer than {LINE_BYTES_MAX} bytes; a trace is text, with one request a line"
            );
        }
        Ok((!self.line.is_empty()).then_some(&self.line))
    }
}

/// The first four bytes of `input`, and all of it. It does not seek, so a pipe works too.
fn peek(mut input: impl Read) -> io::Result<(Vec<u8>, impl BufRead)> {
    let mut start = Vec::new();
    input.by_ref().take(4).read_to_end(&mut start)?;
    Ok((
        start.clone(),
        BufReader::new(Cursor::new(start).chain(input)),
    ))
}

fn decompressed(file: File) -> io::Result<Box<dyn Read>> {
    let (start, input) = peek(file)?;
    Ok(match start[..] {
        [0x1F, 0x8B, ..] => Box::new(flate2::bufread::MultiGzDecoder::new(input)),
        // The second form is a skippable frame, with which parallel compressors begin.
        [0x28, 0xB5, 0x2F, 0xFD] | [0x50..=0x5F, 0x2A, 0x4D, 0x18] => {
            Box::new(zstd::Decoder::with_buffer(input)?)
        }
        _ => Box::new(input),
    })
}

fn as_utf8(input: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let (start, input) = peek(input)?;
    // A trace starts with an ASCII character, so UTF-16 shows even without a byte-order mark.
    let unmarked = match start[..] {
        [1..=0x7F, 0, ..] => Some(encoding_rs::UTF_16LE),
        [0, 1..=0x7F, ..] => Some(encoding_rs::UTF_16BE),
        _ => None,
    };
    Ok(Box::new(
        DecodeReaderBytesBuilder::new()
            .encoding(unmarked)
            .build(input),
    ))
}
