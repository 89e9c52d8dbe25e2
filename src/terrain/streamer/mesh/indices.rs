//! The triangles of a quarter, and which of them to draw beside which neighbours.

use std::array;
use std::cmp::Ordering;
use std::ops::Range;

use super::{Edges, Vertex};
use crate::terrain::model::Window;
use crate::terrain::streamer::space::Offset;

/// The direction out of each side, in the order of the ring.
const OUTWARDS: [Offset; 4] = [[0, -1], [1, 0], [0, 1], [-1, 0]];

type Triangle = [u32; 3];

/// The numbers of a quarter's vertices.
pub struct Topology {
    first: u32,
    width: u32,
    height: u32,
    is_mirrored: bool,
}

/// Where a quarter's triangles are in the index buffer. Those for neighbours of its own level are contiguous.
pub struct Ranges {
    /// Between the centres.
    body: Range<u32>,
    /// Between the centres and each side of the ring: the first triangle, those in the middle, and the last.
    borders: [[Range<u32>; 3]; 4],
    seams: [Seam; 4],
}

/// What a side has for a neighbour of another level.
enum Seam {
    /// In place of the whole border, or of the triangle at either end if only the corner there is coarser.
    Stitched {
        border: Range<u32>,
        ends: [Range<u32>; 2],
    },
    Skirt(Range<u32>),
}

impl Topology {
    pub fn new(quarter: Window, first: usize, is_mirrored: bool) -> Self {
        Self {
            first: first as u32,
            width: quarter.width,
            height: quarter.height,
            is_mirrored,
        }
    }

    /// The samples along a side.
    fn len(&self, side: usize) -> u32 {
        [self.width, self.height][side % 2]
    }

    fn centre(&self, x: u32, y: u32) -> u32 {
        self.first + y * self.width + x
    }

    /// The centre that is `at` samples along a side.
    fn inner(&self, side: usize, at: u32) -> u32 {
        let (right, bottom) = (self.width - 1, self.height - 1);
        match side {
            0 => self.centre(at, 0),
            1 => self.centre(right, at),
            2 => self.centre(right - at, bottom),
            _ => self.centre(0, bottom - at),
        }
    }

    fn ring_len(&self) -> u32 {
        4 * (self.width + self.height)
    }

    /// The ring's vertex that is `at` half samples along a side.
    fn ring(&self, side: usize, at: u32) -> u32 {
        let before: u32 = (0..side).map(|side| 2 * self.len(side)).sum();
        self.centre(0, self.height) + (before + at) % self.ring_len()
    }

    fn twin(&self, side: usize, at: u32) -> u32 {
        self.ring(side, at) + self.ring_len()
    }

    /// The triangles between a side's centres and the vertices that `outer` gives along it.
    fn border(&self, side: usize, outer: impl Fn(u32) -> u32) -> Vec<Triangle> {
        let sample = |at: u32| {
            let (inner, [a, b, c]) = (
                self.inner(side, at),
                [0, 1, 2].map(|half| outer(2 * at + half)),
            );
            let onward = (at + 1 < self.len(side)).then(|| [c, self.inner(side, at + 1), inner]);
            [[a, b, inner], [b, c, inner]].into_iter().chain(onward)
        };
        (0..self.len(side)).flat_map(sample).collect()
    }

    fn skirt(&self, side: usize) -> Vec<Triangle> {
        let wall = |at: u32| {
            let [(a, below_a), (b, below_b)] =
                [at, at + 1].map(|at| (self.ring(side, at), self.twin(side, at)));
            [[b, a, below_a], [b, below_a, below_b]]
        };
        (0..2 * self.len(side)).flat_map(wall).collect()
    }

    pub fn add_indices(&self, vertices: &[Vertex], edges: Edges, indices: &mut Vec<u32>) -> Ranges {
        let mut add = |triangles: &[Triangle]| {
            let start = indices.len() as u32;
            for &[a, b, c] in triangles {
                if [a, b, c]
                    .iter()
                    .all(|&at| vertices[at as usize].normal[3] != 0)
                {
                    indices.extend_from_slice(&if self.is_mirrored {
                        [a, c, b]
                    } else {
                        [a, b, c]
                    });
                }
            }
            start..indices.len() as u32
        };
        let mut body = add(&[]);
        for (x, y) in (1..self.height).flat_map(|y| (1..self.width).map(move |x| (x, y))) {
            let [a, b, c, d] =
                [(x - 1, y - 1), (x, y - 1), (x, y), (x - 1, y)].map(|(x, y)| self.centre(x, y));
            body.end = add(&[[a, b, c], [a, c, d]]).end;
        }
        let borders = array::from_fn(|side| {
            let border = self.border(side, |at| self.ring(side, at));
            let last = border.len() - 1;
            [&border[..1], &border[1..last], &border[last..]].map(&mut add)
        });
        let seams = array::from_fn(|side| match edges {
            Edges::Skirts => Seam::Skirt(add(&self.skirt(side))),
            Edges::Stitched => {
                let is_corner = |at: u32| at == 0 || at == 2 * self.len(side);
                let ends = self.border(side, |at| {
                    if is_corner(at) {
                        self.twin(side, at)
                    } else {
                        self.ring(side, at)
                    }
                });
                Seam::Stitched {
                    border: add(&self.border(side, |at| self.twin(side, at))),
                    ends: [&ends[..1], &ends[ends.len() - 1..]].map(&mut add),
                }
            }
        });
        Ranges {
            body,
            borders,
            seams,
        }
    }
}

impl Ranges {
    /// Calls `draw` with the ranges to draw for a quarter. `beside` tells how each neighbour's level compares
    /// to the quarter's own.
    pub fn choose(
        &self,
        beside: impl Fn(Offset) -> Option<Ordering>,
        mut draw: impl FnMut(Range<u32>),
    ) {
        let is_coarser = |offset| beside(offset) == Some(Ordering::Greater);
        // The coarsest of the patches that meet at a corner gives it its height. This is the one after `side`.
        let has_coarser_corner = |side: usize| {
            let (a, b) = (OUTWARDS[side % 4], OUTWARDS[(side + 1) % 4]);
            [a, b, [a[0] + b[0], a[1] + b[1]]]
                .into_iter()
                .any(is_coarser)
        };
        draw(self.body.clone());
        for (side, [first, middle, last]) in self.borders.iter().enumerate() {
            match &self.seams[side] {
                Seam::Stitched { border, .. } if is_coarser(OUTWARDS[side]) => draw(border.clone()),
                Seam::Stitched { ends, .. } => {
                    draw(
                        if has_coarser_corner(side + 3) {
                            &ends[0]
                        } else {
                            first
                        }
                        .clone(),
                    );
                    draw(middle.clone());
                    draw(
                        if has_coarser_corner(side) {
                            &ends[1]
                        } else {
                            last
                        }
                        .clone(),
                    );
                }
                Seam::Skirt(_) => draw(first.start..last.end),
            }
        }
        for (seam, outwards) in self.seams.iter().zip(OUTWARDS) {
            if let (Seam::Skirt(skirt), Some(_)) = (seam, beside(outwards)) {
                draw(skirt.clone());
            }
        }
    }
}
