//! All that the window cache's one lock protects, and the decision whether to rebalance.

use std::time::Instant;

use super::{Samples, WindowStats, geometry::Placement};
use crate::{
    progress::Progress,
    range::{Position, span::Span},
};

pub(super) struct State<P, T> {
    pub window: Samples<P, T>,
    /// What was asked for to get `window`. A bounded source may have given less.
    pub placement: Option<Placement>,
    /// The last answer that needed the source, so that neither a request during the debounce nor
    /// the rebalance fetches it again.
    pub recent: Samples<P, T>,
    /// The one rebalance that is still wanted, whether it has started or not.
    pub pending: Option<Rebalance>,
    /// Whether the thread is at work, perhaps on a rebalance that has been cancelled.
    pub is_running: bool,
    /// Lets a waiter see an idle moment that was over before it woke.
    pub idle_moments: u64,
    pub stats: WindowStats,
    /// Requests are numbered as they arrive, since a slow one may end after a newer one.
    arrived: u64,
    newest_followed: u64,
}

#[derive(Clone)]
pub(super) struct Rebalance {
    pub target: Placement,
    pub scheduled: Instant,
    /// Cancelled only under the lock, as the rebalance stops being the pending one.
    pub progress: Progress,
}

impl<P: Position, T> State<P, T> {
    pub fn new() -> Self {
        Self {
            window: Samples::empty(),
            placement: None,
            recent: Samples::empty(),
            pending: None,
            is_running: false,
            idle_moments: 0,
            stats: WindowStats::default(),
            arrived: 0,
            newest_followed: 0,
        }
    }

    /// What is cached of `span`, in the order of the starts.
    pub fn pieces(&self, span: Span) -> Vec<Samples<P, T>> {
        let held = [&self.window, &self.recent].into_iter();
        let mut pieces: Vec<_> = held.filter_map(|samples| samples.within(span)).collect();
        pieces.sort_by_key(|piece| piece.span().start);
        pieces
    }

    pub fn next_ticket(&mut self) -> u64 {
        self.arrived += 1;
        self.arrived
    }

    /// Makes the window head for `request`, whose own place is `ideal`. Says whether that changed
    /// which rebalance is pending.
    pub fn follow(&mut self, ticket: u64, request: Span, ideal: Placement) -> bool {
        let suits = |placement: Placement| placement.suits(request, ideal);
        let is_stale = ticket < self.newest_followed;
        self.newest_followed = self.newest_followed.max(ticket);
        if is_stale || (self.pending.as_ref()).is_some_and(|pending| suits(pending.target)) {
            self.stats.rebalances_skipped += 1;
            return false;
        }
        // Even if the window is fine where it is: the pending rebalance would take it away.
        let has_cancelled = self.cancel_pending();
        if self.placement.is_some_and(suits) {
            self.stats.rebalances_skipped += 1;
            self.note_if_idle();
            return has_cancelled;
        }
        self.stats.rebalances_scheduled += 1;
        self.pending = Some(Rebalance {
            target: ideal,
            scheduled: Instant::now(),
            progress: Progress::new("rebalance"),
        });
        true
    }

    /// Says whether there was one.
    pub fn cancel_pending(&mut self) -> bool {
        let Some(rebalance) = self.pending.take() else {
            return false;
        };
        rebalance.progress.cancel();
        self.stats.rebalances_cancelled += 1;
        true
    }

    pub fn is_idle(&self) -> bool {
        self.pending.is_none() && !self.is_running
    }

    pub fn note_if_idle(&mut self) {
        self.idle_moments += u64::from(self.is_idle());
    }
}
