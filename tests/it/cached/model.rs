//! Runs steps on a `CachedFile` and on a plain `Vec<u8>`, and holds them equal.
//!
//! The property tests, the fault sweeps and the fuzzer all drive this.

use std::{io, sync::Arc};

use terrapage::cache::Priority;
use terrapage::file::{RangeLock, ReadRequest};
use terrapage::testing::{Fault, FaultyFile, OperationKind};
use terrapage::{CachedFile, Error, ErrorKind, File, FileCache};

pub const PAGE: usize = 512;

#[derive(Clone, Copy, Debug)]
pub struct Setup {
    pub slots: usize,
    pub io_threads: usize,
    pub read_ahead: bool,
    pub len: usize,
}

#[derive(Clone, Debug)]
pub enum Step {
    Read(usize, usize),
    TryRead(usize, usize),
    ReadBatch(Vec<(usize, usize)>),
    /// Reads on from an offset, half a page at a time.
    Scan(usize, usize),
    Write(usize, usize),
    EditPage(usize),
    SetLen(usize),
    Prefetch(usize, usize),
    Lock(usize, usize),
    Unlock,
    LimitWeight(u64),
    WaitForIdle,
    Flush,
    Sync,
    Reopen,
    Inject(Fault),
    ClearFaults,
}

impl Setup {
    pub fn decode([slots, flags, len]: [u8; 3]) -> Self {
        Self {
            slots: [1, 2, 3, 4, 5, 8, 17, 40, 70, 200][slots as usize % 10],
            io_threads: flags as usize % 3,
            read_ahead: flags & 0x80 == 0,
            len: len as usize * 131,
        }
    }
}

impl Step {
    /// Makes a step of any bytes. Offsets and lengths often fall on or beside page boundaries.
    pub fn decode([kind, page, within, size, shape]: [u8; 5], with_faults: bool) -> Self {
        let near = |pages: usize, byte: u8| match byte % 8 {
            0..=2 => pages * PAGE,
            3 => pages * PAGE + 1,
            4 => pages * PAGE + PAGE - 1,
            _ => pages * PAGE + byte as usize * 2,
        };
        let offset = near(page as usize % if shape & 1 == 0 { 6 } else { 90 }, within);
        let len = near([0, 0, 0, 0, 1, 1, 3, 20][shape as usize / 2 % 8], size);
        match kind % if with_faults { 32 } else { 28 } {
            0..=4 => Self::Read(offset, len),
            5 => Self::TryRead(offset, len),
            6 | 7 => {
                let spread = |n| (offset * n % (70 * PAGE) + n * len, len % (3 * PAGE) + n);
                Self::ReadBatch((0..size as usize % 9).map(spread).collect())
            }
            8 => Self::Scan(offset, size as usize % 64),
            9..=16 => Self::Write(offset, len),
            17 => Self::EditPage(offset),
            18 | 19 => Self::SetLen(offset),
            20 => Self::Prefetch(offset, len),
            21 => Self::Lock(offset, len),
            22 => Self::Unlock,
            23 => Self::LimitWeight(size as u64 % 3 * (within as u64 % 9)),
            24 => Self::WaitForIdle,
            25 => Self::Flush,
            26 => Self::Sync,
            27 => Self::Reopen,
            28..=30 => Self::Inject(match shape % 8 {
                0 => Fault::error().nth(1 + size as u64 % 8),
                1 => Fault::error().from_nth(1 + size as u64 % 8),
                2 => Fault::error().touching(offset as u64..offset as u64 + 1),
                3 => Fault::error().on(OperationKind::Write),
                4 => Fault::torn_write().every(1 + size as u64 % 3),
                5 => Fault::short_read(1 + size as usize),
                6 => Fault::error_of(io::ErrorKind::Interrupted)
                    .on(OperationKind::Read)
                    .once(),
                _ => Fault::error().on(OperationKind::Read).every(2),
            }),
            _ => Self::ClearFaults,
        }
    }
}

pub struct Model {
    pub disk: Arc<FaultyFile>,
    pub cache: FileCache,
    /// `None` only while it is being opened again.
    file: Option<CachedFile>,
    expected: Vec<u8>,
    locks: Vec<RangeLock>,
    locked_pages: usize,
    sync_failed: bool,
    writes: usize,
    /// Every error that a caller was given.
    pub errors: Vec<Error>,
}

