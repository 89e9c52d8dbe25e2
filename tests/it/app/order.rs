//! The order of the callbacks, whatever happens.

use std::panic::{self, AssertUnwindSafe};

use terrapage::ErrorKind;
use terrapage::app::{Event, HeadlessLoop, Input, Key, Phase, Size};

use super::{Recorder, fault, frames};

const WHOLE_RUN: &str =
    "+window 4x3 +graphics FocusGained update prepare render #1 FocusLost -graphics -window";

/// Each call that can fail, and what must follow if it does.
const CLEAN_UPS: [(&str, &str); 8] = [
    ("+window", ""),
    ("4x3", " -window"),
    ("+graphics", " -window"),
    ("FocusGained", " -graphics -window"),
    ("update", " -graphics -window"),
    ("prepare", " -graphics -window"),
    ("render", " -graphics -window"),
    ("FocusLost", " -graphics -window"),
];

fn run_up_to(call: &str) -> &'static str {
    &WHOLE_RUN[..WHOLE_RUN.find(call).unwrap() + call.len()]
}

#[test]
fn window_comes_first_and_goes_last() {
    let mut recorder = Recorder::new();
    frames(1).run(&mut recorder).unwrap();
    assert_eq!(recorder.calls(), WHOLE_RUN);
}

#[test]
fn error_is_followed_only_by_the_detachments_that_are_owed() {
    for (failing, clean_up) in CLEAN_UPS {
        let mut recorder = Recorder::with(|call, _| match call == failing {
            true => Err(fault()),
            false => Ok(()),
        });
        let error = frames(1).run(&mut recorder).unwrap_err();
        assert_eq!(error.to_string(), "a fault");
        assert_eq!(recorder.calls(), [run_up_to(failing), clean_up].concat());
    }
}

#[test]
fn panic_reaches_the_caller_after_the_same_detachments() {
    let detachments = [("-graphics", " -window"), ("-window", "")];
    for (failing, clean_up) in CLEAN_UPS.into_iter().chain(detachments) {
        let mut recorder = Recorder::with(|call, _| match call == failing {
            true => panic::resume_unwind(Box::new(failing)),
            false => Ok(()),
        });
        let panic = panic::catch_unwind(AssertUnwindSafe(|| frames(1).run(&mut recorder)));
        assert_eq!(panic.unwrap_err().downcast_ref(), Some(&failing));
        assert_eq!(recorder.calls(), [run_up_to(failing), clean_up].concat());
    }
}

#[test]
fn empty_window_is_updated_and_not_drawn() {
    let run = frames(3)
        .at(0, Event::Resize(Size::new(0, 3)))
        .at(1, Event::Resize(Size::new(0, 3)))
        .at(2, Event::Resize(Size::new(2, 2)));
    assert_eq!(
        Recorder::new().middle_of(run),
        "0x3 update #1 update #2 2x2 update prepare render #3"
    );
}

#[test]
fn suspension_lets_go_of_keys_and_graphics_and_stops_the_frames() {
    let run = frames(5)
        .at(0, Input::KeyDown(Key::W))
        .at(0, Event::Suspend)
        .at(1, Event::Suspend)
        .at(2, Input::KeyDown(Key::A))
        .at(3, Event::Resize(Size::new(2, 2)))
        .at(4, Event::Resume)
        .at(4, Event::Resume);
    assert_eq!(
        Recorder::new().middle_of(run),
        "KeyDown(W) KeyUp(W) FocusLost -graphics 2x2 +graphics FocusGained update prepare render #1"
    );
}

#[test]
fn loop_that_ends_while_suspended_detaches_graphics_once() {
    let mut recorder = Recorder::new();
    let run = frames(9).at(0, Event::Suspend).at(1, Input::Closing);
    run.run(&mut recorder).unwrap();
    assert_eq!(
        recorder.calls(),
        "+window 4x3 +graphics FocusGained FocusLost -graphics Closing -window"
    );
}

#[test]
fn closing_ends_the_loop_unless_it_is_consumed() {
    let mut recorder = Recorder::new();
    recorder.closings_to_refuse = 1;
    let run = (frames(9).at(1, Input::Closing).at(0, Input::Closing)).at(1, Input::Text('x'));
    assert_eq!(
        recorder.middle_of(run),
        "Closing update prepare render #1 Closing"
    );
}

#[test]
fn exit_lets_its_frame_finish() {
    let mut recorder = Recorder::with(|call, context| {
        (call == "update").then(|| context.exit());
        Ok(())
    });
    assert_eq!(recorder.middle_of(frames(9)), "update prepare render #1");
}

#[test]
fn phase_tells_a_suspension_from_the_end() {
    let mut phases = Vec::new();
    let run = frames(1).at(0, Event::Suspend).at(0, Event::Resume);
    run.run(&mut Recorder::with(|call, context| {
        phases.extend((call.ends_with("graphics") || call == "update").then(|| context.phase()));
        Ok(())
    }))
    .unwrap();
    use Phase::*;
    assert_eq!(phases, [Starting, Suspended, Suspended, Running, Stopping]);
}

#[test]
fn absurd_size_is_refused_before_anything_is_allocated() {
    let huge = Size::new(u32::MAX, u32::MAX);
    for (run, calls) in [
        (HeadlessLoop::new(huge, 1), ""),
        (
            frames(1).at(0, Event::Resize(huge)),
            "+window 4x3 +graphics FocusGained -graphics -window",
        ),
    ] {
        let mut recorder = Recorder::new();
        let error = run.run(&mut recorder).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::TooLarge);
        assert_eq!(recorder.calls(), calls);
    }
}
