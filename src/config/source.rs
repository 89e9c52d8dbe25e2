//! The text of a script, read however it was saved, and places within it.

use std::{fmt, io::Read, ops::Range, sync::Arc};

use super::{diagnostic::Diagnostic, limits::SOURCE_LEN_MAX};
use crate::{
    error::{Error, ErrorKind, Result},
    fs::Path,
    stream::{DataStream, Encoding},
};

/// Text to be parsed, with the name that errors give it and the directory that `<./a>` starts from.
///
/// ```
/// use terrapage::{config::Source, fs::Path};
///
/// let source = Source::from_bytes("alps.tps", b"\xFF\xFEn\0=\x001\0;\0")?;
/// assert_eq!(source.with_directory(Path::new("/recipes")?).text(), "n=1;");
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Source {
    name: String,
    text: String,
    directory: Option<Path>,
}

impl Source {
    /// Takes `text` as it is. Its paths start from the current directory.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            text: text.into(),
            directory: None,
        }
    }

    /// Decodes UTF-8, UTF-16 or UTF-32, with or without a byte-order mark.
    ///
    /// Bytes of another encoding do no harm in a comment. Anywhere else, parsing points them out.
    pub fn from_bytes(name: impl Into<String>, bytes: &[u8]) -> Result<Self> {
        let name = name.into();
        if bytes.len() > SAVED_LEN_MAX {
            return Err(too_long().context(name));
        }
        let unmarked = super::flaw::unmarked_encoding(bytes, Encoding::UTF_8);
        let reader = DataStream::from_bytes(bytes).read_bom(unmarked)?;
        Ok(Self::new(name, reader.lossy().into_string()?))
    }

    /// Reads a local file as [`from_bytes`](Self::from_bytes) does. `<./a>` starts from its folder.
    pub fn load(path: impl AsRef<std::path::Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut bytes = Vec::new();
        // Not a `DiskFile`, since a script may well come through a pipe.
        let folder = std::fs::File::open(path)
            .and_then(|file| file.take(SAVED_LEN_MAX as u64 + 1).read_to_end(&mut bytes))
            .and_then(|_| std::path::absolute(path))
            .and_then(|whole| whole.parent().unwrap_or(&whole).canonicalize())
            .map_err(|cause| Error::from(cause).context(path.display()))?;
        let source = Self::from_bytes(path.display().to_string(), &bytes)?;
        Ok(source.with_directory(Path::from_std(folder)))
    }

    /// Sets where paths start whose first name is `.` or `..`. It should be absolute.
    #[must_use]
    pub fn with_directory(mut self, directory: Path) -> Self {
        self.directory = Some(directory);
        self
    }

    /// What errors call the text.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text, into which all ranges count bytes.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Other text in the same directory.
    pub(super) fn beside(&self, name: &str, text: String) -> Self {
        Self {
            name: name.into(),
            text,
            directory: self.directory.clone(),
        }
    }

    /// What `path` means when it is written here.
    pub(super) fn anchor(&self, path: Path) -> Path {
        match &self.directory {
            Some(directory) if is_dotted(&path) => within(directory, &path),
            _ => path,
        }
    }

    /// The span of all the text, unless that is too long.
    pub(super) fn into_span(self) -> Result<Span, Diagnostic> {
        if self.text.len() > SOURCE_LEN_MAX {
            return Err(too_long().context(&self.name).into());
        }
        Ok(Span {
            start: 0,
            end: self.text.len() as u32,
            source: Arc::new(self),
        })
    }
}

/// `path` as it was typed in the current directory, in a form that means the same in any script.
pub(super) fn pinned(path: Path) -> Result<Path> {
    if !is_dotted(&path) {
        return Ok(path);
    }
    let current = std::env::current_dir();
    let current = current.map_err(|cause| Error::from(cause).context("the current directory"))?;
    Ok(within(&Path::from_std(current), &path))
}

fn is_dotted(path: &Path) -> bool {
    path.is_relative() && path.root_selector().is_none() && matches!(path.first(), Some("." | ".."))
}

fn within(directory: &Path, path: &Path) -> Path {
    match directory.join(path).normalized() {
        whole if path.is_trailing() => whole.with_trailing_separator(),
        whole => whole,
    }
}

/// The longest script in the widest encoding, with its byte-order mark.
const SAVED_LEN_MAX: usize = 4 * (SOURCE_LEN_MAX + 1);

fn too_long() -> Error {
    let message = format!("a script may have at most {} MiB", SOURCE_LEN_MAX >> 20);
    Error::new(ErrorKind::TooLarge, message)
}

impl From<&str> for Source {
    /// Text under the name `input`.
    fn from(text: &str) -> Self {
        Self::new("input", text)
    }
}

impl fmt::Debug for Source {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} ({} bytes)", self.name, self.text.len())
    }
}

/// A stretch of a [`Source`], which it keeps alive.
#[derive(Clone)]
pub struct Span {
    source: Arc<Source>,
    start: u32,
    end: u32,
}

impl Span {
    /// The text that this is a part of.
    pub fn source(&self) -> &Source {
        &self.source
    }

    /// The bytes of the source's text.
    pub fn range(&self) -> Range<usize> {
        self.start as usize..self.end as usize
    }

    /// The text itself.
    pub fn text(&self) -> &str {
        &self.source.text[self.range()]
    }

    /// The line of the start, from 1. Lines end with LF, CRLF or CR.
    pub fn line(&self) -> usize {
        let before = &self.source.text[..self.start as usize];
        1 + before.matches(LINE_ENDS).count() - before.matches("\r\n").count()
    }

    /// The character of the start within its line, from 1.
    pub fn column(&self) -> usize {
        1 + self.line_before().chars().count()
    }

    pub(super) fn line_before(&self) -> &str {
        let before = &self.source.text[..self.start as usize];
        before.rsplit(LINE_ENDS).next().unwrap_or("")
    }

    /// Another stretch of the same source.
    pub(super) fn at(&self, range: Range<usize>) -> Self {
        Self {
            source: self.source.clone(),
            start: range.start as u32,
            end: range.end as u32,
        }
    }

    pub(super) fn overlaps(&self, range: &Range<usize>) -> bool {
        let own = self.range();
        own.start < range.end.max(range.start.saturating_add(1)) && range.start < own.end
    }
}

pub(super) const LINE_ENDS: [char; 2] = ['\n', '\r'];

impl PartialEq for Span {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.source, &other.source) && self.range() == other.range()
    }
}

impl Eq for Span {}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{:?}", self.source.name, self.range())
    }
}
