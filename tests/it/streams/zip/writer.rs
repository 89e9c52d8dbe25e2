//! Writes ZIP archives byte by byte, in each of the styles that tools use.

use terrapage::stream::Framing;

use crate::streams::packed;

#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub is_stored: bool,
    /// The sizes and checksum follow the data, as when a tool writes to a pipe.
    pub has_descriptor: bool,
    pub is_zip64: bool,
}

impl Style {
    pub fn all() -> impl Iterator<Item = Self> {
        (0..8).map(|bits| Self {
            is_stored: bits & 1 != 0,
            has_descriptor: bits & 2 != 0,
            is_zip64: bits & 4 != 0,
        })
    }
}

/// 2009-01-15 11:43:20, as MS-DOS packs it.
const TIME: u32 = (29 << 25) | (1 << 21) | (15 << 16) | (11 << 11) | (43 << 5) | 10;

pub fn crc32(bytes: &[u8]) -> u32 {
    let mut crc = flate2::Crc::new();
    crc.update(bytes);
    crc.sum()
}

/// Appends each value, little-endian, in as many bytes as are paired with it.
fn put(bytes: &mut Vec<u8>, fields: &[(usize, usize)]) {
    for &(len, value) in fields {
        bytes.extend(&(value as u64).to_le_bytes()[..len]);
    }
}

#[derive(Default)]
pub struct Writer {
    style: Style,
    body: Vec<u8>,
    directory: Vec<u8>,
    count: usize,
    /// What the next entry gets.
    pub flags: usize,
    pub method: Option<usize>,
    pub unix_mode: usize,
    pub extra: Vec<u8>,
}

impl Writer {
    pub fn new(style: Style) -> Self {
        Self {
            style,
            ..Self::default()
        }
    }

    pub fn add(mut self, name: impl AsRef<[u8]>, bytes: &[u8]) -> Self {
        let (name, style, offset) = (name.as_ref(), self.style, self.body.len());
        let (method, data) = match style.is_stored {
            true => (0, bytes.to_vec()),
            false => (8, packed(bytes, Framing::Raw, 6)),
        };
        let flags = std::mem::take(&mut self.flags) | (usize::from(style.has_descriptor) << 3);
        let method = self.method.take().unwrap_or(method);
        let mut extra = std::mem::take(&mut self.extra);
        if style.is_zip64 {
            put(
                &mut extra,
                &[(2, 1), (2, 16), (8, bytes.len()), (8, data.len())],
            );
        }
        let short = |len| if style.is_zip64 { 0xFFFF_FFFF } else { len };
        let start = [(2, 45), (2, flags), (2, method), (4, TIME as usize)];
        let crc = (4, crc32(bytes) as usize);
        let sums = [crc, (4, short(data.len())), (4, short(bytes.len()))];
        let lens = [(2, name.len()), (2, extra.len())];

        self.body.extend(b"PK\x03\x04");
        let early_sums = if style.has_descriptor {
            [(4, 0); 3]
        } else {
            sums
        };
        put(&mut self.body, &[&start[..], &early_sums, &lens].concat());
        self.body.extend([name, &extra, &data].concat());
        if style.has_descriptor {
            let width = if style.is_zip64 { 8 } else { 4 };
            self.body.extend(b"PK\x07\x08");
            put(
                &mut self.body,
                &[crc, (width, data.len()), (width, bytes.len())],
            );
        }

        self.directory.extend(b"PK\x01\x02\x2D\x03");
        let end = [
            (6, 0),
            (4, std::mem::take(&mut self.unix_mode) << 16),
            (4, offset),
        ];
        put(
            &mut self.directory,
            &[&start[..], &sums, &lens, &end].concat(),
        );
        self.directory.extend([name, &extra].concat());
        self.count += 1;
        self
    }

    pub fn finish(self) -> Vec<u8> {
        let (mut count, len, mut offset) = (self.count, self.directory.len(), self.body.len());
        let mut bytes = [self.body, self.directory].concat();
        if self.style.is_zip64 {
            bytes.extend(b"PK\x06\x06");
            put(&mut bytes, &[(8, 44), (2, 45), (2, 45), (8, 0)]);
            put(&mut bytes, &[(8, count), (8, count), (8, len), (8, offset)]);
            bytes.extend(b"PK\x06\x07");
            put(&mut bytes, &[(4, 0), (8, offset + len), (4, 1)]);
            (count, offset) = (0xFFFF, 0xFFFF_FFFF);
        }
        bytes.extend(b"PK\x05\x06");
        put(
            &mut bytes,
            &[
                (4, 0),
                (2, count),
                (2, count),
                (4, len),
                (4, offset),
                (2, 7),
            ],
        );
        bytes.extend(b"comment");
        bytes
    }
}
