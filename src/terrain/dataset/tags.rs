//! The numbers that stand for layers and sample types in a file. docs/format.md lists them.

use crate::terrain::model::{Layer, Layers, SampleType};

pub(in crate::terrain) fn of_layer(layer: Layer) -> u8 {
    match layer {
        Layer::Elevation => 0,
        Layer::Texture => 1,
        Layer::Material => 2,
        Layer::Displacement => 3,
        Layer::Coverage => 4,
    }
}

pub(in crate::terrain) fn to_layer(tag: u8) -> Option<Layer> {
    Layers::ALL.iter().find(|&layer| of_layer(layer) == tag)
}

/// A mask with a bit for each of `layers`.
pub(in crate::terrain) fn of_layers(layers: Layers) -> u8 {
    layers.iter().map(|layer| 1 << of_layer(layer)).sum()
}

pub(in crate::terrain) fn to_layers(bits: u8) -> Option<Layers> {
    (0..8)
        .filter(|tag| bits >> tag & 1 != 0)
        .map(to_layer)
        .collect()
}

pub(in crate::terrain) fn of_sample_type(sample_type: SampleType) -> u8 {
    match sample_type {
        SampleType::U8 => 0,
        SampleType::I8 => 1,
        SampleType::U16 => 2,
        SampleType::I16 => 3,
        SampleType::U32 => 4,
        SampleType::I32 => 5,
        SampleType::U64 => 6,
        SampleType::I64 => 7,
        SampleType::F32 => 8,
        SampleType::F64 => 9,
    }
}

pub(in crate::terrain) fn to_sample_type(tag: u8) -> Option<SampleType> {
    SampleType::ALL
        .into_iter()
        .find(|&it| of_sample_type(it) == tag)
}
