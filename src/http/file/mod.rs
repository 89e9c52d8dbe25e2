//! [`HttpFile`]: a resource on a server, read through range requests.

mod plan;
mod regions;
mod resource;

use std::collections::VecDeque;
use std::{fmt, io, ops::Range, sync::Arc, time::SystemTime};

use reqwest::Method;

use self::resource::Resource;
use super::failure::is_overload;
use super::transport::Request;
use super::{Client, url};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, FileVersion, ReadRequest};

/// The first page of the default size, which has the header of most formats.
const START_LEN: u64 = 16 << 10;

/// A read-only [`File`] on an HTTP server, or in a bucket.
///
/// Every read is a request, so put a [`CachedFile`](crate::CachedFile) in front. It reads the version that
/// was there when it was opened: once the length, `ETag` or `Last-Modified` differs, reads fail with
/// [`Changed`](ErrorKind::Changed).
///
/// If the server ignores ranges, the file is downloaded once, to a temporary file. A region of 4 MiB is also
/// fetched whole and kept in a temporary file, if [`will_read`](File::will_read) has announced it or many
/// small reads fall in it.
///
/// ```
/// # mod server { include!(concat!(env!("CARGO_MANIFEST_DIR"), "/src/http/example_server.rs")); }
/// # let url = &server::serve("N47E008.hgt", &[1; 7206])?;
/// use terrapage::http::{Client, HttpFile};
/// use terrapage::{File, file::ReadRequest};
///
/// let file = HttpFile::open(&Client::new()?, url)?;
/// let (mut first, mut last) = ([0; 2402], [0; 2402]);
/// let mut rows = [
///     ReadRequest::new(&mut first, 0),
///     ReadRequest::new(&mut last, file.len()? - 2402),
/// ];
/// file.read_batch(&mut rows); // Both at once.
/// for row in rows {
///     assert_eq!(row.into_result()?, 2402);
/// }
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct HttpFile {
    client: Client,
    resource: Arc<Resource>,
    name: Arc<str>,
}

/// What the first request asks for.
#[derive(Clone, Copy)]
pub(super) enum Opening {
    /// One byte.
    Bare,
    /// The first page, which saves a round trip.
    WithStart,
}

impl HttpFile {
    /// Learns the length and version of the resource at `url`, with one request.
    ///
    /// Fails as a request of the [`Client`] does, and if the server does not tell the length.
    pub fn open(client: &Client, url: &str) -> Result<Self> {
        let request = Request::new(Method::GET, url::parse(url)?);
        Self::open_request(client, url::printable(url), request, Opening::Bare)
    }

    /// As [`open`](Self::open), but the first request also fetches the file's first page, where most formats
    /// have their header. Messages call the file `name`.
    pub(crate) fn open_with_start(client: &Client, url: &str, name: String) -> Result<Self> {
        let request = Request::new(Method::GET, url::parse(url)?);
        let file = Self::open_request(client, url::printable(url), request, Opening::WithStart)?;
        Ok(Self {
            name: name.into(),
            ..file
        })
    }

    pub(super) fn open_request(
        client: &Client,
        name: String,
        request: Request,
        opening: Opening,
    ) -> Result<Self> {
        let name = Arc::<str>::from(name);
        let start_len = match opening {
            Opening::Bare => 1,
            Opening::WithStart => START_LEN,
        };
        let opening = Resource::open(client.transport.clone(), request, start_len);
        Ok(Self {
            resource: Arc::new(client.ticket(name.clone()).spawn(opening).wait()?),
            client: client.clone(),
            name,
        })
    }

    /// The part of a request that lies within the file.
    fn clip(&self, request: &mut ReadRequest<'_>) -> Range<u64> {
        let (offset, len) = (request.offset(), self.resource.len);
        offset.min(len)
            ..offset
                .saturating_add(request.buf_mut().len() as u64)
                .min(len)
    }

    /// Fetches `reads`, and gives `deliver` each piece's read, its place in that read, and its bytes.
    fn fetch(&self, reads: &[Range<u64>], mut deliver: impl FnMut(usize, usize, Result<&[u8]>)) {
        let ticket = self.client.ticket(self.name.clone());
        // Results are taken in order. Twice the connections keeps those busy behind a slow one,
        // and still bounds the bytes that wait to be copied.
        let ahead = 2 * self.client.transport.limits.connections;
        let spans = plan::spans(reads);
        (self.resource.regions.get_or_default()).note(spans.iter().map(|span| span.bytes.clone()));
        let (mut spans, mut started) = (spans.into_iter(), VecDeque::new());
        let mut silence: Option<Error> = None;
        loop {
            for span in spans.by_ref().take(ahead - started.len()) {
                let (resource, bytes) = (self.resource.clone(), span.bytes.clone());
                let task = match &silence {
                    // Or a long batch would wait out a time-out again and again.
                    Some(error) => Err(error.clone()),
                    None => Ok(ticket.spawn(async move { resource.fetch(bytes).await })),
                };
                started.push_back((span, task));
            }
            let Some((span, task)) = started.pop_front() else {
                return;
            };
            let result = task.and_then(|task| task.wait());
            if let Err(error) = &result
                && (error.kind() == ErrorKind::TimedOut || is_overload(error))
            {
                silence = Some(error.clone());
            }
            for (position, piece) in span.pieces {
                let within = |offset: u64| (offset - span.bytes.start) as usize;
                let bytes = result
                    .as_ref()
                    .map(|all| &all[within(piece.start)..within(piece.end)]);
                let place = (piece.start - reads[position].start) as usize;
                deliver(position, place, bytes.map_err(Error::clone));
            }
        }
    }
}

impl File for HttpFile {
    /// The length when the file was opened.
    fn len(&self) -> io::Result<u64> {
        Ok(self.resource.len)
    }

    /// Reads fewer bytes than asked for only at the end of the file.
    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        ReadRequest::new(buf, offset).run_alone(self)
    }

    /// Joins reads that touch or overlap, in whatever order they are, into ranges of up to 1 MiB,
    /// and fetches those in parallel.
    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        if let Some(copy) = self.resource.copy.get() {
            return copy.read_batch(requests);
        }
        let mut reads: Vec<_> = requests
            .iter_mut()
            .map(|request| self.clip(request))
            .collect();
        for (request, read) in requests.iter_mut().zip(&mut reads) {
            request.finish(Ok((read.end - read.start) as usize));
            if let Some(bytes) = self.resource.in_start(read) {
                request.buf_mut()[..bytes.len()].copy_from_slice(bytes);
                read.end = read.start;
            }
        }
        self.fetch(&reads, |position, place, bytes| match bytes {
            Ok(bytes) => {
                requests[position].buf_mut()[place..][..bytes.len()].copy_from_slice(bytes)
            }
            Err(error) => requests[position].finish(Err(error.into())),
        });
    }

    fn will_read(&self, bytes: Range<u64>) {
        *self.resource.expected.lock() = bytes;
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    /// The version is made of the URL without its user and password, and of what the client's
    /// [`Validator`](super::Validator) compares.
    fn version(&self) -> io::Result<Option<FileVersion>> {
        Ok(self.resource.version())
    }

    /// The URL, as [`printable`](super::printable) gives it.
    fn name(&self) -> String {
        self.name.to_string()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.resource.modified())
    }

    fn is_downloaded(&self) -> bool {
        self.resource.copy.initialized()
    }
}

impl fmt::Debug for HttpFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("HttpFile"))
            .field("name", &self.name)
            .field("len", &self.resource.len)
            .finish_non_exhaustive()
    }
}
