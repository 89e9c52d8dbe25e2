//! What callers and the rebalancing thread share, and the work of each.
//!
//! The lock is never held while the source or the failure hook runs, nor while values are copied.

use std::{
    mem,
    sync::{
        OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    thread::{self, ThreadId},
    time::Duration,
};

use super::{
    Samples,
    geometry::Geometry,
    state::{Rebalance, State},
};
use crate::{
    cache::catch_panic,
    error::{Error, Result},
    progress::Progress,
    range::{Position, Request, flights::Flights, request::Stop, span::Span},
    sys::lock::{Condvar, Mutex, MutexGuard},
    sys::process::{Adoption, Process, inherited},
};

type Source<P, T> = Box<dyn Fn(&Request<'_, P>) -> Result<Samples<P, T>> + Send + Sync>;

pub(super) struct Settings<P, T> {
    pub source: Source<P, T>,
    pub on_failure: Box<dyn Fn(Error) + Send + Sync>,
    pub geometry: Geometry,
    pub debounce: Duration,
}

pub(super) struct Engine<P, T> {
    settings: Settings<P, T>,
    state: Mutex<State<P, T>>,
    /// Signalled when the pending rebalance changes or ends, and on closing.
    changed: Condvar,
    flights: Flights,
    /// Set under the lock, so that the thread cannot miss it on its way to sleep.
    closed: AtomicBool,
    rebalancer: OnceLock<ThreadId>,
    process: Process,
    adoption: Adoption,
}

impl<P: Position, T> Engine<P, T> {
    pub fn new(settings: Settings<P, T>) -> Self {
        Self {
            settings,
            state: Mutex::new(State::new()),
            changed: Condvar::default(),
            flights: Flights::default(),
            closed: AtomicBool::new(false),
            rebalancer: OnceLock::new(),
            process: Process::current(),
            adoption: Adoption::new(),
        }
    }

    /// Fails in a forked child if the state was locked at the fork.
    pub fn state(&self) -> Result<MutexGuard<'_, State<P, T>>> {
        match self.adoption.is_usable(|| self.state.try_lock().is_some()) {
            true => Ok(self.state.lock()),
            false => Err(inherited("the window cache, which was in use at the fork,")),
        }
    }

    fn stop<'a>(&'a self, progress: Option<&'a Progress>) -> Stop<'a> {
        let closed = &self.closed;
        Stop { closed, progress }
    }

    /// Fails on the rebalancing thread, which would wait for itself, and in a child that lacks it.
    pub fn check_may_wait(&self) -> Result<()> {
        self.process.ensure_current("the window cache's thread")?;
        if self.rebalancer.get() == Some(&thread::current().id()) {
            let message = "a window cache's own thread cannot wait for it to be idle";
            return Err(Error::invalid_input(message));
        }
        Ok(())
    }

    pub fn wait_for_idle(&self, progress: &Progress) -> Result<()> {
        self.check_may_wait()?;
        let (stop, mut state) = (self.stop(Some(progress)), self.state.lock());
        stop.check()?;
        let moments = state.idle_moments;
        while !state.is_idle() && state.idle_moments == moments {
            state = stop.wait(&self.changed, state)?;
        }
        Ok(())
    }

    /// Says whether the thread is about to end, and not held up in the source or the hook.
    pub fn close(&self) -> bool {
        let Ok(mut state) = self.state() else {
            return false;
        };
        self.closed.store(true, Relaxed);
        state.cancel_pending();
        self.changed.notify_all();
        let _freed = (mem::take(&mut state.window), mem::take(&mut state.recent));
        let is_running = state.is_running;
        drop(state);
        !is_running
    }
}

impl<P: Position, T: Clone> Engine<P, T> {
    pub fn get(&self, request: Span, progress: Option<&Progress>) -> Result<Samples<P, T>> {
        let stop = self.stop(progress);
        stop.check()?;
        let admitted = self.settings.geometry.admit(request)?;
        let mut state = self.state()?;
        let Some(span) = admitted else {
            state.stats.hits += 1;
            state.stats.rebalances_skipped += 1;
            return Ok(Samples::empty());
        };
        let (ticket, pieces) = (state.next_ticket(), state.pieces(span));
        let gaps = span.gaps(pieces.iter().map(Samples::span));
        match (pieces.is_empty(), gaps.is_empty()) {
            (_, true) => state.stats.hits += 1,
            (false, false) => state.stats.partial_hits += 1,
            (true, false) => state.stats.misses += 1,
        }
        drop(state);

        let samples = match gaps.into_iter().reduce(Span::hull) {
            None => Samples::join(pieces)?,
            Some(lacking) => {
                let _claim = self.flights.claim("", lacking, stop)?;
                let samples = self.gather(span, pieces, stop)?;
                let _replaced = mem::replace(&mut self.state.lock().recent, samples.clone());
                samples
            }
        };
        let ideal = self.settings.geometry.place(span);
        let mut state = self.state.lock();
        if !self.closed.load(Relaxed) && state.follow(ticket, span, ideal) {
            self.changed.notify_all();
        }
        Ok(samples)
    }

    /// The values of `span`: from `pieces`, from what is cached by now, and else from the source.
    fn gather(
        &self,
        span: Span,
        mut pieces: Vec<Samples<P, T>>,
        stop: Stop<'_>,
    ) -> Result<Samples<P, T>> {
        pieces.extend(self.state.lock().pieces(span));
        pieces.sort_by_key(|piece| piece.span().start);
        for gap in span.gaps(pieces.iter().map(Samples::span)) {
            let answer = stop.fetch(gap, |request| {
                self.state.lock().stats.fetches += 1;
                (self.settings.source)(request)
            })?;
            self.state.lock().stats.short_fetches += u64::from(!answer.span().contains(gap));
            pieces.extend(answer.within(gap));
        }
        Samples::join(pieces)
    }

    /// The rebalancing thread's whole life.
    pub fn run(&self) {
        self.rebalancer.get_or_init(|| thread::current().id());
        while let Some(rebalance) = self.next_rebalance() {
            // This thread has no caller that a panic could reach.
            if let Err(error) = catch_panic(|| self.rebalance(&rebalance)).flatten() {
                self.fail(&rebalance, error);
            }
            let mut state = self.state.lock();
            state.is_running = false;
            state.note_if_idle();
            self.changed.notify_all();
        }
    }

    /// Waits for a rebalance that outlasts the debounce, or until the cache is closed.
    fn next_rebalance(&self) -> Option<Rebalance> {
        let mut state = self.state.lock();
        while !self.closed.load(Relaxed) {
            let Some(rebalance) = state.pending.clone() else {
                state = self.changed.wait(state);
                continue;
            };
            let left = (self.settings.debounce).saturating_sub(rebalance.scheduled.elapsed());
            if left.is_zero() {
                state.is_running = true;
                state.stats.rebalances_started += 1;
                return Some(rebalance);
            }
            state = self.changed.wait_for(state, left);
        }
        None
    }

    fn rebalance(&self, rebalance: &Rebalance) -> Result<()> {
        let stop = self.stop(Some(&rebalance.progress));
        let window = self.gather(rebalance.target.window, Vec::new(), stop)?;
        let mut state = self.state.lock();
        stop.check()?;
        let is_absorbed = window.span().contains(state.recent.span());
        let _freed = (
            mem::replace(&mut state.window, window),
            is_absorbed.then(|| mem::take(&mut state.recent)),
        );
        state.placement = Some(rebalance.target);
        state.pending = None;
        state.stats.rebalances_finished += 1;
        drop(state);
        Ok(())
    }

    /// Reports `error`, unless nobody wanted the rebalance any more.
    fn fail(&self, rebalance: &Rebalance, error: Error) {
        let mut state = self.state.lock();
        if rebalance.progress.is_cancelled() {
            return;
        }
        state.pending = None;
        state.stats.rebalances_failed += 1;
        drop(state);
        let window = rebalance.target.window.range::<P>();
        let error = error.context(format_args!("cannot move the window to {window:?}"));
        if catch_panic(|| (self.settings.on_failure)(error)).is_err() {
            log::error!("the failure hook of a window cache panicked");
        }
    }
}
