//! What is held and where the pointer is. It turns the input that a system sends, which has gaps
//! and repeats, into the nested order that [`Input`] promises.

use super::{Button, Input, Key, Size};

/// The state as the application has been told it.
#[derive(Debug, Default)]
pub(super) struct InputState {
    pub has_focus: bool,
    /// In the order of pressing, so that they are let go in the same order in every run.
    pub keys: Vec<Key>,
    pub buttons: Vec<Button>,
    pub pointer: Option<(f32, f32)>,
    has_pointer: bool,
    /// Where the system says that the pointer is, which counts once the focus is here too.
    is_hovered: bool,
    hovered_at: Option<(f32, f32)>,
}

impl InputState {
    /// What to tell the application for `sent` in a window of `size`. Each must be
    /// [applied](Self::apply) in turn.
    pub fn translate(&mut self, sent: Input, size: Size) -> Vec<Input> {
        use Input::*;
        // X11 says that the pointer has left during a drag, and then goes on reporting its moves.
        // Where a system holds that back until the drag ends, the drag goes on.
        let is_within = |x: f32, y: f32| {
            (0.0..size.width as f32).contains(&x) && (0.0..size.height as f32).contains(&y)
        };
        if let PointerMoved { x, y } = sent
            && self.buttons.is_empty()
            && !is_within(x, y)
        {
            return Vec::new();
        }
        let is_of_pointer = matches!(
            sent,
            PointerEntered | PointerMoved { .. } | ButtonDown(_) | Wheel { .. }
        );
        self.is_hovered = is_of_pointer || (self.is_hovered && sent != PointerLeft);
        self.hovered_at = match sent {
            PointerMoved { x, y } if self.is_news(&sent) => Some((x, y)),
            _ => self.hovered_at.filter(|_| self.is_hovered),
        };
        let entering = (self.is_hovered && !self.has_pointer).then_some(PointerEntered);
        match sent {
            Closing => vec![sent],
            FocusGained if !self.has_focus => {
                let at = self.hovered_at.filter(|&(x, y)| is_within(x, y));
                let moved = at.map(|(x, y)| PointerMoved { x, y });
                [sent].into_iter().chain(entering).chain(moved).collect()
            }
            _ if !self.has_focus => Vec::new(),
            FocusLost => {
                let keys = self.keys.iter().copied().map(KeyUp);
                keys.chain(self.leaving()).chain([sent]).collect()
            }
            PointerLeft => self.leaving().collect(),
            _ => (entering.into_iter())
                .chain(self.is_news(&sent).then_some(sent))
                .collect(),
        }
    }

    fn leaving(&self) -> impl Iterator<Item = Input> {
        let buttons = self.buttons.iter().copied().map(Input::ButtonUp);
        buttons.chain(self.has_pointer.then_some(Input::PointerLeft))
    }

    fn is_news(&self, sent: &Input) -> bool {
        match *sent {
            Input::KeyDown(key) => !self.keys.contains(&key),
            Input::KeyUp(key) => self.keys.contains(&key),
            Input::ButtonDown(button) => !self.buttons.contains(&button),
            Input::ButtonUp(button) => self.buttons.contains(&button),
            Input::PointerMoved { x, y } | Input::Wheel { x, y } => x.is_finite() && y.is_finite(),
            Input::Text(character) => !character.is_control(),
            _ => false,
        }
    }

    pub fn apply(&mut self, input: &Input) {
        match *input {
            Input::FocusGained => self.has_focus = true,
            Input::FocusLost => self.has_focus = false,
            Input::KeyDown(key) => self.keys.push(key),
            Input::KeyUp(key) => self.keys.retain(|&held| held != key),
            Input::ButtonDown(button) => self.buttons.push(button),
            Input::ButtonUp(button) => self.buttons.retain(|&held| held != button),
            Input::PointerEntered => self.has_pointer = true,
            Input::PointerMoved { x, y } => self.pointer = Some((x, y)),
            Input::PointerLeft => (self.has_pointer, self.pointer) = (false, None),
            Input::Text(_) | Input::Wheel { .. } | Input::Closing => {}
        }
    }
}
