//! [`DataStream`]: its state, how one is made and set up, and how it ends.

use std::{
    fmt,
    io::{Read, Seek, Write},
    path::{Path, PathBuf},
    sync::Arc,
};

use super::{
    ByteOrder,
    device::{Access, Bytes, Device, Standard},
    unsupported,
};
use crate::sys::process::{Process, inherited};
use crate::{
    error::{Error, ErrorKind, Result},
    file::File,
};

/// A buffered stream of bytes and numbers, on a [`File`] or on any reader or writer.
///
/// It implements [`Read`], [`BufRead`](std::io::BufRead), [`Write`] and [`Seek`]. What its source
/// cannot do is [`Unsupported`](ErrorKind::Unsupported), or [`ReadOnly`](ErrorKind::ReadOnly) for a
/// write, and so is an adapter that would need it. Data that ends too early is
/// [`Corrupt`](ErrorKind::Corrupt). `'a` is how long the source lives: `'static` unless it is borrowed.
///
/// Once a write has failed, or a read of a stream that cannot seek, every later transfer gives the
/// same error, so that damage never passes for the end of the data.
///
/// ```
/// use terrapage::{MemoryFile, stream::DataStream};
///
/// let file = MemoryFile::new();
/// let mut stream = DataStream::from_file(&file);
/// stream.push_position()?;
/// stream.write_value(0_u32)?;
/// stream.write_values(&[1.5_f32, 2.5])?;
/// stream.pop_position()?;
/// stream.write_value(2_u32)?;
/// assert_eq!(stream.read_value::<f32>()?, 1.5);
/// stream.finish()?;
/// assert_eq!(file.to_vec()[..4], [2, 0, 0, 0]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct DataStream<'a> {
    pub(super) device: Box<dyn Device + 'a>,
    pub(super) access: Access,
    /// The device again, if it is a file.
    pub(super) file: Option<Arc<dyn File + 'a>>,
    /// The file again, if it is bytes in memory.
    pub(super) memory: Option<Arc<Bytes<dyn AsRef<[u8]> + Send + Sync + 'a>>>,
    pub(super) settings: Settings,
    /// The offset of the device's next transfer: past the unread bytes, or before the unwritten.
    pub(super) offset: u64,
    /// `input[start..end]` is unread, and `input[..start]` is what comes before it.
    pub(super) input: Vec<u8>,
    pub(super) start: usize,
    pub(super) end: usize,
    /// Unwritten bytes. While there are any, `end` is 0.
    pub(super) output: Vec<u8>,
    pub(super) positions: Vec<u64>,
    pub(super) state: State,
    /// The process that made the stream, or a forked child that was the first to write it.
    pub(super) writer: Process,
    is_written: bool,
}

pub(super) enum State {
    Open,
    /// A device that cannot seek has given its last byte, or a writer has been finished.
    Ended,
    Failed(Error),
}

/// What an adapter inherits from the stream under it.
#[derive(Clone, Debug)]
pub(super) struct Settings {
    pub name: String,
    pub path: Option<PathBuf>,
    pub byte_order: ByteOrder,
    pub buffer_len: usize,
    pub expanded_len_max: u64,
}

impl Settings {
    pub fn named(name: String) -> Self {
        Self {
            name,
            path: None,
            byte_order: ByteOrder::default(),
            buffer_len: DataStream::DEFAULT_BUFFER_LEN,
            expanded_len_max: DataStream::DEFAULT_EXPANDED_LEN_MAX,
        }
    }

    pub fn of(file: &dyn File) -> Self {
        Self {
            path: file.path().map(Path::to_owned),
            ..Self::named(file.name())
        }
    }
}

impl<'a> DataStream<'a> {
    /// 64 KiB: enough to hide the cost of a system call, and small enough for a processor's cache.
    pub const DEFAULT_BUFFER_LEN: usize = 64 << 10;

    /// 16 GiB: twice a 15-arc-second grid of the whole Earth in 16-bit samples.
    pub const DEFAULT_EXPANDED_LEN_MAX: u64 = 16 << 30;

    /// No device gets faster with more, so a larger number is a mistake.
    pub(super) const BUFFER_LEN_MAX: usize = 1 << 30;

    pub(super) fn new(device: impl Device + 'a, access: Access, settings: Settings) -> Self {
        Self {
            device: Box::new(device),
            access,
            file: None,
            memory: None,
            settings,
            offset: 0,
            input: Vec::new(),
            start: 0,
            end: 0,
            output: Vec::new(),
            positions: Vec::new(),
            state: State::Open,
            writer: Process::current(),
            is_written: false,
        }
    }

    /// A stream at the start of `file`, which can seek, and read and write as the file can.
    pub fn from_file(file: impl File + 'a) -> Self {
        let file: Arc<dyn File + 'a> = Arc::new(file);
        let mut access = Access::SEEK;
        access.set(Access::READ, file.can_read());
        access.set(Access::WRITE, file.can_write());
        let mut stream = Self::new(Arc::clone(&file), access, Settings::of(&file));
        stream.file = Some(file);
        stream
    }

    /// A stream that reads `bytes`, and can seek.
    pub fn from_bytes(bytes: impl AsRef<[u8]> + Send + Sync + 'a) -> Self {
        let memory = Arc::new(Bytes(bytes));
        let mut stream = Self::from_file(Arc::clone(&memory));
        stream.memory = Some(memory);
        stream
    }

    /// A stream that only reads.
    pub fn from_reader(reader: impl Read + Send + 'a) -> Self {
        Self::from_standard(Standard::new(reader).reading())
    }

    /// A stream that only writes.
    pub fn from_writer(writer: impl Write + Send + 'a) -> Self {
        Self::from_standard(Standard::new(writer).writing())
    }

