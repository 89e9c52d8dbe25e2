//! Streams, their adapters, archives and text.

mod background;
mod compression;
mod gzip;
mod numbers;
mod text;
mod transfers;
#[cfg(feature = "zip")]
pub mod zip;

use std::{
    fmt::Debug,
    io::{self, Read},
};

use terrapage::{
    ErrorKind, Result,
    stream::{DataStream, Framing},
};

/// Bytes that compress about as well as heights do.
pub fn hills(len: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(len as u64);
    let mut height = 0_u8;
    let mut step = move || {
        height = height.wrapping_add_signed(random.i8(-1..=1));
        height
    };
    (0..len).map(|_| step()).collect()
}

pub fn packed(bytes: &[u8], framing: Framing, level: u32) -> Vec<u8> {
    let mut packed = Vec::new();
    let stream = DataStream::from_writer(&mut packed);
    let mut stream = stream.deflate(framing, level).unwrap();
    stream.write_values(bytes).unwrap();
    stream.finish().unwrap();
    packed
}

/// A stream like a pipe: it cannot seek, gives a few bytes at a time, and is often interrupted.
pub fn trickle(bytes: &[u8]) -> DataStream<'static> {
    struct Trickle(io::Cursor<Vec<u8>>, fastrand::Rng);

    impl Read for Trickle {
        fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
            match self.1.usize(..8).min(buf.len()) {
                0 => Err(io::ErrorKind::Interrupted.into()),
                count => self.0.read(&mut buf[..count]),
            }
        }
    }

    let random = fastrand::Rng::with_seed(bytes.len() as u64);
    DataStream::from_reader(Trickle(io::Cursor::new(bytes.to_vec()), random))
}

/// Every copy of `bytes` with one bit flipped, and the offset of that bit's byte.
pub fn bit_flips(bytes: &[u8]) -> impl Iterator<Item = (usize, Vec<u8>)> {
    (0..bytes.len() * 8).map(|bit| {
        let mut flipped = bytes.to_vec();
        flipped[bit / 8] ^= 1 << (bit % 8);
        (bit / 8, flipped)
    })
}

#[track_caller]
pub fn assert_fails<T: Debug>(result: Result<T>, kind: ErrorKind, words: &str) {
    let error = result.unwrap_err();
    assert_eq!(error.kind(), kind, "{error}");
    assert!(error.to_string().contains(words), "{error}");
}
