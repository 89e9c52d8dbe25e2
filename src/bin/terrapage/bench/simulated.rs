//! A file whose bytes are real and whose time is not: each transfer advances a virtual clock by
//! what a modelled device would take.

use std::{io, ops::Range, sync::Arc, time::Duration};

use parking_lot::Mutex;
use terrapage::file::{ReadRequest, WriteRequest};
use terrapage::{DiskFile, File};

/// A desktop drive of 7,200 rpm, with the file in one piece.
const HDD_TURN_S: f64 = 60.0 / 7200.0;
const HDD_BYTES_PER_S: f64 = 180e6;
const HDD_TRACK_BYTES: u64 = (HDD_BYTES_PER_S * HDD_TURN_S) as u64;
const HDD_CAPACITY_BYTES: f64 = 2e12;
/// To the next track, and across the whole disk. Between them, time goes with the root of the
/// distance, as the arm speeds up and slows down.
const HDD_SEEK_S: Range<f64> = 1e-3..16e-3;
const HDD_COMMAND_S: f64 = 50e-6;

/// A modest NVMe drive.
const SSD_ACCESS_S: f64 = 80e-6;
const SSD_BYTES_PER_S: f64 = 2e9;

const SECTOR: u64 = 4096;

/// How many transfers either device works on, or chooses among: SATA's limit.
const QUEUE_DEPTH: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Model {
    Hdd,
    Ssd,
}

impl Model {
    pub fn description(self) -> String {
        match self {
            Self::Hdd => format!(
                "{:.0} rpm, seeks of {} to {} ms, {} MB/s, the nearest of {QUEUE_DEPTH} queued requests first",
                60.0 / HDD_TURN_S,
                HDD_SEEK_S.start * 1e3,
                HDD_SEEK_S.end * 1e3,
                HDD_BYTES_PER_S / 1e6
            ),
            Self::Ssd => format!(
                "{:.0} µs an access, {} GB/s, {QUEUE_DEPTH} requests at once",
                SSD_ACCESS_S * 1e6,
                SSD_BYTES_PER_S / 1e9
            ),
        }
    }
}

pub struct Device {
    model: Model,
    now_s: f64,
    /// Where the last transfer ended.
    head: u64,
}

impl Device {
    pub fn new(model: Model) -> Self {
        Self {
            model,
            now_s: 0.0,
            head: 0,
        }
    }

    pub fn now(&self) -> Duration {
        Duration::from_secs_f64(self.now_s)
    }

    /// Takes the time of one batch of `(offset, len)`. Neighbours join, as on a `DiskFile`.
    fn serve(&mut self, requests: impl IntoIterator<Item = (u64, usize)>) {
        let mut transfers = Vec::<Range<u64>>::new();
        for (offset, len) in requests {
            match transfers.last_mut() {
                Some(last) if last.end == offset => last.end += len as u64,
                _ => transfers.push(offset..offset + len as u64),
            }
        }
        match self.model {
            Model::Hdd => self.spin(transfers),
            Model::Ssd => {
                let bytes: u64 = transfers.iter().map(|bytes| bytes.end - bytes.start).sum();
                let rounds = transfers.len().div_ceil(QUEUE_DEPTH);
                self.now_s += rounds as f64 * SSD_ACCESS_S + bytes as f64 / SSD_BYTES_PER_S;
            }
        }
    }

    /// As [`serve`](Self::serve), but a write to part of a sector must read it first, on its own.
    fn serve_writes(&mut self, requests: impl IntoIterator<Item = (u64, usize)>) {
        let (whole, partial): (Vec<_>, _) = (requests.into_iter())
            .partition(|&(offset, len)| (offset | len as u64).is_multiple_of(SECTOR));
        self.serve(whole);
        for (offset, len) in partial {
            let start = offset - offset % SECTOR;
            let sectors = (
                start,
                ((offset + len as u64).next_multiple_of(SECTOR) - start) as usize,
            );
            self.serve([sectors]);
            self.serve([sectors]);
        }
    }

