//! Which place of which tile each pixel shows.
//!
//! A processor cannot draw a triangle for each sample, so a patch is drawn as a coarser net with a skirt. Only
//! outlines depend on that: each pixel is shaded from the tile's own samples.

use std::ops::Range;

use glam::{DVec2, DVec3, Vec2};
use terrapage::terrain::streamer::{Patch, Tile};

use super::{Lens, Planet};

/// The most pixels along the side of a net's cell, where the patch is nearest.
const CELL_PIXELS: f64 = 9.0;
/// The cells along the side of a block, which a strip takes or leaves as one.
const BLOCK: usize = 8;

#[derive(Clone, Copy)]
struct Knot {
    /// From the eye, along the picture's axes.
    point: DVec3,
    /// From the picture's lower left corner. It is NaN if the knot is not ahead of the eye.
    pixel: Vec2,
    /// The tile's column and row.
    sample: Vec2,
    /// A bit for each side of the view that it is beyond.
    beyond: u8,
}

pub struct Net<'a> {
    tile: &'a Tile,
    /// Row by row. The outermost are the hem of the skirt.
    knots: Vec<Knot>,
    width: usize,
    /// The first knot of each block that may be in view, and the columns of pixels that it spans.
    blocks: Vec<(usize, Range<f32>)>,
}

impl<'a> Net<'a> {
    pub fn new(patch: &'a Patch, planet: &Planet, lens: &Lens) -> Self {
        let (tile, samples) = (&patch.tile, patch.samples);
        let spacing = planet.step.abs().max_element() * 2_f64.powi(tile.id().level.into());
        let stride = (CELL_PIXELS * distance(patch, planet, lens) / (lens.focal_length * spacing))
            .clamp(1.0, 16.0) as usize;
        let edges = |span: Range<i64>| {
            let inner = span
                .clone()
                .step_by(stride)
                .chain([span.end])
                .map(|at| (at, false));
            let all = [(span.start, true)]
                .into_iter()
                .chain(inner)
                .chain([(span.end, true)]);
            Vec::from_iter(all.map(|(at, is_hem)| (at as f64 - 0.5, is_hem)))
        };
        let (columns, rows) = (edges(samples.columns()), edges(samples.rows()));
        let (origin, step, cell) = (tile.position(0, 0), tile.step(), spacing * stride as f64);
        // A neighbour's edge may lie lower by the relief, and by the sag of a longer chord.
        let hem = (patch.bounds.max[2] - patch.bounds.min[2]).min(4.0 * cell)
            + 0.01 * cell
            + 2.0 * cell * cell / planet.radius();
        let knot = |(column, is_side): (f64, bool), (row, is_end): (f64, bool)| {
            let height = tile.height_at(origin[0] + column * step[0], origin[1] + row * step[1]);
            let height = height
                .map_or(patch.bounds.min[2], f64::from)
                .max(planet.sea_level());
            let point = tile.point(
                column,
                row,
                if is_side || is_end {
                    height - hem
                } else {
                    height
                },
            );
            Knot::new(lens, point.into(), DVec2::new(column, row))
        };
        let knots = Vec::from_iter(
            rows.iter()
                .flat_map(|&row| columns.iter().map(move |&column| knot(column, row))),
        );
        let mut net = Self {
            tile,
            knots,
            width: columns.len(),
            blocks: Vec::new(),
        };
        let width = net.width;
        let firsts = (0..rows.len() - 1)
            .step_by(BLOCK)
            .flat_map(|y| (0..width - 1).step_by(BLOCK).map(move |x| y * width + x));
        net.blocks = firsts
            .filter_map(|first| Some((first, net.columns_of(first)?)))
            .collect();
        net
    }

    /// The knots from `first` on, up to `side` each way, and but for the last `spare` of each row and column.
    fn knots_from(
        &self,
        first: usize,
        side: usize,
        spare: usize,
    ) -> impl Iterator<Item = usize> + Clone + use<> {
        let (x, y, width) = (first % self.width, first / self.width, self.width);
        let rows = y..(y + side).min(self.knots.len() / width - spare);
        rows.flat_map(move |y| (x..(x + side).min(width - spare)).map(move |x| y * width + x))
    }

    fn columns_of(&self, first: usize) -> Option<Range<f32>> {
        let knots = self
            .knots_from(first, BLOCK + 1, 0)
            .map(|at| &self.knots[at]);
        extent(knots).map(|[min, max]| min.x..max.x)
    }
}

/// About how far the nearest place of `patch` is from the eye.
fn distance(patch: &Patch, planet: &Planet, lens: &Lens) -> f64 {
    let [longitude, latitude, height] = planet.ellipsoid.to_geodetic(lens.eye.into());
    let (tile, [min, max]) = (
        &patch.tile,
        [patch.bounds.min, patch.bounds.max].map(DVec3::from),
    );
    let under = DVec2::from(planet.frame.world_to_local(longitude, latitude))
        .extend(height)
        .clamp(min, max);
    // Across the antimeridian, the nearest place is on the patch's other side.
    let places = [under, under.with_x(min.x), under.with_x(max.x)].into_iter();
    let samples = places
        .map(|it| (it.truncate() - DVec2::from(tile.position(0, 0))) / DVec2::from(tile.step()));
    samples
        .map(|it| lens.eye.distance(tile.point(it.x, it.y, under.z).into()))
        .fold(f64::INFINITY, f64::min)
}

