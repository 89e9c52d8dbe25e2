//! Streams beside `memcpy` and the bare crates. Rows: `read`, `inflate` and `aes`.
//!
//! In each row, both contenders get their bytes from the same kind of source, and must give the
//! same result.

#[expect(dead_code, reason = "each benchmark uses a part of it")]
mod support;

use std::{
    hint::black_box,
    io::{BufRead, BufReader, Read, Write},
    time::Instant,
};

use aes::{
    Aes128, Aes256, Block,
    cipher::{
        BlockCipherDecrypt, BlockCipherEncrypt, BlockModeDecrypt, BlockModeEncrypt, KeyInit,
        KeyIvInit, consts::U16,
    },
};
use bytemuck::cast_slice_mut;
use flate2::bufread::{DeflateDecoder, GzDecoder, ZlibDecoder};
use support::{Rounds, is_selected};
use terrapage::{
    File, MemoryFile,
    codec::{Aes, CodecMode},
    file::FileExt,
    stream::{ByteOrder, DataStream, Framing, Number},
};

/// A 3-arc-second tile, which the processor's caches hold, and a 1-arc-second tile.
const TILE_SIDES: [usize; 2] = [1201, 3601];

/// Bytes that a stream can borrow, and a `MemoryFile`, which it reads like any other file.
const SOURCES: [&str; 2] = ["slice", "file"];

/// What a program on the bare crates would move at a time: the size of a stream's buffer.
const PIECE_LEN: usize = DataStream::DEFAULT_BUFFER_LEN;

/// Big-endian heights of a random landscape, which deflate to about half, as real tiles do.
fn tile(side: usize) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut row = vec![1000_i16; side];
    let mut bytes = Vec::new();
    for _ in 0..side {
        let mut west = row[0];
        for north in &mut row {
            west = (west + *north + random.i16(-6..=7)) / 2;
            *north = west;
            bytes.extend(west.to_be_bytes());
        }
    }
    bytes
}

/// Times `run` for us (true) and for the peer (false) in turns, and prints a row.
fn compare(name: &str, len: usize, rounds: u64, mut run: impl FnMut(bool)) {
    let rounds = Rounds::run(2, rounds, |who, _| {
        let start = Instant::now();
        run(who == 0);
        start.elapsed().as_secs_f64()
    });
    let [ours, peer] = [0, 1].map(|who| len as f64 / rounds.median(who) / 1e9);
    let ratio = rounds.ratio(0, 1);
    println!("| {name} | {ours:.2} GB/s | {peer:.2} GB/s | {ratio:.2}x |");
}

/// A slice is swapped as it is copied. A file has to copy first, and is swapped in a second pass.
fn read<T: Number>(bytes: &[u8], source: &str) {
    let (number, megabytes) = (std::any::type_name::<T>(), bytes.len() as f64 / 1e6);
    let name = format!("read {number} {source} {megabytes:.0} MB");
    if !is_selected(&name) {
        return;
    }
    let mut values = vec![T::default(); bytes.len() / size_of::<T>()];
    let bytes = &bytes[..size_of_val(&values[..])];
    let file = (source == "file").then(|| MemoryFile::from(bytes.to_vec()));
    let mut run = |is_ours| {
        let stream = || {
            file.as_ref()
                .map_or(DataStream::from_bytes(bytes), DataStream::from_file)
        };
        match (is_ours, &file) {
            (true, _) => stream()
                .with_byte_order(ByteOrder::Big)
                .read_values(&mut values)
                .unwrap(),
            // One `memcpy`, from the memory that the stream reads.
            (false, Some(file)) => file.read_exact_at(cast_slice_mut(&mut values), 0).unwrap(),
            (false, None) => cast_slice_mut(&mut values).copy_from_slice(bytes),
        }
        black_box(&mut values);
    };
    compare(&name, bytes.len(), 101, &mut run);
    run(true);
    ByteOrder::Big.convert(&mut values);
    assert!(cast_slice_mut::<T, u8>(&mut values) == bytes);
}

