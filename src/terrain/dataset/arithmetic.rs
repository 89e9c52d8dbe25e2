//! Binary arithmetic coding with adaptive chances, beside a stream of bits that are not worth coding.
//!
//! Every step is a part of the file format, which docs/format.md gives.

/// How likely the next bit of one kind is to be 1.
#[derive(Clone, Copy)]
pub(super) struct Probability {
    /// In 65,536ths.
    of_one: u16,
    seen: u8,
}

impl Probability {
    pub const EVEN: Self = Self {
        of_one: 1 << 15,
        seen: 0,
    };

    /// It follows the first bits closely, and later ones by 1 part in 128.
    #[inline(always)]
    fn learn(&mut self, bit: bool) {
        let shift = (self.seen + 2).ilog2();
        self.seen += u8::from(self.seen < 126);
        self.of_one = if bit {
            self.of_one + ((u16::MAX - self.of_one) >> shift)
        } else {
            self.of_one - (self.of_one >> shift)
        };
    }
}

/// The codes that are still possible, both ends included.
struct Interval {
    low: u32,
    high: u32,
}

impl Interval {
    const WHOLE: Self = Self {
        low: 0,
        high: u32::MAX,
    };

    /// The last code that stands for a 1.
    #[inline(always)]
    fn split(&self, chance: Probability) -> u32 {
        self.low + ((u64::from(self.high - self.low) * u64::from(chance.of_one)) >> 16) as u32
    }

    /// Keeps the part for `bit`, and gives `settled` each first byte that both ends then share.
    #[inline(always)]
    fn narrow(&mut self, split: u32, bit: bool, mut settled: impl FnMut(u8)) {
        (self.low, self.high) = if bit {
            (self.low, split)
        } else {
            (split + 1, self.high)
        };
        while (self.low ^ self.high) >> 24 == 0 {
            settled((self.low >> 24) as u8);
            (self.low, self.high) = (self.low << 8, self.high << 8 | 0xFF);
        }
    }
}

/// Both directions, so that one piece of code can serve both. A decoder ignores the value that it is given.
pub(super) trait Coder {
    fn bit(&mut self, chance: &mut Probability, bit: bool) -> bool;

    /// The lowest `count` bits of `value`, up to 32, as they are.
    fn plain(&mut self, count: u32, value: u32) -> u32;
}

pub(super) struct Encoder {
    interval: Interval,
    coded: Vec<u8>,
    plain: Vec<u8>,
    /// Plain bits that fill no byte yet, and their number.
    pending: (u64, u32),
}

impl Encoder {
    pub fn new() -> Self {
        Self {
            interval: Interval::WHOLE,
            coded: Vec::new(),
            plain: Vec::new(),
            pending: (0, 0),
        }
    }

    /// The coded bytes and the plain ones.
    pub fn finish(mut self) -> [Vec<u8>; 2] {
        self.coded.extend(self.interval.low.to_be_bytes());
        self.plain(7, 0);
        [self.coded, self.plain]
    }
}

impl Coder for Encoder {
    #[inline(always)]
    fn bit(&mut self, chance: &mut Probability, bit: bool) -> bool {
        self.interval
            .narrow(self.interval.split(*chance), bit, |byte| {
                self.coded.push(byte)
            });
        chance.learn(bit);
        bit
    }

    #[inline(always)]
    fn plain(&mut self, count: u32, value: u32) -> u32 {
        let (value, (mut bits, mut len)) = (u64::from(value) & ((1 << count) - 1), self.pending);
        (bits, len) = (bits | value << len, len + count);
        while len >= 8 {
            self.plain.push(bits as u8);
            (bits, len) = (bits >> 8, len - 8);
        }
        self.pending = (bits, len);
        value as u32
    }
}

/// Past the end of its bytes it reads zeros, and [says so](Self::is_at_end) afterwards.
pub(super) struct Decoder<'a> {
    interval: Interval,
    code: u32,
    coded: &'a [u8],
    coded_read: usize,
    plain: &'a [u8],
    plain_bits_read: usize,
}

impl<'a> Decoder<'a> {
    pub fn new(coded: &'a [u8], plain: &'a [u8]) -> Self {
        let code = coded.first_chunk().copied().map_or(0, u32::from_be_bytes);
        Self {
            interval: Interval::WHOLE,
            code,
            coded,
            coded_read: 4,
            plain,
            plain_bits_read: 0,
        }
    }

    /// Whether it has read all its bytes, and no more.
    pub fn is_at_end(&self) -> bool {
        (self.coded_read, self.plain_bits_read.div_ceil(8)) == (self.coded.len(), self.plain.len())
    }
}

impl Coder for Decoder<'_> {
    #[inline(always)]
    fn bit(&mut self, chance: &mut Probability, _: bool) -> bool {
        let split = self.interval.split(*chance);
        let bit = self.code <= split;
        self.interval.narrow(split, bit, |_| {
            self.code =
                self.code << 8 | u32::from(self.coded.get(self.coded_read).copied().unwrap_or(0));
            self.coded_read += 1;
        });
        chance.learn(bit);
        bit
    }

    #[inline(always)]
    fn plain(&mut self, count: u32, _: u32) -> u32 {
        let rest = self
            .plain
            .get(self.plain_bits_read / 8..)
            .unwrap_or_default();
        let last = || {
            rest.iter()
                .rfold(0, |bits, &byte| bits << 8 | u64::from(byte))
        };
        let bits = rest
            .first_chunk()
            .copied()
            .map_or_else(last, u64::from_le_bytes)
            >> (self.plain_bits_read % 8);
        self.plain_bits_read += count as usize;
        (bits & ((1 << count) - 1)) as u32
    }
}
