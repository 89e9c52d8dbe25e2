//! What a directory of a bucket holds, page by page.

use std::{collections::HashSet, time::SystemTime};

use object_store::aws::AmazonS3;
use object_store::list::{PaginatedListOptions, PaginatedListResult, PaginatedListStore};
use object_store::path::Path;

use super::bridge::recover;
use crate::error::{Error, ErrorKind, Result};

/// At the usual thousand names a page, ten million names: far more than a planet of tiles.
const PAGES_MAX: usize = 10_000;
const NAMES_MAX: usize = 1000 * PAGES_MAX;

/// What lies directly in a directory, in the server's order.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct S3Listing {
    /// The names of the directories, without slashes.
    pub directories: Vec<String>,
    /// The objects.
    pub objects: Vec<S3Object>,
}

/// An object in a [listing](S3Listing).
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct S3Object {
    /// The last part of its key.
    pub name: String,
    /// Its length in bytes.
    pub len: u64,
    /// When it was written.
    pub modified: SystemTime,
}

pub(super) async fn list(store: &AmazonS3, prefix: &str) -> Result<S3Listing> {
    let (mut listing, mut token, mut seen) = (S3Listing::default(), None, HashSet::new());
    // Consoles mark a directory with an empty object of its name, which is no entry of it.
    let name = |key: &Path| Some(key.as_ref().strip_prefix(prefix)?.to_owned());
    let name = |key: &Path| name(key).filter(|name| !name.is_empty());
    while seen.len() < PAGES_MAX && listing.directories.len() + listing.objects.len() < NAMES_MAX {
        let page = page(store, prefix, token, None).await?;
        (listing.directories).extend(page.result.common_prefixes.iter().filter_map(name));
        listing
            .objects
            .extend(page.result.objects.iter().filter_map(|object| {
                Some(S3Object {
                    name: name(&object.location)?,
                    len: object.size,
                    modified: object.last_modified.into(),
                })
            }));
        token = page.page_token.filter(|token| !token.is_empty());
        match &token {
            None => return Ok(listing),
            Some(token) if seen.insert(token.clone()) => {}
            Some(_) => return Err(Error::new(ErrorKind::Io, "the listing runs in a circle")),
        }
    }
    let message = format!("the listing has more than {PAGES_MAX} pages or {NAMES_MAX} names");
    Err(Error::new(ErrorKind::TooLarge, message))
}

/// Whether any key starts with `prefix`.
pub(super) async fn has_keys(store: &AmazonS3, prefix: &str) -> Result<bool> {
    let PaginatedListResult { result, page_token } = page(store, prefix, None, Some(1)).await?;
    let goes_on = page_token.is_some_and(|token| !token.is_empty());
    Ok(goes_on || !result.objects.is_empty() || !result.common_prefixes.is_empty())
}

async fn page(
    store: &AmazonS3,
    prefix: &str,
    page_token: Option<String>,
    max_keys: Option<usize>,
) -> Result<PaginatedListResult> {
    let options = PaginatedListOptions {
        delimiter: Some("/".into()),
        page_token,
        max_keys,
        ..PaginatedListOptions::default()
    };
    let prefix = Some(prefix).filter(|prefix| !prefix.is_empty());
    store.list_paginated(prefix, options).await.map_err(recover)
}
