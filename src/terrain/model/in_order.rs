//! Work that is done on several threads, and whose results are taken in a fixed order. So an
//! output has the same bytes whatever the threads.

use std::collections::BTreeMap;
use std::{hint, num::NonZero, thread};

use crate::error::{Error, ErrorKind, Result};
use crate::sys::lock::{Condvar, Mutex, MutexGuard};

/// What the results that wait for their turn may take together.
const RESULT_BYTES_MAX: usize = 24 << 20;
/// How many results may be under way for each thread, so that one slow item does not idle the others.
const RESULTS_PER_THREAD: usize = 8;

/// The default number of threads: one for each processor.
pub(in crate::terrain) fn default_threads() -> usize {
    thread::available_parallelism().map_or(1, NonZero::get)
}

struct Line<I, R> {
    items: I,
    /// Items taken, and results handed on.
    taken: usize,
    passed: usize,
    waiting: BTreeMap<usize, R>,
    failure: Option<Error>,
}

struct Shared<I, R, S> {
    line: Mutex<Line<I, R>>,
    moved: Condvar,
    /// Only the thread that holds result number `passed` takes it, so it is never contended.
    sink: Mutex<S>,
    results_max: usize,
}

/// glibc hands the free end of a heap back to the system once that is twice the largest block that has been freed.
/// Each item would then fault its rasters in anew, which costs a GeoTIFF a fifth of its time.
fn keep_heap_between_items() {
    drop(hint::black_box(Vec::<u8>::with_capacity(2 << 20)));
}

/// Gives each of `items` to `work`, and the results to `sink` in the items' order. The first error
/// ends it. The caller's thread is one of the `threads`, of which fewer run if results of
/// `result_bytes` would otherwise take too much memory.
pub(in crate::terrain) fn run<T, R: Send>(
    items: impl Iterator<Item = Result<T>> + Send,
    threads: usize,
    result_bytes: usize,
    work: impl Fn(T) -> Result<R> + Sync,
    sink: impl FnMut(R) -> Result<()> + Send,
) -> Result<()> {
    keep_heap_between_items();
    let fitting = (RESULT_BYTES_MAX / result_bytes.max(1)).max(2);
    let threads = threads.clamp(1, fitting.div_ceil(2).max(2));
    let shared = Shared {
        line: Mutex::new(Line {
            items: items.fuse(),
            taken: 0,
            passed: 0,
            waiting: BTreeMap::new(),
            failure: None,
        }),
        moved: Condvar::default(),
        sink: Mutex::new(sink),
        results_max: fitting.min(threads * RESULTS_PER_THREAD),
    };
    let serve = || {
        let _alarm = FailOnPanic(|error| shared.fail(error));
        shared
            .serve(&work)
            .unwrap_or_else(|error| shared.fail(error));
    };
    thread::scope(|scope| {
        // Where the system refuses a thread, the others do its share.
        for _ in 1..threads {
            let _ =
                (thread::Builder::new().name("terrapage-work".into())).spawn_scoped(scope, serve);
        }
        serve();
    });
    shared.line.lock().failure.take().map_or(Ok(()), Err)
}

impl<T, I: Iterator<Item = Result<T>>, R, S: FnMut(R) -> Result<()>> Shared<I, R, S> {
    fn serve(&self, work: impl Fn(T) -> Result<R>) -> Result<()> {
        let mut line = self.line.lock();
        loop {
            let is_full = |line: &Line<I, R>| line.taken - line.passed >= self.results_max;
            line = (self.moved).wait_while(line, |line| line.failure.is_none() && is_full(line));
            if line.failure.is_some() {
                return Ok(());
            }
            let Some(item) = line.items.next().transpose()? else {
                return Ok(());
            };
            let number = line.taken;
            line.taken += 1;
            drop(line);
            let result = work(item)?;
            line = self.line.lock();
            line.waiting.insert(number, result);
            line = self.pass_on(line)?;
        }
    }

    fn pass_on<'a>(
        &'a self,
        mut line: MutexGuard<'a, Line<I, R>>,
    ) -> Result<MutexGuard<'a, Line<I, R>>> {
        loop {
            let next = line.passed;
            let Some(result) = line.waiting.remove(&next) else {
                return Ok(line);
            };
            drop(line);
            self.sink.lock()(result)?;
            line = self.line.lock();
            line.passed += 1;
            self.moved.notify_all();
        }
    }

    fn fail(&self, error: Error) {
        self.line.lock().failure.get_or_insert(error);
        self.moved.notify_all();
    }
}

/// Stops the other threads when one panics. The scope then passes the panic on.
struct FailOnPanic<F: Fn(Error)>(F);

impl<F: Fn(Error)> Drop for FailOnPanic<F> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0(Error::new(ErrorKind::Io, "a thread panicked"));
        }
    }
}
