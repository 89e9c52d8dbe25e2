//! One column of pixels: first how far away each is, then its colour.
//!
//! Each stage is a short loop of its own with few branches, so that the processor overlaps its turns.

use std::ops::Range;

use glam::{Vec2, Vec4};

use super::Scene;
use super::ground::{Piece, crossing};
use super::lanes::{LANES, clamp, gather, round};
use super::paint::{Painter, Surface};
use crate::viewer::field::mix;

/// A part of the walk that is over one piece, or over none: there the map has no data.
struct Leg<'a> {
    end: f32,
    piece: Option<&'a Piece<'a>>,
}

/// A place on the ground as the picture has it.
#[derive(Clone, Copy)]
struct Point {
    /// In pixels from the bottom.
    y: f32,
    /// One over the depth, which is what varies evenly from pixel to pixel.
    nearness: f32,
}

/// The places that a walk has looked at, and which of them are seen.
#[derive(Default)]
struct Profile {
    points: Vec<Point>,
    /// For a row, the point that was the first to rise above it, or 0 if that of the row below was.
    owners: Vec<u32>,
    /// The rows that the ground covers so far.
    top: usize,
}

/// Room for the work on a column, to be used for one after another.
pub struct Column<'a> {
    scene: &'a Scene<'a>,
    legs: Vec<Leg<'a>>,
    profile: Profile,
    /// For each row of the map's surface, from the bottom.
    depths: Vec<f32>,
    /// Each with its first row.
    surfaces: Vec<(usize, Surface)>,
}

impl<'a> Column<'a> {
    pub fn new(scene: &'a Scene<'a>) -> Self {
        Self {
            scene,
            legs: Vec::new(),
            profile: Profile::default(),
            depths: Vec::new(),
            surfaces: Vec::new(),
        }
    }

    /// From the bottom up: the plain before the map, the map's side, its surface, the plain behind
    /// it, and the sky. Each is drawn in whole fours, and the next covers what is too much.
    pub fn draw(&mut self, x: usize, pixels: &mut [u32]) {
        let scene = self.scene;
        let aside = (x as f32 + 0.5 - scene.size.width as f32 / 2.0) / scene.focal_length;
        let direction = scene.pose.forward().as_vec2() + aside * scene.pose.right().as_vec2();
        // Never along an axis, where a ray on a piece's edge would cross it at NaN.
        let direction = direction.map(|part| if part == 0.0 { 1e-12 } else { part });
        let painter = Painter::new(scene, direction);

        let mut over_map = crossing(scene.map, direction.recip());
        over_map.start = over_map.start.max(scene.shortest_step);
        let mut top = 0;
        if !over_map.is_empty() {
            self.plan(direction, &over_map);
            let side = self.walk(&painter, &over_map);
            painter.surroundings(0..side.start, pixels);
            painter.side(side.clone(), over_map.start, pixels);
            self.find_depths(side.end);
            self.find_surfaces(&painter, side.end);
            for (row, surface) in &self.surfaces {
                painter.ground(surface, *row).store(&mut pixels[*row..]);
            }
            top = self.profile.top;
        }
        painter.surroundings(top..pixels.len(), pixels);
    }

    fn plan(&mut self, direction: Vec2, over_map: &Range<f32>) {
        let crossed = (self.scene.pieces.iter())
            .map(|piece| (crossing(piece.corners, direction.recip()), piece))
            .filter(|(depths, _)| depths.start < depths.end && over_map.start < depths.end);
        let mut crossed = Vec::from_iter(crossed);
        crossed.sort_by(|a, b| a.0.start.total_cmp(&b.0.start));
        self.legs.clear();
        let mut reached = over_map.start;
        for (Range { start, end }, piece) in crossed {
            // A smaller gap is one of rounding.
            if start > reached * 1.0001 {
                self.legs.push(Leg {
                    end: start,
                    piece: None,
                });
            }
            self.legs.push(Leg {
                end,
                piece: Some(piece),
            });
            reached = end;
        }
        if self.legs.is_empty() || over_map.end > reached * 1.0001 {
            self.legs.push(Leg {
                end: over_map.end,
                piece: None,
            });
        }
    }

