//! What a directory of a bucket holds, page by page.

use std::{collections::HashSet, time::SystemTime};

use object_store::aws::AmazonS3;
use object_store::list::{PaginatedListOptions, PaginatedListStore};
use object_store::{ListResult, path::Path};

use super::bridge::{Truncated, recover};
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

/// Where a page starts.
#[derive(Clone, PartialEq, Eq, Hash)]
enum Position {
    Start,
    Token(String),
    /// After this key or directory, for a service that gives no token.
    After(String),
}

pub(super) async fn list(store: &AmazonS3, prefix: &str) -> Result<S3Listing> {
    let (mut listing, mut position, mut seen) =
        (S3Listing::default(), Position::Start, HashSet::new());
    // Consoles mark a directory with an empty object of its name, which is no entry of it.
    let name = |key: &Path| Some(key.as_ref().strip_prefix(prefix)?.to_owned());
    let name = |key: &Path| name(key).filter(|name| !name.is_empty());
    while seen.len() < PAGES_MAX && listing.directories.len() + listing.objects.len() < NAMES_MAX {
        let (page, next) = page(store, prefix, position, None).await?;
        (listing.directories).extend(page.common_prefixes.iter().filter_map(name));
        listing
            .objects
            .extend(page.objects.iter().filter_map(|object| {
                Some(S3Object {
                    name: name(&object.location)?,
                    len: object.size,
                    modified: object.last_modified.into(),
                })
            }));
        position = match next {
            None => return Ok(listing),
            Some(next) if seen.insert(next.clone()) => next,
            Some(Position::Token(_)) => {
                return Err(Error::new(ErrorKind::Io, "the listing runs in a circle"));
            }
            Some(_) => return Err(cut_short()),
        };
    }
    let message = format!("the listing has more than {PAGES_MAX} pages or {NAMES_MAX} names");
    Err(Error::new(ErrorKind::TooLarge, message))
}

/// Whether any key starts with `prefix`.
pub(super) async fn has_keys(store: &AmazonS3, prefix: &str) -> Result<bool> {
    let (page, next) = page(store, prefix, Position::Start, Some(1)).await?;
    Ok(next.is_some() || !page.objects.is_empty() || !page.common_prefixes.is_empty())
}

/// The page at `position`, and where the next one starts if there is one.
async fn page(
    store: &AmazonS3,
    prefix: &str,
    position: Position,
    max_keys: Option<usize>,
) -> Result<(ListResult, Option<Position>)> {
    let mut options = PaginatedListOptions {
        delimiter: Some("/".into()),
        max_keys,
        ..PaginatedListOptions::default()
    };
    match position.clone() {
        Position::Start => {}
        Position::Token(token) => options.page_token = Some(token),
        Position::After(key) => options.offset = Some(key),
    }
    let listed = store
        .list_paginated(Some(prefix).filter(|it| !it.is_empty()), options)
        .await
        .map_err(recover)?;
    let mut page = listed.result;
    // The parser drops the slash at the end of a directory, and of the object that marks this one.
    let key_of = |key: &Path| match prefix.strip_suffix('/') == Some(key.as_ref()) {
        true => prefix.to_owned(),
        false => key.to_string(),
    };
    let directories = page.common_prefixes.iter().map(|it| format!("{it}/"));
    let keys =
        Vec::from_iter(directories.chain(page.objects.iter().map(|it| key_of(&it.location))));
    if let Position::After(last) = &position {
        if keys.iter().any(|key| key < last) {
            return Err(cut_short());
        }
        // The keys in a directory come after its name, so it may be listed again.
        page.common_prefixes.retain(|it| format!("{it}/") != *last);
        page.objects.retain(|it| key_of(&it.location) != *last);
    }
    let next = match listed.page_token.filter(|token| !token.is_empty()) {
        Some(token) => Some(Position::Token(token)),
        None if page.extensions.get::<Truncated>().is_none() => None,
        None => Some(keys.into_iter().max().map_or(position, Position::After)),
    };
    Ok((page, next))
}

fn cut_short() -> Error {
    Error::new(
        ErrorKind::Io,
        "the listing is marked as truncated, and the service does not give the rest",
    )
}
