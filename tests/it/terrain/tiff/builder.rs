//! TIFFs of every layout, written without the code under test.

use std::{collections::BTreeMap, io::Write};

#[derive(Clone, Debug)]
pub enum Value {
    Text(String),
    Shorts(Vec<u16>),
    Longs(Vec<u32>),
    Doubles(Vec<f64>),
}

#[derive(Clone, Debug)]
pub struct Tiff {
    pub size: (u32, u32),
    /// The size of a tile. With `None`, there are strips.
    pub tile: Option<(u32, u32)>,
    pub strip_rows: u32,
    /// The TIFF's number for it, and the bytes of a sample.
    pub format: (u16, usize),
    pub compression: u16,
    pub predictor: u16,
    pub bands: u32,
    pub is_planar: bool,
    pub is_big_endian: bool,
    pub is_big: bool,
    /// The chunks that are left out.
    pub sparse: Vec<usize>,
    /// They replace those that the other fields give.
    pub tags: BTreeMap<u16, Value>,
    /// The bits of a band's sample in a column and a row.
    pub sample: fn(u32, u32, u32) -> u64,
}

impl Tiff {
    /// Plain strips of `int16`.
    pub fn new(width: u32, height: u32) -> Self {
        Self {
            size: (width, height),
            tile: None,
            strip_rows: 7,
            format: (2, 2),
            compression: 1,
            predictor: 1,
            bands: 1,
            is_planar: false,
            is_big_endian: false,
            is_big: false,
            sparse: Vec::new(),
            tags: BTreeMap::new(),
            sample: |band, x, y| u64::from(1000 * band + 3 * x + 7 * y),
        }
    }

    pub fn with(mut self, change: impl FnOnce(&mut Self)) -> Self {
        change(&mut self);
        self
    }

    pub fn tag(self, tag: u16, value: Value) -> Self {
        self.with(|it| drop(it.tags.insert(tag, value)))
    }

    pub fn text(self, tag: u16, text: &str) -> Self {
        self.tag(tag, Value::Text(text.to_owned()))
    }

    pub fn doubles(self, tag: u16, values: &[f64]) -> Self {
        self.tag(tag, Value::Doubles(values.to_vec()))
    }

    /// With geo keys that are one number each.
    pub fn keys(self, revision: u16, keys: &[(u16, u16)]) -> Self {
        let mut shorts = vec![1, 1, revision, keys.len() as u16];
        shorts.extend(keys.iter().flat_map(|&(key, value)| [key, 0, 1, value]));
        self.tag(34735, Value::Shorts(shorts))
    }

    /// With 30 m samples from (1000, 2000).
    pub fn placed(self) -> Self {
        self.doubles(33550, &[30.0, 30.0, 0.0])
            .doubles(33922, &[0.0, 0.0, 0.0, 1000.0, 2000.0, 0.0])
    }

    fn number(&self, value: u64, len: usize) -> Vec<u8> {
        match self.is_big_endian {
            true => value.to_be_bytes()[8 - len..].to_vec(),
            false => value.to_le_bytes()[..len].to_vec(),
        }
    }

    fn row(&self, mut words: Vec<u64>, channels: usize) -> Vec<u8> {
        let len = self.format.1;
        if self.predictor == 3 {
            let plane = |byte: usize| words.iter().map(move |word| (word >> (8 * byte)) as u8);
            let mut bytes: Vec<u8> = (0..len).rev().flat_map(plane).collect();
            for at in (channels..bytes.len()).rev() {
                bytes[at] = bytes[at].wrapping_sub(bytes[at - channels]);
            }
            return bytes;
        }
        for at in (channels..words.len())
            .rev()
            .filter(|_| self.predictor == 2)
        {
            words[at] = words[at].wrapping_sub(words[at - channels]);
        }
        words
            .iter()
            .flat_map(|&word| self.number(word, len))
            .collect()
    }

    fn compressed(&self, bytes: Vec<u8>) -> Vec<u8> {
        match self.compression {
            5 => weezl::encode::Encoder::with_tiff_size_switch(weezl::BitOrder::Msb, 8)
                .encode(&bytes)
                .unwrap(),
            8 => {
                let level = flate2::Compression::fast();
                let mut encoder = flate2::write::ZlibEncoder::new(Vec::new(), level);
                encoder.write_all(&bytes).unwrap();
                encoder.finish().unwrap()
            }
            50000 => zstd::encode_all(bytes.as_slice(), 1).unwrap(),
            32773 => (bytes.chunks(3))
                .flat_map(|run| match *run {
                    [a, b, c] if a == b && b == c => vec![128, 254, a],
                    _ => [&[run.len() as u8 - 1], run].concat(),
                })
                .collect(),
            34887 => self.lerc(bytes),
            _ => bytes,
        }
    }

    /// One band of `float32` in version 2 of LERC, which has no checksum, stored as it is.
    fn lerc(&self, bytes: Vec<u8>) -> Vec<u8> {
        let (width, count) = (self.tile.unwrap_or(self.size).0, bytes.len() as u32 / 4);
        let header = [2, count / width, width, count, 8, 63 + 4 * count, 6].map(u32::to_le_bytes);
        let range = [0.0, -1e9, 1e9].map(f64::to_le_bytes);
        [
            b"Lerc2 ",
            header.as_flattened(),
            range.as_flattened(),
            &[0, 0, 0, 0, 1],
            &bytes,
        ]
        .concat()
    }

