//! The requests of a batch, and the plain way to carry them out: neighbours joined, one by one.

use std::io;

use super::contract::{File, overlong_read, read_fully};

/// The most bytes that are joined through a buffer. Past this, a device gains little.
const JOINED_BYTES_MAX: usize = 1 << 20;

/// One read of [`File::read_batch`].
///
/// ```
/// use terrapage::{File, MemoryFile, file::ReadRequest};
///
/// let file = MemoryFile::from(b"north and south".to_vec());
/// let (mut first, mut last) = ([0; 5], [0; 5]);
/// let mut batch = [ReadRequest::new(&mut first, 0), ReadRequest::new(&mut last, 10)];
/// file.read_batch(&mut batch);
/// for request in batch {
///     assert_eq!(request.into_result()?, 5);
/// }
/// assert_eq!((&first, &last), (b"north", b"south"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct ReadRequest<'a> {
    pub(super) buf: &'a mut [u8],
    pub(super) offset: u64,
    pub(super) result: Option<io::Result<usize>>,
}

impl<'a> ReadRequest<'a> {
    /// A request to fill `buf` from `offset`.
    #[inline]
    pub fn new(buf: &'a mut [u8], offset: u64) -> Self {
        Self {
            buf,
            offset,
            result: None,
        }
    }

    /// Where the read starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The buffer, whose length is what was asked for.
    pub fn buf(&self) -> &[u8] {
        self.buf
    }

    /// Where the bytes go.
    pub fn buf_mut(&mut self) -> &mut [u8] {
        self.buf
    }

    /// Records how many bytes were read, or why none were. For implementations of [`File`].
    pub fn finish(&mut self, result: io::Result<usize>) {
        self.result = Some(match result {
            Ok(count) if count > self.buf.len() => Err(overlong_read(count, self.buf.len()).into()),
            result => result,
        });
    }

    /// How many bytes were read. A request that nobody finished has failed.
    #[inline]
    pub fn into_result(self) -> io::Result<usize> {
        self.result.unwrap_or_else(|| Err(unfinished(self.offset)))
    }

    /// Has `file` read this as a batch of one.
    pub(crate) fn run_alone<F: File + ?Sized>(mut self, file: &F) -> io::Result<usize> {
        file.read_batch(std::slice::from_mut(&mut self));
        self.into_result()
    }
}

/// One write of [`File::write_batch`].
///
/// ```
/// use terrapage::{File, MemoryFile, file::WriteRequest};
///
/// let file = MemoryFile::new();
/// let mut batch = [WriteRequest::new(b"N", 0), WriteRequest::new(b"S", 2)];
/// file.write_batch(&mut batch);
/// batch.into_iter().try_for_each(WriteRequest::into_result)?;
/// assert_eq!(file.to_vec(), b"N\0S");
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
pub struct WriteRequest<'a> {
    pub(super) buf: &'a [u8],
    pub(super) offset: u64,
    pub(super) result: Option<io::Result<()>>,
}

impl<'a> WriteRequest<'a> {
    /// A request to write all of `buf` at `offset`.
    pub fn new(buf: &'a [u8], offset: u64) -> Self {
        Self {
            buf,
            offset,
            result: None,
        }
    }

    /// Where the write starts.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    /// The bytes to write.
    pub fn buf(&self) -> &'a [u8] {
        self.buf
    }

    /// Records whether all the bytes were written. For implementations of [`File`].
    pub fn finish(&mut self, result: io::Result<()>) {
        self.result = Some(result);
    }

    /// Whether all the bytes were written. A request that nobody finished has failed.
    pub fn into_result(self) -> io::Result<()> {
        self.result.unwrap_or_else(|| Err(unfinished(self.offset)))
    }
}

#[cold]
fn unfinished(offset: u64) -> io::Error {
    io::Error::other(format!(
        "the file left the request at offset {offset} of a batch unfinished"
    ))
}

