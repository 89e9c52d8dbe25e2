//! How many requests one server is given at once: half as many when it says that it is busy, and one more for each
//! round of answers, as TCP treats its window.

use std::{collections::HashMap, sync::Arc};

use tokio::sync::Semaphore;
use tokio::time::Instant;
use url::{Origin, Url};

use crate::sys::lock::Mutex;

/// Past so many servers, those without a request are forgotten.
const SERVERS_MAX: usize = 1024;

#[derive(Default)]
pub(super) struct Throttles(Mutex<HashMap<Origin, Arc<Throttle>>>);

impl Throttles {
    /// The throttle for the server of `url`. A new one admits as many requests as there are `connections`.
    pub fn of(&self, url: &Url, connections: usize) -> Arc<Throttle> {
        let mut all = self.0.lock();
        if all.len() > SERVERS_MAX {
            all.retain(|_, throttle| Arc::strong_count(throttle) > 1);
        }
        let new = || Arc::new(Throttle::new(connections));
        all.entry(url.origin()).or_insert_with(new).clone()
    }
}

pub(super) struct Throttle {
    /// Has `limit + excess` permits, with those that are out.
    permits: Semaphore,
    limit_max: usize,
    state: Mutex<State>,
}

struct State {
    limit: usize,
    /// Permits that are out, and will not come back.
    excess: usize,
    /// Counts the halvings. Requests that were sent together are refused together, and that halves only once.
    round: u64,
    /// Halvings since the last answer.
    streak: u32,
    /// Answers since the limit last changed.
    answers: usize,
    last_answer: Instant,
}

impl Throttle {
    fn new(limit: usize) -> Self {
        Self {
            permits: Semaphore::new(limit),
            limit_max: limit,
            state: Mutex::new(State {
                limit,
                excess: 0,
                round: 0,
                streak: 0,
                answers: 0,
                last_answer: Instant::now(),
            }),
        }
    }

    /// Waits for a request's turn.
    pub async fn admit(&self) -> Admission<'_> {
        // The semaphore is never closed.
        if let Ok(permit) = self.permits.acquire().await {
            permit.forget();
        }
        let round = self.state.lock().round;
        Admission {
            throttle: self,
            round,
        }
    }

    fn add_permit(&self, state: &mut State) {
        match state.excess {
            0 => self.permits.add_permits(1),
            _ => state.excess -= 1,
        }
    }
}

/// How a server has fared of late.
#[derive(Clone, Copy)]
pub(super) struct Overload {
    /// How many rounds of requests it has refused in a row.
    pub streak: u32,
    pub last_answer: Instant,
}

/// One request's place among those that the server is given.
pub(super) struct Admission<'a> {
    throttle: &'a Throttle,
    round: u64,
}

impl Admission<'_> {
    /// The server has dealt with the request.
    pub fn answered(self) {
        let mut state = self.throttle.state.lock();
        (state.streak, state.last_answer) = (0, Instant::now());
        state.answers += usize::from(state.limit < self.throttle.limit_max);
        if state.answers >= state.limit {
            (state.limit, state.answers) = (state.limit + 1, 0);
            self.throttle.add_permit(&mut state);
        }
    }

    /// The server was too busy for it.
    pub fn refused(&self) -> Overload {
        let mut state = self.throttle.state.lock();
        if state.round == self.round {
            let cut = state.limit / 2;
            state.excess += cut - self.throttle.permits.forget_permits(cut);
            (state.limit, state.answers) = (state.limit - cut, 0);
            (state.round, state.streak) = (state.round + 1, state.streak.saturating_add(1));
        }
        Overload {
            streak: state.streak,
            last_answer: state.last_answer,
        }
    }
}

impl Drop for Admission<'_> {
    fn drop(&mut self) {
        self.throttle.add_permit(&mut self.throttle.state.lock());
    }
}
