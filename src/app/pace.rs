//! When the next frame may start. It is given the time, and reads no clock.

use std::time::Duration;

/// The least time from one frame to the next under a limit in hertz.
pub(super) fn interval(frame_rate_limit: u32) -> Duration {
    (Duration::from_secs(1).checked_div(frame_rate_limit)).unwrap_or_default()
}

/// Times count from the start of the loop.
#[derive(Debug, Default)]
pub(super) struct Pace {
    due: Duration,
}

impl Pace {
    /// When the next frame may start.
    pub fn due(&self) -> Duration {
        self.due
    }

    /// Notes a frame that starts at `now`.
    ///
    /// A sleep always ends a little late, so the beat is kept, or the rate would fall short. After
    /// a whole frame has been missed it starts anew, or a burst would follow each stall.
    pub fn start_frame(&mut self, now: Duration, interval: Duration) {
        self.due = match self.due.saturating_add(interval) {
            on_the_beat if on_the_beat > now => on_the_beat,
            _ => now.saturating_add(interval),
        };
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// When frames that take `work_ms` start, if every sleep ends `late_ms` late.
    fn starts_ms(limit: u32, late_ms: u64, work_ms: &[u64]) -> Vec<u128> {
        let (mut pace, mut now) = (Pace::default(), Duration::ZERO);
        let frame = |&work_ms| {
            if pace.due() > now {
                now = pace.due() + Duration::from_millis(late_ms);
            }
            pace.start_frame(now, interval(limit));
            let start = now.as_millis();
            now += Duration::from_millis(work_ms);
            start
        };
        work_ms.iter().map(frame).collect()
    }

    #[test]
    fn quick_frames_wait_for_the_limit() {
        assert_eq!(starts_ms(100, 0, &[1, 9, 3, 1]), [0, 10, 20, 30]);
    }

    #[test]
    fn late_wake_ups_do_not_add_up() {
        assert_eq!(starts_ms(100, 2, &[1; 4]), [0, 12, 22, 32]);
    }

    #[test]
    fn no_burst_follows_a_stall() {
        assert_eq!(starts_ms(100, 0, &[1, 55, 1, 1, 1]), [0, 10, 65, 75, 85]);
    }

    #[test]
    fn limit_of_zero_never_waits() {
        assert_eq!(starts_ms(0, 5, &[1, 2, 3, 4]), [0, 1, 3, 6]);
    }
}
