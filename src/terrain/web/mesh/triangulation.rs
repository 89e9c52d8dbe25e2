//! The triangles of a square grid of heights, as a right-triangulated irregular network (RTIN).
//!
//! A triangle is halved at the middle of its long side, together with the one across that side. Unlike in the usual
//! method, its error is measured at every sample under it, so the bound is a true one. All samples of the square's edge
//! are vertices, so that neighbours agree whatever lies within them.

/// A column and a row.
pub(super) type Point = [i32; 2];

/// The ends of the long side, and then the right angle. On the ground they run counter-clockwise.
type Triangle = [Point; 3];

/// The heights of a square's samples, and of those just around it.
pub(super) struct Posts {
    /// The square's last column and row, a power of two.
    pub cells: i32,
    pub heights: Vec<f64>,
}

impl Posts {
    #[inline(always)]
    pub fn index(&self, [x, y]: Point) -> usize {
        ((y + 1) * (self.cells + 3) + x + 1) as usize
    }

    #[inline(always)]
    pub fn at(&self, point: Point) -> f64 {
        self.heights[self.index(point)]
    }

    fn contains(&self, point: Point) -> bool {
        point.iter().all(|at| (0..=self.cells).contains(at))
    }

    /// Whether no sample under `triangle` is further than `max_error` from it.
    fn fit(&self, triangle @ [a, b, c]: Triangle, max_error: f64) -> bool {
        // Its short sides are at right angles and of one length, so a sample's shares of them are two dot products.
        let [to_a, to_b] = [a, b].map(|end| [end[0] - c[0], end[1] - c[1]]);
        let whole = to_a[0] * to_a[0] + to_a[1] * to_a[1];
        let [rise_a, rise_b] = [a, b].map(|end| (self.at(end) - self.at(c)) / f64::from(whole));
        let [columns, rows] = [0, 1].map(|axis| {
            let [p, q, r] = triangle.map(|corner| corner[axis]);
            p.min(q).min(r)..p.max(q).max(r) + 1
        });
        rows.into_iter().all(|y| {
            columns.clone().all(|x| {
                let [along_a, along_b] =
                    [to_a, to_b].map(|side| (x - c[0]) * side[0] + (y - c[1]) * side[1]);
                let plane = self.at(c) + f64::from(along_a) * rise_a + f64::from(along_b) * rise_b;
                along_a < 0
                    || along_b < 0
                    || along_a + along_b > whole
                    || (plane - self.at([x, y])).abs() <= max_error
            })
        })
    }
}

/// Shows `visit` the triangles that keep within `max_error` and have no side of more than `span_max` cells each way.
pub(super) fn triangulate(
    posts: &Posts,
    max_error: f64,
    span_max: i32,
    visit: &mut impl FnMut(Triangle),
) {
    let (last, is_vertex) = (posts.cells, choose_vertices(posts, max_error, span_max));
    let mut open = vec![
        [[0, 0], [last, last], [last, 0]],
        [[last, last], [0, 0], [0, last]],
    ];
    while let Some([a, b, c]) = open.pop() {
        let middle = [(a[0] + b[0]) / 2, (a[1] + b[1]) / 2];
        match (a[0] + b[0]) % 2 == 0 && (a[1] + b[1]) % 2 == 0 && is_vertex[posts.index(middle)] {
            true => open.extend([[c, a, middle], [b, c, middle]]),
            false => visit([a, b, c]),
        }
    }
}

/// For each sample, whether the two triangles whose long side it halves are split. The smallest come first, since a
/// triangle is split if either of its halves is.
fn choose_vertices(posts: &Posts, max_error: f64, span_max: i32) -> Vec<bool> {
    let mut is_vertex = vec![false; posts.heights.len()];
    // The long side reaches so far either way from its middle, and the right angles lie as far to its sides.
    let mut choose = |middle @ [x, y]: Point, [dx, dy]: Point| {
        let ends = [[x - dx, y - dy], [x + dx, y + dy]];
        let needs_split = |corner: Point| {
            let halves_split = || {
                ends.iter().any(|end| {
                    is_vertex[posts.index([(end[0] + corner[0]) / 2, (end[1] + corner[1]) / 2])]
                })
            };
            match dx.abs() + dy.abs() {
                _ if !posts.contains(corner) => true,
                1 => false,
                // Its only other samples are the middles of its short sides.
                2 if dx != 0 && dy != 0 => halves_split(),
                _ => halves_split() || !posts.fit([ends[0], ends[1], corner], max_error),
            }
        };
        let is_split = 2 * dx.abs().max(dy.abs()) > span_max
            || ((posts.at(ends[0]) + posts.at(ends[1])) / 2.0 - posts.at(middle)).abs() > max_error
            || needs_split([x - dy, y + dx])
            || needs_split([x + dy, y - dx]);
        is_vertex[posts.index(middle)] = is_split;
    };
    for half in (0..posts.cells.ilog2()).map(|level| 1 << level) {
        let squares = posts.cells / (2 * half);
        for (line, square) in
            (0..=squares).flat_map(|line| (0..squares).map(move |square| (line, square)))
        {
            let (on, along) = (2 * line * half, (2 * square + 1) * half);
            choose([along, on], [half, 0]);
            choose([on, along], [0, half]);
        }
        for (column, row) in
            (0..squares).flat_map(|row| (0..squares).map(move |column| (column, row)))
        {
            // Diagonals alternate like the colours of a chessboard.
            let slant = if (column + row) % 2 == 0 { half } else { -half };
            choose(
                [(2 * column + 1) * half, (2 * row + 1) * half],
                [half, slant],
            );
        }
    }
    is_vertex
}
