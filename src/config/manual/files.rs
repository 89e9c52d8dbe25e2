//! Documentation in files and streams.

use std::{
    io::Write,
    path::{Path, PathBuf},
};

use super::ConfigDoc;
use crate::{
    config::flaw,
    error::{Error, Result},
    file::File,
    fs::{Draft, Existing},
    stream::DataStream,
};

impl ConfigDoc {
    /// Turns the XML file `input` into a `.bcd` file, and returns the path of that: `output`, or
    /// else `input` with the ending `.bcd`. If the XML has a mistake, nothing is written.
    pub fn compile(input: impl AsRef<Path>, output: Option<&Path>) -> Result<PathBuf> {
        let input = input.as_ref();
        let doc = Self::load_xml(input)?;
        let output = output.map_or_else(|| input.with_extension("bcd"), Path::to_owned);
        if let (Ok(from), Ok(to)) = (input.canonicalize(), output.canonicalize())
            && from == to
        {
            let error = Error::invalid_input("the output would replace the XML; name another");
            return Err(error.context(input.display()));
        }
        doc.save(&output)?;
        Ok(output)
    }

    /// As [`read_xml`](Self::read_xml), for a file. This validates it and writes nothing.
    pub fn load_xml(path: impl AsRef<Path>) -> Result<Self> {
        Self::read_xml(flaw::open(path.as_ref())?)
    }

    /// As [`from_bytes`](Self::from_bytes), for a `.bcd` file.
    pub fn load(path: impl AsRef<Path>) -> Result<Self> {
        Self::read(flaw::open(path.as_ref())?)
    }

    /// As [`from_bytes`](Self::from_bytes), for the rest of `stream`.
    pub fn read(stream: DataStream<'_>) -> Result<Self> {
        let (name, bytes) = flaw::read(stream)?;
        Self::from_bytes(&bytes).map_err(|error| error.context(name))
    }

    /// Writes a `.bcd` file. One that is there stays as it is until the new one is whole.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        let path = path.as_ref();
        (self.to_bytes())
            .and_then(|bytes| replace(path, &bytes))
            .map_err(|error| error.context(path.display()))
    }

    /// Writes the bytes of a `.bcd` file to `stream`, which may be a [`DataStream`].
    pub fn write(&self, mut stream: impl Write) -> Result<()> {
        Ok(stream.write_all(&self.to_bytes()?)?)
    }
}

fn replace(path: &Path, bytes: &[u8]) -> Result<()> {
    let draft = Draft::create(path, Existing::Replace)?;
    draft.file().write_all_at(bytes, 0)?;
    draft.publish()
}
