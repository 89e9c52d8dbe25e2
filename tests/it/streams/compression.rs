//! Deflate and inflate.

use std::{
    io::{self, Read, Write},
    panic::{AssertUnwindSafe, catch_unwind},
};

use flate2::read::{DeflateDecoder, GzDecoder, ZlibDecoder};
use terrapage::{
    ErrorKind, MemoryFile, Result,
    stream::{DataStream, Framing},
    testing::{Fault, FaultyFile, OperationKind},
};

use super::{assert_fails, bit_flips, hills, packed, trickle};

const FRAMINGS: [Framing; 3] = [Framing::Raw, Framing::Zlib, Framing::Gzip];

fn unpacked(bytes: &[u8], framing: Framing) -> Result<Vec<u8>> {
    DataStream::from_bytes(bytes).inflate(framing)?.into_bytes()
}

#[test]
fn every_level_and_framing_gives_the_bytes_back() {
    for bytes in [vec![], hills(1), hills(150_000)] {
        for (framing, level) in FRAMINGS
            .into_iter()
            .flat_map(|f| (0..=9).map(move |l| (f, l)))
        {
            let packed = packed(&bytes, framing, level);
            assert!(unpacked(&packed, framing).unwrap() == bytes);
            let mut peer: Box<dyn Read> = match framing {
                Framing::Raw => Box::new(DeflateDecoder::new(&packed[..])),
                Framing::Zlib => Box::new(ZlibDecoder::new(&packed[..])),
                _ => Box::new(GzDecoder::new(&packed[..])),
            };
            let mut by_peer = Vec::new();
            peer.read_to_end(&mut by_peer).unwrap();
            assert!(by_peer == bytes);
        }
    }
}

#[test]
fn the_level_takes_effect_and_is_checked() {
    let bytes = hills(50_000);
    let [stored, fast, best] = [0, 1, 9].map(|level| packed(&bytes, Framing::Raw, level).len());
    assert!(stored > bytes.len() && bytes.len() > fast && fast > best);
    let result = DataStream::from_writer(io::sink()).deflate(Framing::Raw, 10);
    assert_fails(result, ErrorKind::InvalidInput, "from 0 to 9");
}

#[test]
fn input_and_output_may_come_in_pieces_of_any_size() {
    let bytes = [hills(3000), vec![0; 70_000]].concat();
    for framing in FRAMINGS {
        for buffer_len in [1, 5, 4096] {
            let stream = trickle(&packed(&bytes, framing, 6)).with_buffer_len(buffer_len);
            assert!(stream.inflate(framing).unwrap().into_bytes().unwrap() == bytes);
        }
    }
}

#[test]
fn data_that_is_cut_at_any_length_is_an_error_that_stays() {
    for framing in FRAMINGS {
        let whole = packed(&hills(600), framing, 6);
        for len in 0..whole.len() {
            let mut stream = DataStream::from_bytes(&whole[..len])
                .inflate(framing)
                .unwrap();
            assert_fails(stream.copy_to(io::sink()), ErrorKind::Corrupt, "breaks off");
            assert_fails(
                stream.try_read_value::<u8>(),
                ErrorKind::Corrupt,
                "breaks off",
            );
        }
    }
}

#[test]
fn a_flipped_bit_never_changes_checksummed_data() {
    let bytes = hills(300);
    for framing in [Framing::Zlib, Framing::Gzip] {
        for (offset, flipped) in bit_flips(&packed(&bytes, framing, 6)) {
            match unpacked(&flipped, framing) {
                Ok(read) => assert!(read == bytes, "offset {offset}"),
                Err(error) => assert_eq!(error.kind(), ErrorKind::Corrupt),
            }
        }
    }
}

#[test]
fn reading_exactly_all_the_data_verifies_its_checksum() {
    let mut bytes = hills(1 << 16);
    let mut damaged = packed(&bytes, Framing::Zlib, 6);
    *damaged.last_mut().unwrap() ^= 1;
    let mut stream = trickle(&damaged).inflate(Framing::Zlib).unwrap();
    assert_fails(
        stream.read_values(&mut bytes),
        ErrorKind::Corrupt,
        "damaged",
    );
}

