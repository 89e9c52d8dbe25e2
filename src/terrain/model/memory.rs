//! A heightmap that is held whole in memory.

use super::{Description, Heightmap, Layer, LoadRequest, Raster};
use crate::error::{Error, Result};

/// A heightmap of rasters, one for each layer.
///
/// ```
/// use terrapage::terrain::{Heightmap, MemoryHeightmap, Raster};
///
/// let heights = Raster::from_samples(3, 1, &[12.5_f32, 13.0, 14.5])?;
/// let map = MemoryHeightmap::new("dune", heights).described(|it| it.offset = 100.0);
/// assert_eq!(map.description().width, 3);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct MemoryHeightmap {
    description: Description,
    layers: Vec<(Layer, Raster)>,
}

impl MemoryHeightmap {
    /// Makes a map that has only the `elevation` layer, and no georeference.
    pub fn new(name: impl Into<String>, elevation: Raster) -> Self {
        let (width, height) = (elevation.width(), elevation.height());
        Self {
            description: Description::new(name, width, height, elevation.sample_type()),
            layers: vec![(Layer::Elevation, elevation)],
        }
    }

    /// Lets `change` set the georeference and the like.
    #[must_use]
    pub fn described(mut self, change: impl FnOnce(&mut Description)) -> Self {
        change(&mut self.description);
        self
    }

    /// Adds or replaces a layer. It fails unless `raster` has the map's size and the layer's type.
    pub fn with_layer(mut self, layer: Layer, raster: Raster) -> Result<Self> {
        let Description { width, height, .. } = self.description;
        let sample_type = self.description.sample_type_of(layer);
        if (raster.width(), raster.height(), raster.sample_type()) != (width, height, sample_type) {
            let message = format!("the {layer} layer must be {width} x {height} of {sample_type}");
            return Err(Error::invalid_input(message).context(&self.description.name));
        }
        self.layers.retain(|(old, _)| *old != layer);
        self.layers.push((layer, raster));
        self.description.layers = self.description.layers.with(layer);
        Ok(self)
    }
}

impl Heightmap for MemoryHeightmap {
    fn description(&self) -> &Description {
        &self.description
    }

    fn load(&self, LoadRequest { layer, window }: LoadRequest) -> Result<Raster> {
        match self.layers.iter().find(|(own, _)| *own == layer) {
            Some((_, raster)) => raster.crop(window),
            None => Err(Error::invalid_input(format!("it has no {layer} layer"))),
        }
    }
}
