//! What every run is made on: the test file, and the device and clock, real or simulated.

use std::time::{Duration, Instant};
use std::{io, sync::Arc};

use anyhow::Result;
use parking_lot::Mutex;
use terrapage::{DiskFile, File, FileFlags};

use super::contents::Contents;
use super::scratch::Scratch;
use super::simulated::{Device, Model, SimulatedFile};

pub struct Rig {
    pub scratch: Scratch,
    pub contents: Arc<Contents>,
    simulated: Option<Arc<Mutex<Device>>>,
    epoch: Instant,
}

impl Rig {
    pub fn new(scratch: Scratch, contents: Contents, model: Option<Model>) -> Self {
        Self {
            scratch,
            contents: Arc::new(contents),
            simulated: model.map(|model| Arc::new(Mutex::new(Device::new(model)))),
            epoch: Instant::now(),
        }
    }

    pub fn is_simulated(&self) -> bool {
        self.simulated.is_some()
    }

    pub fn now(&self) -> Duration {
        match &self.simulated {
            Some(device) => device.lock().now(),
            None => self.epoch.elapsed(),
        }
    }

    /// The test file on the device. A simulated device is always reached directly.
    pub fn open(&self, flags: FileFlags, queue_depth: usize) -> Result<Arc<dyn File>> {
        if let Some(device) = self.simulated.clone() {
            return Ok(Arc::new(SimulatedFile {
                bytes: self.open_buffered()?,
                device,
            }));
        }
        let file = self.scratch.open(flags)?;
        // Read-ahead and write-back make batches too, and keep the default depth.
        file.set_queue_depth(queue_depth.max(file.queue_depth()))?;
        Ok(Arc::new(file))
    }

    /// The test file itself, outside any simulation.
    pub fn open_buffered(&self) -> Result<DiskFile> {
        self.scratch.open(FileFlags::empty())
    }

    /// Takes the file out of the system's cache, where the system has a way to. The probe tells
    /// whether that works.
    pub fn evict(&self) -> Result<()> {
        if self.is_simulated() {
            return Ok(());
        }
        match self
            .open_buffered()?
            .drop_os_cache()
            .map_err(io::Error::from)
        {
            Err(error) if error.kind() != io::ErrorKind::Unsupported => Err(error.into()),
            _ => Ok(()),
        }
    }

    /// Brings the file into the system's cache, as far as it fits.
    pub fn preload(&self) -> Result<()> {
        if !self.is_simulated() {
            let file = terrapage::file::Cursor::new(self.open_buffered()?);
            io::copy(
                &mut io::BufReader::with_capacity(1 << 20, file),
                &mut io::sink(),
            )?;
        }
        Ok(())
    }
}