    /// A stream that reads and seeks, from where `reader` stands.
    pub fn from_seekable_reader(reader: impl Read + Seek + Send + 'a) -> Result<Self> {
        Self::from_positioned(Standard::new(reader).reading().seeking())
    }

    /// A stream that writes and seeks, from where `writer` stands.
    pub fn from_seekable_writer(writer: impl Write + Seek + Send + 'a) -> Result<Self> {
        Self::from_positioned(Standard::new(writer).writing().seeking())
    }

    /// A stream that reads, writes and seeks, from where `inner` stands.
    pub fn from_seekable(inner: impl Read + Write + Seek + Send + 'a) -> Result<Self> {
        Self::from_positioned(Standard::new(inner).reading().writing().seeking())
    }

    fn from_standard<T: Send + 'a>(device: Standard<T>) -> Self {
        let access = device.access();
        Self::new(device, access, Settings::named("unnamed stream".into()))
    }

    fn from_positioned<T: Send + 'a>(mut device: Standard<T>) -> Result<Self> {
        let offset = device.stream_position()?;
        let mut stream = Self::from_standard(device);
        stream.offset = offset;
        Ok(stream)
    }

    /// Puts the device that `adapter` makes of this stream under a new one, with the same settings.
    pub(super) fn adapt<D: Device + 'a>(
        self,
        access: Access,
        adapter: impl FnOnce(Self) -> Result<D>,
    ) -> Result<Self> {
        self.require(access)?;
        let settings = self.settings.clone();
        let device = adapter(self).map_err(|error| error.context(&settings.name))?;
        Ok(Self::new(device, access, settings))
    }

    /// Sets what messages call this stream.
    #[must_use]
    pub fn with_name(mut self, name: impl Into<String>) -> Self {
        self.settings.name = name.into();
        self
    }

    /// Sets the order of the bytes in a number.
    #[must_use]
    pub fn with_byte_order(mut self, byte_order: ByteOrder) -> Self {
        self.set_byte_order(byte_order);
        self
    }

    /// Sets the size of the buffer, which is kept from 1 byte to 1 GiB.
    ///
    /// Transfers of that size or more go around the buffer, so 1 turns it off.
    #[must_use]
    pub fn with_buffer_len(mut self, len: usize) -> Self {
        self.settings.buffer_len = len.clamp(1, Self::BUFFER_LEN_MAX);
        self
    }

    /// Sets the expansion limit: how many bytes a later [`inflate`](Self::inflate) or
    /// [`unzip`](Self::unzip) may give before it fails with [`ErrorKind::TooLarge`].
    #[must_use]
    pub fn with_expanded_len_max(mut self, len: u64) -> Self {
        self.settings.expanded_len_max = len;
        self
    }

    /// The order of the bytes in a number: little-endian unless set.
    pub fn byte_order(&self) -> ByteOrder {
        self.settings.byte_order
    }

    /// Changes the byte order for the numbers that follow.
    pub fn set_byte_order(&mut self, byte_order: ByteOrder) {
        self.settings.byte_order = byte_order;
    }

    /// What messages call this stream.
    pub fn name(&self) -> &str {
        &self.settings.name
    }

    /// The local file that the bytes come from or go to, through whatever adapters.
    pub fn path(&self) -> Option<&Path> {
        self.settings.path.as_deref()
    }

    /// Whether the stream can be read.
    pub fn can_read(&self) -> bool {
        self.access.contains(Access::READ)
    }

    /// Whether the stream can be written.
    pub fn can_write(&self) -> bool {
        self.access.contains(Access::WRITE)
    }

    /// Whether the position can be set.
    pub fn can_seek(&self) -> bool {
        self.access.contains(Access::SEEK)
    }

    /// Ends the output: writes what is buffered and what closes each adapter's format, and flushes.
    ///
    /// Dropping the stream does the same, but can only log an error. Neither syncs a file.
    pub fn finish(mut self) -> Result<()> {
        self.finish_in_place()
    }

    pub(super) fn finish_in_place(&mut self) -> Result<()> {
        if !self.can_write() {
            return Ok(());
        }
        self.claim_output()?;
        let result = self.write_out().and_then(|()| self.device.finish());
        self.state = State::Ended;
        result.map_err(|error| self.named(error))
    }

    /// Fails in a forked child if its parent has written, since both have the same bytes in buffers.
    pub(super) fn claim_output(&mut self) -> Result<()> {
        if !self.writer.is_current() {
            if self.is_written {
                return Err(self.named(inherited("the stream").context("cannot write")));
            }
            self.writer = Process::current();
        }
        self.is_written = true;
        Ok(())
    }

    #[cold]
    pub(super) fn named(&self, error: Error) -> Error {
        error.context(self.name())
    }

    #[inline]
    pub(super) fn require(&self, access: Access) -> Result<()> {
        if self.access.contains(access) {
            return Ok(());
        }
        Err(self.named(match access {
            _ if access.contains(Access::READ) => unsupported("the stream cannot be read"),
            _ if access.contains(Access::SEEK) => unsupported("the stream cannot seek"),
            _ => Error::new(ErrorKind::ReadOnly, "cannot write: the stream is read-only"),
        }))
    }
}

impl Drop for DataStream<'_> {
    fn drop(&mut self) {
        // Output that a panic has cut short must not get the ending of a whole one.
        if matches!(self.state, State::Open)
            && self.writer.is_current()
            && !std::thread::panicking()
            && let Err(error) = self.finish_in_place()
        {
            log::error!("a dropped stream has lost data: {error}");
        }
    }
}

impl fmt::Debug for DataStream<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("DataStream")
            .field("name", &self.name())
            .field("access", &self.access)
            .field("position", &self.position())
            .finish_non_exhaustive()
    }
}