    /// Makes the profile, and returns the rows that show the map's side.
    fn walk(&mut self, painter: &Painter<'_>, over_map: &Range<f32>) -> Range<usize> {
        let Self {
            scene,
            legs,
            profile,
            ..
        } = self;
        let (rows, sea) = (scene.size.height as usize, scene.land.sea_level);
        profile.points.clear();
        profile.owners.clear();
        profile.owners.resize(rows + 1, 0);
        profile.top = 0;

        profile.look(scene, painter, legs[0].piece, &[over_map.start]);
        let foot = scene.project(scene.floor, over_map.start.recip());
        let side = ((foot + 0.5) as usize).min(profile.top)..profile.top;
        let mut steps = &scene.steps[scene
            .steps
            .partition_point(|&depth| depth <= over_map.start)..];
        for leg in legs.iter() {
            let mut own;
            (own, steps) = steps.split_at(steps.partition_point(|&depth| depth < leg.end));
            // Steps at which even the piece's highest sample is hidden need no look.
            let highest = leg
                .piece
                .map_or(f32::INFINITY, |piece| piece.highest.max(sea));
            let is_hidden =
                |depth: &f32| scene.project(highest, depth.recip()) < profile.top as f32;
            if own.first().is_some_and(is_hidden) {
                own = &own[own.partition_point(is_hidden).saturating_sub(1)..];
            }
            profile.look(scene, painter, leg.piece, own);
        }
        profile.look(scene, painter, legs[legs.len() - 1].piece, &[over_map.end]);
        side
    }

    fn find_depths(&mut self, first_row: usize) {
        let (
            Profile {
                points,
                owners,
                top,
            },
            mut owner,
        ) = (&self.profile, 1_usize);
        self.depths.clear();
        self.depths.extend((first_row..*top).map(|row| {
            owner = owner.max(owners[row] as usize);
            let (below, above) = (points[owner - 1], points[owner]);
            let share = (row as i32 as f32 + 0.5 - below.y) / (above.y - below.y);
            mix(below.nearness, above.nearness, share).recip()
        }));
    }

    fn find_surfaces(&mut self, painter: &Painter<'_>, mut row: usize) {
        self.surfaces.clear();
        let mut depths = &self.depths[..];
        for (rank, leg) in self.legs.iter().enumerate() {
            let is_last = rank + 1 == self.legs.len();
            let own;
            (own, depths) = depths.split_at(depths.partition_point(|&it| is_last || it < leg.end));
            for four in own.chunks(LANES) {
                self.surfaces
                    .push((row, painter.surface(leg.piece, padded(four))));
                row += four.len();
            }
        }
    }
}

impl Profile {
    fn look(
        &mut self,
        scene: &Scene<'_>,
        painter: &Painter<'_>,
        piece: Option<&Piece<'_>>,
        depths: &[f32],
    ) {
        let (eye, rows) = (scene.pose.eye.z as f32, scene.size.height as f32);
        for four in depths.chunks(LANES) {
            let depths = padded(four);
            let (heights, nearness) = (painter.heights(piece, depths), depths.recip());
            let y = (heights - eye) * scene.focal_length * nearness + scene.horizon;
            let (tops, _) = round(clamp(y, 0.0, rows));
            for (number, top) in (self.points.len() as u32..).zip(tops) {
                // Each point claims the next row, and one that rises above it keeps the claim.
                self.owners[self.top] = number;
                self.top = self.top.max(top);
            }
            self.points.extend((0..LANES).map(|lane| Point {
                y: y[lane],
                nearness: nearness[lane],
            }));
        }
    }
}

/// With the last of one to four values repeated.
#[inline(always)]
fn padded(values: &[f32]) -> Vec4 {
    match values.first_chunk() {
        Some(&four) => Vec4::from_array(four),
        None => gather(|lane| values[lane.min(values.len() - 1)]),
    }
}