    fn chunks(&self) -> Vec<Vec<u8>> {
        let (width, height) = self.size;
        let (across, down) = self.tile.unwrap_or((width, self.strip_rows));
        let channels = if self.is_planar { 1 } else { self.bands };
        let mut chunks = Vec::new();
        for plane in 0..self.bands / channels {
            for top in (0..height).step_by(down as usize) {
                let bottom = self.tile.map_or(height.min(top + down), |_| top + down);
                for left in (0..width).step_by(across as usize) {
                    let rows = (top..bottom).map(|y| {
                        let sample =
                            |at| (self.sample)(plane + at % channels, left + at / channels, y);
                        self.row(
                            (0..across * channels).map(sample).collect(),
                            channels as usize,
                        )
                    });
                    chunks.push(self.compressed(rows.collect::<Vec<_>>().concat()));
                }
            }
        }
        self.sparse.iter().for_each(|&index| chunks[index].clear());
        chunks
    }

    fn all_tags(&self, chunks: &[Vec<u8>], mut offset: u32) -> BTreeMap<u16, Value> {
        let lengths: Vec<_> = chunks.iter().map(|chunk| chunk.len() as u32).collect();
        let offsets = lengths.iter().map(|&len| {
            offset += len;
            if len == 0 { 0 } else { offset - len }
        });
        let (short, long) = (|it| Value::Shorts(vec![it]), |it| Value::Longs(vec![it]));
        let for_each_band = |it| Value::Shorts(vec![it; self.bands as usize]);
        let tables = if self.tile.is_some() {
            [324, 325]
        } else {
            [273, 279]
        };
        let mut tags = BTreeMap::from([
            (256, long(self.size.0)),
            (257, long(self.size.1)),
            (258, for_each_band(8 * self.format.1 as u16)),
            (259, short(self.compression)),
            (277, short(self.bands as u16)),
            (284, short(1 + u16::from(self.is_planar))),
            (317, short(self.predictor)),
            (339, for_each_band(self.format.0)),
            (tables[0], Value::Longs(offsets.collect())),
            (tables[1], Value::Longs(lengths)),
        ]);
        match self.tile {
            Some((width, height)) => tags.extend([(322, long(width)), (323, long(height))]),
            None => tags.extend([(278, long(self.strip_rows))]),
        }
        tags.extend(self.tags.clone());
        tags
    }

    /// The directory and its values for `start`, and where in them the link to the next is.
    fn directory(&self, tags: BTreeMap<u16, Value>, start: usize) -> (Vec<u8>, usize) {
        let word = if self.is_big { 8 } else { 4 };
        let mut bytes = self.number(tags.len() as u64, if self.is_big { 8 } else { 2 });
        let (link, mut outside) = (bytes.len() + tags.len() * (4 + 2 * word), Vec::new());
        for (tag, value) in tags {
            let (kind, len, numbers): (_, _, Vec<u64>) = match value {
                Value::Text(text) => (2, 1, text.bytes().chain([0]).map(u64::from).collect()),
                Value::Shorts(all) => (3, 2, all.into_iter().map(u64::from).collect()),
                Value::Longs(all) => (4, 4, all.into_iter().map(u64::from).collect()),
                Value::Doubles(all) => (12, 8, all.into_iter().map(f64::to_bits).collect()),
            };
            let mut values: Vec<_> = numbers
                .iter()
                .flat_map(|&it| self.number(it, len))
                .collect();
            if values.len() > word {
                let offset = start + link + word + outside.len();
                outside.append(&mut values);
                values = self.number(offset as u64, word);
            }
            values.resize(word, 0);
            let count = self.number(numbers.len() as u64, word);
            bytes.extend(
                [
                    self.number(tag.into(), 2),
                    self.number(kind, 2),
                    count,
                    values,
                ]
                .concat(),
            );
        }
        ([bytes, vec![0; word], outside].concat(), link)
    }

    pub fn bytes(&self) -> Vec<u8> {
        self.followed_by(&[]).0
    }

    /// The file with `others` as further directories, and where the last one's link is.
    pub fn followed_by(&self, others: &[Self]) -> (Vec<u8>, usize) {
        let word = if self.is_big { 8 } else { 4 };
        let mut file = if self.is_big_endian { b"MM" } else { b"II" }.to_vec();
        file.extend(self.number(42 + u64::from(self.is_big), 2));
        if self.is_big {
            file.extend([self.number(8, 2), vec![0; 2]].concat());
        }
        let mut link = file.len();
        file.resize(link + word, 0);
        for image in [self].into_iter().chain(others) {
            let (start, chunks) = (file.len(), image.chunks());
            let len = self.directory(image.all_tags(&chunks, 0), start).0.len();
            let tags = image.all_tags(&chunks, (start + len) as u32);
            let (directory, next) = self.directory(tags, start);
            file[link..][..word].copy_from_slice(&self.number(start as u64, word));
            link = start + next;
            file.extend([directory, chunks.concat()].concat());
        }
        (file, link)
    }
}
