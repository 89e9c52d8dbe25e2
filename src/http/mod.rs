//! Terrain on servers: an HTTP [`Client`], [`HttpFile`], and S3 buckets.
//!
//! Every call blocks, or returns a [`Task`]. The connections live on a thread of the client's own,
//! so a caller needs no async runtime, and may be inside one.
//!
//! ```no_run
//! use std::sync::Arc;
//! use terrapage::http::{Client, HttpFile};
//! use terrapage::{CachedFile, File, FileCache};
//!
//! let remote = HttpFile::open(&Client::new()?, "https://example.com/N47E008.hgt")?;
//! let file = CachedFile::new(Arc::new(remote), &FileCache::builder().build()?)?;
//! let mut sample = [0; 2];
//! file.read_exact_at(&mut sample, 1_442_400)?;
//! # Ok::<(), terrapage::Error>(())
//! ```

mod answer;
mod builder;
mod client;
mod cookies;
mod failure;
mod file;
mod head;
mod headers;
mod image;
mod netrc;
mod range;
mod retry;
#[cfg(feature = "s3")]
mod s3;
mod settings_file;
mod task;
mod text;
mod throttle;
mod tls;
mod transport;
mod url;
mod validator;

pub use self::netrc::Netrc;
pub use builder::{ClientBuilder, Proxy};
pub use client::Client;
pub use failure::status_of;
pub use file::HttpFile;
pub use head::Head;
pub use image::{Gamma, Pixels};
#[cfg(feature = "s3")]
pub use s3::{S3, S3Builder, S3Credentials, S3Listing, S3Object, S3Url};
pub use task::Task;
pub use url::printable;
pub use validator::Validator;
