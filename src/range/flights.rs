//! The ranges that callers are fetching now, so that two who lack the same one cause one fetch.

use std::thread::{self, ThreadId};

use super::{request::Stop, span::Span};
use crate::error::{Error, Result};
use crate::sys::lock::{Condvar, Mutex};

/// A lock on ranges. Whoever gets a claim looks into the cache again, and fetches what still lacks.
/// No result is handed on, so one caller's failure or cancellation never becomes another's.
#[derive(Default)]
pub(super) struct Flights {
    claimed: Mutex<Vec<Flight>>,
    landed: Condvar,
}

struct Flight {
    key: String,
    span: Span,
    thread: ThreadId,
}

pub(super) struct Claim<'a> {
    flights: &'a Flights,
    key: &'a str,
    span: Span,
}

impl Flights {
    /// Waits until nobody has a claim on any part of `span` under `key`, and takes one.
    pub fn claim<'a>(&'a self, key: &'a str, span: Span, stop: Stop<'_>) -> Result<Claim<'a>> {
        let thread = thread::current().id();
        let is_rival = |flight: &Flight| flight.span.overlap(span).is_some() && flight.key == key;
        let mut claimed = self.claimed.lock();
        if (claimed.iter()).any(|flight| flight.thread == thread && is_rival(flight)) {
            let message = "a source asked its own cache for the range that it is fetching";
            return Err(Error::invalid_input(message));
        }
        while claimed.iter().any(is_rival) {
            claimed = stop.wait(&self.landed, claimed)?;
        }
        claimed.push(Flight {
            key: key.to_owned(),
            span,
            thread,
        });
        Ok(Claim {
            flights: self,
            key,
            span,
        })
    }
}

impl Drop for Claim<'_> {
    fn drop(&mut self) {
        let is_other = |flight: &Flight| flight.span != self.span || flight.key != self.key;
        self.flights.claimed.lock().retain(is_other);
        self.flights.landed.notify_all();
    }
}
