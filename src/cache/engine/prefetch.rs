//! Loading pages before they are read: the queue of requests, and the loads that serve it.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use std::ops::Range;
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use super::Engine;
use super::attached::{Attached, catch_panic};
use super::held::Held;
use crate::error::Error;

use super::batch::Batch;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::{PageId, PageIndex, SourceId};

use crate::sys::sync::thread;

/// The most requests that wait. It is several frames' worth for a renderer, in about 300 KiB.
const REQUESTS_MAX: usize = 4096;

/// The caller looks for this many resident pages itself, in microseconds, before it asks a thread.
const READY_CHECKS_MAX: usize = 1024;

/// A prefetch looks this often for a gap between its source's demand loads: about one read of an
/// SSD. Polling keeps the cost of the courtesy off the miss path.
const DEMAND_POLL: Duration = Duration::from_micros(100);
/// It goes ahead after this many looks, so that a stream of misses slows it but never stops it.
const DEMAND_POLLS_MAX: u32 = if cfg!(shuttle) { 1 } else { 1000 };

/// How urgent a prefetch is. Higher ones go first, and equal ones in the order they were asked for.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Priority(i32);

impl Priority {
    /// For pages that may be needed some time.
    pub const LOW: Self = Self(-1000);
    /// The default, at level 0.
    pub const NORMAL: Self = Self(0);
    /// For pages that will be needed next.
    pub const HIGH: Self = Self(1000);

    /// A priority of any level, such as a tile's negated distance.
    pub const fn new(level: i32) -> Self {
        Self(level)
    }

    /// The level: -1000 for `LOW`, and 1000 for `HIGH`.
    pub const fn get(self) -> i32 {
        self.0
    }
}

/// Who wants pages loaded, from the least urgent to the most.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Urgency {
    Prefetch(Priority),
    /// A sequential reader is about to arrive. The first page is marked for it.
    ReadAhead,
}

/// A request's place in the queue.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticket(Reverse<Urgency>, u64);

struct Request {
    source: SourceId,
    pages: Range<u64>,
    marks_first: bool,
    /// Where the first failure goes. A read-ahead has no use for it.
    error: Option<Arc<OnceLock<Error>>>,
}

/// Pages of one source that a thread has taken from the queue.
pub(crate) struct Load {
    source: SourceId,
    parts: Vec<(Ticket, Request)>,
}

#[derive(Default)]
pub(crate) struct Queue {
    waiting: BTreeMap<Ticket, Request>,
    /// The parts of every load in flight.
    loading: Vec<(Ticket, SourceId)>,
    tickets: u64,
}

impl Queue {
    pub(crate) fn is_empty(&self) -> bool {
        self.waiting.is_empty()
    }

    fn push(
        &mut self,
        source: SourceId,
        pages: Range<u64>,
        urgency: Urgency,
        error: Option<&Arc<OnceLock<Error>>>,
    ) -> Ticket {
        self.tickets += 1;
        let ticket = Ticket(Reverse(urgency), self.tickets);
        let request = Request {
            source,
            pages,
            marks_first: urgency == Urgency::ReadAhead,
            error: error.cloned(),
        };
        self.waiting.insert(ticket, request);
        if self.waiting.len() > REQUESTS_MAX {
            self.waiting.pop_last();
        }
        ticket
    }

    /// Takes the most urgent pages, for as long as they are of one source and one urgency.
    pub(crate) fn take(&mut self, mut pages_max: usize) -> Option<Load> {
        let (&Ticket(urgency, _), &Request { source, .. }) = self.waiting.first_key_value()?;
        let mut parts = Vec::new();
        while pages_max > 0
            && let Some(mut entry) = self.waiting.first_entry()
            && (entry.key().0, entry.get().source) == (urgency, source)
        {
            let (ticket, rest) = (*entry.key(), entry.get_mut());
            let count = (rest.pages.end - rest.pages.start).min(pages_max as u64);
            let part = Request {
                source,
                pages: rest.pages.start..rest.pages.start + count,
                marks_first: std::mem::take(&mut rest.marks_first),
                error: rest.error.clone(),
            };
            rest.pages.start += count;
            if rest.pages.is_empty() {
                entry.remove();
            }
            pages_max -= count as usize;
            self.loading.push((ticket, source));
            parts.push((ticket, part));
        }
        Some(Load { source, parts })
    }

