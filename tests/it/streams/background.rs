//! Reading ahead on a thread.

use std::{
    io::{self, Read},
    panic::{AssertUnwindSafe, catch_unwind},
    sync::{Arc, mpsc},
    time::Duration,
};

use terrapage::{ErrorKind, MemoryFile, stream::DataStream};

use super::{assert_fails, hills, trickle};

struct Calling<F>(F);

impl<F: FnMut(usize) -> io::Result<usize>> Read for Calling<F> {
    fn read(&mut self, buf: &mut [u8]) -> io::Result<usize> {
        self.0(buf.len())
    }
}

#[test]
fn it_gives_the_same_bytes_from_the_same_position() {
    let bytes = hills(20_000);
    for (buffer_len, buffer_count) in [(3, 1), (1000, 2), (65_536, 16)] {
        for mut stream in [DataStream::from_bytes(bytes.clone()), trickle(&bytes)] {
            stream.read_value::<u32>().unwrap();
            let len = stream.len().unwrap();
            let mut ahead = stream.background_with(buffer_len, buffer_count).unwrap();
            assert_eq!((ahead.position(), ahead.len().unwrap()), (4, len));
            assert!(!ahead.can_seek() && !ahead.can_write());
            assert!(ahead.into_bytes().unwrap() == bytes[4..]);
        }
    }
}

#[test]
fn it_reads_sixteen_buffers_ahead_and_no_more() {
    let (report, reads) = mpsc::channel();
    let source = Calling(move |len| Ok(report.send(len).map_or(0, |()| len)));
    let stream = DataStream::from_reader(source).background().unwrap();
    for _ in 0..16 {
        assert_eq!(reads.recv_timeout(Duration::from_secs(60)), Ok(65_536));
    }
    drop(stream);
    assert_eq!(reads.iter().count(), 0);
}

#[test]
fn an_error_comes_after_the_bytes_before_it_and_stays() {
    let source = io::repeat(7)
        .take(4)
        .chain(Calling(|_| Err(io::Error::other("cable pulled"))));
    let mut stream = DataStream::from_reader(source).background().unwrap();
    assert_eq!(stream.read_value::<u32>().unwrap(), 0x0707_0707);
    for _ in 0..2 {
        assert_fails(stream.try_read_value::<u8>(), ErrorKind::Io, "cable pulled");
    }
}

#[test]
fn a_panic_in_the_source_reaches_the_reader() {
    let source = Calling(|_| panic!("the source is broken"));
    let mut stream = DataStream::from_reader(source).background().unwrap();
    let panic = catch_unwind(AssertUnwindSafe(|| stream.read_value::<u8>())).unwrap_err();
    assert_eq!(panic.downcast_ref(), Some(&"the source is broken"));
    assert_fails(stream.try_read_value::<u8>(), ErrorKind::Io, "panicked");
}

#[test]
fn a_drop_closes_the_source_but_does_not_hang_on_a_silent_one() {
    let file = Arc::new(MemoryFile::from(vec![0; 4 << 20]));
    drop(
        DataStream::from_file(Arc::clone(&file))
            .background()
            .unwrap(),
    );
    assert_eq!(Arc::strong_count(&file), 1);

    let (silent, _writer) = io::pipe().unwrap();
    drop(DataStream::from_reader(silent).background().unwrap());
}

#[test]
fn a_drop_stops_the_thread_though_it_has_buffers_left() {
    let (report, reads) = mpsc::channel();
    let source = Calling(move |len| {
        std::thread::sleep(Duration::from_millis(20));
        Ok(report.send(()).map_or(0, |()| len))
    });
    let stream = DataStream::from_reader(source)
        .background_with(1, 1000)
        .unwrap();
    reads.try_iter().for_each(drop);
    drop(stream);
    // One read may be in progress. The margin is for a busy machine; 50 fit in a drop's wait.
    assert!(reads.iter().count() < 25);
}

#[test]
fn senseless_buffers_are_refused() {
    for (len, count) in [(0, 16), (65_536, 0), (usize::MAX, 2)] {
        let result = trickle(&[]).background_with(len, count);
        assert_fails(result, ErrorKind::InvalidInput, "between 1 byte and 1 GiB");
    }
}
