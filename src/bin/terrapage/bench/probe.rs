//! Telling what the device is from how it answers, since a virtual disk's own word is often wrong.

use std::time::Duration;

use anyhow::Result;
use terrapage::{FileFlags, file::IoEngine};

use super::contents::BLOCK;
use super::rig::Rig;
use super::workload::{Request, Workload};
use crate::latency::Latencies;

/// Half a turn of the fastest disks takes this long, and no sound SSD does.
const HDD_LATENCY_MIN: Duration = Duration::from_millis(2);
/// A read from memory takes 1 or 2 µs, and the fastest devices about 10.
const DEVICE_LATENCY_MIN: Duration = Duration::from_micros(6);

/// Each probe ends at whichever comes first. That is 80 reads or more of a hard disk.
const READS_MAX: usize = 400;
const TIME_MAX: Duration = Duration::from_secs(1);
const STREAM_READ_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    Hdd,
    Ssd,
    Memory,
}

impl Kind {
    pub fn name(self) -> &'static str {
        match self {
            Self::Hdd => "HDD",
            Self::Ssd => "SSD",
            Self::Memory => "memory",
        }
    }
}

/// The fields are JSON keys.
#[derive(Debug, serde::Serialize)]
pub struct Probe {
    pub kind: Kind,
    /// The median of single random 4 KiB reads.
    pub latency_us_p50: f64,
    pub sequential_mib_per_s: f64,
    pub direct_io: bool,
    /// Whether reads reach the device once the file is dropped from the system's cache.
    pub cold_is_cold: bool,
    pub batch_engine: Option<&'static str>,
}

impl Probe {
    pub fn of(rig: &Rig) -> Result<Self> {
        let len = rig.contents.len();
        // So few of a small file's blocks that hardly any comes twice.
        let count = (len / BLOCK as u64 / 8) as usize;
        let random = |seed| {
            Workload::Random
                .requests(len, seed)
                .map(Request::offset)
                .take(count)
        };
        let latency = median_read(rig, FileFlags::DIRECT, BLOCK, random(100))?;
        let cold_latency = median_read(rig, FileFlags::empty(), BLOCK, random(101))?;
        let in_order =
            (0..len / STREAM_READ_BYTES as u64).map(|step| step * STREAM_READ_BYTES as u64);
        let per_mib = median_read(rig, FileFlags::DIRECT, STREAM_READ_BYTES, in_order)?;
        let disk = rig.scratch.open(FileFlags::DIRECT)?;
        Ok(Self {
            kind: match latency {
                _ if latency >= HDD_LATENCY_MIN => Kind::Hdd,
                _ if latency >= DEVICE_LATENCY_MIN => Kind::Ssd,
                _ => Kind::Memory,
            },
            latency_us_p50: latency.as_nanos() as f64 / 1e3,
            sequential_mib_per_s: 1.0 / per_mib.as_secs_f64(),
            direct_io: rig.is_simulated() || disk.is_direct(),
            cold_is_cold: cold_latency >= DEVICE_LATENCY_MIN.max(latency / 4),
            batch_engine: (!rig.is_simulated()).then(|| match disk.engine() {
                IoEngine::IoUring => "io_uring",
                _ => "threads",
            }),
        })
    }
}

fn median_read(
    rig: &Rig,
    flags: FileFlags,
    len: usize,
    offsets: impl Iterator<Item = u64>,
) -> Result<Duration> {
    rig.evict()?;
    let file = rig.open(flags, 1)?;
    // Aligned, as direct I/O needs it to be to spare a copy.
    let mut buf = memmap2::MmapMut::map_anon(len)?;
    let (deadline, mut times) = (rig.now() + TIME_MAX, Vec::new());
    for offset in offsets.take(READS_MAX) {
        let start = rig.now();
        file.read_exact_at(&mut buf, offset)?;
        times.push(rig.now() - start);
        rig.contents.check(&buf, offset)?;
        if start > deadline {
            break;
        }
    }
    Ok(Latencies::new(times).permille(500))
}