    pub(crate) fn finish(&mut self, load: &Load) {
        for (ticket, _) in &load.parts {
            if let Some(position) = self.loading.iter().position(|part| part.0 == *ticket) {
                self.loading.swap_remove(position);
            }
        }
    }

    pub(crate) fn clear(&mut self) {
        self.waiting.clear();
    }

    pub(crate) fn cancel(&mut self, ticket: Ticket) {
        self.waiting.remove(&ticket);
    }

    pub(crate) fn cancel_source(&mut self, source: SourceId) {
        self.waiting.retain(|_, request| request.source != source);
    }

    pub(crate) fn is_loading(&self, source: SourceId) -> bool {
        self.loading.iter().any(|part| part.1 == source)
    }

    pub(crate) fn has(&self, ticket: Ticket) -> bool {
        self.waiting.contains_key(&ticket) || self.loading.iter().any(|part| part.0 == ticket)
    }
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn prefetch(
        &self,
        source: SourceId,
        pages: Range<u64>,
        urgency: Urgency,
        error: Option<&Arc<OnceLock<Error>>>,
    ) -> Option<Ticket> {
        // More pages than slots would only replace one another.
        let mut pages = pages.start..pages.end.min(pages.start + self.settings.slots as u64);
        if urgency != Urgency::ReadAhead {
            let is_ready = |&index: &u64| {
                let slot = self
                    .slots
                    .table
                    .find(PageId::new(source, PageIndex::masked(index)));
                slot.is_some_and(|slot| self.slots.peek(slot).is_complete())
            };
            pages.start += pages
                .clone()
                .take(READY_CHECKS_MAX)
                .take_while(is_ready)
                .count() as u64;
        }
        let mut ticket = None;
        if !pages.is_empty() {
            self.post(|jobs| ticket = Some(jobs.prefetches.push(source, pages, urgency, error)));
        }
        ticket
    }

    /// Loads the rest of a page that was only written, unless somebody holds it.
    fn complete(&self, source: &Attached<P>, index: PageIndex) -> crate::error::Result<()> {
        let id = source.page(index);
        if let Some(slot) = self.slots.table.find(id)
            && let Some(latch) = self.slots.try_lock(slot)
            && self.slots.table.holds(slot, id)
            && !latch.is_complete()
        {
            Held::new(self, id, latch).load(source)?;
        }
        Ok(())
    }

    pub(crate) fn load_ahead(&self, load: &Load) {
        let source = self.owner(load.source);
        let is_prefetch = load.parts[0].0.0 != Reverse(Urgency::ReadAhead);
        if is_prefetch {
            give_way_to_demands(&source);
        }
        let loaded = catch_panic(|| {
            let mut batch = Batch::new(self, &source);
            for (_, part) in &load.parts {
                let mut left = batch.add_ahead(part.pages.clone(), part.marks_first);
                while !left.is_empty() && !batch.is_empty() {
                    batch.load(|_, _| {});
                    let marks_first = part.marks_first && left == part.pages;
                    left = batch.add_ahead(left, marks_first);
                }
            }
            batch.load(|_, _| {});
            let mut failures = batch.failures_ahead;
            for index in batch
                .incomplete
                .into_iter()
                .filter(|_| is_prefetch && source.hooks.can_load())
            {
                failures.extend(
                    self.complete(&source, index)
                        .err()
                        .map(|error| (index, error)),
                );
            }
            failures
        });
        let failures = loaded.unwrap_or_else(|panic| {
            source.report_later(panic.clone());
            let firsts = load
                .parts
                .iter()
                .map(|(_, part)| PageIndex::masked(part.pages.start));
            firsts.map(|index| (index, panic.clone())).collect()
        });
        for (index, error) in failures {
            let parts = load
                .parts
                .iter()
                .filter(|(_, part)| part.pages.contains(&index.get()));
            for first in parts.filter_map(|(_, part)| part.error.as_ref()) {
                first.get_or_init(|| error.clone());
            }
            if is_prefetch {
                source.bad_page.failed(index, &error);
            }
        }
    }
}

fn give_way_to_demands<P: Content + ?Sized>(source: &Attached<P>) {
    for _ in (0..DEMAND_POLLS_MAX).take_while(|_| source.has_demands()) {
        thread::sleep(DEMAND_POLL);
    }
}
