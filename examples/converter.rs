//! A converter with a heightmap of its own: it merges a made-up volcano with any elevation files
//! that are named, builds a dataset, patches it, and exports a coarser level.

use std::sync::Arc;

use terrapage::fs::Path;
use terrapage::progress::Progress;
use terrapage::terrain::{
    self, Dataset, Description, ExportFormat, Exporter, Georeference, Heightmap, HeightmapExt,
    HeightmapGrinder, Layers, LoadRequest, Opener, Raster, SampleType,
};
use terrapage::{DiskFile, File, FileCache, Result};

/// A cone, with voids around its foot.
struct Volcano {
    description: Description,
    summit: f32,
}

impl Volcano {
    /// On the grid of an SRTM tile.
    fn new(summit: f32) -> Self {
        let (mut description, step) = (
            Description::new("volcano", 601, 601, SampleType::F32),
            1.0 / 1200.0,
        );
        description.georeference = Some(Georeference::from_centre(86.0, 28.0, step, -step));
        Self {
            description,
            summit,
        }
    }
}

impl Heightmap for Volcano {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { window, .. }: LoadRequest) -> Result<Raster> {
        Raster::from_fn(window, |x, y| {
            let distance = (x as f32 - 300.0).hypot(y as f32 - 300.0) / 300.0;
            (distance <= 1.0).then_some(self.summit * (1.0 - distance))
        })
    }
}

fn main() -> Result<()> {
    let cache = FileCache::builder().capacity_bytes(32 << 20).build()?;
    let mut grinder = HeightmapGrinder::new();
    for input in std::env::args_os().skip(1) {
        let found =
            Opener::new(&cache).find(&[Path::from_argument(input)?], &Progress::default())?;
        grinder.extend(found.maps);
    }
    let merged = grinder
        .add(Volcano::new(2950.0))
        .merge(Layers::ALL)?
        .expect("there is a map");

    let dataset = Dataset::builder().create(&*merged, Arc::new(DiskFile::temporary()?), &cache)?;
    let updated = Dataset::builder().update(&dataset, &[Arc::new(Volcano::new(2549.0))])?;
    println!(
        "before the eruption: {:?}",
        dataset.height_at(86.25, 27.75)?
    );
    println!("after it: {:?}", updated.dataset.height_at(86.25, 27.75)?);

    let (coarse, file) = (
        terrain::at_level(Arc::new(updated.dataset), 1)?,
        DiskFile::temporary()?,
    );
    Exporter::new(ExportFormat::GeoTiff).write(&*coarse, &file, &cache)?;
    println!("level 1 is a GeoTIFF of {} bytes", file.len()?);
    Ok(())
}
