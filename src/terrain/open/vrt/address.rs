//! Where the source of a VRT lies, from the name that GDAL knows it by.

use crate::error::{Error, Result, corrupt};
use crate::fs::{Case, Path};
use crate::terrain::formats::{Context, split_entry, xml::Element};

/// The endings of archives, after which a name goes on with an entry.
const ARCHIVES: [&str; 4] = [".zip/", ".tar/", ".tar.gz/", ".tgz/"];

/// A file, or an entry in the archives within it.
pub(super) struct Address {
    pub path: Path,
    pub entries: Vec<Option<String>>,
}

impl Address {
    /// The address of `source`, which is an element of the VRT in `context`.
    pub fn of(source: &Element, context: &Context) -> Result<Self> {
        let element = source
            .child("SourceFilename")
            .filter(|it| !it.text().is_empty());
        let element = element.ok_or_else(|| corrupt("a source has no SourceFilename"))?;
        let (name, entry) = without_prefixes(element.text())?;
        let path = Path::from_argument(name.replace('\\', "/"))?;
        let is_beside =
            element.attribute("relativeToVRT") == Some("1") && path.is_relative() && !path.is_url();
        let mut entries = Vec::from_iter(entry.map(|entry| Some(entry.to_owned())));
        let path = match (
            &context.origin.path,
            context.origin.entries.iter().rposition(Option::is_some),
        ) {
            (Some(own), Some(depth)) if is_beside => {
                let folder =
                    split_entry(context.origin.entries[depth].as_deref().unwrap_or_default()).0;
                let sibling = Path::new(&format!("{folder}{}", path.as_str()))?.normalized();
                entries = [
                    &context.origin.entries[..depth],
                    &[Some(sibling.as_str().to_owned())],
                    &entries,
                ]
                .concat();
                own.clone()
            }
            (Some(own), _) => {
                let folder = own.parent().unwrap_or_else(Path::current);
                match own.is_url() {
                    true => on_server(&folder, &path)?,
                    false if is_beside => folder.join(&path),
                    false => path,
                }
            }
            // Nobody knows where a file that was handed over open has come from.
            (None, _) => on_server(&Path::current(), &path)?,
        };
        Ok(Self { path, entries })
    }

    /// Whether this source lies in the folder of the VRT in `context`, or below that folder.
    pub fn is_under(&self, context: &Context) -> bool {
        let folder = context
            .origin
            .path
            .as_ref()
            .and_then(Path::parent)
            .unwrap_or_else(Path::current);
        self.path
            .normalized()
            .strip_prefix(&folder.normalized(), Case::Sensitive)
            .is_some()
    }

    pub fn is_vrt(&self) -> bool {
        let name = self
            .entries
            .iter()
            .flatten()
            .last()
            .map(String::as_str)
            .or(self.path.last());
        name.is_some_and(|name| name.to_ascii_lowercase().ends_with(".vrt"))
    }
}

/// Resolves `path`, which a file in a server's `folder` names. It fails unless the result is a URL, since a
/// remote file must not lead to files on this machine.
pub(in crate::terrain::open) fn on_server(folder: &Path, path: &Path) -> Result<Path> {
    let path = if path.is_relative() && !path.is_url() {
        folder.join(path).normalized()
    } else {
        path.clone()
    };
    match path.is_url()
        && matches!(
            path.root_selector(),
            Some("http:" | "https:" | "s3:" | "gs:")
        ) {
        true => Ok(path),
        false => Err(Error::invalid_input(format!(
            "it is no local file, so it may not name the local file {path}"
        ))),
    }
}

/// The path or URL in a name such as `/vsizip//vsicurl/https://host/a.zip/b.tif`, and the entry in it.
fn without_prefixes(name: &str) -> Result<(String, Option<&str>)> {
    if let Some(rest) = name
        .strip_prefix("/vsizip/")
        .or(name.strip_prefix("/vsitar/"))
    {
        let lower = rest.to_ascii_lowercase();
        let ends = ARCHIVES
            .iter()
            .filter_map(|ending| Some(lower.find(ending)? + ending.len()));
        let (archive, entry) = match (
            rest.strip_prefix('{').and_then(|it| it.split_once("}/")),
            ends.min(),
        ) {
            (Some((archive, entry)), _) => (archive, Some(entry)),
            (None, Some(end)) => (&rest[..end - 1], Some(&rest[end..])),
            (None, None) => (rest, None),
        };
        return Ok((plain(archive)?, entry));
    }
    Ok((plain(name.strip_prefix("/vsigzip/").unwrap_or(name))?, None))
}

fn plain(name: &str) -> Result<String> {
    if let Some(key) = name.strip_prefix("/vsis3/") {
        return Ok(format!("s3://{key}"));
    }
    if let Some(key) = name.strip_prefix("/vsigs/") {
        return Ok(format!("gs://{key}"));
    }
    let name = name
        .strip_prefix("/vsicurl/")
        .or(name.strip_prefix("/vsicurl_streaming/"))
        .unwrap_or(name);
    // GDAL's drivers take names such as `NETCDF:"a.nc":z`.
    let driver = name.split_once(':').map(|it| it.0).filter(|it| {
        it.len() > 1
            && it
                .bytes()
                .all(|c| c.is_ascii_uppercase() || c.is_ascii_digit() || c == b'_')
    });
    let prefix = name
        .strip_prefix('/')
        .filter(|it| it.starts_with("vsi"))
        .and_then(|it| it.split(['/', '?']).next());
    match driver.or(prefix) {
        Some(kind) => Err(super::not_read(&format!("a source of the kind {kind:?}"))),
        None => Ok(name.to_owned()),
    }
}
