//! The kinds of data that a heightmap can have for each sample.

use std::fmt;

/// One kind of data, with a value for each sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Layer {
    /// Heights, in the map's own sample type, before its scale and offset.
    Elevation,
    /// Colours, as `U32`: `u32::from_le_bytes([red, green, blue, alpha])`.
    Texture,
    /// Numbers that name a kind of ground, as `U16`. They are picked, never averaged.
    Material,
    /// Fine relief to add to the heights, as `F32` in their unit.
    Displacement,
    /// How much of each sample the map covers, as `F32` from 0 to 1. A map without it is solid.
    Coverage,
}

impl Layer {
    const ALL: [Self; 5] = [
        Self::Elevation,
        Self::Texture,
        Self::Material,
        Self::Displacement,
        Self::Coverage,
    ];
}

impl fmt::Display for Layer {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(&format!("{self:?}").to_lowercase())
    }
}

/// A set of layers.
///
/// ```
/// use terrapage::terrain::{Layer, Layers};
///
/// let layers = Layers::from(Layer::Elevation).with(Layer::Coverage);
/// assert!(layers.contains(Layer::Coverage) && !layers.contains(Layer::Texture));
/// ```
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Layers(u8);

impl Layers {
    /// Every layer.
    pub const ALL: Self = Self((1 << Layer::ALL.len()) - 1);

    /// This set with `layer` added.
    #[must_use]
    pub const fn with(self, layer: Layer) -> Self {
        Self(self.0 | 1 << layer as u8)
    }

    /// Whether `layer` is in the set.
    pub const fn contains(self, layer: Layer) -> bool {
        self.0 & 1 << layer as u8 != 0
    }

    /// Iterates over the layers in the set.
    pub fn iter(self) -> impl Iterator<Item = Layer> {
        Layer::ALL
            .into_iter()
            .filter(move |&layer| self.contains(layer))
    }
}

impl From<Layer> for Layers {
    fn from(layer: Layer) -> Self {
        Self(0).with(layer)
    }
}

impl FromIterator<Layer> for Layers {
    fn from_iter<I: IntoIterator<Item = Layer>>(layers: I) -> Self {
        layers.into_iter().fold(Self(0), Self::with)
    }
}

impl fmt::Debug for Layers {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_set().entries(self.iter()).finish()
    }
}
