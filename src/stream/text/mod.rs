//! Text in a stream, in any encoding, with or without a byte-order mark.

mod decoder;
mod encoding;
mod reader;
mod writer;

pub use encoding::Encoding;
pub use reader::TextReader;
pub use writer::TextWriter;
