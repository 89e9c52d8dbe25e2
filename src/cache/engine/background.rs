//! The background threads, and the work that waits for them.
//!
//! A thread starts when there is work and none is idle. All end with the last handle of the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::Engine;
use super::attached::catch_panic;
use super::prefetch::{Load, Queue};
use super::room::Settle;
use super::writer::Chores;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::SourceId;
use crate::cache::slots::signal::Signal;
use crate::sys::process::PerProcess;
use crate::sys::sync::{Mutex, thread};
use crate::sys::thread::scheduled_as_usual;

#[derive(Default)]
pub(crate) struct Agenda {
    /// No other lock of the cache is taken under this one.
    pub(crate) jobs: Mutex<Jobs>,
    /// There is work, or it is time to stop.
    posted: Signal,
    /// Work has ended or was cancelled.
    pub(crate) ended: Signal,
}

#[derive(Default)]
pub(crate) struct Jobs {
    pub(crate) prefetches: Queue,
    pub(crate) chores: Chores,
    /// There is one writer at a time, so that writes stay in file order.
    writing: bool,
    threads: Vec<thread::JoinHandle<()>>,
    /// The threads that have a job.
    working: usize,
    stopped: bool,
}

enum Job {
    Load(Load),
    Write(Chores),
}

impl Jobs {
    fn has_chores(&self) -> bool {
        !self.writing && (self.chores.sweep || self.chores.due)
    }

    fn has_work(&self) -> bool {
        self.has_chores() || !self.prefetches.is_empty()
    }

    fn take(&mut self, pages_max: usize) -> Option<Job> {
        let job = if self.has_chores() {
            self.writing = true;
            Job::Write(std::mem::take(&mut self.chores))
        } else {
            Job::Load(self.prefetches.take(pages_max)?)
        };
        self.working += 1;
        Some(job)
    }
}

impl Agenda {
    /// Waits until `is_done`; returns `false` if `timeout` passes first.
    pub(crate) fn wait_until(&self, timeout: Duration, is_done: impl Fn(&Jobs) -> bool) -> bool {
        let start = std::time::Instant::now();
        loop {
            let epoch = self.ended.epoch();
            if is_done(&self.jobs.lock()) {
                return true;
            }
            let left = timeout.saturating_sub(start.elapsed());
            if self.ended.wait(epoch, left).is_none() {
                return false;
            }
        }
    }

    pub(crate) fn wait_for_idle(&self) {
        self.wait_until(Duration::MAX, |jobs| jobs.working == 0 && !jobs.has_work());
    }

    /// Drops the source's waiting prefetches, and waits for those in flight.
    pub(crate) fn cancel_source(&self, source: SourceId) {
        self.jobs.lock().prefetches.cancel_source(source);
        self.ended.notify();
        self.wait_until(Duration::MAX, |jobs| !jobs.prefetches.is_loading(source));
    }
}

/// Ends the threads when dropped. Users' handles share one; the threads themselves have none.
pub(crate) struct Lifeline(pub(crate) Arc<PerProcess<Agenda>>);

impl Drop for Lifeline {
    fn drop(&mut self) {
        let Some(agenda) = self.0.get() else { return };
        let mut jobs = agenda.jobs.lock();
        jobs.stopped = true;
        let threads = std::mem::take(&mut jobs.threads);
        drop(jobs);
        agenda.posted.notify();
        for thread in threads {
            // A cached object may hold the last handle, and be dropped by one of the threads.
            if thread.thread().id() != thread::current().id() && thread.join().is_err() {
                log::error!("a background thread of the cache panicked");
            }
        }
    }
}

impl<P: Content + ?Sized> Engine<P> {
    /// Adds work, and sees to it that a thread will take it.
    pub(crate) fn post(&self, add: impl FnOnce(&mut Jobs)) {
        if self.settings.io_threads == 0 || self.is_frozen() {
            return;
        }
        let mut jobs = self.agenda().jobs.lock();
        add(&mut jobs);
        if jobs.has_work() {
            self.hire(&mut jobs);
            drop(jobs);
            self.agenda().posted.notify();
        }
    }

    fn hire(&self, jobs: &mut Jobs) {
        let count = jobs.threads.len();
        if jobs.working < count || count == self.settings.io_threads || jobs.stopped {
            return;
        }
        let engine = self.share_self();
        let builder = thread::Builder::new().name("terrapage-io".into());
        match builder.spawn(scheduled_as_usual(move || engine.serve())) {
            Ok(thread) => jobs.threads.push(thread),
            Err(error) if count == 0 => {
                // All background work is optional: misses and flushes do it when they must.
                static IS_REPORTED: AtomicBool = AtomicBool::new(false);
                if !IS_REPORTED.swap(true, Relaxed) {
                    log::warn!("the cache cannot start a background thread: {error}");
                }
                jobs.prefetches.clear();
                jobs.chores = Chores::default();
                self.writer.forget_calls();
            }
            Err(_) => {}
        }
    }

    fn serve(&self) {
        loop {
            let epoch = self.agenda().posted.epoch();
            let mut jobs = self.agenda().jobs.lock();
            if jobs.stopped {
                return;
            }
            let job = jobs.take(self.settings.background_pages);
            if jobs.has_work() {
                self.hire(&mut jobs);
            }
            drop(jobs);
            match job {
                Some(job) => self.run(job),
                None => drop(self.agenda().posted.wait(epoch, Duration::MAX)),
            }
        }
    }

    fn run(&self, job: Job) {
        let load = match job {
            Job::Load(load) => {
                self.load_ahead(&load);
                Some(load)
            }
            Job::Write(chores) => {
                self.do_chores(chores);
                None
            }
        };
        if let Err(error) = catch_panic(|| drop(Settle(self))) {
            log::error!("evicting a page in the background: {error}");
        }
        let mut jobs = self.agenda().jobs.lock();
        match load {
            Some(load) => jobs.prefetches.finish(&load),
            None => jobs.writing = false,
        }
        jobs.working -= 1;
        drop(jobs);
        self.agenda().ended.notify();
    }
}
