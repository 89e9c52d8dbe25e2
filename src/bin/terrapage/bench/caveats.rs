//! What a reader must know to judge the figures.

use super::case::{Case, Outcome};
use super::{plan::Plan, probe::Probe, simulated::Model};

/// Neighbouring settings often differ by less than this factor, so more noise can mislead.
const SPREAD_MAX: f64 = 1.5;

/// Reasons not to take the figures at their face value.
pub fn warnings(probe: &Probe, model: Option<Model>, results: &[Outcome]) -> Vec<String> {
    if let Some(model) = model {
        return vec![format!(
            "Every figure is simulated, on this model: {}.",
            model.description()
        )];
    }
    let not_cold = (!probe.cold_is_cold).then(|| {
        "The cold figures are not cold: reads in this folder come from memory even after the \
         file is dropped from the system's cache. Choose a folder on a disk."
            .into()
    });
    let spread = spread(results);
    let noisy = (spread > SPREAD_MAX).then(|| {
        format!(
            "Rows with the same settings differ by up to {spread:.1} times, so smaller \
         differences may be noise. Run again on an idle machine, without --quick."
        )
    });
    not_cold.into_iter().chain(noisy).collect()
}

/// The sweeps cross at the default settings, which shows how well a figure repeats.
fn spread(results: &[Outcome]) -> f64 {
    let pairs = results
        .iter()
        .flat_map(|a| results.iter().map(move |b| (a, b)));
    let twins = pairs.filter(|(a, b)| {
        a.case
            == Case {
                sweep: a.case.sweep,
                ..b.case
            }
    });
    twins
        .filter_map(|(a, b)| Some(a.mib_per_s? / b.mib_per_s?))
        .fold(1.0, f64::max)
}

/// How the figures came about.
pub fn notes(plan: &Plan) -> Vec<String> {
    let own: &[&str] = if plan.simulated { &SIMULATED } else { &REAL };
    let passes = match plan.passes() {
        1 => "Each row is one run.".into(),
        passes => format!("Each row is the median of {passes} runs, by throughput."),
    };
    own.iter()
        .chain(&ALWAYS)
        .map(|&note| note.into())
        .chain([passes])
        .collect()
}

const SIMULATED: [&str; 2] = [
    "Only the device's time counts, so a hit takes none. mmap, the system's cache and threads \
     are left out, because the model cannot stand for them.",
    "Cold: the cache starts empty. Warm: it has seen the workload before.",
];

const REAL: [&str; 3] = [
    "Cold: the file is dropped from the system's cache, and the contender starts empty. A cache \
     in the drive or in a virtual machine's host is out of reach; a larger --size gets past it.",
    "Warm: the file is in the system's cache as far as it fits, except for direct runs; the \
     mapping has been touched, and terrapage's cache has seen the workload.",
    "A run that uses up its time ends early. A cold mmap may load megabytes around each fault, \
     which costs it in a short run and pays in a long one.",
];

const ALWAYS: [&str; 2] = [
    "All contenders get the same requests, and no hints about them.",
    "Every byte read is checked, and every write is read back. Throughput includes the check of \
     reads and the sync; latency is that of one call, or of one batch.",
];