#[test]
fn a_stated_length_is_reported_and_enforced() {
    let packed = packed(&hills(100), Framing::Raw, 6);
    let expecting = |len| trickle(&packed).inflate(Framing::Raw)?.expect_len(len);
    assert_eq!(expecting(100).unwrap().len().unwrap(), Some(100));
    assert_eq!(expecting(100).unwrap().into_bytes().unwrap(), hills(100));
    assert_fails(
        expecting(99).unwrap().into_bytes(),
        ErrorKind::Corrupt,
        "longer",
    );
    assert_fails(
        expecting(101).unwrap().into_bytes(),
        ErrorKind::Corrupt,
        "100 of its 101",
    );
}

#[test]
fn a_failing_disk_is_not_taken_for_damage() {
    let file = FaultyFile::new();
    file.inject(Fault::error().on(OperationKind::Read));
    let stream = DataStream::from_file(&file).inflate(Framing::Zlib).unwrap();
    assert_eq!(stream.into_bytes().unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn a_flush_hands_over_everything_so_far() {
    let file = MemoryFile::new();
    let mut stream = DataStream::from_file(&file)
        .deflate(Framing::Raw, 6)
        .unwrap();
    stream.write_all(b"so far").unwrap();
    stream.flush().unwrap();
    stream.flush().unwrap();
    let mut read = [0; 6];
    DeflateDecoder::new(&file.to_vec()[..])
        .read_exact(&mut read)
        .unwrap();
    assert_eq!(&read, b"so far");
}

#[test]
fn a_drop_finishes_the_stream_unless_a_panic_caused_it() {
    for panics in [false, true] {
        let mut bytes = Vec::new();
        let _ = catch_unwind(AssertUnwindSafe(|| {
            let mut stream = DataStream::from_writer(&mut bytes)
                .deflate(Framing::Zlib, 6)
                .unwrap();
            stream.write_all(b"half").unwrap();
            assert!(!panics);
        }));
        let expected = (!panics).then(|| b"half".to_vec());
        assert_eq!(unpacked(&bytes, Framing::Zlib).ok(), expected);
    }
}

#[test]
fn copy_from_a_source_that_fails_is_not_sealed_as_whole() {
    let cut = &packed(&hills(200_000), Framing::Zlib, 6)[..30_000];
    let source = DataStream::from_bytes(cut).with_buffer_len(1000);
    let mut output = Vec::new();
    let mut stream = DataStream::from_writer(&mut output)
        .deflate(Framing::Gzip, 6)
        .unwrap();
    let copied = stream.copy_from(source.inflate(Framing::Zlib).unwrap());
    assert_fails(copied, ErrorKind::Corrupt, "breaks off");
    assert_fails(stream.write_value(0_u8), ErrorKind::Corrupt, "breaks off");
    drop(stream);
    assert_fails(
        unpacked(&output, Framing::Gzip),
        ErrorKind::Corrupt,
        "breaks off",
    );
}

#[test]
fn raw_data_ends_well_wherever_the_buffer_does() {
    let near_default = (65_530..65_850).map(|len| (len, DataStream::DEFAULT_BUFFER_LEN));
    for (len, buffer_len) in (0..600).map(|len| (len, 1)).chain(near_default) {
        for level in [1, 6, 9] {
            let zeros = vec![0; len];
            let packed = packed(&zeros, Framing::Raw, level);
            let read = |stream: DataStream<'_>| {
                stream
                    .with_buffer_len(buffer_len)
                    .inflate(Framing::Raw)?
                    .into_bytes()
            };
            let (whole, cut) = (&packed[..], &packed[..packed.len() - 1]);
            assert!(read(DataStream::from_bytes(whole)).unwrap() == zeros);
            assert!(read(DataStream::from_reader(whole)).unwrap() == zeros);
            assert_fails(
                read(DataStream::from_bytes(cut)),
                ErrorKind::Corrupt,
                "breaks off",
            );
        }
    }
}
