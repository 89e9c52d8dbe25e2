//! One application on both loops: a square that the arrow keys move, under the bar of a long
//! operation. It opens a window if there is a display, and otherwise plays a script.

use std::{thread, time::Duration};

use terrapage::app::{
    Application, Canvas, Context, HeadlessLoop, Input, Key, Redraw, Size, WindowLoop,
};
use terrapage::{Result, progress::Progress};

const SIDE: f32 = 40.0;
const PIXELS_PER_SECOND: f32 = 300.0;

#[derive(Default)]
struct Square {
    left: f32,
    survey: Progress,
}

impl Application for Square {
    fn attach_window(&mut self, context: &mut Context) -> Result<()> {
        context.spawn(self.survey.clone(), |progress| {
            progress.begin("surveying", Some(500))?;
            (0..500).try_for_each(|_| {
                thread::sleep(Duration::from_millis(10));
                progress.advance(1)
            })
        })?;
        Ok(())
    }

    fn update(&mut self, context: &mut Context, elapsed: Duration) -> Result<Redraw> {
        let held = |key| f32::from(context.is_key_down(key));
        let direction = held(Key::ArrowRight) - held(Key::ArrowLeft);
        self.left += direction * PIXELS_PER_SECOND * elapsed.as_secs_f32();
        let is_surveying = context.operations().next().is_some();
        Ok(Redraw::needed_if(direction != 0.0 || is_surveying))
    }

    fn render(&mut self, _: &mut Context, canvas: &mut Canvas<'_>) -> Result<()> {
        let bar = self.survey.status().fraction().unwrap_or(0.0) * f64::from(canvas.size().width);
        for (y, row) in canvas.rows_mut().enumerate() {
            for (x, pixel) in row.iter_mut().enumerate() {
                *pixel = match y {
                    ..8 if (x as f64) < bar => 0x60c060,
                    100..140 if (0.0..SIDE).contains(&(x as f32 - self.left)) => 0xf0a030,
                    _ => 0x203040,
                };
            }
        }
        Ok(())
    }
}

fn main() -> Result<()> {
    let (mut square, size) = (Square::default(), Size::new(480, 240));
    let stats = match WindowLoop::connect() {
        Ok(window) => window.title("Arrow keys").size(size).run(&mut square)?,
        Err(_) => {
            let script = HeadlessLoop::new(size, 60)
                .at(10, Input::KeyDown(Key::ArrowRight))
                .at(40, Input::KeyUp(Key::ArrowRight));
            *script.run(&mut square)?.stats()
        }
    };
    let (frames, left) = (stats.frames, square.left);
    println!("after {frames} frames, the square is at {left:.0}");
    println!("survey cancelled: {}", square.survey.is_cancelled());
    Ok(())
}
