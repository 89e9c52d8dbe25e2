//! What the overlay says.

use super::Viewer;
use crate::size;

impl Viewer {
    pub(super) fn figures(&self) -> String {
        let (tiles, pages) = (self.streamer.stats(), self.source.page_stats());
        let page_bytes =
            (self.source.pages.as_ref()).map_or(0, |cache| pages.resident * cache.page_size());
        let size = |bytes: usize| size::Size(bytes as u64);
        let levels = (tiles.patches_by_level.iter().enumerate()).filter(|(_, count)| **count > 0);
        let levels = String::from_iter(levels.map(|(level, count)| format!("L{level}:{count} ")));
        let detail = match self.streamer.selection().is_full_detail() {
            true => "full".to_owned(),
            false if tiles.is_over_budget => "lowered to fit --cache".to_owned(),
            false if tiles.failures > 0 => format!("waiting, {} loads failed", tiles.failures),
            false => "loading".to_owned(),
        };
        format!(
            "Frame      {:.1} ms at {}\nHit ratio  {:.1}% of pages\nMemory     {} of {}\n\
             Levels     {levels}\nDetail     {detail}\nAltitude   {:.0}, heights x{:.2}",
            1e3 * self.frame_time.as_secs_f64(),
            self.picture,
            100.0 * pages.hit_ratio(),
            size(tiles.bytes + page_bytes),
            size(
                self.source
                    .cache_bytes()
                    .unwrap_or(self.source.tile_capacity_bytes)
            ),
            self.pose.eye.z,
            self.land.exaggeration,
        )
    }
}
