//! Frame times, the frame-rate limit, and when a picture is drawn.

use std::time::Duration;

use terrapage::app::{Application, Canvas, Context, Event, Redraw, Size};
use terrapage::{ErrorKind, Result};

use super::{Recorder, SIZE, frames};

const MILLISECOND: Duration = Duration::from_millis(1);

#[test]
fn unchanged_picture_is_drawn_only_when_the_window_has_lost_it() {
    let mut recorder = Recorder::new();
    recorder.is_changing = false;
    let run = (frames(8).at(2, Event::Expose))
        .at(4, Event::Suspend)
        .at(4, Event::Resume)
        .at(6, Event::Resize(Size::new(2, 1)));
    let outcome = run.run(&mut recorder).unwrap();
    let drawn = recorder.calls.windows(2).filter(|pair| pair[0] == "render");
    assert!(drawn.map(|pair| &pair[1]).eq(["#1", "#3", "#5", "#7"]));
    assert_eq!(outcome.size(), Size::new(2, 1));
    assert_eq!(outcome.pixels(), [7, 7]);

    let stats = outcome.stats();
    assert_eq!((stats.frames, stats.frames_presented), (8, 4));
    assert_eq!(stats.work_time(), stats.update_time);
    assert!((stats.frame_rate - 60.0).abs() < 0.01);
}

#[test]
fn default_limit_is_a_hundred_frames_a_second_paced_or_not() {
    for (asked_ms, given_ms, is_paced) in [(1, 10, false), (25, 25, false), (1, 10, true)] {
        let mut recorder = Recorder::new();
        let run = frames(3).frame_time(asked_ms * MILLISECOND);
        run.paced(is_paced).run(&mut recorder).unwrap();
        assert_eq!(recorder.times, [given_ms * MILLISECOND; 3]);
    }
}

#[test]
fn limit_can_change_and_zero_is_none() {
    struct Limits(Vec<Duration>);

    impl Application for Limits {
        fn frame_rate_limit(&self) -> u32 {
            [20, 0, 500, u32::MAX][self.0.len()]
        }

        fn update(&mut self, _: &mut Context, elapsed: Duration) -> Result<Redraw> {
            self.0.push(elapsed);
            Ok(Redraw::NotNeeded)
        }

        fn render(&mut self, _: &mut Context, _: &mut Canvas<'_>) -> Result<()> {
            Ok(())
        }
    }

    let mut limits = Limits(Vec::new());
    let outcome = frames(4).frame_time(MILLISECOND).run(&mut limits).unwrap();
    assert_eq!(limits.0, [50, 1, 2, 1].map(Duration::from_millis));
    assert_eq!(outcome.stats().elapsed, 54 * MILLISECOND);
}

#[test]
fn frame_time_of_zero_and_a_canvas_of_the_wrong_length_are_refused() {
    let run = frames(1).frame_time(Duration::ZERO);
    for error in [
        run.run(&mut Recorder::new()).unwrap_err(),
        Canvas::new(SIZE, &mut [0; 11]).unwrap_err(),
        Canvas::new(Size::new(0, 1), &mut []).unwrap_err(),
    ] {
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
    }
}