/// How many of the leading `(offset, len)` spans follow one another within `bytes_max`, and their
/// bytes. The first always counts.
pub(super) fn leading_run(
    spans: impl IntoIterator<Item = (u64, usize)>,
    bytes_max: usize,
) -> (usize, usize) {
    let (mut count, mut bytes, mut next) = (0, 0, None);
    for (offset, len) in spans {
        if count > 0 && (next != Some(offset) || bytes + len > bytes_max) {
            break;
        }
        count += 1;
        bytes += len;
        next = offset.checked_add(len as u64);
    }
    (count, bytes)
}

pub(super) fn read_joined<F: File + ?Sized>(file: &F, mut requests: &mut [ReadRequest<'_>]) {
    while !requests.is_empty() {
        let spans = requests.iter().map(|r| (r.offset, r.buf.len()));
        let (count, bytes) = leading_run(spans, JOINED_BYTES_MAX);
        let (run, rest) = requests.split_at_mut(count);
        requests = rest;
        if count == 1 {
            read_singly(file, run, None);
            continue;
        }
        let mut joined = vec![0; bytes];
        match read_fully(file, &mut joined, run[0].offset) {
            Ok(count) => {
                let mut bytes = &joined[..count];
                for request in run {
                    let (head, tail) = bytes.split_at(request.buf.len().min(bytes.len()));
                    request.buf[..head.len()].copy_from_slice(head);
                    request.finish(Ok(head.len()));
                    bytes = tail;
                }
            }
            Err(error) => read_singly(file, run, Some(error)),
        }
    }
}

pub(super) fn write_joined<F: File + ?Sized>(file: &F, mut requests: &mut [WriteRequest<'_>]) {
    while !requests.is_empty() {
        let spans = requests.iter().map(|r| (r.offset, r.buf.len()));
        let (count, bytes) = leading_run(spans, JOINED_BYTES_MAX);
        let (run, rest) = requests.split_at_mut(count);
        requests = rest;
        if count == 1 {
            write_singly(file, run, None);
            continue;
        }
        let mut joined = Vec::with_capacity(bytes);
        run.iter().for_each(|r| joined.extend_from_slice(r.buf));
        match write_fully(file, &joined, run[0].offset) {
            Ok(()) => run.iter_mut().for_each(|request| request.finish(Ok(()))),
            Err(error) => write_singly(file, run, Some(error)),
        }
    }
}

/// Writes `buf`, again after `Interrupted`.
pub(super) fn write_fully<F: File + ?Sized>(file: &F, buf: &[u8], offset: u64) -> io::Result<()> {
    loop {
        match file.write_all_at(buf, offset) {
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            result => return result,
        }
    }
}

/// Reads each request alone, so that one bad spot does not fail its neighbours.
///
/// `joined_error` is how the run failed as a whole. If no request fails alone, the last one gets
/// that error: no failure of a device goes unreported.
pub(super) fn read_singly<F: File + ?Sized>(
    file: &F,
    run: &mut [ReadRequest<'_>],
    mut joined_error: Option<io::Error>,
) {
    for request in run.iter_mut() {
        let result = read_fully(file, request.buf, request.offset);
        joined_error.take_if(|_| result.is_err());
        request.finish(result);
    }
    if let (Some(error), Some(last)) = (joined_error, run.last_mut()) {
        last.finish(Err(error));
    }
}

/// As [`read_singly`], for writes.
pub(super) fn write_singly<F: File + ?Sized>(
    file: &F,
    run: &mut [WriteRequest<'_>],
    mut joined_error: Option<io::Error>,
) {
    for request in run.iter_mut() {
        let result = write_fully(file, request.buf, request.offset);
        joined_error.take_if(|_| result.is_err());
        request.finish(result);
    }
    if let (Some(error), Some(last)) = (joined_error, run.last_mut()) {
        last.finish(Err(error));
    }
}
