//! The height of the ground along a path, as SVG.

use std::path::Path;

use anyhow::{Context, Result};
use plotters::prelude::*;
use terrapage::terrain::{Description, Sampler};

use super::points::Point;
use crate::failure;
use crate::flags::convert::Overwrite;
use crate::output::OutputFile;
use crate::report::brief;

const SIZE: (u32, u32) = (960, 400);
const INK: RGBColor = RGBColor(70, 80, 94);
const GRID: RGBColor = RGBColor(229, 232, 237);
const LINE: RGBColor = RGBColor(0, 114, 178);

/// A path with more points is thinned. One with fewer gets about half this many more, interpolated between
/// its own.
const STOPS_MAX: usize = 4000;

pub fn check_output(name: &Path, overwrite: Overwrite) -> Result<OutputFile> {
    if !name
        .extension()
        .is_some_and(|ending| ending.eq_ignore_ascii_case("svg"))
    {
        return Err(failure::usage(format_args!(
            "{}: a profile's name must end in .svg",
            name.display()
        )));
    }
    OutputFile::check(name, overwrite, &[])
}

#[derive(Clone, Copy)]
struct Stop {
    place: (f64, f64),
    /// From the start, in metres.
    distance: f64,
    segment: u64,
}

#[derive(Default)]
pub struct Profile {
    is_in_degrees: bool,
    rank: u8,
    /// The points that are kept: those whose number is a multiple of two to the power of `thinnings`.
    stops: Vec<Stop>,
    thinnings: u32,
    count: u64,
    /// The latest point, with its place in the map's coordinates.
    last: Option<(Stop, (f64, f64))>,
}

impl Profile {
    pub fn new(is_in_degrees: bool) -> Self {
        Self {
            is_in_degrees,
            ..Self::default()
        }
    }

    pub fn add(&mut self, point: Point, sampler: &Sampler) {
        if point.rank > self.rank {
            *self = Self {
                rank: point.rank,
                ..Self::new(self.is_in_degrees)
            };
        }
        let located = point
            .place
            .and_then(|place| Some((place, sampler.to_map_coordinates(place)?)));
        let Some((place, own)) = located.filter(|_| point.rank == self.rank) else {
            return;
        };
        let (distance, segment) =
            self.last
                .map_or((0.0, 0), |(last, from)| match point.starts_segment {
                    true => (last.distance, last.segment + 1),
                    false => (last.distance + sampler.distance(from, own), last.segment),
                });
        let stop = Stop {
            place,
            distance,
            segment,
        };
        if self.stops.len() == STOPS_MAX {
            self.stops = self.stops.iter().copied().step_by(2).collect();
            self.thinnings += 1;
        }
        self.stops
            .extend((self.count.trailing_zeros() >= self.thinnings).then_some(stop));
        (self.last, self.count) = (Some((stop, own)), self.count + 1);
    }

    /// The stops, and places on the straight way between them, so that two points give a section.
    fn densified(&self, length: f64) -> Vec<Stop> {
        let stops = Vec::from_iter(self.stops.iter().copied().chain(self.last.map(|it| it.0)));
        let legs = stops.windows(2).flat_map(|leg| {
            let (from, to) = (leg[0], leg[1]);
            let share = if self.thinnings == 0 {
                (to.distance - from.distance) / length
            } else {
                0.0
            };
            let (steps, east) = (
                ((share * (STOPS_MAX / 2) as f64) as u32).max(1),
                to.place.0 - from.place.0,
            );
            let east = if self.is_in_degrees {
                east - 360.0 * (east / 360.0).round()
            } else {
                east
            };
            (0..steps)
                .map(move |step| f64::from(step) / f64::from(steps))
                .map(move |t| Stop {
                    place: (
                        from.place.0 + east * t,
                        from.place.1 + (to.place.1 - from.place.1) * t,
                    ),
                    distance: from.distance + (to.distance - from.distance) * t,
                    ..from
                })
        });
        legs.chain(stops.last().copied()).collect()
    }

    /// The line breaks at voids, and between the segments of a track.
    pub fn draw(&self, sampler: &Sampler, map: &Description) -> Result<String> {
        let length = self
            .last
            .map(|it| it.0.distance)
            .filter(|it| it.is_normal())
            .context("a profile needs two points that lie apart")?;
        let (per_unit, unit) = if length >= 2000.0 {
            (1000.0, "km")
        } else {
            (1.0, "m")
        };
        let stops = self.densified(length);
        let heights = sampler.heights(&Vec::from_iter(stops.iter().map(|stop| stop.place)))?;
        let points = Vec::from_iter(
            stops
                .iter()
                .zip(heights)
                .map(|(stop, height)| Some((stop.segment, stop.distance / per_unit, height?))),
        );
        let range = points
            .iter()
            .flatten()
            .map(|it| (it.2, it.2))
            .reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)));
        let (low, high) = range.context("there is no height along the points")?;
        let margin = (0.06 * (high - low)).max(0.5).max(high.abs() * 1e-9);
        let kind = if map.metres_up() < 0.0 {
            "Depth"
        } else {
            "Height"
        };
        let mut svg = String::new();
        {
            let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
            area.fill(&WHITE)?;
            let mut frame = ChartBuilder::on(&area);
            let frame = frame.margin(20).x_label_area_size(44).y_label_area_size(72);
            let mut chart =
                frame.build_cartesian_2d(0.0..length / per_unit, low - margin..high + margin)?;
            (chart
                .configure_mesh()
                .light_line_style(TRANSPARENT)
                .bold_line_style(GRID)
                .axis_style(INK))
            .label_style(("sans-serif", 17, &INK))
            .x_label_formatter(&|&at| brief(at))
            .y_label_formatter(&|&at| brief(at))
            .x_desc(format!("Distance ({unit})"))
            .y_desc(format!(
                "{kind} ({})",
                map.unit.map_or("metre".to_owned(), |unit| unit.to_string())
            ))
            .draw()?;
            for run in points
                .chunk_by(|a, b| a.map(|it| it.0) == b.map(|it| it.0))
                .filter(|run| run[0].is_some())
            {
                let line = Vec::from_iter(run.iter().flatten().map(|it| (it.1, it.2)));
                let floor = [line[line.len() - 1].0, line[0].0].map(|at| (at, low - margin));
                chart.draw_series([Polygon::new([&line[..], &floor].concat(), LINE.mix(0.15))])?;
                chart.draw_series(LineSeries::new(line, LINE.stroke_width(2)))?;
            }
            area.present()?;
        }
        Ok(svg)
    }
}
