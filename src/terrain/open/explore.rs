//! Looking through one file for elevation files: itself, or what it holds as an archive.

use std::sync::Arc;

use super::{companions::Tiles, search::Search, vrt};
use crate::error::{Error, Remedy, Result, Setting};

use crate::terrain::formats::{self, Container, Context, Plan};

/// Enough to recognise a folder by, and few enough for one line.
const NAMES_SHOWN_MAX: usize = 5;

/// Sidecars, which are read with their file, and documents that are archives full of pictures.
const STRAY_EXTENSIONS: [&str; 16] = [
    "hdr", "prj", "xml", "ovr", "aux", "rrd", "msk", "tfw", "pgw", "wld", "kmz", "docx", "xlsx",
    "pptx", "odt", "qgz",
];

/// What a search comes across.
pub(super) enum Item {
    Map(Box<Context>, Box<Plan>),
    /// The name of a file that is skipped, because it is no elevation file.
    Stray(String),
}

type Sink<'a> = dyn FnMut(Item) -> Result<()> + 'a;

/// Whether a file or folder is skipped unopened. Overviews and masks would pass for elevation.
pub(super) fn is_stray_name(name: &str) -> bool {
    let name = name.to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.');
    name.starts_with('.')
        || extension.is_some_and(|(_, extension)| STRAY_EXTENSIONS.contains(&extension))
}

/// Gives `sink` each map and each stray in the file. A file that the user named gives at least one map, or an
/// error.
pub(super) fn explore(search: &Arc<Search>, context: Context, sink: &mut Sink<'_>) -> Result<()> {
    let chosen = (context.settings.entry.clone()).filter(|_| is_outermost(&context));
    if Container::has_signature(context.start()) {
        return explore_archive(search, &context, chosen.as_deref(), sink);
    }
    if let Some(entry) = chosen.filter(|_| context.is_named && context.origin.entries.is_empty()) {
        let error = Error::invalid_input(format!("it is no archive, so it has no entry {entry:?}"));
        return Err(context.named(error.settled_by(Setting::Entry, "ask for no entry")));
    }
    if context.is_named && context.extension() == "hdr" {
        if context.settings.is_behind_header {
            return Err(context.named(Error::invalid_input("this is a header again, and no data")));
        }
        let mut data = formats::data_for(&context)?;
        data.is_named = true;
        data.settings.is_behind_header = true;
        return explore(search, data, sink);
    }
    sink(match plan(search, &context)? {
        Some(plan) => Item::Map(Box::new(context), Box::new(plan)),
        None => Item::Stray(context.name().to_owned()),
    })
}

/// The plan for a file that is no archive, or `None` if the file is a stray.
pub(super) fn plan(search: &Arc<Search>, context: &Context) -> Result<Option<Plan>> {
    match vrt::is_vrt(context) {
        true => vrt::plan(search, context).map_err(|error| context.named(error)),
        false => formats::plan(context),
    }
}

/// Whether the file lies in no archive, or is the tar of a `.tar.gz`.
fn is_outermost(context: &Context) -> bool {
    context.origin.entries.is_empty()
        || context.origin.entries == [None] && Container::has_tar_signature(context.start())
}

/// As [`explore`], for a file that must hold just one map.
pub(super) fn only_map(search: &Arc<Search>, outer: Context) -> Result<(Context, Plan)> {
    let (name, mut only) = (outer.name().to_owned(), None::<(Context, Plan)>);
    explore(search, outer, &mut |item| {
        let Item::Map(context, plan) = item else {
            return Ok(());
        };
        let Some((first, _)) = only.replace((*context, *plan)) else {
            return Ok(());
        };
        let entry = first
            .origin
            .entries
            .iter()
            .flatten()
            .next()
            .map_or("", String::as_str);
        let error = Error::invalid_input("the archive holds several elevation files");
        Err(error
            .settled_by(
                Setting::Entry,
                format!("choose an entry, such as {entry:?}"),
            )
            .context(&name))
    })?;
    Ok(only.expect("a named file gives a map or an error"))
}

fn explore_archive(
    search: &Arc<Search>,
    outer: &Context,
    chosen: Option<&str>,
    sink: &mut Sink<'_>,
) -> Result<()> {
    let archive = outer.archive()?;
    if archive.is_gzip() {
        let inner = outer.entry(&archive, None)?;
        if chosen.is_none() || Container::has_tar_signature(inner.start()) {
            return explore(search, inner, sink);
        }
    }
    let Some(chosen) = chosen else {
        return explore_all(search, outer, &archive, sink);
    };
    outer.settings.note_use(Setting::Entry);
    let mut entry = outer.entry(&archive, Some(chosen))?;
    entry.is_named = true;
    explore(search, entry, sink)
}

fn explore_all(
    search: &Arc<Search>,
    outer: &Context,
    archive: &Container,
    sink: &mut Sink<'_>,
) -> Result<()> {
    let mut files = Vec::from_iter(archive.files());
    files.sort_by_key(|&(name, _)| name);
    files.dedup_by_key(|&mut (name, _)| name);
    let contents = Vec::from_iter(
        files
            .iter()
            .filter(|(_, is_content)| *is_content)
            .map(|&(name, _)| name),
    );
    // To name an archive of one file is to name that file.
    let is_named = outer.is_named && contents.len() == 1;
    let tiles = Tiles::among(contents.iter().map(|name| last_of(name)));
    // Going back to an entry of a packed tar would mean unpacking all of that again.
    let is_packed_tar = archive.is_tar() && !outer.origin.entries.is_empty();
    let mut has_map = false;
    for (name, is_content) in files {
        let last = last_of(name);
        if !is_content || (is_stray_name(last) && !is_named) || tiles.has_companion(last) {
            let name = name.replace(char::is_control, "\u{FFFD}");
            let name = format!("{}/{name}", outer.name());
            if !is_content
                && !is_stray_name(last)
                && !name.contains("__MACOSX")
                && formats::has_elevation_name(last)
            {
                log::warn!("{name}: skipped, as it is a link; unpack the archive first");
            }
            sink(Item::Stray(name))?;
            continue;
        }
        let mut entry = outer.entry(archive, Some(name))?;
        entry.is_named = is_named;
        explore(search, entry, &mut |item| {
            if let Item::Map(context, _) = &item {
                has_map = true;
                is_packed_tar.then(|| context.file()).transpose()?;
            }
            sink(item)
        })?;
    }
    if has_map || !outer.is_named {
        return Ok(());
    }
    let Some(first) = contents.first() else {
        return Err(outer.named(Error::invalid_input("the archive holds no files")));
    };
    let message = format!(
        "the archive holds no elevation file, only {}",
        some_of(&contents)
    );
    let remedy = Remedy::new(format!(
        "to read one all the same, choose an entry, such as {first:?}"
    ));
    Err(outer.named(Error::invalid_input(message).with_remedy(remedy.about(Setting::Entry))))
}

fn last_of(entry: &str) -> &str {
    entry.rsplit('/').next().unwrap_or_default()
}

/// The first few of `names`, and how many more there are.
pub(super) fn some_of(names: &[impl AsRef<str>]) -> String {
    let shown = names.iter().take(NAMES_SHOWN_MAX);
    let shown = Vec::from_iter(shown.map(|name| format!("{:?}", name.as_ref()))).join(", ");
    match names.len().saturating_sub(NAMES_SHOWN_MAX) {
        0 => shown,
        more => format!("{shown} and {more} more"),
    }
}
