//! What a loop measures.

use std::time::Duration;

/// Counts since the loop began, and the times of its latest frame.
///
/// The four times of work are real ones, in a headless loop too. An application that is to run
/// alike every time may show them, but not act on them.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Stats {
    /// Updates.
    pub frames: u64,
    /// Frames that were also drawn.
    pub frames_presented: u64,
    /// The sum of the times that updates were given.
    pub elapsed: Duration,
    /// Updates a second, over about the last second of `elapsed`.
    pub frame_rate: f64,
    /// In operations' steps and the update.
    pub update_time: Duration,
    /// In preparing. This and the next two are zero if the frame was not drawn.
    pub prepare_time: Duration,
    /// In rendering.
    pub render_time: Duration,
    /// In getting a canvas from the window, and handing it back.
    pub present_time: Duration,
}

impl Stats {
    /// All the work of the latest frame, without the wait for the next.
    pub fn work_time(&self) -> Duration {
        self.update_time + self.prepare_time + self.render_time + self.present_time
    }

    /// These, at the start of a frame that comes `elapsed` after the last.
    pub(super) fn next_frame(&self, elapsed: Duration) -> Self {
        let total = self.elapsed.saturating_add(elapsed);
        // A mean of the rate over time, which forgets what is more than about a second old.
        let weight = (elapsed.div_duration_f64(total.min(Duration::from_secs(1)))).min(1.0);
        let rate = elapsed.as_secs_f64().recip();
        Self {
            frames: self.frames + 1,
            frames_presented: self.frames_presented,
            elapsed: total,
            frame_rate: self.frame_rate + weight * (rate - self.frame_rate),
            ..Self::default()
        }
    }
}
