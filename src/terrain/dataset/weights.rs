//! Fits the weights that predict a tile's counts from their neighbours, by least squares.

use crate::sys::vector::vectorized;

/// The columns to the right and the rows up of the neighbours, besides that to the left.
const NEIGHBOURS: [(isize, usize); COUNT] = [
    (0, 1),
    (-1, 1),
    (1, 1),
    (-2, 0),
    (0, 2),
    (1, 2),
    (-2, 1),
    (-1, 2),
    (2, 1),
];
pub(super) const COUNT: usize = 9;

/// A weight of 1 is 1 << this.
pub(super) const FRACTION_BITS: u32 = 10;

/// What each neighbour's rise over the left one adds to the prediction.
pub(super) type Weights = [i16; COUNT];

/// Left + up - upper left, which a tile that tells little keeps close to.
const PLANE: [f64; COUNT] = [1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0];

/// How far before a count each neighbour lies, in a tile of `width`. It means nothing unless [`has_all`] holds.
fn distances(width: usize) -> [usize; COUNT] {
    NEIGHBOURS.map(|(right, up)| (up * width).wrapping_add_signed(-right))
}

/// Whether all the neighbours of a count lie within the tile.
#[inline(always)]
pub(super) fn has_all(x: usize, y: usize, width: usize) -> bool {
    x >= 2 && y >= 2 && x + 2 < width
}

/// The weights of the count to the left and of the one before that, if each neighbour is weighed as it is.
pub(super) fn of_own_row(weights: Weights) -> (i64, i64) {
    (
        (1 << FRACTION_BITS) - weights.iter().copied().map(i64::from).sum::<i64>(),
        weights[3].into(),
    )
}

/// Sets the `sums` of a row to what the two rows above it add to each prediction. They are the last of `earlier`.
pub(super) fn sum_rows_above(weights: Weights, earlier: &[i32], sums: &mut [i64]) {
    let width = sums.len();
    let (Some(inner), true) = (
        sums.get_mut(2..width.saturating_sub(2)),
        earlier.len() >= 2 * width,
    ) else {
        return;
    };
    inner.fill(0);
    vectorized(
        #[inline(always)]
        || {
            for ((distance, weight), _) in distances(width)
                .into_iter()
                .zip(weights)
                .zip(NEIGHBOURS)
                .filter(|(_, (_, up))| *up > 0)
            {
                for (sum, &count) in inner
                    .iter_mut()
                    .zip(&earlier[earlier.len() + 2 - distance..])
                {
                    *sum += i64::from(weight) * i64::from(count);
                }
            }
        },
    );
}

/// The weights that best predict the `counts` of a tile of `width`. `voids` is empty if there is none.
pub(super) fn fit(counts: &[i32], voids: &[bool], width: usize) -> Weights {
    // The normal equations, each with its right side last.
    let mut rows: [[f64; COUNT + 1]; COUNT] = std::array::from_fn(|row| {
        std::array::from_fn(|column| {
            if column == COUNT {
                PLANE[row]
            } else {
                f64::from(column == row)
            }
        })
    });
    let distances = distances(width);
    // One in five tells the same as all, and falls in other columns from row to row.
    for at in (0..counts.len())
        .step_by(5)
        .filter(|at| has_all(at % width, at / width, width))
    {
        if !voids.is_empty()
            && distances
                .iter()
                .chain(&[0, 1])
                .any(|distance| voids[at - distance])
        {
            continue;
        }
        let rises: [f64; COUNT + 1] = std::array::from_fn(|index| {
            f64::from(counts[at - distances.get(index).unwrap_or(&0)]) - f64::from(counts[at - 1])
        });
        // The bits follow the logarithm of an error, so cliffs must not outweigh the rest.
        let share = (1.0
            + (rises[COUNT] - rises[0] + rises[1]).abs()
            + (rises[2] - rises[0] + rises[1] - rises[0]).abs())
        .recip();
        for (row, rise) in rows.iter_mut().zip(rises) {
            row.iter_mut()
                .zip(rises)
                .for_each(|(sum, other)| *sum += share * rise * other);
        }
    }
    // The matrix is positive definite, so no row needs swapping. Any weights are right, if not good.
    for pivot in 0..COUNT {
        let unit = rows[pivot].map(|value| value / rows[pivot][pivot]);
        for row in &mut rows {
            let factor = row[pivot];
            row.iter_mut()
                .zip(unit)
                .for_each(|(value, part)| *value -= factor * part);
        }
        rows[pivot] = unit;
    }
    rows.map(|row| (row[COUNT] * f64::from(1 << FRACTION_BITS)).round() as i16)
}
