//! Text files that list inputs, one on each line, as portals hand them out and as people type them.

use super::Opener;
use crate::error::{Error, ErrorKind, Result};
use crate::file::FileFlags;
use crate::fs::{Case, FileSystem, FileSystemExt, Path};
use crate::stream::DataStream;

use crate::terrain::model::Crs;

/// Room for 100,000 signed URLs.
const LEN_MAX: u64 = 64 << 20;

/// The titles that a list may have in its first line, if it was saved from a spreadsheet of one column.
const TITLES: &str = "url urls uri link links href path paths file files filename filenames name input inputs tile tiles";

impl Opener {
    /// Reads the text file at `list`, which has a path, a wildcard or a URL on each line, and returns them as
    /// inputs for [`find`](Self::find).
    ///
    /// Empty lines, lines that start with `#`, a column's title and quotes around a line are ignored. A
    /// relative path may start from the list's folder or from the current folder. The call fails, with the
    /// line's number, if a local file does not exist, or if a list on a server names anything but URLs.
    pub fn read_list(&self, list: &Path) -> Result<Vec<Path>> {
        let file = self.settings.file_systems.open(list, FileFlags::READ)?;
        let text = decoded(DataStream::from_file(file).into_bytes_within(LEN_MAX)?)
            .map_err(|error| error.context(list))?;
        let (mut paths, mut is_first) = (Vec::new(), true);
        for (number, line) in (1..).zip(text.replace("\r\n", "\n").split(['\n', '\r'])) {
            let line = line.trim_matches(|c: char| {
                c.is_whitespace() || matches!(c, '\u{1A}' | '\u{FEFF}' | '\u{200B}')
            });
            let cell =
                unquoted(line.trim_matches(|c: char| c.is_whitespace() || c == ',' || c == ';'));
            if cell.is_empty() || cell.starts_with('#') {
                continue;
            }
            let is_title = std::mem::take(&mut is_first)
                && TITLES
                    .split(' ')
                    .any(|title| title.eq_ignore_ascii_case(&cell.replace([' ', '_'], "")));
            match self.listed(list, &cell) {
                _ if is_title && list.is_url() => {}
                Err(error) if is_title && error.kind() == ErrorKind::NotFound => {}
                path => {
                    paths.push(path.map_err(|error| {
                        error.context(format_args!("line {number}")).context(list)
                    })?)
                }
            }
        }
        match paths.is_empty() {
            true => Err(Error::invalid_input("it lists no file").context(list)),
            false => Ok(paths),
        }
    }

    /// Reads the coordinate system in the text file at `path`, such as a `.prj`. It fails as
    /// [parsing](Crs#impl-FromStr-for-Crs) does.
    pub fn read_crs(&self, path: &Path) -> Result<Crs> {
        const LEN_MAX: u64 = 1 << 20;
        let file = self.settings.file_systems.open(path, FileFlags::READ)?;
        let text = decoded(DataStream::from_file(file).into_bytes_within(LEN_MAX)?);
        text.and_then(|text| text.parse())
            .map_err(|error| error.context(path))
    }

    fn listed(&self, list: &Path, text: &str) -> Result<Path> {
        let (path, systems) = (Path::from_argument(text)?, &self.settings.file_systems);
        let folder = list.parent().unwrap_or_else(Path::current);
        if list.is_url() {
            return super::vrt::on_server(&folder, &path);
        }
        if path.is_url() {
            return Ok(path);
        }
        // A list from Windows has backslashes, which elsewhere may be a part of a name.
        for path in [path.clone(), Path::from_argument(text.replace('\\', "/"))?] {
            let exists = |path: &Path| match path.is_wildcard() {
                true => {
                    systems.metadata(path).is_ok_and(|it| it.is_some())
                        || systems
                            .glob(path, Case::Sensitive)
                            .is_ok_and(|all| !all.is_empty())
                }
                false => systems.metadata(path).is_ok_and(|it| it.is_some()),
            };
            let beside = if path.is_relative() {
                folder.join(&path)
            } else {
                path.clone()
            };
            match (exists(&beside), exists(&path)) {
                (true, true) if systems.canonical(&beside)? != systems.canonical(&path)? => {
                    let error = Error::invalid_input(format!(
                        "{path} is both in the list's folder and in the current one"
                    ));
                    return Err(error.with_remedy("write its whole path"));
                }
                (true, _) => return Ok(beside),
                (_, true) => return Ok(path),
                _ => {}
            }
        }
        Err(Error::new(
            ErrorKind::NotFound,
            format!("there is no file {:?}", path.to_string()),
        ))
    }
}

/// Decodes a text file. Paths must keep their exact letters, so text that is not Unicode is read as
/// Windows-1252.
fn decoded(bytes: Vec<u8>) -> Result<String> {
    let is_code_page = !bytes.contains(&0) && str::from_utf8(&bytes).is_err();
    match is_code_page {
        true => Ok(encoding_rs::WINDOWS_1252.decode(&bytes).0.into_owned()),
        false => DataStream::from_bytes(bytes)
            .read_saved_text()?
            .into_string(),
    }
}

fn unquoted(cell: &str) -> String {
    let inner = |quote| cell.strip_prefix(quote)?.strip_suffix(quote);
    inner('"')
        .map(|it| it.replace("\"\"", "\""))
        .or(inner('\'').map(str::to_owned))
        .unwrap_or_else(|| cell.to_owned())
}
