//! [`DiskCachedFile`]: one version of a file, read from the disk cache and else from its source.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::{io, ops::Range, sync::Arc, time::SystemTime};

use super::DiskCache;
use super::key::{BLOCK_BYTES, BlockKey};
use super::set::Found;
use crate::error::{Error, ErrorKind, Result};
use crate::file::contract::checked_end;
use crate::file::version::{Digest, digest};
use crate::file::{File, FileIdentity, FileVersion, ReadRequest};
use crate::sys::{lock::Mutex, process::PerProcess};

const BLOCK_LEN: u64 = BLOCK_BYTES as u64;

/// So many missing blocks are fetched together: 8 MiB, as in the page cache's largest batch.
const FETCH_BLOCKS_MAX: usize = 128;

/// The validator of a file that is said never to change. No digest is all zeros.
const UNCHANGING: Digest = [0; 16];

/// What the disk cache knows of a file without opening it.
#[derive(Clone, Copy, Debug)]
pub(crate) struct KnownFile {
    pub version: FileVersion,
    pub len: u64,
    pub modified: Option<SystemTime>,
}

impl KnownFile {
    pub fn of(file: &dyn File, version: FileVersion) -> io::Result<Self> {
        Ok(Self {
            version,
            len: file.len()?,
            modified: file.modified()?,
        })
    }

    pub fn unchanging(file: &dyn File, place: Digest) -> io::Result<Self> {
        let validator = UNCHANGING;
        Self::of(file, FileVersion { place, validator })
    }

    /// Fails if `file` does not have these bytes.
    pub fn check(&self, file: &dyn File) -> Result<()> {
        let own = self.version.validator;
        if file.len()? == self.len
            && (own == UNCHANGING || file.version()?.is_some_and(|now| now.validator == own))
        {
            return Ok(());
        }
        let message = "the file has changed since the disk cache first read it";
        let error = Error::new(ErrorKind::Changed, message).with_remedy("open it again");
        Err(error.context(file.name()))
    }
}

type Open = dyn Fn() -> Result<Arc<dyn File>> + Send + Sync;

/// The file behind the disk cache, which is opened at the first miss.
#[derive(Default)]
struct Origin {
    file: Option<Arc<dyn File>>,
    /// The latest [`File::will_read`] hint, which is passed on when the file is opened.
    expected: Option<Range<u64>>,
}

pub(crate) struct DiskCachedFile {
    disk_cache: DiskCache,
    stamp: KnownFile,
    /// The digest of the file's version and length, from which the keys of its blocks are made.
    owner: Digest,
    name: String,
    path: Option<PathBuf>,
    /// That of a local file. One that is opened later must not change the identity.
    identity: Option<FileIdentity>,
    /// Its lock is held while a server answers, so a forked child needs its own.
    source: PerProcess<Mutex<Origin>>,
    open: Box<Open>,
}

/// The part of a request that lies in one block.
struct Piece {
    request: usize,
    in_buf: Range<usize>,
    in_block: usize,
}

impl DiskCachedFile {
    pub fn new(disk_cache: &DiskCache, stamp: KnownFile, file: Arc<dyn File>) -> Self {
        let (name, path, own) = (file.name(), file.path().map(Into::into), file.clone());
        let cached = Self::deferred(disk_cache, stamp, name, move || Ok(own.clone()));
        let identity = file.path().map(|_| file.identity());
        cached.source.get_or_default().lock().file = Some(file);
        Self {
            path,
            identity,
            ..cached
        }
    }

    pub fn deferred(
        disk_cache: &DiskCache,
        stamp: KnownFile,
        name: String,
        open: impl Fn() -> Result<Arc<dyn File>> + Send + Sync + 'static,
    ) -> Self {
        let FileVersion { place, validator } = stamp.version;
        Self {
            disk_cache: disk_cache.clone(),
            owner: digest(&[&place[..], &validator, &stamp.len.to_be_bytes()].concat()),
            stamp,
            name,
            path: None,
            identity: None,
            source: PerProcess::new(),
            open: Box::new(open),
        }
    }

    fn source(&self) -> Result<Arc<dyn File>> {
        let mut source = self.source.get_or_default().lock();
        if let Some(file) = &source.file {
            return Ok(file.clone());
        }
        let file = (self.open)()?;
        if let Some(bytes) = source.expected.take() {
            file.will_read(bytes);
        }
        Ok(source.file.insert(file).clone())
    }

    fn block_len(&self, block: u64) -> usize {
        (self.stamp.len - block * BLOCK_LEN).min(BLOCK_LEN) as usize
    }

