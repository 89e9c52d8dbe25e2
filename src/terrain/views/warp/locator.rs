//! Where the samples of one grid lie on another, which may be in another system.
//!
//! A transformation costs a hundred times an interpolation. So it is done at the corners of square cells, which are
//! quartered until what lies between is near enough to bilinear. Cells lie on a fixed lattice, and a sample's value
//! never depends on the window that it was read in.

use std::sync::Arc;

use crate::terrain::model::{Description, Georeference, Transformer, Window};

/// The most that an interpolated position is off, in samples of the source or of the target, whichever are smaller.
pub(super) const TOLERANCE: f64 = 0.025;

pub(super) const CELL_SIDE: u32 = 64;

/// A square of this side that has no position at nine places has none anywhere.
const BLANK_SIDE: u32 = 8;

/// A column and a row of the source, where its first sample spans 0 to 1.
pub(super) type Position = [f64; 2];

#[derive(Clone)]
pub(in crate::terrain) struct Locator {
    target: Georeference,
    source: Georeference,
    /// From the source's system to the target's, if they differ.
    transformer: Option<Arc<Transformer>>,
    /// The period after which the source's x repeats, and the x of the source's middle.
    turn: Option<(f64, f64)>,
}

/// Samples of the target whose positions are bilinear.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// The samples of the square that were asked for.
    pub window: Window,
    square: Window,
    /// The positions of the square's first sample, and of the samples one side further across, down, and
    /// both.
    corners: [Position; 4],
    /// By how much the middle row of an upright cell lies below where its corners put it, as between Mercator's rows and
    /// latitudes. A parabola through it leaves next to no error, even on a cliff.
    sag: f64,
}

impl Locator {
    /// The x of `source` repeats after a `turn`.
    pub fn new(
        target: Georeference,
        source: &Description,
        transformer: Option<Arc<Transformer>>,
        turn: Option<f64>,
    ) -> Self {
        let turn = turn.map(|turn| (turn, source.bounds().middle().0));
        Self {
            target,
            source: source.georeference.unwrap_or_default(),
            transformer,
            turn,
        }
    }

    /// The same for a `level` of the target.
    pub(super) fn coarsened(&self, level: u8) -> Self {
        Self {
            target: self.target.coarsened(level),
            ..self.clone()
        }
    }

    /// The source's columns in one turn.
    pub(super) fn period(&self) -> Option<f64> {
        self.turn.map(|(turn, _)| turn / self.source.step_x.abs())
    }

    /// The position in the source of a place in the target's grid, or `None` if that place is not on the
    /// globe.
    pub(super) fn position(&self, column: f64, row: f64) -> Option<Position> {
        let place = self.target.to_world(column, row);
        let (x, y) = self
            .transformer
            .as_ref()
            .map_or(Some(place), |it| it.backward(place))?;
        let x = self
            .turn
            .map_or(x, |(turn, middle)| x - turn * ((x - middle) / turn).round());
        Some(self.source.to_grid(x, y).into())
            .filter(|at: &Position| at.iter().all(|it| it.abs() < 1e12))
    }

    /// The cells of `window`. All but single samples are small enough for `fits`.
    pub(super) fn cells(&self, window: Window, fits: &dyn Fn(&Cell) -> bool) -> Vec<Cell> {
        let (mut cells, levels) = (Vec::new(), CELL_SIDE.ilog2() as u8);
        for square in window
            .coarsened(levels)
            .refined(levels)
            .pieces(CELL_SIDE, CELL_SIDE)
        {
            self.divide(square, window, fits, &mut cells);
        }
        cells
    }

