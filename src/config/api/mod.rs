//! An API as a tree in a text file, and the differences between two such trees.
//!
//! Commit a snapshot, and a test can fail when something that scripts rely on has gone.
//!
//! ```
//! use terrapage::config::api::ApiEntry;
//!
//! let old: ApiEntry = "Api { Source @class { path @required : path } }".parse()?;
//! let new: ApiEntry = "Api { Source @class { path @required : path, scale @optional } }".parse()?;
//!
//! assert_eq!(old.diff(&new).to_string(), "added Source.scale @optional\n");
//! assert!(!old.diff(&new).is_breaking());
//! assert!(new.diff(&old).is_breaking());
//! # Ok::<(), terrapage::Error>(())
//! ```

mod describe;
mod diff;
mod entry;
mod name;
mod parse;

pub use diff::{ApiDiff, Change, ChangeKind};
pub use entry::ApiEntry;
pub use name::ApiName;