impl Knot {
    fn new(lens: &Lens, point: DVec3, sample: DVec2) -> Self {
        let point = lens.rotation * (point - lens.eye);
        let (scaled, reach) = (point.truncate() * lens.focal_length, lens.half * point.z);
        Self {
            point,
            pixel: if point.z > 0.0 {
                (scaled / point.z + lens.half).as_vec2()
            } else {
                Vec2::NAN
            },
            sample: sample.as_vec2(),
            beyond: (scaled.cmpgt(reach).bitmask() | scaled.cmplt(-reach).bitmask() << 2) as u8
                | u8::from(point.z <= 0.0) << 4,
        }
    }
}

/// The corners of the pixels that a shape between `knots` may cover, unless it is out of view.
#[inline]
fn extent<'a>(knots: impl Iterator<Item = &'a Knot>) -> Option<[Vec2; 2]> {
    let (mut min, mut max, mut beyond, mut is_behind) =
        (Vec2::INFINITY, Vec2::NEG_INFINITY, u8::MAX, false);
    for knot in knots {
        (min, max) = (min.min(knot.pixel), max.max(knot.pixel));
        (beyond, is_behind) = (beyond & knot.beyond, is_behind | knot.pixel.x.is_nan());
    }
    (beyond == 0).then_some(if is_behind {
        [Vec2::NEG_INFINITY, Vec2::INFINITY]
    } else {
        [min, max]
    })
}

/// The nearest ground in a pixel.
#[derive(Clone, Copy)]
pub struct Fragment<'a> {
    pub tile: &'a Tile,
    /// The tile's column and row.
    pub sample: Vec2,
    pub depth: f64,
}

/// Some columns of the picture, each from the bottom up.
pub struct Strip<'a> {
    lens: &'a Lens,
    columns: Range<usize>,
    height: usize,
    fragments: Vec<Option<Fragment<'a>>>,
}

impl<'a> Strip<'a> {
    pub fn new(lens: &'a Lens, first: usize, width: usize) -> Self {
        let height = (2.0 * lens.half.y) as usize;
        Self {
            lens,
            columns: first..first + width,
            height,
            fragments: vec![None; width * height],
        }
    }

    pub fn draw(&mut self, net: &Net<'a>) {
        let (left, right) = (self.columns.start as f32, self.columns.end as f32);
        for (first, _) in net
            .blocks
            .iter()
            .filter(|(_, columns)| columns.start < right && columns.end > left)
        {
            for at in net.knots_from(*first, BLOCK, 1) {
                self.draw_cell(
                    net.tile,
                    [at, at + 1, at + net.width + 1, at + net.width].map(|at| &net.knots[at]),
                );
            }
        }
    }

    /// Each pixel's ray is set against the planes through the eye and the edges, so nothing is clipped.
    #[inline]
    fn draw_cell(&mut self, tile: &'a Tile, knots @ [a, b, c, d]: [&Knot; 4]) {
        let Some([min, max]) = extent(knots.into_iter()) else {
            return;
        };
        // Those whose centres lie within, with a little to spare for rounding.
        let span = |min: f32, max: f32, all: Range<usize>| {
            all.start.max((min + 0.499) as usize)..all.end.min((max + 0.501) as usize)
        };
        let (columns, rows) = (
            span(min.x, max.x, self.columns.clone()),
            span(min.y, max.y, 0..self.height),
        );
        if columns.is_empty() || rows.is_empty() {
            return;
        }
        for [a, b, c] in [[a, b, c], [a, c, d]] {
            let planes = [
                b.point.cross(c.point),
                c.point.cross(a.point),
                a.point.cross(b.point),
            ];
            let volume = a.point.dot(planes[0]);
            for (x, y) in columns
                .clone()
                .flat_map(|x| rows.clone().map(move |y| (x, y)))
            {
                let ray = self.place(x, y).extend(self.lens.focal_length);
                let shares = DVec3::from(planes.map(|plane| plane.dot(ray))) * volume.signum();
                if shares.min_element() < 0.0 {
                    continue;
                }
                let sum = shares.element_sum();
                let (depth, fragment) = (
                    volume.abs() * self.lens.focal_length / sum,
                    &mut self.fragments[(x - self.columns.start) * self.height + y],
                );
                if depth > 0.0 && depth < fragment.map_or(f64::INFINITY, |it| it.depth) {
                    let shares = (shares / sum).as_vec3();
                    *fragment = Some(Fragment {
                        tile,
                        sample: shares.x * a.sample + shares.y * b.sample + shares.z * c.sample,
                        depth,
                    });
                }
            }
        }
    }

    /// A pixel's centre, from the picture's middle.
    fn place(&self, x: usize, y: usize) -> DVec2 {
        DVec2::new(x as f64, y as f64) + 0.5 - self.lens.half
    }

    /// Each pixel's place and ground, in the picture's order.
    pub fn fragments(&self) -> impl Iterator<Item = (DVec2, Option<Fragment<'a>>)> {
        let places = self
            .columns
            .clone()
            .flat_map(|x| (0..self.height).map(move |y| (x, y)));
        places
            .map(|(x, y)| self.place(x, y))
            .zip(self.fragments.iter().copied())
    }
}
