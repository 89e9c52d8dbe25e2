//! The process's one pool of threads for blocking I/O.
//!
//! A caller does its own work and the pool only joins in, so a pool that is busy with a slow file,
//! or cannot start a thread, holds nobody up.

#![expect(
    unsafe_code,
    reason = "threads that outlive a batch borrow its buffers"
)]

use std::{
    panic::{self, AssertUnwindSafe},
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use crate::sys::lock::{Condvar, Mutex, MutexGuard};
use crate::sys::process::PerProcess;
use crate::sys::thread::scheduled_as_usual;

/// With the caller, enough for the default queue depth. They sleep in the kernel, using no core.
const THREADS_MAX: usize = 31;

/// Long enough to span the gaps between frames, short enough that an idle process has no threads.
const IDLE_TIME_MAX: Duration = Duration::from_secs(2);

/// The threads only make system calls.
const STACK_BYTES: usize = 128 << 10;

static POOL: PerProcess<(Mutex<Pool>, Condvar)> = PerProcess::new();

fn lock_pool() -> MutexGuard<'static, Pool> {
    POOL.get_or_default().0.lock()
}

fn job_posted() -> &'static Condvar {
    &POOL.get_or_default().1
}

#[derive(Default)]
struct Pool {
    jobs: Vec<Job>,
    threads: usize,
    /// The threads that wait for a job.
    idle: usize,
    /// How many of those have been notified, and have not looked yet.
    woken: usize,
    next_id: u64,
}

struct Job {
    id: u64,
    work: Work,
    /// How many more threads may join.
    wanted: usize,
    running: usize,
    thread_left: Arc<Condvar>,
}

/// A closure that lives for as long as its job is listed.
#[derive(Clone, Copy)]
struct Work(*const (dyn Fn() + Sync));

// SAFETY: the pointer stands for a shared reference to a `Sync` closure.
unsafe impl Send for Work {}

/// Calls `work` here and on up to `helpers` other threads, and returns when all calls have.
pub(super) fn share(helpers: usize, work: &(dyn Fn() + Sync)) {
    let _posting = (helpers > 0).then(|| {
        // SAFETY: only the lifetime changes. The posting is dropped before this function returns
        // or unwinds, and its drop unlists the job after the last thread has left it.
        let work = unsafe {
            std::mem::transmute::<*const (dyn Fn() + Sync + '_), *const (dyn Fn() + Sync)>(work)
        };
        Posting::new(Work(work), helpers)
    });
    work();
}

/// Keeps a job listed.
struct Posting {
    id: u64,
    thread_left: Arc<Condvar>,
}

impl Posting {
    fn new(work: Work, wanted: usize) -> Self {
        let mut pool = lock_pool();
        let posting = Self {
            id: pool.next_id,
            thread_left: Arc::default(),
        };
        pool.next_id += 1;
        let thread_left = Arc::clone(&posting.thread_left);
        pool.jobs.push(Job {
            id: posting.id,
            work,
            wanted,
            running: 0,
            thread_left,
        });
        recruit(pool);
        posting
    }
}

impl Drop for Posting {
    fn drop(&mut self) {
        let mut pool = lock_pool();
        while let Some(job) = pool.job(self.id) {
            job.wanted = 0;
            if job.running == 0 {
                break;
            }
            pool = self.thread_left.wait(pool);
        }
        pool.jobs.retain(|job| job.id != self.id);
    }
}

impl Pool {
    fn job(&mut self, id: u64) -> Option<&mut Job> {
        self.jobs.iter_mut().find(|job| job.id == id)
    }

    fn neediest_job(&mut self) -> Option<&mut Job> {
        self.jobs
            .iter_mut()
            .filter(|job| job.wanted > 0)
            .min_by_key(|job| job.running)
    }
}

/// Wakes or starts one thread if a job wants it. That thread recruits the next, so a batch that
/// the system's cache serves at once has woken few by its end.
fn recruit(mut pool: MutexGuard<'_, Pool>) {
    if pool.neediest_job().is_none() {
        return;
    }
    if pool.woken < pool.idle {
        pool.woken += 1;
        return job_posted().notify_one();
    }
    if pool.threads == THREADS_MAX {
        return;
    }
    pool.threads += 1;
    drop(pool);
    let builder = thread::Builder::new().name("terrapage-disk".into());
    let work = scheduled_as_usual(serve);
    if builder.stack_size(STACK_BYTES).spawn(work).is_err() {
        lock_pool().threads -= 1;
    }
}

fn serve() {
    let mut pool = lock_pool();
    loop {
        let Some(job) = pool.neediest_job() else {
            pool.idle += 1;
            let start = Instant::now();
            pool = job_posted().wait_for(pool, IDLE_TIME_MAX);
            pool.idle -= 1;
            pool.woken = pool.woken.saturating_sub(1);
            if start.elapsed() >= IDLE_TIME_MAX && pool.neediest_job().is_none() {
                pool.threads -= 1;
                return;
            }
            continue;
        };
        job.wanted -= 1;
        job.running += 1;
        let (id, work) = (job.id, job.work);
        // A panic must not skip the count below, or the job's owner would wait for ever.
        let _ = panic::catch_unwind(AssertUnwindSafe(|| {
            recruit(pool);
            // SAFETY: the job stays listed, and so its closure alive, while `running` counts us.
            unsafe { (*work.0)() }
        }));
        pool = lock_pool();
        if let Some(job) = pool.job(id) {
            // A call that returns has found nothing left to do.
            job.wanted = 0;
            job.running -= 1;
            if job.running == 0 {
                job.thread_left.notify_one();
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

    use super::*;

    fn wait_until(condition: impl Fn() -> bool) {
        let deadline = Instant::now() + Duration::from_secs(30);
        while !condition() {
            assert!(Instant::now() < deadline, "the pool is stuck");
            thread::sleep(Duration::from_millis(1));
        }
    }

    #[test]
    fn job_that_holds_every_thread_does_not_hold_up_another() {
        let (inside, other_done) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let slow = || {
            inside.fetch_add(1, SeqCst);
            wait_until(|| other_done.load(SeqCst) > 0);
        };
        thread::scope(|scope| {
            scope.spawn(|| share(1000, &slow));
            wait_until(|| inside.load(SeqCst) > THREADS_MAX);
            assert_eq!(lock_pool().threads, THREADS_MAX);
            share(8, &|| _ = other_done.fetch_add(1, SeqCst));
        });
        assert_eq!(inside.into_inner(), THREADS_MAX + 1);
    }

    #[test]
    fn caller_that_panics_waits_for_the_threads_that_borrow_from_it() {
        let caller = thread::current().id();
        let stage = AtomicUsize::new(0);
        let work = || {
            if thread::current().id() == caller {
                wait_until(|| stage.load(SeqCst) > 0);
                panic::resume_unwind(Box::new(()));
            }
            stage.store(1, SeqCst);
            thread::sleep(Duration::from_millis(50));
            stage.store(2, SeqCst);
        };
        assert!(panic::catch_unwind(|| share(1, &work)).is_err());
        assert_eq!(stage.load(SeqCst), 2);
    }
}