    /// Finishes each request as if all went well, copies the hits, and returns the rest by their block.
    fn read_hits(&self, requests: &mut [ReadRequest<'_>]) -> BTreeMap<u64, Vec<Piece>> {
        let (mut misses, mut last) = (BTreeMap::<_, Vec<_>>::new(), None::<(u64, Option<Found>)>);
        for (position, request) in requests.iter_mut().enumerate() {
            let end = match checked_end(request.offset, request.buf.len() as u64) {
                Ok(end) => end.min(self.stamp.len),
                Err(error) => {
                    request.finish(Err(error.context(&self.name).into()));
                    continue;
                }
            };
            let (count, mut done) = (end.saturating_sub(request.offset) as usize, 0);
            request.finish(Ok(count));
            while done < count {
                let offset = request.offset + done as u64;
                let (block, in_block) = (offset / BLOCK_LEN, (offset % BLOCK_LEN) as usize);
                let in_buf = done..count.min(done + BLOCK_BYTES - in_block);
                done = in_buf.end;
                last.take_if(|(own, _)| *own != block);
                let find = || {
                    (
                        block,
                        self.disk_cache.find(BlockKey::new(&self.owner, block)),
                    )
                };
                let (buf, found) = (
                    &mut request.buf[in_buf.clone()],
                    &last.get_or_insert_with(find).1,
                );
                if (found
                    .as_ref()
                    .and_then(|it| it.read(buf, in_block, self.block_len(block))))
                .is_none()
                {
                    misses.entry(block).or_default().push(Piece {
                        request: position,
                        in_buf,
                        in_block,
                    });
                }
            }
        }
        misses
    }

    /// Reads `blocks` from the source, and stores those that it gets.
    fn fetch(&self, blocks: &[u64]) -> Result<Vec<Result<Vec<u8>>>> {
        let source = self.source()?;
        let mut buffers =
            Vec::from_iter(blocks.iter().map(|&block| vec![0; self.block_len(block)]));
        let reads = buffers.iter_mut().zip(blocks);
        let mut batch =
            Vec::from_iter(reads.map(|(buf, block)| ReadRequest::new(buf, block * BLOCK_LEN)));
        source.read_batch(&mut batch);
        let counts = Vec::from_iter(batch.into_iter().map(ReadRequest::into_result));
        // After the read, since a file's time changes before its bytes do.
        self.stamp.check(&*source)?;
        let whole = |(bytes, count): (Vec<u8>, io::Result<usize>)| match count? == bytes.len() {
            true => Ok(bytes),
            false => Err(
                Error::new(ErrorKind::Changed, "the file ends before its length")
                    .context(&self.name),
            ),
        };
        let fetched = Vec::from_iter(buffers.into_iter().zip(counts).map(whole));
        let keys = blocks
            .iter()
            .map(|&block| BlockKey::new(&self.owner, block));
        (self.disk_cache).store(
            keys.zip(&fetched)
                .filter_map(|(key, bytes)| Some((key, bytes.as_deref().ok()?))),
        );
        Ok(fetched)
    }
}

impl File for DiskCachedFile {
    fn len(&self) -> io::Result<u64> {
        Ok(self.stamp.len)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        ReadRequest::new(buf, offset).run_alone(self)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        let misses = self.read_hits(requests);
        let mut failure = None;
        for blocks in Vec::from_iter(misses.keys().copied()).chunks(FETCH_BLOCKS_MAX) {
            let fetched = failure.clone().map_or_else(|| self.fetch(blocks), Err);
            // A source that gives none of these would make the rest wait as long, for nothing.
            failure = match &fetched {
                Ok(all) if all.iter().any(Result::is_ok) => None,
                Ok(all) => all[0].as_ref().err().cloned(),
                Err(error) => Some(error.clone()),
            };
            for (at, block) in blocks.iter().enumerate() {
                let bytes = fetched.as_ref().and_then(|all| all[at].as_ref());
                for piece in &misses[block] {
                    let request = &mut requests[piece.request];
                    match bytes {
                        Ok(bytes) => request.buf[piece.in_buf.clone()]
                            .copy_from_slice(&bytes[piece.in_block..][..piece.in_buf.len()]),
                        Err(error) => request.finish(Err(error.clone().into())),
                    }
                }
            }
        }
    }

    fn will_read(&self, bytes: Range<u64>) {
        let mut source = self.source.get_or_default().lock();
        // Misses are whole blocks.
        let end = bytes
            .end
            .checked_next_multiple_of(BLOCK_LEN)
            .unwrap_or(u64::MAX);
        let blocks = bytes.start / BLOCK_LEN * BLOCK_LEN..end;
        match &source.file {
            Some(file) => file.will_read(blocks),
            None => source.expected = Some(blocks),
        }
    }

    fn fills_buffers(&self) -> bool {
        true
    }

    fn path(&self) -> Option<&Path> {
        self.path.as_deref()
    }

    fn identity(&self) -> FileIdentity {
        (self.identity.clone()).unwrap_or_else(|| FileIdentity::of(self))
    }

    fn version(&self) -> io::Result<Option<FileVersion>> {
        Ok(Some(self.stamp.version))
    }

    fn name(&self) -> String {
        self.name.clone()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.stamp.modified)
    }

    fn is_downloaded(&self) -> bool {
        self.source
            .get_or_default()
            .lock()
            .file
            .as_ref()
            .is_some_and(File::is_downloaded)
    }
}
