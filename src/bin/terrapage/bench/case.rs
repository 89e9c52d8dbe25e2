//! One run's settings, and what it measured. The fields are JSON keys.

use std::fmt;

use serde::Serialize;

use super::workload::Workload;
use crate::size::Size;

/// A way to reach the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Contender {
    Terrapage,
    TerrapageDirect,
    Pread,
    Mmap,
    PreadDirect,
}

impl Contender {
    pub fn name(self) -> &'static str {
        match self {
            Self::Terrapage => "terrapage",
            Self::TerrapageDirect => "terrapage direct",
            Self::Pread => "pread",
            Self::Mmap => "mmap",
            Self::PreadDirect => "pread direct",
        }
    }

    pub fn has_cache(self) -> bool {
        matches!(self, Self::Terrapage | Self::TerrapageDirect)
    }

    pub fn is_direct(self) -> bool {
        matches!(self, Self::TerrapageDirect | Self::PreadDirect)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum State {
    Cold,
    Warm,
}

impl State {
    pub fn name(self) -> &'static str {
        match self {
            Self::Cold => "cold",
            Self::Warm => "warm",
        }
    }
}

/// What a series of runs varies.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Sweep {
    Workloads,
    PageSize,
    CacheSize,
    Threads,
    QueueDepth,
    ReadAhead,
    DirtyPercent,
}

impl Sweep {
    pub fn name(self) -> &'static str {
        match self {
            Self::Workloads => "Workloads",
            Self::PageSize => "Page size",
            Self::CacheSize => "Cache size",
            Self::Threads => "Threads",
            Self::QueueDepth => "Queue depth",
            Self::ReadAhead => "Read-ahead",
            Self::DirtyPercent => "Dirty threshold",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct CacheSettings {
    pub cache_bytes: Size,
    pub page_size: Size,
    pub read_ahead: bool,
    pub dirty_percent: u8,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Case {
    pub sweep: Sweep,
    pub workload: Workload,
    pub state: State,
    pub contender: Contender,
    pub threads: usize,
    /// Reads in one batch.
    pub queue_depth: usize,
    #[serde(flatten)]
    pub cache: Option<CacheSettings>,
}

impl Case {
    /// The value of what the sweep varies.
    pub fn setting(&self) -> String {
        match (self.sweep, self.cache) {
            (Sweep::Threads, _) => self.threads.to_string(),
            (Sweep::QueueDepth, _) => self.queue_depth.to_string(),
            (Sweep::Workloads, _) | (_, None) => String::new(),
            (Sweep::PageSize, Some(cache)) => cache.page_size.to_string(),
            (Sweep::CacheSize, Some(cache)) => cache.cache_bytes.to_string(),
            (Sweep::ReadAhead, Some(cache)) => if cache.read_ahead { "on" } else { "off" }.into(),
            (Sweep::DirtyPercent, Some(cache)) => format!("{}%", cache.dirty_percent),
        }
    }

    /// The workload and the state.
    pub fn scene(&self) -> String {
        format!("{}, {}", self.workload.name(), self.state.name())
    }
}

impl fmt::Display for Case {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}, {}", self.scene(), self.contender.name())
    }
}

#[derive(Clone, Debug, Serialize)]
pub struct Outcome {
    #[serde(flatten)]
    pub case: Case,
    pub simulated: bool,
    pub requests: u64,
    pub bytes: u64,
    pub seconds: f64,
    /// The rates are `None` if a simulated run never reached the device.
    pub mib_per_s: Option<f64>,
    pub requests_per_s: Option<f64>,
    /// `None` for the peers: the system does not tell.
    pub hit_ratio: Option<f64>,
    pub latency_us_p50: f64,
    pub latency_us_p99: f64,
    pub latency_us_p999: f64,
}

/// Splits `outcomes` into those of each sweep.
pub fn by_sweep(outcomes: &[Outcome]) -> impl Iterator<Item = &[Outcome]> {
    outcomes.chunk_by(|a, b| a.case.sweep == b.case.sweep)
}

/// Splits a sweep into the outcomes of each workload and state.
pub fn by_scene(sweep: &[Outcome]) -> impl Iterator<Item = &[Outcome]> {
    sweep.chunk_by(|a, b| (a.case.workload, a.case.state) == (b.case.workload, b.case.state))
}

/// Splits a scene into the outcomes of each contender.
pub fn by_contender(scene: &[Outcome]) -> impl Iterator<Item = &[Outcome]> {
    scene.chunk_by(|a, b| a.case.contender == b.case.contender)
}
