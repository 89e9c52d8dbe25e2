//! The codec stream: data of any length as a chain of coded blocks.
//!
//! ```text
//! header | random block | chained: opening | data | random padding | length | END_MARK
//! ```
//!
//! The opening is [`START_MARK`], with zeros to the end of a block, and shows a wrong key before
//! any data is read. The length comes last, so that the writer need not know it or seek.

mod decoder;
mod encoder;

use super::{DataStream, corrupt, device::Access, unsupported};
use crate::{
    codec::{BlockCodec, CodecMode, block_lens},
    error::{Error, Result},
};

const MAGIC: &[u8; 8] = b"TPCODEC\0";
const VERSION: u16 = 1;
const HEADER_LEN: usize = 16;
const START_MARK: &[u8; 16] = b"terrapage stream";
const END_MARK: &[u8; 8] = b"TPCODEND";
const TRAILER_LEN: usize = size_of::<u64>() + END_MARK.len();

impl<'a> DataStream<'a> {
    /// A write-only stream that encodes into this one, or a read-only stream that decodes it,
    /// as the [mode](BlockCodec::mode) of `codec` says.
    ///
    /// Blocks are chained from a random first one, so equal data never looks equal, and the reader
    /// gets back the exact length. A wrong key and a cut-off stream are
    /// [`Corrupt`](crate::ErrorKind::Corrupt). A flush holds back the bytes of a partial block.
    ///
    /// **This hides data, but does not authenticate it:** a change in the middle goes unnoticed.
    ///
    /// ```
    /// use terrapage::{codec::{Aes, CodecMode}, stream::DataStream};
    ///
    /// let (key, mut coded) = ([7; 32], Vec::new());
    /// let aes = |mode| Aes::new(mode, &key);
    /// let mut output = DataStream::from_writer(&mut coded).codec(aes(CodecMode::Encode)?)?;
    /// output.write_values(b"summit")?;
    /// output.finish()?;
    ///
    /// let input = DataStream::from_bytes(coded).codec(aes(CodecMode::Decode)?)?;
    /// assert_eq!(input.into_bytes()?, b"summit");
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn codec(self, codec: impl BlockCodec + 'a) -> Result<Self> {
        let chain = Chain::new(Box::new(codec)).map_err(|error| self.named(error))?;
        match chain.codec.mode() {
            CodecMode::Encode => self.adapt(Access::WRITE, |inner| encoder::start(inner, chain)),
            CodecMode::Decode => self.adapt(Access::READ, |inner| decoder::start(inner, chain)),
        }
    }
}

/// A codec, and the coded block that the next one is chained to.
struct Chain<'a> {
    codec: Box<dyn BlockCodec + 'a>,
    plain_len: usize,
    coded_len: usize,
    previous: Vec<u8>,
}

impl<'a> Chain<'a> {
    fn new(codec: Box<dyn BlockCodec + 'a>) -> Result<Self> {
        let (plain_len, coded_len) = block_lens(&codec)?;
        if coded_len > u16::MAX.into() {
            let message = format!(
                "a stream cannot have blocks of more than {} bytes",
                u16::MAX
            );
            return Err(Error::invalid_input(message).context(codec.name()));
        }
        Ok(Self {
            codec,
            plain_len,
            coded_len,
            previous: vec![0; coded_len],
        })
    }

    fn process(&mut self, input: &[u8], output: &mut [u8]) -> Result<()> {
        self.codec
            .process_chained(&mut self.previous, input, output)
    }

    /// The length of the coded blocks that hold `len` plain bytes.
    fn coded_len_of(&self, len: usize) -> usize {
        len.div_ceil(self.plain_len) * self.coded_len
    }

    fn opening(&self) -> Vec<u8> {
        let mut opening = START_MARK.to_vec();
        opening.resize(opening.len().next_multiple_of(self.plain_len), 0);
        opening
    }

    fn header(&self) -> Vec<u8> {
        let fields = [VERSION, self.plain_len as u16, self.coded_len as u16, 0];
        [MAGIC, fields.map(u16::to_le_bytes).as_flattened()].concat()
    }

    fn check_header(&self, header: &[u8]) -> Result<()> {
        if !header.starts_with(MAGIC) {
            return Err(corrupt(
                "not an encrypted stream: it does not start with TPCODEC",
            ));
        }
        let Some(header) = header.first_chunk::<HEADER_LEN>() else {
            return Err(corrupt("the encrypted stream is cut short in its header"));
        };
        let field = |at: usize| u16::from_le_bytes([header[at], header[at + 1]]);
        if field(8) != VERSION {
            return Err(unsupported(format!(
                "the encrypted stream has version {}, but this release reads only {VERSION}",
                field(8)
            )));
        }
        if header[..] != self.header() {
            return Err(corrupt(format!(
                "the header is not that of {}: it states blocks of {} bytes, coded as {}",
                self.codec.name(),
                field(10),
                field(12),
            )));
        }
        Ok(())
    }
}
