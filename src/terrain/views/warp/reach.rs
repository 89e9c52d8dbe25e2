//! The part of a source that a window of another grid may draw on, judged by a few of its places.

use super::locator::{Locator, Position};
use crate::terrain::model::Window;

/// The number of intervals between the probed places, from one edge of the window to the other.
const STEPS: usize = 4;

pub(super) struct Reach {
    /// The parts of the source. There are two where the window crosses the seam of a source that goes round
    /// the globe, and none where it lies beside the source.
    pub windows: Vec<Window>,
    /// The most of the source's samples that one of the window's spans.
    pub span: f64,
    /// Whether all the places have a position. If not, the ground between them may lie anywhere.
    pub is_certain: bool,
}

impl Reach {
    /// The reach of `window` in a source whose samples are `all`.
    pub fn of(locator: &Locator, window: Window, all: Window) -> Self {
        let at = |start: i64, len: u32, step: usize| {
            start as f64 + f64::from(len) * step as f64 / STEPS as f64
        };
        let places = (0..=STEPS).flat_map(|row| (0..=STEPS).map(move |column| (column, row)));
        let positions = Vec::from_iter(places.map(|(x, y)| {
            locator.position(
                at(window.x, window.width, x),
                at(window.y, window.height, y),
            )
        }));
        let is_certain = positions.iter().all(Option::is_some);
        let period = locator.period();
        let gaps = [(0, period), (1, None)].map(|(axis, period)| {
            gap(&positions, 1, axis, period).zip(gap(&positions, STEPS + 1, axis, period))
        });
        let [Some(x), Some(y)] = gaps else {
            return Self {
                windows: vec![all],
                span: f64::INFINITY,
                is_certain,
            };
        };
        let spans = [x, y].map(|(across, down)| {
            (across / f64::from(window.width)).hypot(down / f64::from(window.height)) * STEPS as f64
        });
        // For what bulges between the positions or lies beside a missing one, and for the kernel.
        let share = if is_certain { 0.5 } else { 2.0 };
        let [margin_x, margin_y] = [(x, spans[0]), (y, spans[1])]
            .map(|((across, down), span)| across.max(down) * share + span + 2.0);
        let known = || positions.iter().flatten();
        // Each column is taken in the turn that is nearest to the first.
        let first = known().next().map_or(0.0, |it| it[0]);
        let unwrapped =
            |x: f64| period.map_or(x, |period| x - period * ((x - first) / period).round());
        let ((left, right), (top, bottom)) = (
            extent(known().map(|it| unwrapped(it[0])), margin_x),
            extent(known().map(|it| it[1]), margin_y),
        );
        let in_turn = |shift: f64| {
            Window::spanning(
                (left + shift).floor() as i64..(right + shift) as i64 + 1,
                top.floor() as i64..bottom as i64 + 1,
            )
        };
        let windows = match period {
            None => vec![in_turn(0.0)],
            Some(period) if right - left < period / 2.0 => {
                [-period, 0.0, period].map(in_turn).into()
            }
            // It may hold a pole.
            Some(_) => vec![Window::spanning(all.columns(), in_turn(0.0).rows())],
        };
        Self {
            windows: windows
                .into_iter()
                .filter_map(|it| it.intersection(all))
                .collect(),
            span: spans[0].max(spans[1]),
            is_certain,
        }
    }
}

/// The greatest distance along `axis` between neighbours that lie so far `apart` in `positions`, if there are any.
fn gap(
    positions: &[Option<Position>],
    apart: usize,
    axis: usize,
    period: Option<f64>,
) -> Option<f64> {
    let pairs = positions.iter().zip(&positions[apart..]).enumerate();
    let neighbours = pairs.filter(|(at, _)| apart > 1 || at % (STEPS + 1) < STEPS);
    let distances =
        neighbours.filter_map(|(_, (a, b))| Some((a.as_ref()?[axis] - b.as_ref()?[axis]).abs()));
    distances
        .map(|it| period.map_or(it, |period| it.min((period - it).abs())))
        .reduce(f64::max)
}

/// The least and the greatest of `values`, each a `margin` further out, and within what a window can span.
fn extent(values: impl Iterator<Item = f64>, margin: f64) -> (f64, f64) {
    let (low, high) = values.fold((f64::MAX, f64::MIN), |(low, high), it| {
        (low.min(it), high.max(it))
    });
    ((low - margin).max(-2e9), (high + margin).min(2e9))
}
