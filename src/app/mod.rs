//! The main loop of an interactive application, in a window or without one. It knows no terrain.
//!
//! An [`Application`] is a set of callbacks. [`HeadlessLoop`] calls them with scripted input and a
//! fixed frame time, and `WindowLoop` (feature `window`) with those of a real window. Both go
//! through one state machine, so what a test sees headless is what a user gets.
//!
//! ```
//! use std::time::Duration;
//! use terrapage::app::{Application, Canvas, Context, HeadlessLoop, Input, Key, Redraw, Size};
//!
//! /// Grows brighter while the space bar is held.
//! struct Lamp(u32);
//!
//! impl Application for Lamp {
//!     fn update(&mut self, context: &mut Context, _: Duration) -> terrapage::Result<Redraw> {
//!         let is_held = context.is_key_down(Key::Space);
//!         self.0 += u32::from(is_held);
//!         Ok(Redraw::needed_if(is_held))
//!     }
//!
//!     fn render(&mut self, _: &mut Context, canvas: &mut Canvas<'_>) -> terrapage::Result<()> {
//!         canvas.pixels_mut().fill(self.0);
//!         Ok(())
//!     }
//! }
//!
//! let outcome = HeadlessLoop::new(Size::new(2, 1), 10)
//!     .at(3, Input::KeyDown(Key::Space))
//!     .at(7, Input::KeyUp(Key::Space))
//!     .run(&mut Lamp(0))?;
//! assert_eq!(outcome.pixels(), [4, 4]);
//! assert_eq!(outcome.stats().frames_presented, 5);
//! # Ok::<(), terrapage::Error>(())
//! ```

mod application;
mod canvas;
mod context;
mod driver;
mod headless;
mod input;
mod input_state;
mod operation;
mod pace;
mod stats;
#[cfg(feature = "window")]
mod window;

pub use application::{Application, Redraw, Response};
pub use canvas::{Canvas, Size};
pub use context::{Context, Phase};
pub use driver::Event;
pub use headless::{HeadlessLoop, Outcome};
pub use input::{Button, Input, Key};
pub use operation::Operation;
pub use stats::Stats;
#[cfg(feature = "window")]
pub use window::WindowLoop;
