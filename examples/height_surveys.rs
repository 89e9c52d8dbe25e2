//! Repeated height surveys of a site that subsides. A second run finds what the first one stored,
//! and fetches only the days that are new.

use std::path::Path;

use terrapage::{
    Result,
    range::{FileStorage, Periods, Segment, TimelineCache},
};

/// A day since the first survey, and the height in metres.
type Survey = (i64, f64);

const SITE: &str = "Quarry road/marker 4";

/// Stands in for a request to the surveyors' archive. They come every 14 days, except in winter.
fn survey(day: i64) -> Option<Survey> {
    let height_m = 412.5 - 0.08 * (1.0 - (-day as f64 / 300.0).exp());
    (day % 14 == 0 && day % 365 < 280).then_some((day, height_m))
}

fn open(folder: &Path) -> Result<TimelineCache<str, Survey>> {
    let builder = TimelineCache::builder(|site, request| {
        println!("  fetching days {:?} of {site}", request.range());
        let surveys = request.range().filter_map(survey).collect();
        Ok(Segment::new(request.range(), surveys))
    });
    builder.storage(FileStorage::open(folder)?).build()
}

fn report(surveys: &[Survey]) {
    if let [(start, before), .., (end, after)] = surveys {
        let (count, sunk_mm) = (surveys.len(), (before - after) * 1000.0);
        println!("  {count} surveys from day {start} to {end}: it sank {sunk_mm:.1} mm");
    }
}

fn main() -> Result<()> {
    let folder = tempfile::tempdir()?;

    println!("first run");
    let cache = open(folder.path())?;
    report(&cache.get(SITE, 0..=179)?);
    report(&cache.get(SITE, 365..=544)?);
    cache.close()?;

    println!("second run");
    let cache = open(folder.path())?;
    let known = cache.closest_from_start(SITE, 729, Periods::NonEmpty)?;
    if let Some((day, height_m)) = known.as_ref().and_then(|known| known.last()) {
        println!("  the latest survey in the cache is of day {day}: {height_m:.3} m");
    }
    report(&cache.get(SITE, 0..=729)?);
    cache.close()
}
