//! The tile streamer, over small pyramids of small tiles.

mod any_map;
mod budget;
mod edits;
mod faults;
mod flights;
mod geometry;
mod globe;
mod layers;
mod meshes;
mod queries;
#[cfg(feature = "http")]
mod remote;
mod selection;
mod views;
mod worlds;

use std::collections::BTreeSet;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use terrapage::terrain::streamer::{
    Camera, Patch, Projection, Selection, StreamerBuilder, TileStreamer,
};
use terrapage::terrain::{Dataset, Description, MemoryHeightmap, Raster, TileId, Window};
use terrapage::testing::FaultyFile;
use terrapage::{File, FileCache, MemoryFile};

use crate::support::{PATIENCE, eventually};

/// Odd at most levels, so that tiles and samples overhang.
const WIDTH: u32 = 301;
const HEIGHT: u32 = 219;
const TILE: u32 = 16;
const ROOT: TileId = TileId::new(5, 0, 0);

/// Rough ground, with a lake of voids that swallows whole tiles of two levels.
fn sample(x: i64, y: i64) -> Option<i16> {
    let in_lake = (150..230).contains(&x) && (20..100).contains(&y);
    (!in_lake).then_some(((x * 7 + y * 13 + x * y) % 11 + (x + y) / 20) as i16)
}

fn map(describe: impl FnOnce(&mut Description)) -> MemoryHeightmap {
    let raster = Raster::from_fn(Window::new(0, 0, WIDTH, HEIGHT), sample).unwrap();
    MemoryHeightmap::new("moor", raster).described(describe)
}

/// Small, so that most loads reach the file.
fn pages() -> FileCache {
    let builder = FileCache::builder().page_size(4096).slots(12);
    builder.read_ahead(false).build().unwrap()
}

fn create(map: &MemoryHeightmap, levels: u8) -> Dataset {
    let builder = Dataset::builder().tile_size(TILE).levels_max(levels);
    let cache = FileCache::builder().build().unwrap();
    (builder.create(map, Arc::new(MemoryFile::new()), &cache)).unwrap()
}

static BYTES: LazyLock<Vec<u8>> = LazyLock::new(|| {
    let (file, builder) = (Arc::new(FaultyFile::new()), Dataset::builder());
    let created = (builder.tile_size(TILE)).create(&map(|_| {}), file.clone(), &pages());
    created.map(|_| file.to_vec()).unwrap()
});

fn open_in(file: Arc<dyn File>) -> Dataset {
    Dataset::open(file, &pages()).unwrap()
}

fn open() -> (Arc<FaultyFile>, Dataset) {
    let file = Arc::new(FaultyFile::from(BYTES.clone()));
    (file.clone(), open_in(file))
}

/// It loads only what is in view, so that tests can count.
fn builder() -> StreamerBuilder {
    TileStreamer::builder().look_ahead(Duration::ZERO)
}

/// A builder whose budget is `count` tiles.
fn holding(count: usize, dataset: &Dataset) -> StreamerBuilder {
    let tile_bytes = builder().build(dataset).unwrap().stats().tile_bytes;
    builder().capacity_bytes(count * tile_bytes)
}

fn camera(position: [f64; 3], direction: [f64; 3]) -> Camera {
    Camera::new(position, direction, [80, 60])
}

/// Low over one corner, looking across the map.
fn south_west() -> Camera {
    camera([-120.0, -80.0, 30.0], [1.0, 0.7, -0.3])
}

fn north_east() -> Camera {
    camera([130.0, 90.0, 40.0], [-0.3, -1.0, -0.3])
}

/// From so high that the root is enough.
fn orbit() -> Camera {
    camera([0.0, 0.0, 5000.0], [0.0, 0.0, -1.0])
}

/// Each patch's tile and region.
fn picture(selection: &Selection) -> Vec<(TileId, TileId)> {
    let patches = selection.patches().iter();
    Vec::from_iter(patches.map(|patch| (patch.tile.id(), patch.region)))
}

#[track_caller]
fn settle(streamer: &mut TileStreamer, camera: &Camera) -> Vec<(TileId, TileId)> {
    picture(streamer.wait_for_idle(camera, PATIENCE).unwrap())
}

/// Runs frames until one is as `wanted`.
#[track_caller]
fn fly_until(
    streamer: &mut TileStreamer,
    camera: &Camera,
    mut wanted: impl FnMut(&Selection) -> bool,
) {
    eventually(|| wanted(streamer.update(camera).unwrap()));
}

/// Checks that no sample is in two patches, and that each that projects into the picture is in one.
/// The map is one whose samples are its heights.
#[track_caller]
fn assert_covered(streamer: &TileStreamer, dataset: &Dataset, camera: &Camera) {
    let mut covered = vec![false; (WIDTH * HEIGHT) as usize];
    for patch in streamer.selection().patches() {
        let (tile, region) = (patch.tile.id(), patch.region);
        assert!(tile == region || tile == region.parent(), "{patch:?}");
        let ground = dataset.tiling().footprint(region);
        for y in ground.rows() {
            let row =
                &mut covered[(y * i64::from(WIDTH) + ground.x) as usize..][..ground.width as usize];
            assert!(!row.contains(&true), "{region} overlaps another patch");
            row.fill(true);
        }
    }
    let (axes, focal_length) = (camera.axes().unwrap(), camera.focal_length());
    let [half_width, half_height] = camera.viewport.map(|side| f64::from(side) / 2.0);
    // A prime stride meets every column and row.
    for at in (0..covered.len()).step_by(13).filter(|&at| !covered[at]) {
        let (column, row) = (at as u32 % WIDTH, at as u32 / WIDTH);
        let Some(z) = sample(column.into(), row.into()) else {
            continue;
        };
        let [x, y] =
            (streamer.local_frame()).grid_to_local(f64::from(column) + 0.5, f64::from(row) + 0.5);
        let eye = camera.position;
        let to = [x - eye[0], y - eye[1], f64::from(z) - eye[2]];
        let [right, up, depth] =
            axes.map(|axis| axis[0] * to[0] + axis[1] * to[1] + axis[2] * to[2]);
        let is_seen = right.abs() * focal_length < half_width * depth
            && up.abs() * focal_length < half_height * depth
            && right.hypot(up).hypot(depth) < camera.far;
        assert!(!is_seen, "a hole at ({column}, {row}) for {camera:?}");
    }
}

/// What a renderer has uploaded, going by the news alone.
#[derive(Default)]
struct Uploads(BTreeSet<TileId>);

impl Uploads {
    #[track_caller]
    fn follow(&mut self, streamer: &TileStreamer) {
        let selection = streamer.selection();
        for tile in selection.arrived() {
            assert!(self.0.insert(tile.id()), "{tile:?} arrived twice");
        }
        for id in selection.left() {
            assert!(self.0.remove(id), "{id} left without having arrived");
        }
        for patch in selection.patches() {
            assert!(
                self.0.contains(&patch.tile.id()),
                "{patch:?} is not uploaded"
            );
        }
        assert_eq!(self.0.len(), streamer.stats().pinned);
    }
}
