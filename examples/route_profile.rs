//! An elevation profile that scrolls along a route. The heights ahead are fetched in the background,
//! so after the first view none has to wait for the source.

use std::{thread, time::Duration};

use terrapage::{
    progress::Progress,
    range::{Samples, WindowCache},
};

const SPACING_M: u32 = 50;
const LAST_SAMPLE: u32 = 299;
const VIEW_LEN: u32 = 60;

/// Stands in for a look-up in a terrain.
fn height_m(sample: u32) -> f32 {
    let km = (sample * SPACING_M) as f32 / 1000.0;
    1400.0 + 450.0 * (km * 0.9).sin() + 120.0 * (km * 4.1).sin()
}

fn bar(height_m: f32) -> char {
    let bars = ['▁', '▂', '▃', '▄', '▅', '▆', '▇', '█'];
    bars[(((height_m - 800.0) / 150.0) as usize).min(bars.len() - 1)]
}

fn main() -> terrapage::Result<()> {
    let profile = WindowCache::builder(|request| {
        thread::sleep(Duration::from_millis(20));
        let heights = request.range().map(height_m).collect();
        Ok(Samples::new(request.start(), heights))
    })
    .bounds(0..=LAST_SAMPLE)
    .margins(0.5, 2.0) // a traveller looks ahead
    .thresholds(0.1, 0.3)
    .debounce(Duration::from_millis(10))
    .on_failure(|error| eprintln!("{error}"))
    .build()?;

    profile.get_and_wait(0..=VIEW_LEN - 1, &Progress::default())?;
    for first in (0..LAST_SAMPLE).step_by(20) {
        // The last views reach past the end of the route, and come back shorter.
        let heights = profile.get(first..=first + VIEW_LEN - 1)?;
        let bars: String = heights.iter().copied().map(bar).collect();
        println!("km {:2}  {bars}", first * SPACING_M / 1000);
        thread::sleep(Duration::from_millis(50));
    }

    let stats = profile.stats();
    println!(
        "hits: {}, partial hits: {}, misses: {}, moves of the window: {}",
        stats.hits, stats.partial_hits, stats.misses, stats.rebalances_finished
    );
    Ok(())
}