impl Model {
    pub fn new(setup: Setup) -> Self {
        let expected: Vec<u8> = (0..setup.len).map(|at| (at % 251) as u8 + 1).collect();
        let disk = Arc::new(FaultyFile::from(expected.clone()));
        let cache = FileCache::builder()
            .page_size(PAGE)
            .slots(setup.slots)
            .io_threads(setup.io_threads)
            .read_ahead(setup.read_ahead)
            .build()
            .unwrap();
        Self {
            file: Some(CachedFile::new(disk.clone(), &cache).unwrap()),
            disk,
            cache,
            expected,
            locks: Vec::new(),
            locked_pages: 0,
            sync_failed: false,
            writes: 0,
            errors: Vec::new(),
        }
    }

    fn file(&self) -> &CachedFile {
        self.file.as_ref().unwrap()
    }

    pub fn apply(&mut self, step: &Step) {
        match *step {
            Step::Read(offset, len) => self.read(offset, len),
            Step::TryRead(offset, len) => {
                let mut buf = vec![0xEE; len];
                if let Some(count) = self.file().try_read_at(&mut buf, offset as u64).unwrap() {
                    assert_eq!(buf[..count], *self.slice(offset, len));
                }
            }
            Step::ReadBatch(ref ranges) => self.read_batch(ranges),
            Step::Scan(offset, reads) => {
                (0..reads).for_each(|n| self.read(offset + n * PAGE / 2, PAGE / 2));
            }
            Step::Write(offset, len) => self.write(offset, len),
            Step::EditPage(offset) => self.edit_page(offset),
            Step::SetLen(len) => {
                if self.passed(self.file().set_len(len as u64)).is_some() {
                    self.expected.resize(len, 0);
                }
            }
            Step::Prefetch(offset, len) => {
                let bytes = offset as u64..(offset + len) as u64;
                self.file().prefetch(bytes, Priority::NORMAL);
            }
            Step::Lock(offset, len) => self.lock(offset, len),
            Step::Unlock => self.unlock(),
            Step::LimitWeight(pages) => self.cache.set_max_weight(pages),
            Step::WaitForIdle => self.cache.validate().unwrap(),
            Step::Flush => drop(self.flush()),
            Step::Sync => self.sync(),
            Step::Reopen => self.reopen(),
            Step::Inject(ref fault) => self.disk.inject(fault.clone()),
            Step::ClearFaults => self.disk.clear_faults(),
        }
        assert_eq!(self.file().len().unwrap(), self.expected.len() as u64);
    }

    /// Once faults are gone, one flush stores every accepted write, and nothing has leaked.
    pub fn finish(&mut self) {
        self.unlock();
        self.cache.validate().unwrap();
        assert_eq!(self.cache.stats().pinned, 0);
        self.disk.clear_faults();
        self.flush();
        assert_eq!(self.disk.to_vec(), self.expected);
        assert_eq!(self.cache.stats().dirty, 0);
        let errors = self.errors.len();
        self.read(0, self.expected.len() + 1);
        assert_eq!(self.errors.len(), errors);
        self.file.take().unwrap().close().unwrap();
        self.cache.validate().unwrap();
        assert_eq!(self.cache.stats().resident, 0);
        assert!(!self.cache.has_sources());
    }

