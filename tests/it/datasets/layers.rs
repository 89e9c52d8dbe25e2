//! The layers other than elevation.

use terrapage::ErrorKind;
use terrapage::terrain::at_level;

use super::*;
use crate::support::assert_fails;

const RED: u32 = u32::from_le_bytes([200, 0, 0, 255]);
const BLUE: u32 = u32::from_le_bytes([0, 0, 100, 255]);

fn ground(x: f64, len: usize, height: f32, colour: u32, material: u16) -> MemoryHeightmap {
    let width = len as u32;
    at("ground", x, 0.0, 1.0, grid(width, &vec![height; len]))
        .with_layer(Layer::Texture, grid(width, &vec![colour; len]))
        .and_then(|map| map.with_layer(Layer::Material, grid(width, &vec![material; len])))
        .and_then(|map| {
            map.with_layer(Layer::Displacement, grid(width, &vec![height / 100.0; len]))
        })
        .unwrap()
}

fn covering(map: MemoryHeightmap, coverage: &[f32]) -> MemoryHeightmap {
    map.with_layer(Layer::Coverage, grid(coverage.len() as u32, coverage))
        .unwrap()
}

#[test]
fn partial_coverage_blends_each_layer_in_its_own_way() {
    let top = covering(
        ground(0.0, 6, 200.0, BLUE, 2),
        &[0.0, 0.25, 0.75, 1.0, 0.25, 0.0],
    );
    let map = merged([ground(0.0, 4, 100.0, RED, 1), top]);
    for map in [&*map, &stored(&*map)] {
        assert_values(&heights(map), &[100.0, 125.0, 175.0, 200.0, 200.0, VOID]);
        assert_values(
            &whole(map, Layer::Displacement),
            &[1.0, 1.25, 1.75, 2.0, 2.0, VOID],
        );
        assert_values(
            &whole(map, Layer::Material),
            &[1.0, 1.0, 2.0, 2.0, 2.0, VOID],
        );
        assert_values(
            &whole(map, Layer::Coverage),
            &[1.0, 1.0, 1.0, 1.0, 0.25, VOID],
        );
        assert_eq!(
            (whole(map, Layer::Texture).get(1, 0).unwrap() as u32).to_le_bytes(),
            [150, 0, 25, 255]
        );
    }
}

#[test]
fn coverage_composes_as_premultiplied_alpha_however_maps_are_grouped() {
    let half = |height| covering(ground(0.0, 1, height, RED, 1), &[0.5]);
    let upper = merged([half(100.0), half(400.0)]);
    assert_values(&whole(&*upper, Layer::Coverage), &[0.75]);
    assert_values(&heights(&*upper), &[300.0]);

    let mut grouped = grinder([ground(0.0, 1, 0.0, RED, 1)]);
    let grouped = grouped.add(upper).merge(Layers::ALL).unwrap().unwrap();
    let flat = merged([ground(0.0, 1, 0.0, RED, 1), half(100.0), half(400.0)]);
    assert_values(&heights(&*grouped), &[225.0]);
    assert_values(&heights(&*flat), &[225.0]);
}

#[test]
fn the_filter_takes_the_maps_that_have_one_of_its_layers() {
    let maps = grinder([
        ground(0.0, 2, 1.0, RED, 1),
        at("bare", 1.0, 0.0, 1.0, grid(2, &[5.0_f32; 2])),
    ]);
    let width = |layers: Layers| Some(maps.merge(layers).unwrap()?.description().width);
    assert_eq!(width(Layer::Texture.into()), Some(2));
    assert_eq!(
        width(Layers::from(Layer::Coverage).with(Layer::Elevation)),
        Some(3)
    );
    assert_eq!(width(Layer::Coverage.into()), None);

    let all = maps.merge(Layers::ALL).unwrap().unwrap();
    assert_values(&whole(&*all, Layer::Material), &[1.0, 1.0, VOID]);
    assert_fails(
        all.read(Layer::Coverage, Window::new(0, 0, 1, 1)),
        ErrorKind::InvalidInput,
        "no coverage layer",
    );
}

#[test]
fn coarser_levels_mix_colours_and_vote_on_materials() {
    let map = MemoryHeightmap::new("map", grid(2, &[1_u8; 4]))
        .with_layer(Layer::Texture, grid(2, &[RED, RED, RED, BLUE]))
        .and_then(|map| map.with_layer(Layer::Material, grid(2, &[1_u16, 9, 9, 4])))
        .and_then(|map| map.with_layer(Layer::Coverage, grid(2, &[1.0, 0.5, 0.5, f32::NAN])));
    let coarse = at_level(Arc::new(map.unwrap()), 1).unwrap();
    assert_eq!(
        whole(&*coarse, Layer::Texture),
        grid(1, &[u32::from_le_bytes([150, 0, 25, 255])])
    );
    assert_values(&whole(&*coarse, Layer::Material), &[9.0]);
    assert_values(&whole(&*coarse, Layer::Coverage), &[0.5]);
}
