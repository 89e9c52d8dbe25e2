//! Decompression that tells the end of the data from the end of what has arrived.

use flate2::{Decompress, FlushDecompress, Status};

use super::{
    ArchiveFormat, DataStream, Framing, corrupt,
    deflate::WINDOW_BITS,
    device::{Access, Device},
    verify::within_expansion_limit,
};
use crate::error::Result;

impl DataStream<'_> {
    /// A read-only stream of what this one decompresses to, within the
    /// [expansion limit](Self::with_expanded_len_max).
    ///
    /// Damaged or cut-off data is [`Corrupt`](crate::ErrorKind::Corrupt). Bytes after a raw or
    /// zlib stream are ignored; after gzip, only zeros are. If you know the length of the result,
    /// add [`expect_len`](Self::expect_len).
    ///
    /// A read waits until its buffer is full or the data ends, so this does not suit a dialogue
    /// over a pipe.
    pub fn inflate(self, framing: Framing) -> Result<Self> {
        self.adapt(Access::READ, |mut inner| {
            Ok(Inflater {
                ends_with_empty_member: framing == Framing::Gzip && is_bgzf(inner.peek(14)?),
                inner,
                framing,
                engine: Some(engine(framing)),
            })
        })
    }
}

fn engine(framing: Framing) -> Decompress {
    match framing {
        Framing::Gzip => Decompress::new_gzip(WINDOW_BITS),
        _ => Decompress::new(framing == Framing::Zlib),
    }
}

/// Whether a gzip header is `bgzip`'s, whose only flag is for an extra field named BC.
fn is_bgzf(header: &[u8]) -> bool {
    header.get(3) == Some(&4) && header.get(12..14) == Some(b"BC")
}

struct Inflater<'a> {
    inner: DataStream<'a>,
    framing: Framing,
    /// `None` after the end.
    engine: Option<Decompress>,
    /// If so, even a cut between two members shows.
    ends_with_empty_member: bool,
}

impl Inflater<'_> {
    /// Decompresses the input that is at hand. Returns the count, and whether to go on.
    fn step(&mut self, buf: &mut [u8]) -> Result<(usize, bool)> {
        let Some(engine) = &mut self.engine else {
            return Ok((0, false));
        };
        let has_input = !self.inner.at_hand().is_empty() || !self.inner.peek(1)?.is_empty();
        let (taken, given) = (engine.total_in(), engine.total_out());
        let status = engine.decompress(self.inner.at_hand(), buf, FlushDecompress::None);
        let taken = (engine.total_in() - taken) as usize;
        let given = (engine.total_out() - given) as usize;
        self.inner.skip(taken as u64)?;
        let place = self.inner.position();
        match status {
            Err(cause) => {
                let cause = cause.message().unwrap_or("it needs a preset dictionary");
                let message = format!("the compressed data is damaged before offset {place}");
                return Err(corrupt(format!("{message}: {cause}")));
            }
            Ok(Status::StreamEnd) => {
                let was_empty = engine.total_out() == 0;
                self.engine = self.next_member(was_empty)?;
            }
            Ok(_) if taken + given > 0 => {}
            // Raw data has no trailer, so the engine may have taken all of it and still owe bytes.
            Ok(_) if buf.is_empty() && (has_input || self.framing == Framing::Raw) => {
                return Ok((0, false));
            }
            Ok(_) => return Err(self.cut_off()),
        }
        Ok((given, true))
    }

    fn next_member(&mut self, last_was_empty: bool) -> Result<Option<Decompress>> {
        if self.framing != Framing::Gzip {
            return Ok(None);
        }
        if ArchiveFormat::of_bytes(self.inner.peek(3)?) == Some(ArchiveFormat::Gzip) {
            return Ok(Some(engine(self.framing)));
        }
        if self.ends_with_empty_member && !last_was_empty {
            return Err(self.cut_off());
        }
        // Tapes and `tar` pad with zeros. Anything else may be a member with a damaged header.
        let place = self.inner.position();
        self.inner
            .drain(|bytes| match bytes.iter().any(|&byte| byte != 0) {
                false => Ok(()),
                true => Err(corrupt(format!(
                    "the gzip data is damaged: what follows offset {place} is not another member"
                ))),
            })?;
        Ok(None)
    }

    fn cut_off(&self) -> crate::Error {
        let place = self.inner.position();
        corrupt(format!(
            "the compressed data breaks off at offset {place}; the download may be cut short"
        ))
    }
}

impl Device for Inflater<'_> {
    fn read(&mut self, buf: &mut [u8], offset: u64) -> Result<usize> {
        // It goes on when `buf` is full, so that the last byte comes with its checksum verified.
        let mut done = 0;
        loop {
            let (count, goes_on) = self.step(&mut buf[done..])?;
            done += count;
            within_expansion_limit(offset + done as u64, self.inner.settings.expanded_len_max)?;
            if !goes_on {
                return Ok(done);
            }
        }
    }
}