    fn spin(&mut self, mut waiting: Vec<Range<u64>>) {
        loop {
            let queued = waiting
                .iter()
                .take(QUEUE_DEPTH)
                .map(|bytes| self.positioning_s(bytes.start));
            let Some((nearest, wait_s)) = queued.enumerate().min_by(|a, b| a.1.total_cmp(&b.1))
            else {
                return;
            };
            let bytes = waiting.remove(nearest);
            self.now_s += wait_s + (bytes.end - bytes.start) as f64 / HDD_BYTES_PER_S;
            self.head = bytes.end;
        }
    }

    /// The time until `offset` is under the head.
    fn positioning_s(&self, offset: u64) -> f64 {
        if offset == self.head {
            // The drive's buffer bridges the gap between two commands, so no turn is lost.
            return HDD_COMMAND_S;
        }
        let stroke = (offset.abs_diff(self.head) as f64 / HDD_CAPACITY_BYTES).sqrt();
        let seek_s = match offset / HDD_TRACK_BYTES == self.head / HDD_TRACK_BYTES {
            true => 0.0,
            false => HDD_SEEK_S.start + stroke * (HDD_SEEK_S.end - HDD_SEEK_S.start),
        };
        let ready_s = HDD_COMMAND_S + seek_s;
        let passes_at_s = (offset % HDD_TRACK_BYTES) as f64 / HDD_BYTES_PER_S;
        ready_s + (passes_at_s - self.now_s - ready_s).rem_euclid(HDD_TURN_S)
    }
}

pub struct SimulatedFile {
    pub bytes: DiskFile,
    pub device: Arc<Mutex<Device>>,
}

/// The model has no write cache, so a sync has nothing to wait for.
impl File for SimulatedFile {
    fn len(&self) -> io::Result<u64> {
        self.bytes.len()
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        self.device.lock().serve([(offset, buf.len())]);
        self.bytes.read_at(buf, offset)
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        let spans = requests
            .iter_mut()
            .map(|read| (read.offset(), read.buf_mut().len()));
        self.device.lock().serve(spans);
        self.bytes.read_batch(requests);
    }

    fn write_all_at(&self, buf: &[u8], offset: u64) -> io::Result<()> {
        self.device.lock().serve_writes([(offset, buf.len())]);
        self.bytes.write_all_at(buf, offset)
    }

    fn write_batch(&self, requests: &mut [WriteRequest<'_>]) {
        let spans = requests
            .iter()
            .map(|write| (write.offset(), write.buf().len()));
        self.device.lock().serve_writes(spans);
        self.bytes.write_batch(requests);
    }

    fn can_write(&self) -> bool {
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The mean time of random 4 KiB reads within `span` bytes, in batches of `depth`.
    fn read_ms(model: Model, span: u64, depth: usize) -> f64 {
        let (mut device, mut rng) = (Device::new(model), fastrand::Rng::with_seed(1));
        (0..3200 / depth).for_each(|_| device.serve((0..depth).map(|_| (rng.u64(..span), 4096))));
        device.now_s * 1e3 / 3200.0
    }

    #[test]
    fn hard_disk_takes_a_seek_and_half_a_turn() {
        // The mean root of the distance between two random places is 8/15 of the whole.
        let expected_ms = 0.05 + (1.0 + 15.0 * 8.0 / 15.0) + 4.17 + 0.02;
        assert!((read_ms(Model::Hdd, 2e12 as u64, 1) - expected_ms).abs() < 0.3);
    }

    #[test]
    fn queue_helps_a_hard_disk_a_little_and_an_ssd_a_lot() {
        let gain = |model| read_ms(model, 1 << 30, 1) / read_ms(model, 1 << 30, 32);
        assert!((1.5..4.0).contains(&gain(Model::Hdd)));
        assert!((15.0..32.0).contains(&gain(Model::Ssd)));
    }

    #[test]
    fn write_to_part_of_a_sector_takes_a_turn_more() {
        let [whole, part] = [4096, 64].map(|len| {
            let mut device = Device::new(Model::Hdd);
            device.serve_writes([(1 << 30, len)]);
            device.now_s
        });
        assert!((part - whole - HDD_TURN_S).abs() < 1e-6);
    }

    #[test]
    fn hard_disk_streams_at_its_transfer_rate() {
        let mut device = Device::new(Model::Hdd);
        (0..180).for_each(|step| device.serve([(step * 1_000_000, 1_000_000)]));
        assert!((1.0..1.02).contains(&device.now_s));
    }
}
