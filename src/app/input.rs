//! What a user does with the keyboard, the pointer and the window.

/// One thing that a user did.
///
/// Whatever the system sends, an application gets these properly nested. All but
/// [`Closing`](Self::Closing) come between gaining and losing the focus, and those of the pointer
/// between its entering and leaving. Each key and button goes down and up in turn, and is let go
/// before the focus or the pointer is.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Input {
    /// Input now goes to this window.
    FocusGained,
    /// A key was pressed. Holding it sends no more.
    KeyDown(Key),
    /// A key was let go.
    KeyUp(Key),
    /// A printable character was typed, in the user's own layout. Holding a key repeats it.
    Text(char),
    /// The pointer is now over the window.
    PointerEntered,
    /// The pointer is here, in pixels from the top left. That is within the window, unless a button
    /// is held and the system lets the drag go on outside.
    PointerMoved {
        /// Rightwards.
        x: f32,
        /// Downwards.
        y: f32,
    },
    /// A button was pressed.
    ButtonDown(Button),
    /// A button was let go.
    ButtonUp(Button),
    /// The wheel turned, or fingers scrolled, by so many notches.
    Wheel {
        /// Positive to the left.
        x: f32,
        /// Positive away from the user.
        y: f32,
    },
    /// The pointer is no longer over the window.
    PointerLeft,
    /// Input now goes elsewhere.
    FocusLost,
    /// The user asks to close the window. The loop ends unless this is consumed.
    Closing,
}

/// A button of the mouse.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
pub enum Button {
    Left,
    Middle,
    Right,
    Back,
    Forward,
}

/// A key by its place, named for what a US keyboard has there. So W, A, S and D lie together in
/// every layout.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the names say it all")]
#[rustfmt::skip]
pub enum Key {
    A, B, C, D, E, F, G, H, I, J, K, L, M, N, O, P, Q, R, S, T, U, V, W, X, Y, Z,
    Digit0, Digit1, Digit2, Digit3, Digit4, Digit5, Digit6, Digit7, Digit8, Digit9,
    F1, F2, F3, F4, F5, F6, F7, F8, F9, F10, F11, F12,
    ArrowLeft, ArrowRight, ArrowUp, ArrowDown, Home, End, PageUp, PageDown, Insert, Delete,
    Escape, Tab, Space, Enter, Backspace, CapsLock, Pause,
    ShiftLeft, ShiftRight, ControlLeft, ControlRight, AltLeft, AltRight, SuperLeft, SuperRight,
    Backquote, Minus, Equal, BracketLeft, BracketRight, Backslash, Semicolon, Quote,
    Comma, Period, Slash,
    Numpad0, Numpad1, Numpad2, Numpad3, Numpad4, Numpad5, Numpad6, Numpad7, Numpad8, Numpad9,
    NumpadAdd, NumpadSubtract, NumpadMultiply, NumpadDivide, NumpadDecimal, NumpadEnter,
}
