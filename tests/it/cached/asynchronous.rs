//! Futures, with no runtime but for the tests of tokio's traits.

use std::io::SeekFrom;
use std::pin::{Pin, pin};
use std::sync::{Arc, mpsc};
use std::task::{Context, Poll, Wake, Waker};

use terrapage::ErrorKind;
use terrapage::cache::Priority;
use terrapage::file::{AsyncCursor, AsyncFile, ReadRequest};
use terrapage::testing::{Fault, FaultyFile, OperationKind::*};
use tokio::io::{AsyncReadExt, AsyncSeekExt};

use crate::support::*;

/// Polls only when woken, so a lost wake-up fails.
fn block_on<F: IntoFuture>(future: F) -> F::Output {
    struct Bell(mpsc::Sender<()>);
    impl Wake for Bell {
        fn wake(self: Arc<Self>) {
            let _ = self.0.send(());
        }
    }
    let ((bell, woken), mut future) = (mpsc::channel(), pin!(future.into_future()));
    let waker = Waker::from(Arc::new(Bell(bell)));
    loop {
        match future.as_mut().poll(&mut Context::from_waker(&waker)) {
            Poll::Ready(output) => return output,
            Poll::Pending => woken.recv_timeout(PATIENCE).unwrap(),
        }
    }
}

fn poll_once<F: Future + Send + ?Sized>(future: Pin<&mut F>) -> Poll<F::Output> {
    future.poll(&mut Context::from_waker(Waker::noop()))
}

fn open_async(slots: usize, pages: u64) -> (Arc<FaultyFile>, AsyncFile) {
    let (disk, file) = open(&cache(slots), pages);
    (disk, AsyncFile::new(file))
}

#[test]
fn reads_and_batches_give_what_the_file_holds_on_any_cache() {
    for slots in [1, 3, 64] {
        let ((disk, file), mut random) = (open_async(slots, 40), fastrand::Rng::with_seed(1));
        let all = disk.to_vec();
        for _ in 0..50 {
            let mut reads =
                [(); 5].map(|()| (vec![0; random.usize(..6 * PAGE)], random.usize(..41 * PAGE)));
            let [(first, at), rest @ ..] = &mut reads;
            let mut counts = vec![block_on(file.read_at(first, *at as u64)).unwrap()];
            let mut batch = rest
                .each_mut()
                .map(|(buf, at)| ReadRequest::new(buf, *at as u64));
            block_on(file.read_batch(&mut batch));
            counts.extend(batch.map(|read| read.into_result().unwrap()));
            for ((buf, at), count) in reads.iter().zip(counts) {
                assert_eq!(
                    buf[..count],
                    all[all.len().min(*at)..all.len().min(at + buf.len())]
                );
            }
        }
        assert_fails(
            block_on(file.read_exact_at(&mut [0; 2], 40 * PAGE64 - 1)),
            ErrorKind::Corrupt,
            "",
        );
    }
}

#[test]
fn read_longer_than_a_batch_is_whole() {
    let (disk, file) = open_async(64, 20_000);
    let mut bufs = [(); 2].map(|()| vec![0; 20_000 * PAGE]);
    block_on(file.read_exact_at(&mut bufs[0], 0)).unwrap();
    block_on(file.read_batch(&mut [ReadRequest::new(&mut bufs[1], 0)]));
    assert!(bufs.iter().all(|buf| *buf == disk.to_vec()));
}

#[test]
fn hit_is_ready_at_once_and_no_poll_or_drop_waits_for_the_device() {
    let (disk, file) = open_async(8, 4);
    write_page(file.blocking(), 0, 7);
    disk.inject(Fault::stall());
    let mut buf = [0; 4];
    assert!(poll_once(pin!(file.read_at(&mut buf, PAGE64))).is_pending());
    assert!(poll_once(pin!(file.flush())).is_pending());
    let mut prefetch = file
        .blocking()
        .prefetch(2 * PAGE64..3 * PAGE64, Priority::NORMAL)
        .into_future();
    assert!(poll_once(prefetch.as_mut()).is_pending());
    assert!(disk.wait_until_stalled(2, PATIENCE));
    assert!(
        poll_once(
            file.blocking()
                .prefetch(0..1, Priority::NORMAL)
                .into_future()
                .as_mut()
        )
        .is_ready()
    );
    assert!(matches!(
        poll_once(pin!(file.read_at(&mut buf, 0))),
        Poll::Ready(Ok(4))
    ));
    disk.clear_faults();
    disk.release();
    block_on(prefetch).unwrap();
    block_on(file.close()).unwrap();
    assert_eq!(
        (buf, disk.to_vec()[0], Arc::strong_count(&disk)),
        ([7; 4], 7, 1)
    );
}

