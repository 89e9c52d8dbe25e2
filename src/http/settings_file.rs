//! Reading the small files in which other tools keep their logins.

use std::{fs, io::Read, path::Path};

use crate::error::{Error, ErrorKind, Result};
use crate::stream::DataStream;

/// Ten thousand logins.
const FILE_BYTES_MAX: u64 = 1 << 20;

/// The text of the file as editors save it, with plain line ends, or `None` if there is no such file.
pub(super) fn read(path: &Path) -> Result<Option<String>> {
    let text = fs::File::open(path).map_err(Error::from).and_then(|file| {
        let mut bytes = Vec::new();
        file.take(FILE_BYTES_MAX + 1).read_to_end(&mut bytes)?;
        if bytes.len() as u64 > FILE_BYTES_MAX {
            return Err(Error::new(ErrorKind::TooLarge, "it has more than 1 MiB"));
        }
        DataStream::from_bytes(bytes)
            .read_saved_text()?
            .into_string()
    });
    match text {
        Ok(text) => Ok(Some(text.replace("\r\n", "\n").replace('\r', "\n"))),
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        Err(error) => Err(error.context(path.display())),
    }
}
