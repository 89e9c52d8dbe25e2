//! A ray on its way down the pyramid: which nodes it may hit, and where it hits a tile.

use std::ops::Range;

use glam::DVec3;

use super::march::Line;
use super::{Hit, Ray, to_level};
use crate::error::Result;
use crate::terrain::streamer::node::Node;
use crate::terrain::streamer::space::{Bounds, Globe, Space, corners, middle, scale};
use crate::terrain::streamer::tile::Tile;

/// On a globe, the ground is solid to this share of the radius below its surface, and unknown heights reach as far
/// above. That is 127 km on the Earth, and more than the relief of the Moon or Mars.
const CRUST: f64 = 0.02;

/// In a globe's grid a ray is bent. It is cut into straight pieces that stray from it by at most so many
/// metres, and by this share of a sample. Both double with each level.
const STRAY_METRES: f64 = 0.01;
const STRAY_SAMPLES: f64 = 1e-4;
/// This many halvings take a piece from the size of a planet down to a metre.
const HALVINGS_MAX: u32 = 24;

pub struct Cast<'a> {
    space: &'a Space,
    line: Line,
    /// The ray's length, or the way to the nearest hit so far.
    end: f64,
    pub hit: Option<Hit>,
}

impl<'a> Cast<'a> {
    pub(super) fn new(space: &'a Space, ray: &Ray) -> Result<Self> {
        let (start, delta, end) = ray.checked()?;
        Ok(Self {
            space,
            line: Line { start, delta },
            end,
            hit: None,
        })
    }

    /// Has `enter` look into each of `nodes` that the ray may hit, the nearest first, until the rest lie beyond a hit.
    pub(super) fn visit<'n>(
        &mut self,
        nodes: &'n [Node],
        mut enter: impl FnMut(&mut Self, &'n Node) -> Result<()>,
    ) -> Result<()> {
        let mut crossed = Vec::from_iter(
            nodes
                .iter()
                .filter_map(|node| Some((self.span_in(node)?.start, node))),
        );
        crossed.sort_unstable_by(|a, b| a.0.total_cmp(&b.0));
        for (start, node) in crossed {
            if start <= self.end {
                enter(self, node)?;
            }
        }
        Ok(())
    }

    /// The part of the ray that is no higher than the node's samples, and within the half sample beyond its
    /// edge that those bear on. The surface is nowhere higher than the highest of the samples around it, so
    /// each hit lies in such a part of some node.
    fn span_in(&self, node: &Node) -> Option<Range<f64>> {
        let (Some(globe), Some(sector)) = (&self.space.globe, &node.sector) else {
            let (Bounds { min, max }, [x, y]) = (
                node.bounds,
                self.space.frame.step().map(|step| step.abs() / 2.0),
            );
            let corners = [
                DVec3::new(min[0] - x, min[1] - y, f64::NEG_INFINITY),
                DVec3::new(max[0] + x, max[1] + y, ceiling(node)),
            ];
            return self.line.clip(corners, 0.0..self.end);
        };
        let crust = CRUST * globe.ellipsoid.equatorial_radius();
        let aligned = Line {
            start: sector.aligned(self.line.start),
            delta: sector.aligned(self.line.delta),
        };
        let above = (ceiling(node) - node.bounds.max[2]).min(crust);
        let [min, max] = sector.corners(above);
        aligned.clip([min - crust * DVec3::Z, max], 0.0..self.end)
    }

    /// Looks for a hit on the surface of `tile`, within `node`, which is that tile or one below it.
    pub(super) fn cross(&mut self, tile: &Tile, node: &Node) {
        let Some(span) = self.span_in(node) else {
            return;
        };
        match self.space.globe {
            Some(globe) => {
                let ends = [span.start, span.end]
                    .map(|t| globe.to_grid(self.line.at(t), middle(node.footprint).x));
                self.cross_bent(&globe, tile, node, span, ends, HALVINGS_MAX);
            }
            None => {
                let [x, y] = self.space.frame.step();
                let (start, delta) = (
                    self.space.to_grid(self.line.at(span.start)),
                    self.line.delta / DVec3::new(x, y, 1.0),
                );
                self.cross_straight(tile, node, Line { start, delta }, span);
            }
        }
    }

    /// Looks for a hit on a globe, by halving `span` until it is nearly straight in the grid. `ends` are its
    /// two ends in the grid.
    fn cross_bent(
        &mut self,
        globe: &Globe,
        tile: &Tile,
        node: &Node,
        span: Range<f64>,
        ends: [DVec3; 2],
        halvings: u32,
    ) {
        let (half, level) = (span.start.midpoint(span.end), tile.id().level);
        let (exact, straight) = (self.line.at(half), ends[0].midpoint(ends[1]));
        let stray = exact.distance(globe.tangent(straight.truncate()).point(straight.z));
        // A ray is lowest between its ends, and sags no more than twice as far anywhere as in the middle.
        if span.start > self.end || ends[0].z.min(ends[1].z) - 2.0 * stray > ceiling(node) {
            return;
        }
        if stray <= STRAY_METRES.min(STRAY_SAMPLES * self.space.spacing(0)) * scale(level) {
            let delta = (ends[1] - ends[0]) / (span.end - span.start).max(f64::MIN_POSITIVE);
            self.cross_straight(
                tile,
                node,
                Line {
                    start: ends[0],
                    delta,
                },
                span,
            );
        } else if halvings > 0 {
            let between = globe.to_grid(exact, middle(node.footprint).x);
            self.cross_bent(
                globe,
                tile,
                node,
                span.start..half,
                [ends[0], between],
                halvings - 1,
            );
            self.cross_bent(
                globe,
                tile,
                node,
                half..span.end,
                [between, ends[1]],
                halvings - 1,
            );
        }
    }

    /// Looks for a hit along `line`, which is in the grid and starts where `span` does.
    fn cross_straight(&mut self, tile: &Tile, node: &Node, line: Line, span: Range<f64>) {
        let ([first, end], [mut map_first, mut map_end]) =
            (corners(node.footprint), corners(self.space.extent));
        if self.space.wraps() {
            (map_first.x, map_end.x) = (f64::NEG_INFINITY, f64::INFINITY);
        }
        let (min, max) = ((first - 0.5).max(map_first), (end + 0.5).min(map_end));
        let column = [min.extend(f64::NEG_INFINITY), max.extend(f64::INFINITY)];
        let Some(within) = line.clip(column, 0.0..span.end.min(self.end) - span.start) else {
            return;
        };
        let level = tile.id().level;
        let own = Line {
            start: to_level(line.start.truncate(), level).extend(line.start.z),
            delta: (line.delta.truncate() / scale(level)).extend(line.delta.z),
        };
        if let Some((t, cell)) = own.march(&tile.0.heights, &tile.0.peaks, within) {
            let (place, gradient) = (line.at(t), cell.at(own.at(t).truncate()).1 / scale(level));
            self.end = span.start + t;
            self.hit = Some(Hit {
                position: self.line.at(self.end).into(),
                normal: self.space.tangent(place.truncate()).normal(gradient).into(),
                height: place.z,
                distance: self.end,
            });
        }
    }
}

/// A height that none of the node's exceeds, even once they are rounded to `f32`.
fn ceiling(node: &Node) -> f64 {
    match node.is_estimate {
        true => f64::INFINITY,
        false => (node.bounds.max[2] as f32).next_up().into(),
    }
}
