//! What `fly` reports.

use std::fmt;

use crate::report::grouped;
use crate::size::Size;

/// The fields are the JSON keys.
#[derive(serde::Serialize)]
pub struct Summary {
    pub input: Option<String>,
    pub synthetic: bool,
    pub side: usize,
    pub cache_bytes: Option<Size>,
    pub page_size: Option<Size>,
    pub threads: u16,
    pub frames: u32,
    pub tiles: u64,
    pub bytes: Size,
    pub seconds: f64,
    pub mib_per_s: f64,
    pub hits: u64,
    pub misses: u64,
    pub bytes_loaded: Size,
    pub hit_ratio: f64,
    pub frame_ms_p50: f64,
    pub frame_ms_p99: f64,
    /// In hex, since many JSON readers round a 64-bit number.
    pub checksum: String,
    pub picture: Option<String>,
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self {
            side,
            threads,
            bytes,
            frame_ms_p50,
            frame_ms_p99,
            ..
        } = self;
        let input = self
            .input
            .as_deref()
            .unwrap_or("synthetic (generated for this flight)");
        writeln!(f, "Terrain     {input}, {side} x {side} samples")?;
        match self.cache_bytes.zip(self.page_size) {
            Some((cache, page)) => writeln!(f, "Cache       {cache} in pages of {page}")?,
            None => writeln!(f, "Cache       none: the file is read directly")?,
        }
        writeln!(f, "Threads     {threads}")?;
        writeln!(f, "Frames      {}", grouped(self.frames.into()))?;
        writeln!(f, "Tiles       {} ({bytes})", grouped(self.tiles))?;
        writeln!(
            f,
            "Throughput  {} MiB/s",
            grouped(self.mib_per_s.round() as u64)
        )?;
        if self.cache_bytes.is_some() {
            let (hits, misses) = (grouped(self.hits), grouped(self.misses));
            // Rounded down, so that only a flight without misses shows 100%.
            let percent = (1e4 * self.hit_ratio).floor() / 100.0;
            writeln!(
                f,
                "Hit ratio   {percent:.2}% ({hits} hits, {misses} misses)"
            )?;
            writeln!(f, "Loaded      {}, read-ahead included", self.bytes_loaded)?;
        }
        writeln!(
            f,
            "Frame time  median {frame_ms_p50:.3} ms, p99 {frame_ms_p99:.3} ms"
        )?;
        writeln!(f, "Checksum    {}", self.checksum)?;
        (self.picture.iter()).try_for_each(|picture| writeln!(f, "Picture     {picture}"))
    }
}
