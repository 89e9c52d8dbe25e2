//! Caches of ranges, which fetch only the parts that they lack.
//!
//! A [`WindowCache`] has one value for each [`Position`], and keeps those around the latest request:
//! the heights along a route, say. A [`TimelineCache`] has any number of entries at any times, and
//! keeps every period that it has fetched in a [`Storage`], which can outlast the program.
//!
//! In both, a range includes its two ends, and the source is a closure that answers a [`Request`].

mod flights;
mod position;
mod request;
mod span;
mod timeline;
mod window;

pub use position::Position;
pub use request::Request;
#[cfg(feature = "sqlite")]
pub use timeline::SqliteStorage;
pub use timeline::{
    FileStorage, LayeredStorage, MemoryStorage, PeriodBounds, Periods, Record, SaveRequest,
    Segment, Storage, TimelineBuilder, TimelineCache, Timestamped,
};
pub use window::{Samples, WindowBuilder, WindowCache, WindowStats};
