//! Everything that the benchmark found, and its form as text.

use std::fmt;

use super::case::{self, Contender, Outcome};
use super::{advice::Advice, curve::Curve, paste, probe::Probe};
use crate::{report::grouped, size::Size};

pub const COLUMNS: [&str; 6] = ["MiB/s", "requests/s", "hit ratio", "p50", "p99", "p99.9"];

pub const CURVE_COLUMNS: [&str; 4] = ["cache", "misses", "loaded", ""];

/// The fields are JSON keys.
#[derive(serde::Serialize)]
pub struct Findings {
    pub folder: String,
    pub file_bytes: Size,
    pub cache_bytes: Size,
    pub page_size: Size,
    pub quick: bool,
    pub simulated: bool,
    pub device: Probe,
    pub curve: Option<Curve>,
    pub recommendation: Advice,
    pub warnings: Vec<String>,
    pub notes: Vec<String>,
    pub results: Vec<Outcome>,
}

impl Findings {
    /// To be put after every heading over figures.
    pub fn label(&self) -> &'static str {
        if self.simulated { " (simulated)" } else { "" }
    }

    /// Why the device is taken for what it is.
    pub fn evidence(&self) -> String {
        let (latency, rate) = (
            time(self.device.latency_us_p50),
            number(self.device.sequential_mib_per_s),
        );
        format!("A random 4 KiB read takes {latency}, and 1 MiB reads stream at {rate} MiB/s.")
    }

    /// The memory that `contender` gets.
    pub fn memory_of(&self, contender: Contender) -> String {
        let cache = self.cache_bytes;
        match contender {
            Contender::Terrapage => format!("{cache} of its own, on top of the system's cache"),
            Contender::TerrapageDirect if self.device.direct_io => {
                format!("{cache} of its own, and nothing else")
            }
            Contender::TerrapageDirect => {
                "as terrapage, since this folder has no direct I/O".into()
            }
            Contender::Pread | Contender::Mmap => {
                "the system's cache: all free memory, whatever --cache says".into()
            }
            Contender::PreadDirect => "none: every request goes to the device".into(),
        }
    }

    pub fn contenders(&self) -> impl Iterator<Item = Contender> {
        case::by_scene(&self.results)
            .take(1)
            .flatten()
            .map(|run| run.case.contender)
    }
}

/// The figures under [`COLUMNS`].
pub fn cells(run: &Outcome) -> [String; 6] {
    let rate = |rate: Option<f64>| rate.map_or("no I/O".into(), number);
    [
        rate(run.mib_per_s),
        rate(run.requests_per_s),
        run.hit_ratio.map_or("-".into(), |ratio| {
            format!("{:.1}%", (1e3 * ratio).floor() / 10.0)
        }),
        time(run.latency_us_p50),
        time(run.latency_us_p99),
        time(run.latency_us_p999),
    ]
}

/// With about three digits that count.
pub fn number(value: f64) -> String {
    match value {
        100.0.. => grouped(value.round() as u64).to_string(),
        10.0.. => format!("{value:.1}"),
        0.1.. => format!("{value:.2}"),
        _ => format!("{value:.3}"),
    }
}

fn time(micros: f64) -> String {
    match micros {
        1000.0.. => format!("{} ms", number(micros / 1e3)),
        1.0.. => format!("{} µs", number(micros)),
        _ => format!("{:.0} ns", micros * 1e3),
    }
}

impl fmt::Display for Findings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let label = self.label();
        writeln!(
            f,
            "Folder  {}, with a test file of {}",
            self.folder, self.file_bytes
        )?;
        writeln!(
            f,
            "Device  {}{label}. {}",
            self.device.kind.name(),
            self.evidence()
        )?;
        writeln!(f, "\nMemory")?;
        for contender in self.contenders() {
            writeln!(f, "  {:18}{}", contender.name(), self.memory_of(contender))?;
        }
        for sweep in case::by_sweep(&self.results) {
            writeln!(f)?;
            write_row(
                f,
                &format!("{}{label}", sweep[0].case.sweep.name()),
                &COLUMNS,
            )?;
            for scene in case::by_scene(sweep) {
                writeln!(f, "  {}", scene[0].case.scene())?;
                for run in scene {
                    let title = format!(
                        "    {:17}{:>9}",
                        run.case.contender.name(),
                        run.case.setting()
                    );
                    write_row(f, &title, &cells(run))?;
                }
            }
        }
        if let Some(curve) = &self.curve {
            writeln!(f, "\nMisses against cache size\n  {}", curve.method())?;
            let rows = curve.points.iter().map(|&point| curve.cells(point));
            for [cache, misses, loaded, remark] in
                [CURVE_COLUMNS.map(String::from)].into_iter().chain(rows)
            {
                writeln!(
                    f,
                    "{}",
                    format!("  {cache:>10} {misses:>12} {loaded:>12}  {remark}").trim_end()
                )?;
            }
        }
        writeln!(f, "\nNotes")?;
        self.notes
            .iter()
            .try_for_each(|note| writeln!(f, "  - {note}"))?;
        for warning in &self.warnings {
            writeln!(f, "\nWarning: {warning}")?;
        }
        let advice = &self.recommendation;
        writeln!(f, "\nRecommended{label}")?;
        for (name, value, reason) in advice.verdicts() {
            writeln!(f, "  {name:12}{value}. {reason}")?;
        }
        writeln!(
            f,
            "\nFor any command that has --cache\n  {}",
            paste::shell_line(&advice.flags)
        )?;
        writeln!(f, "\nIn Rust")?;
        advice
            .builder_calls
            .iter()
            .try_for_each(|line| writeln!(f, "  {line}"))
    }
}

fn write_row(f: &mut fmt::Formatter<'_>, title: &str, cells: &[impl fmt::Display]) -> fmt::Result {
    write!(f, "{title:30}")?;
    cells.iter().try_for_each(|cell| write!(f, " {cell:>10}"))?;
    writeln!(f)
}
