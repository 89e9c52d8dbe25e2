//! The prefix codes of lossless WebP, and the stream of bits that they are written to (RFC 9649, section 3.7).

use std::{cmp::Reverse, collections::BinaryHeap};

const LENGTH_MAX: u8 = 15;

/// The lengths of a code are written in a code of their own, whose lengths come in this order and have 3 bits.
const LENGTH_ORDER: [usize; 19] = [
    17, 18, 0, 1, 2, 3, 4, 5, 16, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15,
];
const LENGTH_LENGTH_MAX: u8 = 7;

/// Bits, of which the first are the lowest of a byte.
pub(super) struct Bits {
    bytes: Vec<u8>,
    /// Fewer than 32 between writes.
    pending: u64,
    count: u32,
}

impl Bits {
    /// A stream whose bits are appended to `bytes`.
    pub fn after(bytes: Vec<u8>) -> Self {
        Self {
            bytes,
            pending: 0,
            count: 0,
        }
    }

    #[inline(always)]
    pub fn write(&mut self, value: u32, len: u32) {
        self.pending |= u64::from(value) << self.count;
        self.count += len;
        if self.count >= 32 {
            self.bytes.extend((self.pending as u32).to_le_bytes());
            (self.pending, self.count) = (self.pending >> 32, self.count - 32);
        }
    }

    pub fn finish(mut self) -> Vec<u8> {
        self.bytes
            .extend(&self.pending.to_le_bytes()[..self.count.div_ceil(8) as usize]);
        self.bytes
    }
}

/// The bits of each symbol, and how many they are. A code's only symbol has none.
pub(super) struct PrefixCode(Vec<(u16, u8)>);

impl PrefixCode {
    /// Describes a code for symbols that occur so often. If there is just one, it is below 256.
    pub fn declare(counts: &[u32], bits: &mut Bits) -> Self {
        let lengths = huffman_lengths(counts, LENGTH_MAX);
        match Vec::from_iter((0..).zip(counts).filter(|it| *it.1 > 0).take(2))[..] {
            [] => declare_only(0, bits),
            [(symbol, _)] => declare_only(symbol, bits),
            _ => declare_lengths(&lengths, bits),
        }
        Self::canonical(&lengths)
    }

    fn canonical(lengths: &[u8]) -> Self {
        let mut order = Vec::from_iter((0..lengths.len()).filter(|&symbol| lengths[symbol] > 0));
        order.sort_by_key(|&symbol| lengths[symbol]);
        // The next code, with its first bit as the highest of 16.
        let (mut codes, mut next) = (vec![(0, 0); lengths.len()], 0_u16);
        for &symbol in order.iter().filter(|_| order.len() > 1) {
            codes[symbol] = (next.reverse_bits(), lengths[symbol]);
            next = next.wrapping_add(1 << (16 - lengths[symbol]));
        }
        Self(codes)
    }

    #[inline(always)]
    pub fn write(&self, symbol: usize, bits: &mut Bits) {
        let (code, len) = self.0[symbol];
        bits.write(code.into(), len.into());
    }
}

/// Describes a code with one symbol.
pub(super) fn declare_only(symbol: u32, bits: &mut Bits) {
    // It is a simple code, of one symbol, which has 8 bits.
    bits.write(0b101, 3);
    bits.write(symbol, 8);
}

fn declare_lengths(lengths: &[u8], bits: &mut Bits) {
    // Each is a symbol, and extra bits with their number.
    let mut words = Vec::new();
    for run in lengths
        .chunk_by(|&a, &b| a == 0 && b == 0)
        .flat_map(|run| run.chunks(138))
    {
        match run.len() as u32 {
            count @ 11.. => words.push((18, count - 11, 7)),
            count @ 3.. => words.push((17, count - 3, 3)),
            _ => words.extend(run.iter().map(|&len| (usize::from(len), 0, 0))),
        }
    }
    let mut counts = [0; LENGTH_ORDER.len()];
    words.iter().for_each(|word| counts[word.0] += 1);
    let own = huffman_lengths(&counts, LENGTH_LENGTH_MAX);
    // It is no simple code, and all of its own lengths follow.
    bits.write(0, 1);
    bits.write(LENGTH_ORDER.len() as u32 - 4, 4);
    LENGTH_ORDER
        .iter()
        .for_each(|&symbol| bits.write(own[symbol].into(), 3));
    // Every symbol has a length.
    bits.write(0, 1);
    let code = PrefixCode::canonical(&own);
    for (symbol, extra, extra_len) in words {
        code.write(symbol, bits);
        bits.write(extra, extra_len);
    }
}

/// The lengths of a Huffman code for `counts`. The rarest symbols are counted as more frequent until no length
/// is above `len_max`.
fn huffman_lengths(counts: &[u32], len_max: u8) -> Vec<u8> {
    let mut floor = 1;
    loop {
        let used = counts.iter().enumerate().filter(|it| *it.1 > 0);
        let mut heap =
            BinaryHeap::from_iter(used.map(|(symbol, &count)| Reverse((count.max(floor), symbol))));
        // The symbols, and after them the inner nodes, each before its parent.
        let mut parents = vec![None; counts.len()];
        while let (Some(Reverse(a)), Some(Reverse(b))) = (heap.pop(), heap.pop()) {
            (parents[a.1], parents[b.1]) = (Some(parents.len()), Some(parents.len()));
            heap.push(Reverse((a.0 + b.0, parents.len())));
            parents.push(None);
        }
        let mut depths = vec![0; parents.len()];
        for (node, parent) in parents.iter().enumerate().rev() {
            depths[node] = parent.map_or(0, |parent| depths[parent] + 1);
        }
        if depths.iter().all(|&depth| depth <= len_max) {
            return counts
                .iter()
                .zip(depths)
                .map(|(&count, depth)| depth.max(u8::from(count > 0)))
                .collect();
        }
        floor *= 2;
    }
}
