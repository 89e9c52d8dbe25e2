//! Buffering, positions, failures and conversions.

use std::io::{self, Read, Seek, SeekFrom, Write};

use terrapage::{
    DiskFile, ErrorKind, File, FileFlags, MemoryFile,
    stream::{DataStream, Framing},
    testing::{Fault, FaultyFile, OperationKind},
};

use super::{assert_fails, hills, trickle};

/// Does the same random things to `stream` and to a cursor, and returns the cursor's bytes.
fn shadow(mut stream: DataStream<'_>, seed: u64) -> Vec<u8> {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut model = io::Cursor::new(Vec::new());
    let mut stack = Vec::new();
    for _ in 0..400 {
        let (len, at) = (random.usize(1..40), model.position());
        let rest = model.get_ref().get(at as usize..).unwrap_or(&[]).to_vec();
        match random.u8(..9) {
            0 | 1 => {
                let bytes: Vec<u8> = (0..len).map(|_| random.u8(..)).collect();
                stream.write_all(&bytes).unwrap();
                model.write_all(&bytes).unwrap();
            }
            2 => {
                let mut bytes = vec![0; len.min(rest.len())];
                stream.read_exact(&mut bytes).unwrap();
                assert_eq!(bytes, rest[..bytes.len()]);
                model.set_position(at + bytes.len() as u64);
            }
            3 => {
                let peeked = stream.peek(len).unwrap();
                assert!(rest.starts_with(peeked) && peeked.len() >= len.min(rest.len()));
            }
            4 => {
                let delta = random.i64(-60..10);
                let target = [SeekFrom::Current(delta), SeekFrom::End(delta)][len % 2];
                assert_eq!(stream.seek(target).ok(), model.seek(target).ok());
            }
            5 => {
                assert_eq!(stream.skip(len as u64).is_ok(), len <= rest.len());
                model.set_position(at + len.min(rest.len()) as u64);
            }
            6 => {
                stream.push_position().unwrap();
                stack.push(at);
            }
            7 => {
                assert_eq!(stream.pop_position().is_ok(), !stack.is_empty());
                model.set_position(stack.pop().unwrap_or(at));
            }
            _ => assert_eq!(stream.len().unwrap(), Some(model.get_ref().len() as u64)),
        }
        assert_eq!(stream.position(), model.position());
    }
    model.into_inner()
}

#[test]
fn reads_writes_and_seeks_mix_as_on_a_cursor() {
    for seed in 0..200 {
        let buffer_len = [1, 7, 32, 1000][seed as usize % 4];
        let file = MemoryFile::new();
        let expected = shadow(
            DataStream::from_file(&file).with_buffer_len(buffer_len),
            seed,
        );
        assert_eq!(file.to_vec(), expected);

        let mut cursor = io::Cursor::new(Vec::new());
        let stream = DataStream::from_seekable(&mut cursor).unwrap();
        let expected = shadow(stream.with_buffer_len(buffer_len), seed);
        assert_eq!(cursor.into_inner(), expected);
    }
}

#[test]
fn small_transfers_reach_the_file_a_buffer_at_a_time() {
    let file = FaultyFile::new();
    let mut stream = DataStream::from_file(&file).with_buffer_len(400);
    (0..1000_u32).for_each(|value| stream.write_value(value).unwrap());
    stream.rewind().unwrap();
    (0..1000_u32).for_each(|value| assert_eq!(stream.read_value::<u32>().unwrap(), value));
    assert_eq!(file.count(OperationKind::Write), 10);
    assert_eq!(file.count(OperationKind::Read), 10);
}

#[test]
fn a_seekable_reader_or_writer_starts_where_it_stands() {
    let mut cursor = io::Cursor::new(vec![1, 2, 3]);
    cursor.set_position(1);
    let mut writer = DataStream::from_seekable_writer(&mut cursor).unwrap();
    writer.write_value(9_u8).unwrap();
    writer.finish().unwrap();
    let mut reader = DataStream::from_seekable_reader(cursor).unwrap();
    assert_eq!((reader.position(), reader.can_write()), (2, false));
    reader.rewind().unwrap();
    assert_eq!(reader.into_bytes().unwrap(), [1, 9, 3]);
}

