//! Sequential I/O: numbers in either byte order, compression, archives, ciphers and text.
//!
//! A [`DataStream`] sits on a [`File`](crate::File) or on any reader or writer. Each adapter takes
//! a stream and gives another, so they stack in any order.
//!
//! ```
//! use terrapage::stream::{ByteOrder, DataStream, Framing};
//!
//! let mut packed = Vec::new();
//! let mut output = DataStream::from_writer(&mut packed).deflate(Framing::Gzip, 6)?;
//! output.set_byte_order(ByteOrder::Big);
//! output.write_values(&[4808_i16, -2, 1203])?;
//! output.finish()?;
//!
//! let mut input = DataStream::from_bytes(packed).unzip(None)?.background()?;
//! input.set_byte_order(ByteOrder::Big);
//! let mut heights = [0_i16; 3];
//! input.read_values(&mut heights)?;
//! input.expect_end()?;
//! assert_eq!(heights, [4808, -2, 1203]);
//! # Ok::<(), terrapage::Error>(())
//! ```

mod archive;
mod background;
mod coded;
mod data_stream;
mod deflate;
mod device;
mod inflate;
mod number;
mod position;
mod text;
mod transfer;
mod verify;
mod whole;

pub use archive::{Archive, ArchiveEntry, ArchiveFormat};
pub use data_stream::DataStream;
pub use deflate::Framing;
pub use number::{ByteOrder, Number};
pub use text::{Encoding, TextReader, TextWriter};

use crate::error::{Error, ErrorKind, corrupt};

#[cold]
fn unsupported(message: impl Into<String>) -> Error {
    Error::new(ErrorKind::Unsupported, message)
}
