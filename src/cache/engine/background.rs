//! The background threads, and the work that waits for them.
//!
//! A thread starts when there is work and none is idle. All end with the last handle of the cache.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::Duration;

use super::Engine;
use super::attached::catch_panic;
use super::prefetch::{Load, Queue, Ticket};
use super::room::TrimOnDrop;
use super::writer::WriterTasks;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::SourceId;
use crate::cache::slots::signal::Signal;
use crate::sys::oneshot::Sender;
use crate::sys::process::PerProcess;
use crate::sys::sync::{Mutex, thread};
use crate::sys::thread::scheduled_as_usual;

#[derive(Default)]
pub(crate) struct Background {
    /// No other lock of the cache is taken under this one.
    pub(crate) jobs: Mutex<Jobs>,
    /// There is work, or it is time to stop.
    posted: Signal,
    /// Work has ended or was cancelled.
    ended: Signal,
}

#[derive(Default)]
pub(crate) struct Jobs {
    pub(crate) prefetches: Queue,
    /// The tasks that wait for a prefetch.
    awaited: Vec<(Ticket, Sender<()>)>,
    pub(crate) writer_tasks: WriterTasks,
    /// There is one writer at a time, so that writes stay in file order.
    writing: bool,
    threads: Vec<thread::JoinHandle<()>>,
    /// The threads that have a job.
    working: usize,
    stopped: bool,
}

enum Job {
    Load(Load),
    Write(WriterTasks),
}

impl Jobs {
    fn has_writer_tasks(&self) -> bool {
        !self.writing && (self.writer_tasks.sweep || self.writer_tasks.due)
    }

    fn has_work(&self) -> bool {
        self.has_writer_tasks() || !self.prefetches.is_empty()
    }

    fn take(&mut self, pages_max: usize) -> Option<Job> {
        let job = if self.has_writer_tasks() {
            self.writing = true;
            Job::Write(std::mem::take(&mut self.writer_tasks))
        } else {
            Job::Load(self.prefetches.take(pages_max)?)
        };
        self.working += 1;
        Some(job)
    }
}

impl Background {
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

    pub(crate) fn notify_when_finished(&self, ticket: Ticket, sender: Sender<()>) {
        let mut jobs = self.jobs.lock();
        if jobs.prefetches.has(ticket) {
            return jobs.awaited.push((ticket, sender));
        }
        drop(jobs);
        sender.send(Ok(()));
    }

    /// Wakes the threads and tasks that wait for work to end. The caller holds no lock.
    pub(crate) fn notify_ended(&self) {
        self.ended.notify();
        let mut jobs = self.jobs.lock();
        let Jobs {
            awaited,
            prefetches,
            ..
        } = &mut *jobs;
        let is_over = |(ticket, sender): &mut (Ticket, Sender<()>)| {
            sender.is_closed() || !prefetches.has(*ticket)
        };
        let over = Vec::from_iter(awaited.extract_if(.., is_over));
        drop(jobs);
        for (_, sender) in over {
            // An executor's waker must not take this thread with it.
            let _ = catch_panic(|| sender.send(Ok(())));
        }
    }

    pub(crate) fn wait_for_idle(&self) {
        self.wait_until(Duration::MAX, |jobs| jobs.working == 0 && !jobs.has_work());
    }

    /// Drops the source's waiting prefetches, and waits for those in flight.
    pub(crate) fn cancel_source(&self, source: SourceId) {
        self.jobs.lock().prefetches.cancel_source(source);
        self.notify_ended();
        self.wait_until(Duration::MAX, |jobs| !jobs.prefetches.is_loading(source));
    }
}

/// Ends the threads when dropped. Users' handles share one; the threads themselves have none.
pub(crate) struct Shutdown(pub(crate) Arc<PerProcess<Background>>);

impl Drop for Shutdown {
    fn drop(&mut self) {
        let Some(background) = self.0.get() else {
            return;
        };
        let mut jobs = background.jobs.lock();
        jobs.stopped = true;
        let threads = std::mem::take(&mut jobs.threads);
        drop(jobs);
        background.posted.notify();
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
        let mut jobs = self.background().jobs.lock();
        add(&mut jobs);
        if jobs.has_work() {
            self.spawn_worker(&mut jobs);
            drop(jobs);
            self.background().posted.notify();
        }
    }

    fn spawn_worker(&self, jobs: &mut Jobs) {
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
                jobs.writer_tasks = WriterTasks::default();
                self.writer.forget_calls();
            }
            Err(_) => {}
        }
    }

    fn serve(&self) {
        loop {
            let epoch = self.background().posted.epoch();
            let mut jobs = self.background().jobs.lock();
            if jobs.stopped {
                return;
            }
            let job = jobs.take(self.settings.background_pages);
            if jobs.has_work() {
                self.spawn_worker(&mut jobs);
            }
            drop(jobs);
            match job {
                Some(job) => self.run(job),
                None => drop(self.background().posted.wait(epoch, Duration::MAX)),
            }
        }
    }

    fn run(&self, job: Job) {
        let load = match job {
            Job::Load(load) => {
                self.load_ahead(&load);
                Some(load)
            }
            Job::Write(writer_tasks) => {
                self.run_writer(writer_tasks);
                None
            }
        };
        if let Err(error) = catch_panic(|| drop(TrimOnDrop(self))) {
            log::error!("evicting a page in the background: {error}");
        }
        let mut jobs = self.background().jobs.lock();
        match load {
            Some(load) => jobs.prefetches.finish(&load),
            None => jobs.writing = false,
        }
        jobs.working -= 1;
        drop(jobs);
        self.background().notify_ended();
    }
}
