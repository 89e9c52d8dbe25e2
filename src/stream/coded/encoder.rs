//! Writes a codec stream.

use super::{Chain, END_MARK, TRAILER_LEN};
use crate::{
    error::{Error, ErrorKind, Result},
    stream::{DataStream, device::Device},
};

pub(super) struct Encoder<'a> {
    inner: DataStream<'a>,
    chain: Chain<'a>,
    /// Plain bytes that do not fill a block yet.
    partial: Vec<u8>,
    coded: Vec<u8>,
    data_len: u64,
}

pub(super) fn start<'a>(mut inner: DataStream<'a>, mut chain: Chain<'a>) -> Result<Encoder<'a>> {
    randomize(&mut chain.previous)?;
    inner.write_bytes(&chain.header())?;
    inner.write_bytes(&chain.previous)?;
    let opening = chain.opening();
    let mut encoder = Encoder {
        coded: vec![0; chain.coded_len_of(DataStream::DEFAULT_BUFFER_LEN)],
        partial: Vec::new(),
        data_len: 0,
        inner,
        chain,
    };
    encoder.encode(&opening)?;
    Ok(encoder)
}

fn randomize(bytes: &mut [u8]) -> Result<()> {
    getrandom::fill(bytes)
        .map_err(|cause| Error::new(ErrorKind::Io, format!("cannot get random numbers: {cause}")))
}

impl Encoder<'_> {
    fn encode(&mut self, mut bytes: &[u8]) -> Result<()> {
        let block_len = self.chain.plain_len;
        if !self.partial.is_empty() {
            let (head, rest) = bytes.split_at(bytes.len().min(block_len - self.partial.len()));
            self.partial.extend_from_slice(head);
            bytes = rest;
            if self.partial.len() == block_len {
                let block = std::mem::take(&mut self.partial);
                self.encode_blocks(&block)?;
            }
        }
        let (blocks, rest) = bytes.split_at(bytes.len() - bytes.len() % block_len);
        self.partial.extend_from_slice(rest);
        self.encode_blocks(blocks)
    }

    fn encode_blocks(&mut self, blocks: &[u8]) -> Result<()> {
        let piece_len = self.coded.len() / self.chain.coded_len * self.chain.plain_len;
        for piece in blocks.chunks(piece_len) {
            let coded = &mut self.coded[..self.chain.coded_len_of(piece.len())];
            self.chain.process(piece, coded)?;
            self.inner.write_bytes(coded)?;
        }
        Ok(())
    }
}

impl Device for Encoder<'_> {
    fn write(&mut self, buf: &[u8], _offset: u64) -> Result<()> {
        self.data_len += buf.len() as u64;
        self.encode(buf)
    }

    fn flush(&mut self) -> Result<()> {
        self.inner.flush_all()
    }

    fn finish(&mut self) -> Result<()> {
        let unpadded = self.partial.len() + TRAILER_LEN;
        let mut padding = vec![0; unpadded.next_multiple_of(self.chain.plain_len) - unpadded];
        randomize(&mut padding)?;
        self.encode(&[&padding[..], &self.data_len.to_le_bytes(), END_MARK].concat())?;
        self.inner.finish_in_place()
    }
}
