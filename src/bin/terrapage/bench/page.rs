//! The report as one HTML page that needs no other file. `maud` escapes all text put into it.

use anyhow::Result;
use maud::{DOCTYPE, Markup, PreEscaped, html};
use plotters::style::RGBColor;

use super::case::{self, Contender, Outcome, Sweep};
use super::chart::{self, Measure};
use super::findings::{self, COLUMNS, CURVE_COLUMNS, Findings};
use super::{curve::Curve, paste};

const THROUGHPUT: Measure = Measure {
    unit: "MiB/s",
    of: |run| run.mib_per_s,
};
const REQUEST_RATE: Measure = Measure {
    unit: "requests/s",
    of: |run| run.requests_per_s,
};
const HIT_RATIO: Measure = Measure {
    unit: "Hit ratio, %",
    of: |run| Some(100.0 * run.hit_ratio?),
};
const TAIL: Measure = Measure {
    unit: "p99 in µs",
    of: |run| Some(run.latency_us_p99),
};

pub fn render(findings: &Findings) -> Result<String> {
    let sections = case::by_sweep(&findings.results).map(|sweep| section(findings, sweep));
    let sections = sections.collect::<Result<Vec<_>>>()?;
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { "terrapage bench" (findings.label()) ": " (findings.folder) }
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                (summary(findings))
                @for section in sections { (section) }
                h2 { "Method" }
                ul { @for note in &findings.notes { li { (note) } } }
                footer { "terrapage " (env!("CARGO_PKG_VERSION")) }
            }
        }
    };
    Ok(page.into_string())
}

fn summary(findings: &Findings) -> Markup {
    let (label, advice) = (findings.label(), &findings.recommendation);
    let device = (
        "Device",
        findings.device.kind.name().into(),
        &*findings.evidence(),
    );
    let cards = [device].into_iter().chain(advice.verdicts());
    html! {
        h1 { "terrapage bench" (label) }
        p.quiet {
            code { (findings.folder) } " · test file of " (findings.file_bytes)
            " · cache of " (findings.cache_bytes) " in pages of " (findings.page_size)
            @if findings.quick { " · quick" }
        }
        @for warning in &findings.warnings { p.warning { (warning) } }
        div.cards {
            @for (title, value, reason) in cards {
                div.card { h3 { (title) (label) } strong { (value) } p.quiet { (reason) } }
            }
        }
        h2 { "For any command that has --cache" }
        pre.card.scrolls { (paste::shell_line(&advice.flags)) }
        h2 { "In Rust" }
        pre.card.scrolls { (advice.builder_calls.join("\n")) }
        @if let Some(curve) = &findings.curve { (misses(curve)) }
        h2 { "The memory that each contender gets" }
        dl {
            @for contender in findings.contenders() {
                dt { (key(contender)) } dd { (findings.memory_of(contender)) }
            }
        }
    }
}

fn misses(curve: &Curve) -> Markup {
    let most = curve
        .points
        .iter()
        .map(|point| point.misses)
        .fold(1, u64::max) as f64;
    html! {
        h2 { "Misses against cache size" }
        p.quiet { (curve.method()) }
        div.card.scrolls { table {
            thead { tr { th {} @for column in CURVE_COLUMNS { th { (column) } } } }
            tbody { @for &point in &curve.points {
                tr {
                    td.bar { div style=(format!("{}; width: {:.1}%", ink(Contender::Terrapage), 100.0 * point.misses as f64 / most)) {} }
                    @for cell in curve.cells(point) { td { (cell) } }
                }
            } }
        } }
    }
}

fn section(findings: &Findings, runs: &[Outcome]) -> Result<Markup> {
    let (sweep, label) = (runs[0].case.sweep, findings.label());
    let (introduction, measures) = presentation(sweep);
    Ok(html! {
        h2 { (sweep.name()) (label) }
        p.quiet { (introduction) }
        @if sweep == Sweep::Workloads {
            (table(runs, label))
        } @else {
            div.charts {
                @for scene in case::by_scene(runs) {
                    @for &measure in measures { (figure(findings, scene, measure)?) }
                }
            }
            details { summary { "All figures" } (table(runs, label)) }
        }
    })
}

fn presentation(sweep: Sweep) -> (&'static str, &'static [Measure]) {
    match sweep {
        Sweep::Workloads => (
            "One thread, one request at a time. Bars compare the rows of one group.",
            &[],
        ),
        Sweep::PageSize => (
            "Large pages need fewer transfers; small ones load less that nobody wants.",
            &[THROUGHPUT],
        ),
        Sweep::CacheSize => ("What more memory buys.", &[THROUGHPUT, HIT_RATIO]),
        Sweep::Threads => ("Threads that share one file, and one cache.", &[THROUGHPUT]),
        Sweep::QueueDepth => (
            "Reads handed over in one batch, by one thread. pread and mmap have no batches.",
            &[THROUGHPUT, TAIL],
        ),
        Sweep::ReadAhead => (
            "Whether the cache loads the pages ahead of a sequential reader.",
            &[THROUGHPUT, TAIL],
        ),
        Sweep::DirtyPercent => (
            "How much may be dirty before background writes start. The cache is cut to a sixteenth, so that it overflows.",
            &[REQUEST_RATE, TAIL],
        ),
    }
}

fn figure(findings: &Findings, scene: &[Outcome], measure: Measure) -> Result<Markup> {
    let this = scene[0].case;
    let swept: Vec<_> = case::by_contender(scene)
        .map(|runs| runs[0].case.contender)
        .collect();
    // A peer that lacks the setting is shown by its run among the workloads.
    let is_level = |run: &&Outcome| {
        let case = run.case;
        (case.sweep, case.workload, case.state) == (Sweep::Workloads, this.workload, this.state)
            && !swept.contains(&case.contender)
            && (measure.of)(run).is_some()
    };
    let peers: Vec<_> = findings.results.iter().filter(is_level).collect();
    Ok(html! {
        figure.card {
            figcaption { (this.scene()) }
            (PreEscaped(chart::lines(scene, &peers, measure, findings.label())?))
            p.legend {
                @for &contender in &swept { (key(contender)) }
                @for peer in peers { span.level { (key(peer.case.contender)) } }
            }
        }
    })
}

fn table(runs: &[Outcome], label: &str) -> Markup {
    html! {
        div.card.scrolls { table {
            thead { tr { th colspan="2" { (label) } @for column in COLUMNS { th { (column) } } } }
            @for scene in case::by_scene(runs) {
                // Beside a run that took no time, the others have no length to show.
                @let best = scene.iter().try_fold(0.0, |best, run| Some(run.mib_per_s?.max(best)));
                tbody {
                    tr { th colspan="8" { (scene[0].case.scene()) span.quiet { (scene[0].case.workload.description()) } } }
                    @for run in scene {
                        tr {
                            td { (run.case.contender.name()) " " span.quiet { (run.case.setting()) } }
                            td.bar { @if let Some((rate, best)) = run.mib_per_s.zip(best) {
                                div style=(format!("{}; width: {:.1}%", ink(run.case.contender), 100.0 * rate / best)) {}
                            } }
                            @for cell in findings::cells(run) { td { (cell) } }
                        }
                    }
                }
            }
        } }
    }
}

fn key(contender: Contender) -> Markup {
    html! { span.key style=(ink(contender)) { (contender.name()) } }
}

fn ink(contender: Contender) -> String {
    let RGBColor(red, green, blue) = chart::colour(contender);
    format!("--ink: rgb({red} {green} {blue})")
}
