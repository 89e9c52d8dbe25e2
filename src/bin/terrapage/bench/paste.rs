//! Advice as flags and as builder calls. Both leave the cache's size out unless it is for the user's own data.

use super::{advice::Advice, curve::Kind};
use crate::size::Size;

pub fn flags(advice: &Advice, kind: Option<Kind>) -> Vec<String> {
    let size = |size: Size| size.to_string().replace(' ', "");
    let valued = [
        ("--cache", kind.map(|_| size(advice.cache_bytes))),
        ("--page-size", Some(size(advice.page_size))),
        ("--threads", Some(advice.threads.to_string())),
        ("--disk-cache", advice.disk_cache.clone()),
    ];
    let switches = [
        ("--disk-cache-local", advice.disk_cache_local),
        ("--direct", advice.direct_io),
    ];
    let valued = valued
        .into_iter()
        .filter_map(|(flag, value)| Some([flag.to_owned(), value?]))
        .flatten();
    valued
        .chain(
            switches
                .into_iter()
                .filter(|it| it.1)
                .map(|it| it.0.to_owned()),
        )
        .collect()
}

/// `arguments` as a POSIX shell reads them.
pub fn shell_line(arguments: &[String]) -> String {
    let quoted = |argument: &String| match argument
        .chars()
        .all(|it| it.is_ascii_alphanumeric() || "-_./".contains(it))
    {
        true => argument.clone(),
        false => format!("'{}'", argument.replace('\'', r"'\''")),
    };
    Vec::from_iter(arguments.iter().map(quoted)).join(" ")
}

pub fn builder_calls(advice: &Advice, kind: Option<Kind>) -> Vec<String> {
    let (bytes, page, threads) = (
        shifted(advice.cache_bytes),
        shifted(advice.page_size),
        advice.threads,
    );
    let mut lines = match kind {
        None => vec![format!(
            "let cache = FileCache::builder().page_size({page}).build()?;"
        )],
        Some(Kind::Trace) => vec![format!(
            "let cache = FileCache::builder().capacity_bytes({bytes}).page_size({page}).build()?;"
        )],
        Some(Kind::Dataset) => vec![
            format!("let budget = Budget::new({bytes});"),
            format!("let cache = budget.page_cache().page_size({page}).build()?;"),
        ],
    };
    let mut systems = "Registry::new()".to_owned();
    if advice.direct_io {
        systems += ".with(Arc::new(LocalFileSystem::new().direct_reads(true)))";
    }
    lines.push(format!("let files = {systems};"));
    if let Some(folder) = &advice.disk_cache {
        let local = if advice.disk_cache_local {
            ".local_files(true)"
        } else {
            ""
        };
        lines.push(format!(
            "let disk_cache = DiskCache::builder({folder:?}).open()?;"
        ));
        lines.push(format!("let files = Registry::only(Arc::new(DiskCacheFileSystem::new(Arc::new(files), &disk_cache){local}));"));
    }
    let tiles = if kind == Some(Kind::Dataset) {
        ".capacity_bytes(budget.tile_capacity_bytes())"
    } else {
        ""
    };
    lines.push(
        "let opener = Opener::new(&cache).file_systems(files); // with the feature `terrain`"
            .into(),
    );
    lines.push(format!(
        "let streamer_builder = TileStreamer::builder(){tiles}.threads({threads});"
    ));
    [imports_of(&lines), lines].concat()
}

fn imports_of(lines: &[String]) -> Vec<String> {
    const ITEMS: [&str; 9] = [
        "std::sync::Arc",
        "terrapage::FileCache",
        "terrapage::file::DiskCache",
        "terrapage::fs::DiskCacheFileSystem",
        "terrapage::fs::LocalFileSystem",
        "terrapage::fs::Registry",
        "terrapage::terrain::Opener",
        "terrapage::terrain::TileStreamer",
        "terrapage::terrain::streamer::Budget",
    ];
    let is_used = |path: &&str| {
        let call = format!("{}::", path.rsplit(':').next().unwrap_or(path));
        lines.iter().any(|line| line.contains(&call))
    };
    ITEMS
        .into_iter()
        .filter(is_used)
        .map(|path| format!("use {path};"))
        .collect()
}

/// As in `64 << 20`.
fn shifted(Size(bytes): Size) -> String {
    match (bytes.trailing_zeros() / 10 * 10).min(30) {
        0 => bytes.to_string(),
        shift => format!("{} << {shift}", bytes >> shift),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn folder_stays_text_in_what_is_pasted() {
        let advice = Advice {
            disk_cache: Some(r#"/it's$("x")"#.into()),
            ..Advice::default()
        };
        assert!(shell_line(&flags(&advice, None)).ends_with(r#"--disk-cache '/it'\''s$("x")'"#));
        let rust = builder_calls(&advice, None).join("\n");
        assert!(
            rust.contains(r#"builder("/it's$(\"x\")").open()"#),
            "{rust}"
        );
        assert!(
            rust.contains("use terrapage::file::DiskCache;") && !rust.contains("Budget"),
            "{rust}"
        );
    }
}
