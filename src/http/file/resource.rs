//! One version of a remote resource, and fetching ranges of that version and no other.

use std::ops::{ControlFlow, Range};
use std::{sync::Arc, time::SystemTime};

use reqwest::Method;
use tokio::sync::OnceCell;

use super::regions::Regions;
use crate::error::{Error, ErrorKind, Result};
use crate::file::{DiskFile, File, FileVersion};
use crate::http::answer::Answer;
use crate::http::failure::Attempt;
use crate::http::range::{Served, count_piece, ignores_ranges, read_part};
use crate::http::transport::{Request, Transport};
use crate::http::validator::{changed, is_dated_now};
use crate::http::{Head, Validator};
use crate::sys::{lock::Mutex, process::PerProcess};

pub(super) struct Resource {
    transport: Arc<Transport>,
    request: Request,
    /// The first answer, which every later one must agree with.
    head: Head,
    pub len: u64,
    /// The bytes that came with that answer.
    start: Vec<u8>,
    /// The whole resource, once the server has answered a range with it.
    pub copy: OnceCell<DiskFile>,
    /// The range of the last call to [`File::will_read`].
    pub expected: Mutex<Range<u64>>,
    /// A forked child must not write into its parent's temporary file.
    pub regions: PerProcess<Regions>,
}

impl Resource {
    /// Asks for the first `start_len` bytes. A GET tells the length where HEAD is refused: a signed URL is good for one
    /// method.
    pub async fn open(transport: Arc<Transport>, request: Request, start_len: u64) -> Result<Self> {
        let limit = transport.limits.download_len;
        let learn = |mut answer: Answer| async move {
            // Some servers refuse a range that ends beyond the file, where they should cut it short.
            if answer.head.status() == 416 && start_len > 1 {
                return Ok(None);
            }
            let (len, start, copy) = match Served::of(&answer.head, &(0..start_len))? {
                Served::Part { count, total } => {
                    (total, read_part(&mut answer, count).await?, None)
                }
                Served::Nothing => (Some(0), Vec::new(), None),
                Served::Whole => {
                    let (copy, len) = download(&mut answer, limit).await?;
                    (Some(len), Vec::new(), Some(copy))
                }
            };
            Ok(Some((answer.head, len, start, copy)))
        };
        let first = transport
            .exchange(&request.with_range(0..start_len), learn)
            .await?;
        let Some((head, len, start, copy)) = first else {
            return Box::pin(Self::open(transport, request, 1)).await;
        };
        let len = match len {
            Some(len) => len,
            None => len_from_head(&transport, &request).await?,
        };
        Ok(Self {
            transport,
            request,
            head,
            len,
            start,
            copy: OnceCell::new_with(copy),
            expected: Mutex::new(0..0),
            regions: PerProcess::new(),
        })
    }

    pub fn version(&self) -> Option<FileVersion> {
        self.transport
            .validator
            .version(&self.request.url, &self.head)
    }

    /// The file's `Last-Modified`. It is `None` where that date says nothing about the bytes, so that a
    /// reader who opens the file again does not take a new date for a change.
    pub fn modified(&self) -> Option<SystemTime> {
        let is_made_now = self.copy.initialized() && is_dated_now(&self.head);
        (self.head.modified())
            .filter(|_| !is_made_now && self.transport.validator != Validator::Length)
    }

    /// The bytes `asked`, if they came with the first answer.
    pub fn in_start(&self, asked: &Range<u64>) -> Option<&[u8]> {
        (asked.end <= self.start.len() as u64)
            .then(|| &self.start[asked.start as usize..asked.end as usize])
    }

    /// All the bytes `asked`, which lie within the resource.
    pub async fn fetch(&self, asked: Range<u64>) -> Result<Vec<u8>> {
        let (regions, expected) = (self.regions.get_or_default(), self.expected.lock().clone());
        match regions
            .read(&asked, (self.len, expected), |whole| {
                self.fetch_range(whole)
            })
            .await?
        {
            Some(bytes) => Ok(bytes),
            None => self.fetch_range(asked).await,
        }
    }

    async fn fetch_range(&self, mut rest: Range<u64>) -> Result<Vec<u8>> {
        let (mut all, mut pieces) = (Vec::new(), 0);
        while !rest.is_empty() {
            count_piece(&mut pieces, all.len())?;
            let request = self.request.with_range(rest.clone());
            let piece = match self.copy.get() {
                Some(copy) => read_copy(copy, &rest)?,
                None => {
                    self.transport
                        .exchange(&request, |answer| self.read(answer, &rest))
                        .await?
                }
            };
            rest.start += piece.len() as u64;
            match all.is_empty() {
                true => all = piece,
                false => all.extend(piece),
            }
        }
        Ok(all)
    }

    /// The first bytes of those `asked`, one or more.
    async fn read(&self, mut answer: Answer, asked: &Range<u64>) -> Attempt<Vec<u8>> {
        match Served::of(&answer.head, asked)? {
            Served::Part { count, total } => {
                self.expect_same(&answer.head, total)?;
                read_part(&mut answer, count).await
            }
            Served::Nothing => Err(changed("it has become shorter").into()),
            Served::Whole => {
                self.expect_same(&answer.head, answer.head.content_length())?;
                // Of the requests of a batch, one downloads and the others drop their answers.
                let copy = self.copy.get_or_try_init(|| async {
                    let limit = self.transport.limits.download_len;
                    let (copy, len) = download(&mut answer, limit).await?;
                    self.expect_same(&answer.head, Some(len))?;
                    Attempt::Ok(copy)
                });
                Ok(read_copy(copy.await?, asked)?)
            }
        }
    }

    fn expect_same(&self, now: &Head, len: Option<u64>) -> Result<()> {
        match len.filter(|&len| len != self.len) {
            Some(len) => Err(changed(&format!("it had {} bytes and has {len}", self.len))),
            None => self.transport.validator.expect_same(&self.head, now),
        }
    }
}

/// For a server that answers ranges without the total.
async fn len_from_head(transport: &Transport, request: &Request) -> Result<u64> {
    let request = Request {
        method: Method::HEAD,
        ..request.clone()
    };
    let unknown = "the server does not tell the file's length";
    let head = transport
        .head(&request)
        .await
        .map_err(|error| error.context(unknown))?;
    head.content_length()
        .ok_or_else(|| Error::new(ErrorKind::Io, unknown))
}

/// The body in a temporary file, and its length.
async fn download(answer: &mut Answer, limit: u64) -> Attempt<(DiskFile, u64)> {
    if answer.head.content_length().is_some_and(|len| len > limit) {
        return Err(ignores_ranges(limit));
    }
    let no_copy = |error: Error| error.context("cannot keep a temporary copy");
    let (copy, mut len) = (DiskFile::temporary().map_err(no_copy)?, 0);
    let append = |chunk: &[u8]| {
        if chunk.len() as u64 > limit - len {
            return Err(ignores_ranges(limit));
        }
        (copy.write_all_at(chunk, len)).map_err(|error| no_copy(error.into()))?;
        len += chunk.len() as u64;
        Ok(ControlFlow::Continue(()))
    };
    answer.pour(append).await?;
    Ok((copy, len))
}

fn read_copy(copy: &DiskFile, bytes: &Range<u64>) -> Result<Vec<u8>> {
    let mut part = vec![0; (bytes.end - bytes.start) as usize];
    copy.read_exact_at(&mut part, bytes.start)?;
    Ok(part)
}
