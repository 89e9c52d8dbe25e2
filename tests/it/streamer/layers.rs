//! What comes with a tile's heights.

use glam::DVec3;
use terrapage::ErrorKind;
use terrapage::terrain::streamer::Edges;
use terrapage::terrain::{Layer, Layers};

use super::*;
use crate::support::assert_fails;

fn painted() -> Dataset {
    let all = Window::new(0, 0, 70, 50);
    let slope = MemoryHeightmap::new(
        "slope",
        Raster::from_fn(all, |x, y| Some((x + 2 * y) as f32 / 4.0)).unwrap(),
    );
    let colours = Raster::from_fn(all, |x, y| {
        Some(u32::from_le_bytes([x as u8, y as u8, 0, 255]))
    })
    .unwrap();
    let kinds = Raster::from_fn(all, |x, y| (x != y).then_some((x / 9) as u16)).unwrap();
    create(
        &slope
            .with_layer(Layer::Texture, colours)
            .unwrap()
            .with_layer(Layer::Material, kinds)
            .unwrap(),
        u8::MAX,
    )
}

#[test]
fn layers_and_normals_come_with_the_heights_and_count_against_the_budget() {
    let (dataset, layers) = (
        painted(),
        Layers::from(Layer::Texture).with(Layer::Material),
    );
    let mut streamer = builder()
        .layers(layers)
        .normals(true)
        .padding(2)
        .build(&dataset)
        .unwrap();
    settle(&mut streamer, &camera([0.0, -40.0, 60.0], [0.0, 1.0, -1.0]));
    let plain = builder()
        .padding(2)
        .build(&dataset)
        .unwrap()
        .stats()
        .tile_bytes;
    assert!(
        streamer.stats().tile_bytes >= plain + 20 * 20 * (4 + 2 + 4)
            && streamer.tiles().count() > 9
    );
    for tile in streamer.tiles() {
        let (level, padded) = (tile.id().level, tile.window().grown(2));
        let all = dataset.tiling().level_window(level);
        for layer in layers.iter() {
            let stored = dataset.read_window(layer, level, all).unwrap();
            let nearest = |at: i64, len: u32| at.clamp(0, i64::from(len) - 1) as u32;
            let expected = padded
                .rows()
                .flat_map(|y| padded.columns().map(move |x| (x, y)));
            let expected =
                expected.map(|(x, y)| stored.get(nearest(x, all.width), nearest(y, all.height)));
            assert!(
                tile.layer(layer).unwrap().values().eq(expected),
                "{layer} of {tile:?}"
            );
        }
        assert!(
            tile.layer(Layer::Coverage).is_none()
                && tile.normals().unwrap().len() == tile.heights().len()
        );
        // The ground rises to the east, and twice as fast to the south.
        let [x, y, z] = (127.0 * DVec3::new(-0.25, 0.5, 1.0).normalize())
            .round()
            .to_array()
            .map(|it| it as i8);
        let is_inland = tile.window().width > 3 && tile.window().height > 3;
        assert!(
            !is_inland || tile.normals().unwrap()[3 * tile.stride() + 3] == [x, y, z, 127],
            "{tile:?}"
        );
    }
}

#[test]
fn a_vertex_finds_its_own_sample_and_normal_in_the_layers() {
    let settings = builder()
        .layers(Layer::Texture)
        .normals(true)
        .meshes(Edges::Skirts);
    let mut streamer = settings.build(&painted()).unwrap();
    let tile = &streamer
        .wait_for_view(&camera([0.0, 0.0, 30.0], [0.0, 0.0, -1.0]), PATIENCE)
        .unwrap()
        .patches()[0]
        .tile;
    let (mesh, colours) = (tile.mesh().unwrap(), tile.layer(Layer::Texture).unwrap());
    for vertex in &mesh.vertices()[..64] {
        let [x, y] = [(0, colours.width()), (1, colours.height())]
            .map(|(at, len)| u32::from(vertex.uv[at]) * len / 65_535);
        let [column, row, ..] = (colours.get(x, y).unwrap() as u32)
            .to_le_bytes()
            .map(f64::from);
        let place = [0, 1].map(|at| mesh.origin()[at] + f64::from(vertex.position[at]));
        assert_eq!(tile.id().level, 0);
        assert_eq!(place, [column - 34.5, 24.5 - row]);
        assert_eq!(
            vertex.normal,
            tile.normals().unwrap()[y as usize * tile.stride() + x as usize]
        );
    }
}

#[test]
fn a_layer_that_the_map_lacks_is_refused() {
    assert_fails(
        builder().layers(Layer::Texture).build(&open().1),
        ErrorKind::InvalidInput,
        "no texture layer",
    );
}
