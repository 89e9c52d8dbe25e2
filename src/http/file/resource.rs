//! One version of a remote resource, and fetching ranges of that version and no other.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;

use reqwest::Method;
use tokio::sync::OnceCell;

use crate::error::{Error, ErrorKind, Result};
use crate::file::{DiskFile, File};
use crate::http::Head;
use crate::http::answer::Answer;
use crate::http::failure::{Attempt, Failure};
use crate::http::range::{Served, ignores_ranges, read_part};
use crate::http::transport::{Request, Transport};

/// The range that tells the length. A GET, since HEAD is often refused: a signed URL is good for
/// one method.
const FIRST_BYTE: Range<u64> = 0..1;

pub(super) struct Resource {
    transport: Arc<Transport>,
    request: Request,
    /// The first answer, which every later one must agree with.
    pub head: Head,
    pub len: u64,
    /// The whole resource, once the server has answered a range with it.
    pub copy: OnceCell<DiskFile>,
}

impl Resource {
    pub async fn open(transport: Arc<Transport>, request: Request) -> Result<Self> {
        let limit = transport.limits.download_len;
        let learn = |mut answer: Answer| async move {
            let (len, copy) = match Served::of(&answer.head, &FIRST_BYTE)? {
                Served::Part { count, total } => {
                    read_part(&mut answer, count).await?;
                    (total, None)
                }
                Served::Nothing => (Some(0), None),
                Served::Whole => {
                    let (copy, len) = download(&mut answer, limit).await?;
                    (Some(len), Some(copy))
                }
            };
            Ok((answer.head, len, copy))
        };
        let (head, len, copy) = transport
            .exchange(&request.with_range(FIRST_BYTE), learn)
            .await?;
        let len = match len {
            Some(len) => len,
            None => len_from_head(&transport, &request).await?,
        };
        Ok(Self {
            transport,
            request,
            head,
            len,
            copy: OnceCell::new_with(copy),
        })
    }

    /// All the bytes `asked`, which lie within the resource.
    pub async fn fetch(&self, asked: Range<u64>) -> Result<Vec<u8>> {
        if let Some(copy) = self.copy.get() {
            return read_copy(copy, &asked);
        }
        let request = self.request.with_range(asked.clone());
        (self
            .transport
            .exchange(&request, |answer| self.read(answer, &asked)))
        .await
    }

    async fn read(&self, mut answer: Answer, asked: &Range<u64>) -> Attempt<Vec<u8>> {
        match Served::of(&answer.head, asked)? {
            Served::Part { count, total } => {
                self.expect_same(&answer.head, total)?;
                if count as u64 != asked.end - asked.start {
                    let message = "the server sent less than the range that was asked for";
                    return Err(Failure::passing(ErrorKind::Io, message));
                }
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

    /// Goes by the best mark that both answers have. If the first had one, a later one needs one.
    fn expect_same(&self, now: &Head, len: Option<u64>) -> Result<()> {
        let first = &self.head;
        if let Some(len) = len.filter(|&len| len != self.len) {
            return Err(changed(&format!("it had {} bytes and has {len}", self.len)));
        }
        // Proxies weaken tags on the way.
        let tags = [first, now].map(|head| Some(head.etag()?.trim_start_matches("W/")));
        let dates = [first, now].map(|head| head.header("last-modified"));
        match (tags, dates) {
            _ if first.coding() != now.coding() => Err(changed("its Content-Encoding differs")),
            ([Some(old), Some(new)], _) if old != new => Err(changed("its ETag differs")),
            ([Some(_), Some(_)], _) | ([None, _], [None, _]) => Ok(()),
            (_, [Some(old), Some(new)]) if old == new => Ok(()),
            (_, [Some(_), Some(_)]) => Err(changed("its Last-Modified differs")),
            _ => Err(changed("the server no longer states its version")),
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

fn changed(how: &str) -> Error {
    let message = format!("the file has changed on the server since it was opened ({how})");
    Error::new(ErrorKind::Changed, message).with_remedy("open it again")
}
