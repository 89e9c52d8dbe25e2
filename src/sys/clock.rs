//! Timing calls that may take less time than reading the clock does.

use std::time::{Duration, Instant};

pub(crate) enum Stopwatch {
    Exact(Instant),
    /// A reading of the coarse clock, which moves in steps of a few milliseconds. So it sees every stall, and
    /// its sum over many short calls is right on average.
    #[cfg(target_os = "linux")]
    Coarse(Duration),
}

impl Stopwatch {
    #[inline]
    pub(crate) fn exact() -> Self {
        Self::Exact(Instant::now())
    }

    /// Starts a stopwatch on the coarse clock, which takes a few nanoseconds to read. A system without that
    /// clock gets an exact stopwatch.
    #[inline]
    pub(crate) fn cheap() -> Self {
        #[cfg(target_os = "linux")]
        return Self::Coarse(coarse_now());
        #[cfg(not(target_os = "linux"))]
        return Self::exact();
    }

    #[inline]
    pub(crate) fn elapsed(&self) -> Duration {
        match self {
            Self::Exact(start) => start.elapsed(),
            #[cfg(target_os = "linux")]
            Self::Coarse(start) => coarse_now().saturating_sub(*start),
        }
    }
}

#[cfg(target_os = "linux")]
#[inline]
fn coarse_now() -> Duration {
    let now = rustix::time::clock_gettime(rustix::time::ClockId::MonotonicCoarse);
    Duration::new(now.tv_sec as u64, now.tv_nsec as u32)
}
