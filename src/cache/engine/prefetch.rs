//! Loading pages before they are read: the queue of requests, and the loads that serve it.

use std::cmp::Reverse;
use std::collections::BTreeMap;
use std::fmt;
use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use super::Engine;
use super::attached::{Attached, catch_panic};
use super::background::Agenda;
use super::batch::Batch;
use crate::cache::slots::arena::Content;
use crate::cache::slots::id::SourceId;
use crate::sys::process::{PerProcess, Process};
use crate::sys::sync::thread;

/// The most requests that wait. It is several frames' worth for a renderer, in about 300 KiB.
const REQUESTS_MAX: usize = 4096;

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
struct Ticket(Reverse<Urgency>, u64);

struct Request {
    source: SourceId,
    pages: Range<u64>,
    marks_first: bool,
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

    fn push(&mut self, source: SourceId, pages: Range<u64>, urgency: Urgency) -> Ticket {
        self.tickets += 1;
        let ticket = Ticket(Reverse(urgency), self.tickets);
        let request = Request {
            source,
            pages,
            marks_first: urgency == Urgency::ReadAhead,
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

    pub(crate) fn cancel_source(&mut self, source: SourceId) {
        self.waiting.retain(|_, request| request.source != source);
    }

    pub(crate) fn is_loading(&self, source: SourceId) -> bool {
        self.loading.iter().any(|part| part.1 == source)
    }

    fn has(&self, ticket: Ticket) -> bool {
        self.waiting.contains_key(&ticket) || self.loading.iter().any(|part| part.0 == ticket)
    }
}

/// A request to load pages in the background. Dropping this leaves the request in force.
///
/// A prefetch is a hint. It skips pages for which there is no slot to spare and pages that fail to
/// load, whose error goes to whoever reads them. Of more than 4,096 waiting requests, the least
/// urgent are dropped. [`CachedFile::prefetch`](crate::CachedFile::prefetch) has an example.
#[derive(Clone)]
pub struct Prefetch {
    agendas: Arc<PerProcess<Agenda>>,
    process: Process,
    /// `None` if there was nothing to do.
    ticket: Option<Ticket>,
}

impl Prefetch {
    /// Drops the pages that are not being loaded yet. It does not wait for the others.
    pub fn cancel(&self) {
        if let Some((agenda, ticket)) = self.place() {
            agenda.jobs.lock().prefetches.waiting.remove(&ticket);
            agenda.ended.notify();
        }
    }

    /// Whether every page has been loaded, skipped or cancelled. A fork cancels it in the child.
    pub fn is_finished(&self) -> bool {
        (self.place()).is_none_or(|(agenda, ticket)| !agenda.jobs.lock().prefetches.has(ticket))
    }

    /// Waits until the request [is finished](Self::is_finished). Returns `false` if `timeout` passes first.
    pub fn wait_timeout(&self, timeout: Duration) -> bool {
        (self.place()).is_none_or(|(agenda, ticket)| {
            agenda.wait_until(timeout, |jobs| !jobs.prefetches.has(ticket))
        })
    }

    fn place(&self) -> Option<(&Agenda, Ticket)> {
        self.agendas
            .get()
            .zip(self.ticket)
            .filter(|_| self.process.is_current())
    }
}

impl fmt::Debug for Prefetch {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (f.debug_struct("Prefetch")
            .field("is_finished", &self.is_finished()))
        .finish_non_exhaustive()
    }
}

impl<P: Content + ?Sized> Engine<P> {
    pub(crate) fn prefetch(
        &self,
        source: SourceId,
        pages: Range<u64>,
        urgency: Urgency,
    ) -> Prefetch {
        // More pages than slots would only replace one another.
        let pages = pages.start..pages.end.min(pages.start + self.settings.slots as u64);
        let mut ticket = None;
        if !pages.is_empty() {
            self.post(|jobs| ticket = Some(jobs.prefetches.push(source, pages, urgency)));
        }
        Prefetch {
            agendas: self.agendas.clone(),
            process: Process::current(),
            ticket,
        }
    }

    pub(crate) fn load_ahead(&self, load: &Load) {
        let source = self.owner(load.source);
        if load.parts[0].0.0 != Reverse(Urgency::ReadAhead) {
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
        });
        if let Err(panic) = loaded {
            source.report_later(panic);
        }
    }
}

fn give_way_to_demands<P: Content + ?Sized>(source: &Attached<P>) {
    for _ in (0..DEMAND_POLLS_MAX).take_while(|_| source.has_demands()) {
        thread::sleep(DEMAND_POLL);
    }
}
