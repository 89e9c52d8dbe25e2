//! From winit's events to ours.

use winit::event::{KeyEvent, MouseButton, MouseScrollDelta, WindowEvent};
use winit::keyboard::{KeyCode, PhysicalKey};

use crate::app::{Button, Event, Input, Key, Size};

/// A touchpad scrolls in pixels. A notch is commonly three lines of text, of about this height.
const PIXELS_PER_NOTCH: f32 = 48.0;

/// Calls `send` with whatever `event` means to an application.
pub(super) fn translate(event: WindowEvent, mut send: impl FnMut(Event)) {
    match event {
        WindowEvent::Resized(size) => send(Event::Resize(Size::new(size.width, size.height))),
        WindowEvent::RedrawRequested => send(Event::Expose),
        // A key that was already held as the focus came was meant for another window.
        WindowEvent::KeyboardInput {
            event,
            is_synthetic: false,
            ..
        } => typing(&event).map(Event::Input).for_each(send),
        other => input(other).map(Event::Input).into_iter().for_each(send),
    }
}

fn typing(event: &KeyEvent) -> impl Iterator<Item = Input> {
    let is_pressed = event.state.is_pressed();
    let change = key(event.physical_key).map(|key| match is_pressed {
        true => Input::KeyDown(key),
        false => Input::KeyUp(key),
    });
    let text = event.text.as_deref().filter(|_| is_pressed).unwrap_or("");
    change.into_iter().chain(text.chars().map(Input::Text))
}

fn input(event: WindowEvent) -> Option<Input> {
    Some(match event {
        WindowEvent::CloseRequested => Input::Closing,
        WindowEvent::Focused(true) => Input::FocusGained,
        WindowEvent::Focused(false) => Input::FocusLost,
        WindowEvent::CursorEntered { .. } => Input::PointerEntered,
        WindowEvent::CursorLeft { .. } => Input::PointerLeft,
        WindowEvent::CursorMoved { position, .. } => Input::PointerMoved {
            x: position.x as f32,
            y: position.y as f32,
        },
        WindowEvent::MouseInput { state, button, .. } => match state.is_pressed() {
            true => Input::ButtonDown(mouse_button(button)?),
            false => Input::ButtonUp(mouse_button(button)?),
        },
        WindowEvent::MouseWheel { delta, .. } => match delta {
            MouseScrollDelta::LineDelta(x, y) => Input::Wheel { x, y },
            MouseScrollDelta::PixelDelta(pixels) => Input::Wheel {
                x: pixels.x as f32 / PIXELS_PER_NOTCH,
                y: pixels.y as f32 / PIXELS_PER_NOTCH,
            },
        },
        _ => return None,
    })
}

fn mouse_button(button: MouseButton) -> Option<Button> {
    Some(match button {
        MouseButton::Left => Button::Left,
        MouseButton::Middle => Button::Middle,
        MouseButton::Right => Button::Right,
        MouseButton::Back => Button::Back,
        MouseButton::Forward => Button::Forward,
        MouseButton::Other(_) => return None,
    })
}

fn key(physical: PhysicalKey) -> Option<Key> {
    macro_rules! keys {
        ($($theirs:ident $ours:ident)*; $($same:ident)*) => {
            match physical {
                $(PhysicalKey::Code(KeyCode::$theirs) => Some(Key::$ours),)*
                $(PhysicalKey::Code(KeyCode::$same) => Some(Key::$same),)*
                _ => None,
            }
        };
    }
    keys! {
        KeyA A KeyB B KeyC C KeyD D KeyE E KeyF F KeyG G KeyH H KeyI I KeyJ J KeyK K KeyL L KeyM M
        KeyN N KeyO O KeyP P KeyQ Q KeyR R KeyS S KeyT T KeyU U KeyV V KeyW W KeyX X KeyY Y KeyZ Z;
        Digit0 Digit1 Digit2 Digit3 Digit4 Digit5 Digit6 Digit7 Digit8 Digit9
        F1 F2 F3 F4 F5 F6 F7 F8 F9 F10 F11 F12
        ArrowLeft ArrowRight ArrowUp ArrowDown Home End PageUp PageDown Insert Delete
        Escape Tab Space Enter Backspace CapsLock Pause
        ShiftLeft ShiftRight ControlLeft ControlRight AltLeft AltRight SuperLeft SuperRight
        Backquote Minus Equal BracketLeft BracketRight Backslash Semicolon Quote
        Comma Period Slash
        Numpad0 Numpad1 Numpad2 Numpad3 Numpad4 Numpad5 Numpad6 Numpad7 Numpad8 Numpad9
        NumpadAdd NumpadSubtract NumpadMultiply NumpadDivide NumpadDecimal NumpadEnter
    }
}