#[test]
fn every_future_delivers_its_error_and_a_panic_is_one() {
    for (fault, words) in [(Fault::error(), "injected"), (Fault::panic(), "panicked")] {
        let (disk, file) = open_async(8, 4);
        write_page(file.blocking(), 3, 7);
        disk.inject(fault);
        assert_fails(block_on(file.read_at(&mut [0], 0)), ErrorKind::Io, words);
        let mut buf = [0];
        let mut batch = [ReadRequest::new(&mut buf, 0)];
        block_on(file.read_batch(&mut batch));
        batch
            .into_iter()
            .for_each(|read| assert_fails(read.into_result(), ErrorKind::Io, words));
        assert_fails(
            block_on(file.blocking().prefetch(0..1, Priority::LOW)),
            ErrorKind::Io,
            words,
        );
        assert_fails(block_on(file.flush()), ErrorKind::Io, words);
        assert_fails(block_on(file.sync()), ErrorKind::Io, words);
        assert_fails(block_on(file.close()), ErrorKind::Io, words);
    }
}

#[test]
fn sync_makes_changes_durable_and_a_drop_flushes_them() {
    let (disk, file) = open_async(8, 2);
    write_page(file.blocking(), 0, 7);
    block_on(file.sync()).unwrap();
    assert_eq!(disk.synced_contents()[0], 7);
    write_page(file.blocking(), 0, 8);
    drop(file);
    assert_eq!(disk.to_vec()[0], 8);
}

#[test]
fn cursor_reads_seeks_and_loses_nothing_to_a_read_that_is_given_up() {
    let (disk, file) = open_async(4, 20);
    let (mut cursor, mut all) = (AsyncCursor::new(file), Vec::new());
    disk.inject(Fault::stall().on(Read).once());
    assert!(poll_once(pin!(cursor.read(&mut [0; 900]))).is_pending());
    assert!(disk.wait_until_stalled(1, PATIENCE));
    disk.release();
    all.push(block_on(cursor.read_u8()).unwrap());
    block_on(cursor.read_to_end(&mut all)).unwrap();
    assert!(all == disk.to_vec());
    assert_eq!(
        block_on(cursor.seek(SeekFrom::End(-20 * 512 + 3))).unwrap(),
        3
    );
    assert_fails(
        block_on(cursor.seek(SeekFrom::Current(-4))),
        ErrorKind::InvalidInput,
        "before the start",
    );
    assert_eq!(block_on(cursor.read_u8()).unwrap(), all[3]);
}

#[test]
fn cursor_sees_a_write_that_came_after_a_read_was_given_up() {
    for is_released in [false, true] {
        let (disk, file) = open_async(4, 2);
        let (blocking, mut cursor) = (file.blocking().clone(), AsyncCursor::new(file));
        assert!(poll_once(pin!(cursor.read_u8())).is_pending());
        eventually(|| disk.count(Read) == 1);
        let_others_run();
        write_page(&blocking, 0, 77);
        if is_released {
            blocking.release_range(0..1).unwrap();
        }
        assert_eq!(block_on(cursor.read_u8()).unwrap(), 77);
    }
}

#[test]
fn failure_of_a_flush_that_was_dropped_reaches_the_next() {
    let (disk, file) = open_async(4, 2);
    write_page(file.blocking(), 0, 7);
    disk.inject(Fault::error().on(Write).once());
    let mut flush = Box::pin(file.flush());
    if poll_once(flush.as_mut()).is_pending() {
        // Calls run in order, so the first has ended by then.
        block_on(file.flush()).unwrap();
        drop(flush);
        assert_fails(block_on(file.flush()), ErrorKind::Io, "injected");
    }
    assert_eq!(disk.faults_fired(), 1);
}

#[test]
fn prefetch_completes_a_page_that_was_only_written() {
    let (_, file) = open(&cache(4), 2);
    terrapage::File::write_all_at(&file, &[0], 1).unwrap();
    block_on(file.prefetch(0..1, Priority::NORMAL)).unwrap();
    let mut bytes = [9; 2];
    assert_eq!(
        (file.try_read_at(&mut bytes, 0).unwrap(), bytes),
        (Some(2), [original(0)[0], 0])
    );
}
