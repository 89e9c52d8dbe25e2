//! A spatial index of windows. It finds those that overlap a given window, at a cost that grows with the
//! number found.

use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use super::Window;

pub(in crate::terrain) struct WindowIndex(RTree<GeomWithData<Rectangle<[i64; 2]>, usize>>);

impl WindowIndex {
    /// Whether any of the windows reaches into `window`.
    pub fn reaches(&self, window: Window) -> bool {
        self.0
            .locate_in_envelope_intersecting(corners(window))
            .next()
            .is_some()
    }

    /// The positions of the windows that reach into `window`, in rising order.
    pub fn positions_in(&self, window: Window) -> Vec<usize> {
        let found = self.0.locate_in_envelope_intersecting(corners(window));
        let mut found = Vec::from_iter(found.map(|bounds| bounds.data));
        found.sort_unstable();
        found
    }
}

/// An empty window counts when positions are assigned, but is never found.
impl FromIterator<Window> for WindowIndex {
    fn from_iter<I: IntoIterator<Item = Window>>(windows: I) -> Self {
        let windows = windows
            .into_iter()
            .enumerate()
            .filter(|(_, window)| window.area() > 0);
        let bounds = windows
            .map(|(at, window)| GeomWithData::new(Rectangle::from_aabb(corners(window)), at));
        Self(RTree::bulk_load(bounds.collect()))
    }
}

/// Its first and its last sample.
fn corners(window: Window) -> AABB<[i64; 2]> {
    AABB::from_corners(
        [window.x, window.y],
        [window.columns().end - 1, window.rows().end - 1],
    )
}
