//! The process's threads for blocking calls that a task must not make itself.

use std::{collections::VecDeque, io, thread, time::Duration, time::Instant};

use super::lock::{Condvar, Mutex};
use super::{process::PerProcess, thread::scheduled_as_usual};

/// The most threads in the pool; further jobs wait their turn. It takes 64 stalled files to use them all.
const THREADS_MAX: usize = 256;

/// A thread ends after this long without a job.
const IDLE_MAX: Duration = Duration::from_secs(5);

type Job = Box<dyn FnOnce() + Send>;

#[derive(Default)]
struct Pool {
    state: Mutex<State>,
    posted: Condvar,
}

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    threads: usize,
    idle: usize,
}

/// Has `job` run on another thread. If the system gives none, `job` is dropped.
pub(crate) fn spawn(job: impl FnOnce() + Send + 'static) -> io::Result<()> {
    static POOL: PerProcess<Pool> = PerProcess::new();
    let pool = POOL.get_or_default();
    let mut state = pool.state.lock();
    if state.idle <= state.jobs.len() && state.threads < THREADS_MAX {
        let builder = thread::Builder::new().name("terrapage-async".into());
        match builder.spawn(scheduled_as_usual(|| pool.serve())) {
            Ok(_) => (state.threads, state.idle) = (state.threads + 1, state.idle + 1),
            Err(error) if state.threads == 0 => return Err(error),
            Err(_) => {}
        }
    }
    state.jobs.push_back(Box::new(job));
    drop(state);
    pool.posted.notify_one();
    Ok(())
}

impl Pool {
    fn serve(&self) {
        let mut state = self.state.lock();
        loop {
            let idle_since = Instant::now();
            while state.jobs.is_empty() && idle_since.elapsed() < IDLE_MAX {
                state = self.posted.wait_for(state, IDLE_MAX);
            }
            state.idle -= 1;
            let Some(job) = state.jobs.pop_front() else {
                state.threads -= 1;
                return;
            };
            drop(state);
            // The panic has been printed, and the job's promises have given their errors.
            let _ = std::panic::catch_unwind(std::panic::AssertUnwindSafe(job));
            state = self.state.lock();
            state.idle += 1;
        }
    }
}
