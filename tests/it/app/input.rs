//! Input arrives properly nested, and the state agrees with it.

use std::collections::HashSet;

use terrapage::app::{Button, Event, Input, Input::*, Key};

use super::{Recorder, frames};

const MOVED: Input = PointerMoved { x: 1.0, y: 2.0 };

/// What the application is told for `sent`, less the first gain and the last loss of the focus.
fn told(sent: &[Input]) -> Vec<Input> {
    let mut recorder = Recorder::new();
    let run = (sent.iter()).fold(frames(1), |run, input| run.at(0, input.clone()));
    run.run(&mut recorder).unwrap();
    recorder.inputs[1..recorder.inputs.len() - 1].to_vec()
}

#[test]
fn losing_the_focus_lets_go_of_everything_first() {
    let held = [KeyDown(Key::W), KeyDown(Key::A), ButtonDown(Button::Left)];
    assert_eq!(
        told(&[&held[..], &[FocusLost, KeyUp(Key::W)]].concat())[2..],
        [
            PointerEntered,
            ButtonDown(Button::Left),
            KeyUp(Key::W),
            KeyUp(Key::A),
            ButtonUp(Button::Left),
            PointerLeft
        ]
    );
}

#[test]
fn pointer_that_came_without_the_focus_enters_with_it() {
    assert_eq!(
        told(&[FocusLost, MOVED, Text('a'), FocusGained]),
        [FocusLost, FocusGained, PointerEntered, MOVED, PointerLeft]
    );
}

#[test]
fn repeats_strays_and_nonsense_are_dropped() {
    const DOWN: Input = KeyDown(Key::Q);
    const UP: Input = KeyUp(Key::Q);
    assert_eq!(
        told(&[UP, DOWN, Text('q'), DOWN, Text('q'), Text('\r'), UP, UP]),
        [DOWN, Text('q'), Text('q'), UP]
    );
    let nowhere = PointerMoved {
        x: f32::NAN,
        y: 0.0,
    };
    assert_eq!(told(&[nowhere]), []);
}

#[test]
fn pointer_is_outside_only_in_a_drag_that_the_system_lets_go_on() {
    const OUTSIDE: Input = PointerMoved { x: 4.0, y: 1.0 };
    const DOWN: Input = ButtonDown(Button::Left);
    const UP: Input = ButtonUp(Button::Left);
    assert_eq!(
        told(&[DOWN, PointerLeft, OUTSIDE, UP]),
        [PointerEntered, DOWN, UP, PointerLeft]
    );
    assert_eq!(
        told(&[DOWN, OUTSIDE, UP, OUTSIDE, PointerLeft]),
        [PointerEntered, DOWN, OUTSIDE, UP, PointerLeft]
    );
}

#[test]
fn state_already_reflects_the_event_being_delivered() {
    let mut states = Vec::new();
    let run = (frames(1).at(0, KeyDown(Key::W)).at(0, MOVED)).at(0, ButtonDown(Button::Right));
    run.run(&mut Recorder::with(|call, context| {
        let key = context.is_key_down(Key::W);
        let button = context.is_button_down(Button::Right);
        if ["KeyDown(W)", "update", "KeyUp(W)", "FocusLost"].contains(&call) {
            states.push((context.has_focus(), key, button, context.pointer()));
        }
        Ok(())
    }))
    .unwrap();
    let place = Some((1.0, 2.0));
    assert_eq!(
        states,
        [
            (true, true, false, None),
            (true, true, true, place),
            (true, false, true, place),
            (false, false, false, None)
        ]
    );
}

#[test]
fn any_jumble_of_events_arrives_nested() {
    let mut events = vec![Event::Suspend, Event::Resume, Event::Resume];
    let (left, right) = (Button::Left, Button::Right);
    events.extend([FocusGained, FocusGained, FocusLost, Text('a')].map(Event::Input));
    events.extend([PointerEntered, MOVED, PointerLeft].map(Event::Input));
    events.extend([KeyDown(Key::A), KeyUp(Key::A), KeyDown(Key::B)].map(Event::Input));
    events.extend([ButtonDown(left), ButtonUp(left), ButtonDown(right)].map(Event::Input));
    let (mut random, mut recorder) = (fastrand::Rng::with_seed(17), Recorder::new());
    let run = (0..5000).fold(frames(5000), |run, frame| {
        run.at(frame, random.choice(&events).unwrap().clone())
    });
    run.run(&mut recorder).unwrap();
    assert!(recorder.inputs.len() > 1000);

    let (mut focus, mut inside) = (false, false);
    let (mut keys, mut buttons) = (HashSet::new(), HashSet::new());
    for (at, input) in recorder.inputs.iter().enumerate() {
        let is_in_order = match *input {
            FocusGained => !std::mem::replace(&mut focus, true),
            FocusLost => std::mem::take(&mut focus) && !inside && keys.is_empty(),
            PointerEntered => focus && !std::mem::replace(&mut inside, true),
            PointerLeft => std::mem::take(&mut inside) && buttons.is_empty(),
            KeyDown(key) => focus && keys.insert(key),
            KeyUp(key) => keys.remove(&key),
            ButtonDown(button) => inside && buttons.insert(button),
            ButtonUp(button) => buttons.remove(&button),
            PointerMoved { .. } => inside,
            _ => focus,
        };
        assert!(is_in_order, "{input:?} at {at}");
    }
    assert!(!focus);
}
