//! Live edits. Each is a durable update of the dataset, so a window leaves them to another thread.

use std::sync::{Arc, Mutex};

use terrapage::Result;
use terrapage::terrain::streamer::RevisionSender;
use terrapage::terrain::{
    Dataset, HeightmapExt, Layer, MemoryHeightmap, PatchVoids, Raster, Window,
};

/// In samples.
const RADIUS: i64 = 14;
/// In the map's unit.
const DEPTH: f64 = 220.0;

#[derive(Clone, Copy)]
pub enum Tool {
    Dig,
    Cut,
}

#[derive(Clone)]
pub struct Editor {
    /// The latest revision. Its lock also keeps the edits in order.
    dataset: Arc<Mutex<Dataset>>,
    revisions: RevisionSender,
}

impl Editor {
    pub fn new(dataset: Dataset, revisions: RevisionSender) -> Self {
        Self {
            dataset: Arc::new(dataset.into()),
            revisions,
        }
    }

    /// Around a column and a row of level 0.
    pub fn apply(&self, tool: Tool, [column, row]: [i64; 2]) -> Result<()> {
        let mut dataset = self.dataset.lock().expect("no edit panics");
        let brush = Window::new(0, 0, 1, 1).grown(RADIUS as u32);
        let (left, top) = (column - RADIUS, row - RADIUS);
        let old = dataset.read(
            Layer::Elevation,
            Window::new(left, top, brush.width, brush.height),
        )?;
        let heights = Raster::from_fn(brush, |x, y| {
            let height = dataset
                .description()
                .to_height(old.get((x + RADIUS) as u32, (y + RADIUS) as u32)?);
            let strength = (1.0 - (x * x + y * y) as f64 / (RADIUS * RADIUS) as f64).max(0.0);
            match tool {
                Tool::Dig => Some(height - DEPTH * strength),
                Tool::Cut => (strength < 0.75).then_some(height),
            }
        })?;
        let own = dataset.description();
        let patch = MemoryHeightmap::new("brush", heights)
            .described(|it| (it.unit, it.direction) = (own.unit, own.direction));
        let voids = match tool {
            Tool::Dig => PatchVoids::Ignore,
            Tool::Cut => PatchVoids::Cut,
        };
        let updated = Dataset::builder()
            .patches_at(left, top)
            .patch_voids(voids)
            .update(&dataset, &[Arc::new(patch)])?;
        *dataset = updated.dataset.clone();
        self.revisions.send(&updated)
    }
}
