//! What `fly` reports.

use std::{fmt, time::Duration};

use terrapage::app;

use crate::viewer::{Pacing, Viewer};
use crate::{
    latency::Latencies,
    report::{counted, grouped},
    size::Size,
};

/// The fields are the JSON keys.
#[derive(serde::Serialize)]
pub struct Summary {
    pub input: Option<String>,
    pub synthetic: bool,
    pub width: u32,
    pub height: u32,
    pub exaggeration: f64,
    pub resolution: [u32; 2],
    pub cache_bytes: Option<Size>,
    pub page_size: Option<Size>,
    pub threads: u16,
    pub frames: usize,
    pub tiles: u64,
    pub tiles_loaded: u64,
    pub bytes: Size,
    pub seconds: f64,
    pub mib_per_s: f64,
    pub hits: u64,
    pub misses: u64,
    /// All that the page cache has read, from the inputs and from temporary files.
    pub bytes_loaded: Size,
    /// The part of that which opening and converting the inputs took.
    pub bytes_loaded_opening: Size,
    pub inputs_converted: usize,
    pub hit_ratio: f64,
    pub frame_ms_p50: f64,
    pub frame_ms_p99: f64,
    pub detail_lowered: bool,
    /// It is not known if the detail was lowered.
    pub cache_bytes_needed: Option<Size>,
    #[serde(flatten)]
    pub realtime: Option<Realtime>,
    /// In hex, since many JSON readers round a 64-bit number.
    pub checksum: String,
    pub picture: Option<String>,
}

#[derive(serde::Serialize)]
pub struct Realtime {
    stream_ms_p99: f64,
    holes: u64,
    full_detail_ratio: f64,
    failed_loads: u64,
}

impl Summary {
    /// Of a viewer that has flown its lap.
    pub fn of(viewer: &Viewer, pacing: Pacing, resolution: app::Size) -> Self {
        let log = viewer.log().expect("nobody steers a headless lap");
        let (source, pages, tiles) = (
            viewer.source(),
            viewer.source().page_stats(),
            viewer.streamer().stats(),
        );
        let (map, frames) = (source.tiles.description(), log.frame_times.len());
        let seconds = log.frame_times.iter().sum::<Duration>().as_secs_f64();
        let frame_times = Latencies::new(log.frame_times.clone());
        let ms = |times: &Latencies, permille| times.permille(permille).as_nanos() as f64 / 1e6;
        let size = |bytes: usize| Size(bytes as u64);
        let detail_lowered = log.frames_over_budget > 0;
        Self {
            input: source.name.clone(),
            synthetic: source.name.is_none(),
            width: map.width,
            height: map.height,
            exaggeration: viewer.exaggeration(),
            resolution: [resolution.width, resolution.height],
            cache_bytes: source.cache_bytes().map(size),
            page_size: source.pages.as_ref().map(|pages| size(pages.page_size())),
            threads: source.threads,
            frames,
            tiles: log.tiles,
            tiles_loaded: tiles.loads,
            bytes: Size(log.bytes),
            seconds,
            mib_per_s: log.bytes as f64 / f64::from(1 << 20) / seconds,
            hits: pages.hits,
            misses: pages.misses,
            bytes_loaded: Size(pages.bytes_loaded),
            bytes_loaded_opening: Size(if source.pages.is_some() {
                source.opening.bytes_loaded
            } else {
                0
            }),
            inputs_converted: if source.name.is_some() {
                source.converted
            } else {
                0
            },
            hit_ratio: pages.hit_ratio(),
            frame_ms_p50: ms(&frame_times, 500),
            frame_ms_p99: ms(&frame_times, 990),
            detail_lowered,
            cache_bytes_needed: (!detail_lowered)
                .then(|| size(source.cache_bytes_for(log.view_bytes_max))),
            realtime: (pacing == Pacing::Realtime).then(|| Realtime {
                stream_ms_p99: ms(&Latencies::new(log.stream_times.clone()), 990),
                holes: log.holes,
                full_detail_ratio: f64::from(log.frames_at_full_detail) / frames as f64,
                failed_loads: tiles.failures,
            }),
            checksum: format!("{:016x}", log.checksum),
            picture: None,
        }
    }
}

/// Rounded down, so that only all of something shows as 100%.
fn percent(ratio: f64) -> String {
    format!("{:.2}%", (1e4 * ratio).floor() / 100.0)
}

impl fmt::Display for Summary {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let input = (self.input.as_deref()).unwrap_or("synthetic (generated for this flight)");
        write!(
            f,
            "Terrain     {input}, {} x {} samples",
            self.width, self.height
        )?;
        if self.exaggeration != 1.0 {
            write!(f, ", heights drawn x{:.3}", self.exaggeration)?;
        }
        match self.cache_bytes.zip(self.page_size) {
            Some((cache, page)) => {
                writeln!(f, "\nCache       {cache} for tiles and pages of {page}")?
            }
            None => writeln!(f, "\nCache       no pages: each tile is read from the file")?,
        }
        writeln!(f, "Threads     {}", self.threads)?;
        let ([width, height], frames) = (self.resolution, grouped(self.frames as u64));
        writeln!(f, "Frames      {frames} of {width} x {height} pixels")?;
        let (drawn, loaded) = (grouped(self.tiles), grouped(self.tiles_loaded));
        writeln!(
            f,
            "Tiles       {drawn} drawn ({}), {loaded} loaded",
            self.bytes
        )?;
        writeln!(
            f,
            "Throughput  {} MiB/s",
            grouped(self.mib_per_s.round() as u64)
        )?;
        if self.cache_bytes.is_some() {
            let (ratio, hits, misses) = (
                percent(self.hit_ratio),
                grouped(self.hits),
                grouped(self.misses),
            );
            writeln!(
                f,
                "Hit ratio   {ratio} of pages ({hits} hits, {misses} misses)"
            )?;
            match self.inputs_converted as u64 {
                0 => writeln!(f, "Read        {}", self.bytes_loaded)?,
                count => writeln!(
                    f,
                    "Read        {}, of which {} to convert {} first",
                    self.bytes_loaded,
                    self.bytes_loaded_opening,
                    counted(count, "input")
                )?,
            }
        }
        let (median, p99) = (self.frame_ms_p50, self.frame_ms_p99);
        writeln!(f, "Frame time  median {median:.3} ms, p99 {p99:.3} ms")?;
        match self.cache_bytes_needed {
            Some(needed) => writeln!(
                f,
                "Detail      every view fits, as it would from --cache {needed} up"
            )?,
            None => writeln!(
                f,
                "Detail      lowered to fit the cache, so the checksum is not that of a larger one"
            )?,
        }
        if let Some(realtime) = &self.realtime {
            let Realtime {
                stream_ms_p99,
                holes,
                failed_loads,
                ..
            } = realtime;
            let full = percent(realtime.full_detail_ratio);
            writeln!(
                f,
                "Streamer    p99 {stream_ms_p99:.3} ms of the frame's thread"
            )?;
            writeln!(
                f,
                "Real time   {full} of frames had every tile; {holes} holes, {failed_loads} failed loads"
            )?;
        }
        writeln!(f, "Checksum    {}", self.checksum)?;
        (self.picture.iter()).try_for_each(|picture| writeln!(f, "Picture     {picture}"))
    }
}