    /// An error is allowed only if it is the injected one, and names the file.
    fn passed<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        let record = |error: Error| {
            let message = error.to_string();
            let is_real = message.contains("injected") || message.contains("no storage space");
            assert!(is_real && message.contains("faulty file"), "{message}");
            self.errors.push(error);
        };
        result.map_err(Into::into).map_err(record).ok()
    }

    fn slice(&self, offset: usize, len: usize) -> &[u8] {
        let end = self.expected.len();
        &self.expected[offset.min(end)..(offset + len).min(end)]
    }

    fn read(&mut self, offset: usize, len: usize) {
        let mut buf = vec![0xEE; len];
        if let Some(count) = self.passed(self.file().read_at(&mut buf, offset as u64)) {
            assert_eq!(buf[..count], *self.slice(offset, len));
        }
    }

    fn read_batch(&mut self, ranges: &[(usize, usize)]) {
        let mut bufs: Vec<_> = ranges.iter().map(|&(_, len)| vec![0xEE; len]).collect();
        let mut requests: Vec<_> = (bufs.iter_mut().zip(ranges))
            .map(|(buf, &(offset, _))| ReadRequest::new(buf, offset as u64))
            .collect();
        self.file().read_batch(&mut requests);
        let results: Vec<_> = requests.into_iter().map(ReadRequest::into_result).collect();
        for ((result, buf), &(offset, len)) in results.into_iter().zip(bufs).zip(ranges) {
            if let Some(count) = self.passed(result) {
                assert_eq!(buf[..count], *self.slice(offset, len));
            }
        }
    }

    fn write(&mut self, offset: usize, len: usize) {
        self.writes += 1;
        let bytes: Vec<u8> = (0..len).map(|at| (self.writes * 37 + at) as u8).collect();
        let before = self.expected.clone();
        if len != 0 {
            self.expected.resize(before.len().max(offset + len), 0);
            self.expected[offset..][..len].copy_from_slice(&bytes);
        }
        if self
            .passed(self.file().write_all_at(&bytes, offset as u64))
            .is_none()
        {
            self.accept_failed_write(&before);
        }
    }

    /// A failed write leaves each byte old or new. Finding out which takes a file that works.
    fn accept_failed_write(&mut self, before: &[u8]) {
        self.disk.clear_faults();
        let mut now = vec![0xEE; self.expected.len() + 1];
        let len = self.file().read_at(&mut now, 0).unwrap();
        assert!((before.len()..=self.expected.len()).contains(&len));
        now.truncate(len);
        for (at, &byte) in now.iter().enumerate() {
            assert!(byte == self.expected[at] || byte == *before.get(at).unwrap_or(&0));
        }
        self.expected = now;
    }

    fn edit_page(&mut self, offset: usize) {
        let (index, start) = ((offset / PAGE) as u32, offset / PAGE * PAGE);
        if offset >= self.expected.len() {
            let past = self.file().page(index + 1).unwrap_err();
            return assert_eq!(past.kind(), ErrorKind::InvalidInput);
        }
        let edited = self.file().page_mut(index).map(|mut page| {
            assert_eq!(*page, *self.slice(start, PAGE));
            page[offset - start] ^= 0xFF;
        });
        if self.passed(edited).is_some() {
            self.expected[offset] ^= 0xFF;
        }
    }

    /// One slot always stays unlocked, so that no step has a right to find the cache full.
    fn lock(&mut self, offset: usize, len: usize) {
        let pages = (offset % PAGE + len).div_ceil(PAGE);
        if self.locked_pages + pages >= self.cache.slots() {
            return;
        }
        let locked = self.file().lock_range(offset as u64..(offset + len) as u64);
        if let Some(lock) = self.passed(locked) {
            self.locks.push(lock);
            self.locked_pages += pages;
        }
    }

    fn unlock(&mut self) {
        self.locks.clear();
        self.locked_pages = 0;
    }

    fn flush(&mut self) -> bool {
        let flushed = self.passed(self.file().flush()).is_some();
        assert!(!flushed || self.disk.to_vec() == self.expected);
        flushed
    }

    fn sync(&mut self) {
        match self.passed(self.file().sync()) {
            Some(()) => assert!(!self.sync_failed && self.disk.synced_contents() == self.expected),
            None => self.sync_failed = true,
        }
    }

    /// The locks stay, to outlive their file.
    fn reopen(&mut self) {
        let closed = self.file.take().unwrap().close();
        match self.passed(closed) {
            Some(()) => assert_eq!(self.disk.to_vec(), self.expected),
            // The caller has been told that changes are lost.
            None => self.expected = self.disk.to_vec(),
        }
        self.file = self.passed(CachedFile::new(self.disk.clone(), &self.cache));
        if self.file.is_none() {
            self.disk.clear_faults();
            self.file = Some(CachedFile::new(self.disk.clone(), &self.cache).unwrap());
        }
        self.sync_failed = false;
    }
}

/// Runs the scenario that the bytes stand for.
pub fn run(setup: [u8; 3], steps: &[[u8; 5]], with_faults: bool) {
    let mut model = Model::new(Setup::decode(setup));
    for &step in steps {
        model.apply(&Step::decode(step, with_faults));
    }
    model.finish();
    assert!(model.errors.is_empty() || model.disk.faults_fired() > 0);
}
