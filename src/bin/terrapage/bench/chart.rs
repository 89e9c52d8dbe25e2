//! A sweep's line chart, as SVG.

use anyhow::Result;
use plotters::prelude::*;
use plotters::series::DashedLineSeries;

use super::case::{self, Contender, Outcome};
use super::findings::number;

const SIZE: (u32, u32) = (480, 270);
const INK: RGBColor = RGBColor(90, 100, 114);
const GRID: RGBColor = RGBColor(229, 232, 237);
/// Figures further apart than this factor get a logarithmic axis.
const LINEAR_SPREAD_MAX: f64 = 30.0;

/// From Okabe and Ito's palette, which colour-blind readers can tell apart.
pub fn colour(contender: Contender) -> RGBColor {
    match contender {
        Contender::Terrapage => RGBColor(86, 180, 233),
        Contender::TerrapageDirect => RGBColor(0, 114, 178),
        Contender::Pread | Contender::PreadDirect => RGBColor(230, 159, 0),
        Contender::Mmap => RGBColor(204, 121, 167),
    }
}

/// What a chart shows of each run.
#[derive(Clone, Copy)]
pub struct Measure {
    pub unit: &'static str,
    pub of: fn(&Outcome) -> Option<f64>,
}

/// A line for each contender in `scene`, and a dashed level for each of `peers`.
pub fn lines(
    scene: &[Outcome],
    peers: &[&Outcome],
    measure: Measure,
    label: &str,
) -> Result<String> {
    let first = case::by_contender(scene).take(1).flatten();
    let settings: Vec<_> = first.map(|run| run.case.setting()).collect();
    let axis = Axis::over(
        scene
            .iter()
            .chain(peers.iter().copied())
            .filter_map(measure.of),
    );
    let height = |run: &Outcome| (measure.of)(run).map(|value| axis.height(value));
    // Settings stand at the odd places, which leaves a margin on both sides.
    let width = 2 * settings.len();
    let mut svg = String::new();
    {
        let area = SVGBackend::with_string(&mut svg, SIZE).into_drawing_area();
        let mut chart = ChartBuilder::on(&area)
            .margin(10)
            .x_label_area_size(42)
            .y_label_area_size(72)
            .build_cartesian_2d(0..width, axis.bottom..axis.top)?;
        let setting_at = |&x: &usize| {
            settings
                .get(x / 2)
                .filter(|_| x % 2 == 1)
                .cloned()
                .unwrap_or_default()
        };
        (chart
            .configure_mesh()
            .disable_x_mesh()
            .light_line_style(TRANSPARENT)
            .set_all_tick_mark_size(4))
        .bold_line_style(GRID)
        .axis_style(GRID)
        .label_style(("sans-serif", 15, &INK))
        .x_labels(width + 1)
        .x_label_formatter(&setting_at)
        .x_desc(scene[0].case.sweep.name())
        .y_labels(axis.labels())
        .y_label_formatter(&|&height| axis.label(height))
        .y_desc(format!(
            "{}{}{label}",
            measure.unit,
            if axis.is_log { ", log scale" } else { "" }
        ))
        .draw()?;
        for (peer, level) in peers.iter().filter_map(|peer| Some((peer, height(peer)?))) {
            let style = colour(peer.case.contender).stroke_width(2);
            chart.draw_series(DashedLineSeries::new(
                [(0, level), (width, level)],
                6,
                5,
                style,
            ))?;
        }
        for runs in case::by_contender(scene) {
            let points = (1..)
                .step_by(2)
                .zip(runs)
                .filter_map(|(x, run)| Some((x, height(run)?)));
            let style = colour(runs[0].case.contender).filled().stroke_width(2);
            chart.draw_series(LineSeries::new(points, style).point_size(3))?;
        }
        area.present()?;
    }
    Ok(svg)
}

/// From 0, or from one power of ten to another.
struct Axis {
    is_log: bool,
    bottom: f64,
    top: f64,
}

impl Axis {
    fn over(values: impl Iterator<Item = f64>) -> Self {
        let (least, most) = values.fold((f64::MAX, 0.0_f64), |(least, most), v| {
            (least.min(v), most.max(v))
        });
        match least > 0.0 && most / least > LINEAR_SPREAD_MAX {
            true => Self {
                is_log: true,
                bottom: least.log10().floor(),
                top: most.log10().ceil(),
            },
            false => Self {
                is_log: false,
                bottom: 0.0,
                top: if most > 0.0 { 1.08 * most } else { 1.0 },
            },
        }
    }

    fn height(&self, value: f64) -> f64 {
        if self.is_log { value.log10() } else { value }
    }

    fn labels(&self) -> usize {
        if self.is_log {
            (self.top - self.bottom) as usize + 1
        } else {
            7
        }
    }

    fn label(&self, height: f64) -> String {
        let text = number(if self.is_log {
            10_f64.powf(height)
        } else {
            height
        });
        match text.contains('.') {
            true => text.trim_end_matches('0').trim_end_matches('.').into(),
            false => text,
        }
    }
}
