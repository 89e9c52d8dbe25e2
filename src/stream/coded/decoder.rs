//! Reads a codec stream.

use std::{
    collections::VecDeque,
    io::{BufRead, Read},
};

use super::{Chain, END_MARK, HEADER_LEN, TRAILER_LEN};
use crate::{
    error::Result,
    stream::{DataStream, corrupt, device::Device},
};

pub(super) struct Decoder<'a> {
    inner: DataStream<'a>,
    chain: Chain<'a>,
    /// Data that is decoded, but was not asked for yet.
    ready: VecDeque<u8>,
    has_ended: bool,
}

pub(super) fn start<'a>(mut inner: DataStream<'a>, mut chain: Chain<'a>) -> Result<Decoder<'a>> {
    chain.check_header(inner.peek(HEADER_LEN)?)?;
    inner.consume(HEADER_LEN);
    inner.read_values(&mut chain.previous)?;
    let expected = chain.opening();
    let mut coded = vec![0; chain.coded_len_of(expected.len())];
    inner.read_values(&mut coded)?;
    let mut opening = vec![0; expected.len()];
    chain.process(&coded, &mut opening)?;
    if opening != expected {
        let codec = chain.codec.name();
        return Err(corrupt(format!(
            "the {codec} key is wrong, or the stream's start is damaged"
        )));
    }
    Ok(Decoder {
        inner,
        chain,
        ready: VecDeque::new(),
        has_ended: false,
    })
}

impl Decoder<'_> {
    /// Decodes `count` blocks that have been peeked at.
    fn decode(&mut self, count: usize, plain: &mut [u8]) -> Result<usize> {
        let (coded_len, plain_len) = (count * self.chain.coded_len, count * self.chain.plain_len);
        (self.chain).process(&self.inner.unread()[..coded_len], &mut plain[..plain_len])?;
        self.inner.consume(coded_len);
        Ok(plain_len)
    }

    fn decode_ready(&mut self, count: usize) -> Result<()> {
        let mut plain = vec![0; count * self.chain.plain_len];
        self.decode(count, &mut plain)?;
        self.ready = plain.into();
        Ok(())
    }

    /// Decodes the last blocks, which follow `offset` bytes of data, and keeps their data.
    fn decode_tail(&mut self, offset: u64) -> Result<()> {
        self.decode_ready(self.inner.unread().len() / self.chain.coded_len)?;
        let data_len = data_len(self.ready.make_contiguous(), offset, self.chain.plain_len);
        let Some(data_len) = data_len.filter(|_| self.inner.unread().is_empty()) else {
            return Err(corrupt(
                "the encrypted stream is cut short, or its end is damaged",
            ));
        };
        self.ready.truncate(data_len);
        self.has_ended = true;
        Ok(())
    }
}

/// How much of `tail` is data, if it ends with a trailer that fits.
fn data_len(tail: &[u8], offset: u64, block_len: usize) -> Option<usize> {
    let (padded, stated) = tail.strip_suffix(END_MARK)?.split_last_chunk()?;
    let len = usize::try_from(u64::from_le_bytes(*stated).checked_sub(offset)?).ok()?;
    (padded.len().checked_sub(len)? < block_len).then_some(len)
}

impl Device for Decoder<'_> {
    fn read(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        if self.ready.is_empty() && !self.has_ended {
            // Whatever might be padding or the trailer waits until more follows it.
            let held = (self.chain).coded_len_of(self.chain.plain_len - 1 + TRAILER_LEN);
            let peeked = self.inner.peek(held + self.chain.coded_len)?.len();
            let free = peeked.saturating_sub(held) / self.chain.coded_len;
            match (free, buf.len() / self.chain.plain_len) {
                (0, _) => self.decode_tail(offset)?,
                (_, 0) => self.decode_ready(1)?,
                (_, room) => return self.decode(free.min(room), buf),
            }
        }
        Ok(self.ready.read(buf)?)
    }
}
