//! Portable paths, and the file systems that they lead into.
//!
//! A [`Path`] is only text. A [`FileSystem`] gives it meaning, and a [`Registry`] chooses the file
//! system by the path. [`FileSystemExt`] has the helpers that work on all of them.

mod contract;
mod copy;
mod current;
mod disk_cache;
mod draft;
mod entry;
mod ext;
#[cfg(feature = "http")]
mod http;
mod index;
mod local;
mod memory;
mod path;
mod pattern;
mod registry;
mod rules;
#[cfg(feature = "s3")]
mod s3;
mod walk;
#[cfg(feature = "zip")]
mod zip;

pub use contract::{Existing, FileSystem};
pub use copy::{Copied, TreeCopy};
pub use current::{CurrentDirectory, PushedDirectory};
pub use disk_cache::DiskCacheFileSystem;
#[cfg(feature = "terrain")]
pub(crate) use draft::DraftFolder;
pub use draft::{Draft, Target};
pub use entry::{Entry, Metadata};
pub use ext::FileSystemExt;
#[cfg(feature = "http")]
pub use http::HttpFileSystem;
pub use local::LocalFileSystem;
pub use memory::MemoryFileSystem;
pub use path::{Case, Path};
pub use pattern::Pattern;
pub use registry::Registry;
pub use rules::Rules;
#[cfg(feature = "s3")]
pub use s3::S3FileSystem;
pub use walk::Walk;
#[cfg(feature = "zip")]
pub use zip::ZipFileSystem;