fn inflate(bytes: &[u8], framing: Framing, source: &str) {
    let name = format!("inflate {framing:?} {source}");
    if !is_selected(&name) {
        return;
    }
    let mut packed = Vec::new();
    let mut output = DataStream::from_writer(&mut packed)
        .deflate(framing, 6)
        .unwrap();
    output.write_all(bytes).unwrap();
    output.finish().unwrap();
    let file = MemoryFile::from(packed.clone());
    let mut results = [(); 2].map(|()| vec![0; bytes.len()]);
    compare(&name, bytes.len(), 21, |is_ours| {
        let (stream, input): (_, Box<dyn BufRead>) = match source {
            "file" => (
                DataStream::from_file(&file),
                Box::new(BufReader::with_capacity(PIECE_LEN, (&file).cursor())),
            ),
            _ => (DataStream::from_bytes(&packed), Box::new(&packed[..])),
        };
        let mut reader: Box<dyn Read> = match framing {
            _ if is_ours => Box::new(stream.inflate(framing).unwrap()),
            Framing::Raw => Box::new(DeflateDecoder::new(input)),
            Framing::Zlib => Box::new(ZlibDecoder::new(input)),
            _ => Box::new(GzDecoder::new(input)),
        };
        reader
            .read_exact(&mut results[usize::from(is_ours)])
            .unwrap();
    });
    assert!(results.iter().all(|result| result == bytes));
}

/// The peer is the `cbc` crate between the same reader or writer and the same slice.
fn aes<C>(bytes: &[u8], key: &[u8])
where
    C: BlockCipherEncrypt<BlockSize = U16> + BlockCipherDecrypt + KeyInit,
{
    let name = |direction| format!("aes-{} {direction}", key.len() * 8);
    if !is_selected(&name("encode")) && !is_selected(&name("decode")) {
        return;
    }
    let bytes = &bytes[..bytes.len() / PIECE_LEN * PIECE_LEN];
    let codec = |mode| Aes::new(mode, key).unwrap();
    let mut piece = vec![Block::default(); PIECE_LEN / 16];
    let mut coded = [(); 2].map(|()| Vec::new());
    compare(&name("encode"), bytes.len(), 21, |is_ours| {
        let writer = &mut coded[usize::from(is_ours)];
        writer.clear();
        if is_ours {
            let mut stream = DataStream::from_writer(writer)
                .codec(codec(CodecMode::Encode))
                .unwrap();
            stream.write_all(bytes).unwrap();
            return stream.finish().unwrap();
        }
        let mut cipher = cbc::Encryptor::<C>::new_from_slices(key, &[0; 16]).unwrap();
        for plain in bytes.chunks(PIECE_LEN) {
            cipher
                .encrypt_blocks_b2b(Block::slice_as_chunks(plain).0, &mut piece)
                .unwrap();
            writer.write_all(Block::slice_as_flattened(&piece)).unwrap();
        }
    });
    let mut results = [(); 2].map(|()| vec![0; bytes.len()]);
    compare(&name("decode"), bytes.len(), 41, |is_ours| {
        let mut reader = &coded[usize::from(is_ours)][..];
        let result = &mut results[usize::from(is_ours)];
        if is_ours {
            let mut stream = DataStream::from_reader(reader)
                .codec(codec(CodecMode::Decode))
                .unwrap();
            return stream.read_exact(result).unwrap();
        }
        let mut cipher = cbc::Decryptor::<C>::new_from_slices(key, &[0; 16]).unwrap();
        for plain in result.chunks_mut(PIECE_LEN) {
            reader
                .read_exact(Block::slice_as_flattened_mut(&mut piece))
                .unwrap();
            cipher
                .decrypt_blocks_b2b(&piece, Block::slice_as_chunks_mut(plain).0)
                .unwrap();
        }
    });
    assert!(results.iter().all(|result| result == bytes));
}

fn main() {
    println!("| Work | terrapage | Peer | Time over the peer's |\n|---|--:|--:|--:|");
    let tiles = TILE_SIDES.map(tile);
    for tile in &tiles {
        for source in SOURCES {
            read::<i16>(tile, source);
            read::<f32>(tile, source);
            read::<f64>(tile, source);
        }
    }
    let [_, large] = &tiles;
    for framing in [Framing::Raw, Framing::Zlib, Framing::Gzip] {
        SOURCES
            .iter()
            .for_each(|source| inflate(large, framing, source));
    }
    aes::<Aes128>(large, &[7; 16]);
    aes::<Aes256>(large, &[7; 32]);
}