#[test]
fn a_stream_refuses_what_its_source_cannot_do() {
    let mut pipe = trickle(&hills(100));
    assert_fails(pipe.write_value(1_u8), ErrorKind::ReadOnly, "read-only");
    assert_fails(pipe.push_position(), ErrorKind::Unsupported, "cannot seek");
    assert_fails(pipe.set_position(0), ErrorKind::Unsupported, "cannot seek");
    assert_eq!(pipe.len().unwrap(), None);
    pipe.skip(60).unwrap();
    assert_eq!(pipe.stream_position().unwrap(), 60);
    assert_fails(pipe.skip(41), ErrorKind::Corrupt, "after 40 of the 41");
    let mut sink = DataStream::from_writer(io::sink());
    assert_fails(
        sink.read_value::<u8>(),
        ErrorKind::Unsupported,
        "cannot be read",
    );
}

#[test]
fn finish_reports_a_write_that_fails_under_any_adapter() {
    let file = FaultyFile::new();
    file.inject(Fault::error().on(OperationKind::Write));
    let mut stream = DataStream::from_file(&file)
        .deflate(Framing::Zlib, 6)
        .unwrap();
    stream.write_value(1_u8).unwrap();
    assert_eq!(stream.finish().unwrap_err().kind(), ErrorKind::Io);
}

#[test]
fn after_a_failed_write_the_stream_never_reports_success() {
    let file = FaultyFile::new();
    file.inject(Fault::error().on(OperationKind::Write).once());
    let mut stream = DataStream::from_file(&file);
    stream.write_value(1_u8).unwrap();
    assert!(stream.flush().is_err());
    assert!(stream.write_value(2_u8).is_err());
    assert!(stream.finish().is_err());
}

#[test]
fn a_failed_read_of_a_file_can_be_tried_again() {
    let file = FaultyFile::new();
    file.write_all_at(&[7], 0).unwrap();
    file.inject(Fault::error().on(OperationKind::Read).once());
    let mut stream = DataStream::from_file(&file);
    assert!(stream.read_value::<u8>().is_err());
    assert_eq!(stream.read_value::<u8>().unwrap(), 7);
}

#[test]
fn copies_take_the_rest_in_both_directions() {
    let bytes = hills(200_000);
    let (mut source, mut copy) = (DataStream::from_bytes(&bytes), Vec::new());
    source.skip(5).unwrap();
    assert_eq!(source.copy_to(&mut copy).unwrap(), 199_995);
    let mut target = DataStream::from_writer(&mut copy);
    assert_eq!(target.copy_from(trickle(&bytes[..5])).unwrap(), 5);
    target.finish().unwrap();
    assert!(copy == [&bytes[5..], &bytes[..5]].concat());
}

#[test]
fn reading_to_the_end_stops_at_its_limit() {
    assert_eq!(trickle(&[1; 9]).into_bytes_within(9).unwrap(), [1; 9]);
    let endless = DataStream::from_reader(io::repeat(0));
    assert_fails(
        endless.into_bytes_within(1 << 20),
        ErrorKind::TooLarge,
        "1048576",
    );
}

#[test]
fn a_stream_on_a_file_turns_back_into_that_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("alps.raw");
    let mut stream = DataStream::from_file(DiskFile::open(&path, FileFlags::CREATE).unwrap());
    assert_eq!(stream.path(), Some(&*path));
    stream.write_all(b"header").unwrap();
    stream.rewind().unwrap();
    let file = stream.into_file().unwrap();
    assert_eq!((file.path(), file.can_write()), (Some(&*path), true));

    let mut stream = DataStream::from_file(file);
    stream.skip(4).unwrap();
    let rest = DataStream::from_file(stream.into_file().unwrap());
    assert_eq!(rest.into_bytes().unwrap(), b"er");
}

#[test]
fn any_other_stream_turns_into_a_temporary_file() {
    for len in [1, 1000, 1 << 20] {
        let bytes = hills(len);
        let mut stream = DataStream::from_reader(&bytes[..]).with_name("a pipe");
        stream.skip(1).unwrap();
        let file = stream.into_file().unwrap();
        assert!(file.is_temporary() && !file.can_write());
        assert_eq!(file.name(), "a pipe");
        assert!(DataStream::from_file(file).into_bytes().unwrap() == bytes[1..]);
    }
}
