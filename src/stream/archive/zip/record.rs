//! Finds and unpacks the bytes of one ZIP entry.

use std::{io::BufRead, sync::Arc};

use deflate64::InflaterManaged;
use rawzip::{CompressionMethod, ZipFileHeaderRecord};

use crate::{
    error::Result,
    file::{File, FileExt, View},
    stream::{
        DataStream, Framing, corrupt,
        data_stream::Settings,
        device::{Access, Device},
        unsupported,
        verify::within_expansion_limit,
    },
};

/// The fixed part of the header before an entry's bytes. It ends with the lengths of two fields.
const LOCAL_HEADER_LEN: usize = 30;

/// What the central directory says about an entry's bytes.
#[derive(Clone, Debug)]
pub struct Record {
    header_offset: u64,
    packed_len: u64,
    len: u64,
    crc: u32,
    method: CompressionMethod,
    is_encrypted: bool,
}

impl Record {
    pub(super) fn new(header: &ZipFileHeaderRecord<'_>) -> Self {
        Self {
            header_offset: header.local_header_offset(),
            packed_len: header.compressed_size_hint(),
            len: header.uncompressed_size_hint(),
            crc: header.crc32(),
            method: header.compression_method(),
            is_encrypted: header.flags().is_encrypted(),
        }
    }

    pub fn is_stored(&self) -> bool {
        self.method == CompressionMethod::STORE
    }

    pub fn packed_bytes<F: File + Clone>(&self, archive: &F) -> Result<View<F>> {
        let archive_len = archive.len()?;
        let end = |start: u64, len| {
            (start.checked_add(len).filter(|&end| end <= archive_len))
                .ok_or_else(|| corrupt("the entry reaches past the end of the archive"))
        };
        let fields_offset = end(self.header_offset, LOCAL_HEADER_LEN as u64)?;
        let mut header = [0; LOCAL_HEADER_LEN];
        archive.read_exact_at(&mut header, self.header_offset)?;
        let [b'P', b'K', 3, 4, .., a, b, c, d] = header else {
            let place = self.header_offset;
            return Err(corrupt(format!(
                "the entry's header at offset {place} is damaged"
            )));
        };
        let [name_len, extra_len] = [[a, b], [c, d]].map(u16::from_le_bytes).map(u64::from);
        let start = end(fields_offset, name_len + extra_len)?;
        end(start, self.packed_len)?;
        Ok(archive.clone().window(start, self.packed_len))
    }

    pub(in crate::stream) fn stream<'a>(
        &self,
        archive: &Arc<dyn File + 'a>,
        settings: Settings,
    ) -> Result<DataStream<'a>> {
        let name = settings.name.clone();
        let stream = self.unpacked(archive, settings);
        (stream.map_err(|error| error.context(name))?).verified(self.len, Some(self.crc))
    }

    fn unpacked<'a>(
        &self,
        archive: &Arc<dyn File + 'a>,
        settings: Settings,
    ) -> Result<DataStream<'a>> {
        if self.is_encrypted {
            return Err(unsupported("the entry needs a password; unzip it first"));
        }
        // A stored entry does not expand: the archive is as large.
        if !self.is_stored() {
            within_expansion_limit(self.len, settings.expanded_len_max)?;
        }
        let mut packed = DataStream::from_file(self.packed_bytes(archive)?);
        packed.settings = settings;
        match self.method {
            CompressionMethod::STORE => Ok(packed),
            CompressionMethod::DEFLATE => packed.inflate(Framing::Raw),
            CompressionMethod::DEFLATE64 => packed.adapt(Access::READ, |inner| {
                let engine = Box::new(InflaterManaged::new());
                Ok(Inflater64 { inner, engine })
            }),
            other => Err(unsupported(format!(
                "the entry is compressed with method {other}; unzip it first, or pack it with deflate"
            ))),
        }
    }
}

/// Windows Explorer packs files of 2 GB and more with Deflate64.
struct Inflater64<'a> {
    inner: DataStream<'a>,
    engine: Box<InflaterManaged>,
}

impl Device for Inflater64<'_> {
    fn read(&mut self, buf: &mut [u8], _offset: u64) -> Result<usize> {
        loop {
            let step = self.engine.inflate(self.inner.peek(1)?, buf);
            self.inner.consume(step.bytes_consumed);
            if !step.data_error && (step.bytes_written > 0 || self.engine.finished()) {
                return Ok(step.bytes_written);
            }
            if step.data_error || step.bytes_consumed == 0 {
                let place = self.inner.position();
                let message = format!("the Deflate64 data is damaged before offset {place}");
                return Err(corrupt(message));
            }
        }
    }
}
