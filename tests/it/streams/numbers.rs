//! Numbers, singly and in bulk.

use std::{fmt::Debug, sync::Arc};

use terrapage::{
    CachedFile, ErrorKind, File, FileCache, MemoryFile,
    file::FileExt,
    stream::{ByteOrder, DataStream, Number},
};

use super::{assert_fails, hills, trickle};

/// Holds every way to read and write `T` to the standard library's conversion.
fn check<T: Number + Debug, const N: usize>(
    order: ByteOrder,
    from_bytes: fn([u8; N]) -> T,
    to_bytes: fn(T) -> [u8; N],
) {
    let mut bytes = vec![0; 9001 * N];
    fastrand::Rng::with_seed(N as u64).fill(&mut bytes);
    let values: Vec<T> = bytes.as_chunks().0.iter().map(|&b| from_bytes(b)).collect();

    let mut written = Vec::new();
    let mut output = DataStream::from_writer(&mut written).with_byte_order(order);
    output.write_value(values[0]).unwrap();
    output.write_values(&values[1..]).unwrap();
    output.finish().unwrap();
    assert!(written == bytes);

    let unbuffered = DataStream::from_bytes(&bytes).with_buffer_len(1);
    for input in [
        DataStream::from_bytes(&bytes),
        DataStream::from_reader(&bytes[..]),
        unbuffered,
        trickle(&bytes),
    ] {
        let mut input = input.with_byte_order(order);
        let mut read = vec![from_bytes([0; N]); values.len()];
        for value in &mut read[..20] {
            *value = input.read_value().unwrap();
        }
        input.read_values(&mut read[20..90]).unwrap();
        input.read_values(&mut read[90..]).unwrap();
        // As bytes, since some of the floats are NaNs, whose payloads must survive.
        assert!(
            read.into_iter()
                .flat_map(to_bytes)
                .eq(bytes.iter().copied())
        );
        assert!(input.try_read_value::<T>().unwrap().is_none());
    }
}

#[test]
fn every_type_reads_and_writes_in_both_byte_orders() {
    macro_rules! check {
        ($($number:ty),*) => {$(
            check(ByteOrder::Big, <$number>::from_be_bytes, <$number>::to_be_bytes);
            check(ByteOrder::Little, <$number>::from_le_bytes, <$number>::to_le_bytes);
        )*};
    }
    check!(u8, u16, u32, u64, u128, i8, i16, i32, i64, i128, f32, f64);
}

#[test]
fn values_swapped_in_place_are_those_of_the_file() {
    let mut random = fastrand::Rng::with_seed(5);
    let cache = FileCache::builder().page_size(512).capacity_bytes(1 << 20);
    let cache = cache.build().unwrap();
    for _ in 0..200 {
        let mut bytes = vec![0; random.usize(64..6000)];
        random.fill(&mut bytes);
        let below = Arc::new(MemoryFile::from(bytes.clone()));
        let cached = CachedFile::new(below.clone(), &cache).unwrap();
        for _ in 0..random.usize(..20) {
            cached.read_at(&mut [0], random.u64(..6000)).unwrap();
        }
        let file: &dyn File = if random.bool() { &cached } else { &below };
        let (start, len) = (random.usize(..9), random.usize(50..7000));
        let window = file.window(start as u64, len as u64);
        let mut stream = DataStream::from_file(window)
            .with_buffer_len([1, 100, 4096][random.usize(..3)])
            .with_byte_order(ByteOrder::Big);
        let mut expected = bytes[start..bytes.len().min(start + len)].to_vec();
        // These wait in the stream's buffer, and must reach the file before it is read.
        stream.write_value(7_u32).unwrap();
        expected[..4].copy_from_slice(&7_u32.to_be_bytes());
        let mut values = vec![0_u32; expected.len() / 4];
        let (first, rest) = values.split_at_mut(1);
        stream.read_values(rest).unwrap();
        let past_the_end = stream.read_values(&mut [0_u32]);
        assert_fails(past_the_end, ErrorKind::Corrupt, "the data ends");
        stream.set_position(0).unwrap();
        stream.read_values(first).unwrap();
        let expected = expected.as_chunks().0.iter();
        assert!(expected.map(|&it| u32::from_be_bytes(it)).eq(values));
    }
}

#[test]
fn the_byte_order_starts_little_and_can_change_midway() {
    let mut stream = DataStream::from_bytes([0xFF, 0xFE, 0xFF, 0xFE]);
    assert_eq!(stream.read_value::<i16>().unwrap(), -257);
    stream.set_byte_order(ByteOrder::Big);
    assert_eq!(stream.read_value::<i16>().unwrap(), -2);
}

#[test]
fn a_number_that_is_cut_short_names_the_stream_and_the_place() {
    let stream = || DataStream::from_bytes(hills(7)).with_name("alps.raw");
    let mut single = stream();
    single.read_value::<u32>().unwrap();
    let words = "alps.raw: the data ends after 3 of the 4 bytes at offset 4";
    assert_fails(single.try_read_value::<u32>(), ErrorKind::Corrupt, words);
    let bulk = stream().read_values(&mut [0_u16; 4]);
    assert_fails(bulk, ErrorKind::Corrupt, "after 7 of the 8 bytes");
    assert_fails(stream().expect_end(), ErrorKind::Corrupt, "goes on");
}
