//! `CachedFile`.

mod model;
mod properties;