    fn divide(
        &self,
        square: Window,
        wanted: Window,
        fits: &dyn Fn(&Cell) -> bool,
        cells: &mut Vec<Cell>,
    ) {
        let Some(window) = square.intersection(wanted) else {
            return;
        };
        let (x, y, side) = (
            square.x as f64 + 0.5,
            square.y as f64 + 0.5,
            f64::from(square.width),
        );
        if square.width == 1 {
            return cells.extend(self.corners_of_sample(x, y).map(|corners| Cell {
                window,
                square,
                corners,
                sag: 0.0,
            }));
        }
        let at = |[across, down]: [f64; 2]| self.position(x + across * side, y + down * side);
        let corners = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0], [1.0, 1.0]].map(at);
        let mut between = [[0.5, 0.5], [0.5, 0.0], [0.0, 0.5], [1.0, 0.5], [0.5, 1.0]].into_iter();
        if let [Some(a), Some(b), Some(c), Some(d)] = corners {
            let cell = Cell {
                window,
                square,
                corners: straightened([a, b, c, d]),
                sag: 0.0,
            };
            let limits = cell.spans().map(|span| TOLERANCE * span.min(1.0));
            let is_near = |shares: [f64; 2]| {
                let guess = cell.interpolated(shares[0], shares[1]);
                at(shares).is_some_and(|truth| {
                    (0..2).all(|axis| (truth[axis] - guess[axis]).abs() <= limits[axis])
                })
            };
            if between.all(is_near)
                && fits(&Cell {
                    window: square,
                    ..cell
                })
            {
                let middle = (cell.is_upright() && self.transformer.is_some())
                    .then(|| at([0.5, 0.5]))
                    .flatten();
                let sag = middle.map_or(0.0, |truth| truth[1] - cell.interpolated(0.5, 0.5)[1]);
                return cells.push(Cell { sag, ..cell });
            }
        } else if square.width <= BLANK_SIDE
            && corners == [None; 4]
            && between.all(|it| at(it).is_none())
        {
            return;
        }
        for quarter in square.pieces(square.width / 2, square.width / 2) {
            self.divide(quarter, wanted, fits, cells);
        }
    }

    /// The corners of a cell of one sample. Such a sample lies beside a seam or an edge, so its steps are
    /// taken from the side where they are shorter.
    fn corners_of_sample(&self, x: f64, y: f64) -> Option<[Position; 4]> {
        let own = self.position(x, y)?;
        let step = |across: f64, down: f64| {
            let steps = [1.0, -1.0].into_iter().filter_map(|sign| {
                let other = self.position(x + sign * across, y + sign * down)?;
                Some([0, 1].map(|axis| sign * (other[axis] - own[axis])))
            });
            steps
                .min_by(|a, b| a[0].hypot(a[1]).total_cmp(&b[0].hypot(b[1])))
                .unwrap_or([0.0; 2])
        };
        let add = |a: Position, b: Position| [a[0] + b[0], a[1] + b[1]];
        let (across, down) = (step(1.0, 0.0), step(0.0, 1.0));
        Some([
            own,
            add(own, across),
            add(own, down),
            add(add(own, across), down),
        ])
    }
}

/// Makes the corners exactly parallel to the source's axes, if only rounding keeps them from being so.
fn straightened([a, b, c, d]: [Position; 4]) -> [Position; 4] {
    let is_upright = [a[0] - c[0], b[0] - d[0], a[1] - b[1], c[1] - d[1]]
        .iter()
        .all(|gap| gap.abs() < 1e-7);
    if is_upright {
        [a, [b[0], a[1]], [a[0], c[1]], [b[0], c[1]]]
    } else {
        [a, b, c, d]
    }
}

impl Cell {
    fn interpolated(&self, across: f64, down: f64) -> Position {
        let [a, b, c, d] = self.corners;
        [0, 1].map(|axis| {
            let (left, right) = (
                a[axis] + (c[axis] - a[axis]) * down,
                b[axis] + (d[axis] - b[axis]) * down,
            );
            left + (right - left) * across
        })
    }

    /// The position of the square's first sample in row `y`, and the step to the next.
    pub fn line(&self, y: i64) -> (Position, Position) {
        let side = f64::from(self.square.width);
        let down = (y - self.square.y) as f64 / side;
        let [first, far] = [0.0, 1.0].map(|across| self.interpolated(across, down));
        (
            [first[0], first[1] + 4.0 * down * (1.0 - down) * self.sag],
            [0, 1].map(|axis| (far[axis] - first[axis]) / side),
        )
    }

    /// The wanted columns, counted from the square's first.
    pub fn columns(&self) -> std::ops::Range<u32> {
        let first = (self.window.x - self.square.x) as u32;
        first..first + self.window.width
    }

    /// How many of the source's columns and rows a sample spans. Turning it changes neither.
    pub fn spans(&self) -> [f64; 2] {
        let [a, b, c, _] = self.corners;
        [0, 1]
            .map(|axis| (b[axis] - a[axis]).hypot(c[axis] - a[axis]) / f64::from(self.square.width))
    }

    /// Whether its rows and columns are parallel to the source's.
    pub fn is_upright(&self) -> bool {
        let [a, b, c, d] = self.corners;
        [a[0], b[0], a[1], c[1]] == [c[0], d[0], b[1], d[1]]
    }

    /// The least and the greatest column and row of the wanted positions.
    pub fn hull(&self) -> [Position; 2] {
        let (columns, mut hull) = (self.columns(), [[f64::MAX; 2], [f64::MIN; 2]]);
        for (first, step) in [self.window.y, self.window.rows().end - 1].map(|y| self.line(y)) {
            for (column, axis) in [columns.start, columns.end - 1]
                .into_iter()
                .flat_map(|it| [(it, 0), (it, 1)])
            {
                let at = first[axis] + step[axis] * f64::from(column);
                (hull[0][axis], hull[1][axis]) = (hull[0][axis].min(at), hull[1][axis].max(at));
            }
        }
        hull
    }
}
