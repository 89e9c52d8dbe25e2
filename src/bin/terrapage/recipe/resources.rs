//! The cache that a recipe asks for.

use terrapage::FileCache;
use terrapage::config::{Diagnostic, Diagnostics, Gather, Value};

use crate::size::Size;

/// The cache that `settings` describe, but of `size` if that is given.
pub fn cache(settings: &Value, size: Option<Size>) -> Result<FileCache, Diagnostics> {
    let (own_size, page_size) = (settings.field("size")?, settings.field("page_size")?);
    let (own_bytes, pages) = (bytes(&own_size), pages_of(&page_size)).gather()?;
    let cache = FileCache::builder()
        .capacity_bytes(size.map_or(own_bytes, Size::in_memory))
        .page_size(pages)
        .read_ahead(settings.get("read_ahead")?)
        .build();
    Ok(cache.map_err(|error| match size {
        Some(_) => Diagnostic::new(format!("--cache: {error}")),
        None => own_size.error(error),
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
    let size = value.as_str()?.parse::<Size>();
    Ok(size.map_err(|why| value.error(why))?.in_memory())
}
