//! Telling from the headers whether two answers are of one version of a file.

use std::time::SystemTime;

use url::{Position, Url};

use super::{Head, headers};
use crate::error::{Error, ErrorKind, Result, Setting};
use crate::file::FileVersion;

/// The header that must stay the same, along with the length, for a remote file to count as unchanged.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Validator {
    /// Compares the `ETag`, or `Last-Modified` if the server sends no `ETag`.
    #[default]
    Etag,
    /// Compares `Last-Modified`. This suits mirrors that each make their own `ETag`.
    LastModified,
    /// Compares only the length. A change that keeps the length goes unseen, and a disk cache does not keep
    /// the file.
    Length,
}

impl Validator {
    fn tag(self, head: &Head) -> Option<&str> {
        // Proxies weaken tags on the way.
        Some(
            head.etag()
                .filter(|_| self == Self::Etag)?
                .trim_start_matches("W/"),
        )
    }

    fn date(self, head: &Head) -> Option<&str> {
        head.header("last-modified")
            .filter(|_| self != Self::Length)
    }

    /// Fails unless both answers are of one version. It compares the `ETag` if both have one, and otherwise
    /// `Last-Modified`. If the first answer had either header, a later one must have one that can be
    /// compared.
    pub(super) fn expect_same(self, first: &Head, now: &Head) -> Result<()> {
        let (tags, dates) = (
            [first, now].map(|it| self.tag(it)),
            [first, now].map(|it| self.date(it)),
        );
        let (how, other) = match (tags, dates) {
            _ if first.coding() != now.coding() => {
                return Err(changed("its Content-Encoding differs"));
            }
            ([Some(old), Some(new)], [Some(then), Some(date)]) if old != new && then == date => {
                ("its ETag differs", "Last-Modified")
            }
            ([Some(old), Some(new)], _) if old != new => ("its ETag differs", "length"),
            ([Some(_), Some(_)], _) | ([None, _], [None, _]) => return Ok(()),
            (_, [Some(old), Some(new)]) if old == new => return Ok(()),
            (_, [Some(_), Some(_)]) => ("its Last-Modified differs", "length"),
            _ => ("the server no longer states its version", "length"),
        };
        let advice =
            format!("open it again, or if mirrors serve it, have them compared by {other}");
        Err(changed(how).settled_by(Setting::Validator, advice))
    }

    /// The version of the file at `url`, if `head` has an `ETag` or a date that every change would alter.
    pub(super) fn version(self, url: &Url, head: &Head) -> Option<FileVersion> {
        // Another change within this second would get the same date, and from nginx the same tag.
        let fresh_second = (head.modified().filter(|_| is_dated_now(head)))
            .and_then(|date| date.duration_since(SystemTime::UNIX_EPOCH).ok())
            .map(|since| format!("\"{:x}-", since.as_secs()));
        let mark = match (self.tag(head), fresh_second) {
            (Some(tag), Some(second)) if tag.starts_with(&second) => None,
            (Some(tag), _) => Some(tag),
            (None, fresh) => self
                .date(head)
                .filter(|_| fresh.is_none() && head.modified().is_some()),
        };
        let place =
            url.origin().ascii_serialization() + &url[Position::BeforePath..Position::AfterQuery];
        let (len, coding) = (
            head.total_len().unwrap_or(u64::MAX),
            head.coding().unwrap_or(""),
        );
        Some(FileVersion::new(
            place,
            format!("{len}\n{coding}\n{}", mark?),
        ))
    }
}

/// Whether the file is said to have changed in the second of the answer, as a script says of all that it serves.
pub(super) fn is_dated_now(head: &Head) -> bool {
    let now = head.header("date").and_then(headers::date);
    let now = now.unwrap_or_else(|| httpdate::HttpDate::from(SystemTime::now()).into());
    head.modified().is_some_and(|modified| modified >= now)
}

pub(super) fn changed(how: &str) -> Error {
    let message = format!("the file has changed on the server since it was opened ({how})");
    Error::new(ErrorKind::Changed, message).with_remedy("open it again")
}
