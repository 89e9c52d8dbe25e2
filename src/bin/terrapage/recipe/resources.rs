//! The caches that a recipe asks for, and how it reaches servers.

use terrapage::FileCache;
use terrapage::config::{Diagnostic, Diagnostics, Gather, Value};

use super::members::Members;
use super::types::{parsed, whole_in};
use crate::flags::access::{Access, CONNECTIONS_MAX, parse_timeout, parse_validator};
use crate::size::Size;

/// What the recipe says of the disk cache and of requests.
pub fn access(members: &Members) -> Result<Access, Diagnostics> {
    let remote = members.get("remote")?;
    let timeout = remote.field("timeout")?;
    let seconds = timeout
        .to::<Option<f64>>()?
        .map(|it| parse_timeout(&it.to_string()));
    let mut access = Access {
        offline: remote.get("offline")?,
        immutable: remote.get("immutable")?,
        ignore_query: remote.get("ignore_query")?,
        attempts: whole_in(&remote.field("attempts")?, 1..=u32::MAX)?,
        timeout: seconds.transpose().map_err(|why| timeout.error(why))?,
        connections: whole_in(&remote.field("connections")?, 1..=CONNECTIONS_MAX)?,
        headers: remote.get::<Option<_>>("headers")?.unwrap_or_default(),
        validator: parsed(&remote.field("validator")?, parse_validator)?,
        ..Access::default()
    };
    // Its mistakes are reported with the page cache's.
    if let Ok(cache) = members.get("cache") {
        let (folder, size) = (cache.field("disk_cache")?, cache.field("disk_cache_size")?);
        if !folder.is_null() {
            access.disk_cache = Some(
                folder
                    .as_path()?
                    .to_std()
                    .map_err(|error| folder.error(error))?,
            );
        }
        access.disk_cache_size = (!size.is_null()).then(|| size_of(&size)).transpose()?;
        access.disk_cache_local = cache.get("disk_cache_local")?;
        access.direct = cache.get("direct")?;
    }
    Ok(access)
}

/// The cache that `settings` describe, but of the `size` and the `given_pages` that flags may give.
pub fn cache(
    settings: &Value,
    size: Option<Size>,
    given_pages: Option<Size>,
) -> Result<FileCache, Diagnostics> {
    let (own_size, page_size) = (settings.field("size")?, settings.field("page_size")?);
    let (own_bytes, pages) = (bytes(&own_size), pages_of(&page_size)).gather()?;
    let cache = FileCache::builder()
        .capacity_bytes(size.map_or(own_bytes, Size::in_memory))
        .page_size(given_pages.map_or(pages, Size::in_memory))
        .read_ahead(settings.get("read_ahead")?)
        .build();
    Ok(cache.map_err(|error| match (size, given_pages) {
        (Some(_), None) => Diagnostic::new(format!("--cache: {error}")),
        (_, Some(_)) => Diagnostic::new(error.to_string()),
        (None, None) => own_size.error(error),
    })?)
}

/// A page size that a cache can have. Trying it alone tells its faults from those of the capacity.
fn pages_of(value: &Value) -> Result<usize, Diagnostics> {
    let bytes = bytes(value)?;
    let trial = FileCache::builder().page_size(bytes).capacity_bytes(bytes);
    trial.build().map_err(|error| value.error(error))?;
    Ok(bytes)
}

fn bytes(value: &Value) -> Result<usize, Diagnostics> {
    Ok(size_of(value)?.in_memory())
}

fn size_of(value: &Value) -> Result<Size, Diagnostics> {
    Ok(value.as_str()?.parse().map_err(|why| value.error(why))?)
}
