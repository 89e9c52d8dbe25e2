//! Patching a dataset.

use terrapage::ErrorKind;
use terrapage::progress::Progress;
use terrapage::terrain::PatchVoids;
use terrapage::testing::{Fault, FaultyFile};

use super::*;
use crate::support::assert_fails;

fn patch(dataset: &Dataset, map: MemoryHeightmap) -> Result<terrapage::terrain::Updated> {
    small().update(dataset, &[Arc::new(map)])
}

#[test]
fn a_patched_dataset_equals_one_made_of_the_merge() {
    // The second is long enough for several branches.
    for (seed, width, height) in [(1, 150, 120), (2, 2200, 50)] {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut maps = vec![at("base", 0.0, 0.0, 1.0, rough(seed, width, height))];
        let first = stored(&maps[0]);
        let mut last = first.clone();
        for _ in 0..5 {
            let (x, y) = (rng.u32(..width - 45), rng.u32(..height - 45));
            maps.push(at(
                "patch",
                x.into(),
                y.into(),
                1.0,
                rough(rng.u64(..), rng.u32(1..45), rng.u32(1..45)),
            ));
            // A stale handle patches the latest revision.
            let updated = patch(&first, maps[maps.len() - 1].clone()).unwrap();
            assert!(updated.tiles < 45 && updated.clipped.is_empty());
            assert!(updated.dataset.revision() > last.revision());
            last = updated.dataset;
        }
        assert_same_pyramid(&first, &stored(&maps[0]));
        assert_same_pyramid(&last, &stored(&*merged(maps)));
        assert_eq!(last.guid(), first.guid());
        assert_eq!(
            last.verify(&Progress::default()).unwrap().usage.blocks,
            1 + last.tile_count().unwrap()
        );
    }
}

#[test]
fn a_patch_is_averaged_rounded_and_clipped_to_the_dataset() {
    let dataset =
        stored(&at("base", 0.0, 0.0, 8.0, grid(3, &[1_i16; 3])).described(|it| it.scale = 0.5));
    let fine = raster(24, 8, |x, _| Some(if x % 8 == 0 { 41.0_f32 } else { 0.0 }));
    let updated = patch(&dataset, at("survey", 8.0, 0.0, 1.0, fine)).unwrap();
    assert_eq!(heights(&updated.dataset), grid(3, &[1_i16, 10, 10]));
    assert_eq!(updated.clipped, ["survey"]);
}

#[test]
fn a_patch_west_of_the_antimeridian_finds_a_dataset_that_crosses_it() {
    let dataset = stored(&in_system(
        at("base", 179.0, 0.0, 1.0, grid(2, &[1_u8, 1])),
        4326,
    ));
    let updated = patch(
        &dataset,
        in_system(at("patch", -180.0, 0.0, 1.0, grid(1, &[2_u8])), 4326),
    );
    assert_eq!(heights(&updated.unwrap().dataset), grid(2, &[1_u8, 2]));
}

#[test]
fn a_patch_that_does_not_fit_changes_nothing() {
    let file = Arc::new(MemoryFile::new());
    let base = in_system(at("base", 0.0, 0.0, 1.0, rough(3, 40, 40)), 32632);
    let dataset = small().create(&base, file.clone(), &cache()).unwrap();
    let one = |x| at("patch", x, 0.0, 1.0, grid(1, &[7_i16]));
    let cases = [
        (one(40.0), "patch: it covers no sample"),
        (in_system(one(0.0), 32633), "patch: it covers no sample"),
        (
            at("patch", 0.0, 0.0, 1.0, grid(2, &[5.0, 40000.0])),
            "patch: it has heights from 5 to 40000, and the int16",
        ),
        (
            MemoryHeightmap::new("patch", grid(1, &[7_i16])),
            "patch: it has no georeference",
        ),
        (
            one(0.0)
                .with_layer(Layer::Material, grid(1, &[1_u16]))
                .unwrap(),
            "no material layer",
        ),
    ];
    for (map, cause) in cases {
        assert_fails(patch(&dataset, map), ErrorKind::InvalidInput, cause);
    }
    let reopened = Dataset::open(file, &cache()).unwrap();
    assert_eq!(reopened.revision(), dataset.revision());
    assert_same_pyramid(&reopened, &stored(&base));
}

#[test]
fn a_power_loss_at_any_step_leaves_all_of_an_update_or_none() {
    let (base, top) = (
        at("base", 0.0, 0.0, 1.0, rough(4, 40, 40)),
        at("patch", 9.0, 9.0, 1.0, rough(5, 20, 20)),
    );
    let (before, after) = (stored(&base), stored(&*merged([base.clone(), top.clone()])));
    let mut outcomes = [0, 0];
    for step in 1.. {
        let file = Arc::new(FaultyFile::new());
        let dataset = small().create(&base, file.clone(), &cache()).unwrap();
        file.inject(Fault::error().from_nth(step));
        let is_done = patch(&dataset, top.clone()).is_ok();
        let survivor = Dataset::open(Arc::new(file.after_power_loss(step)), &cache()).unwrap();
        let is_new = survivor.revision() != dataset.revision();
        assert_same_pyramid(&survivor, if is_new { &after } else { &before });
        outcomes[usize::from(is_new)] += 1;
        if is_done {
            assert!(is_new);
            break;
        }
    }
    assert!(outcomes[0] > 3 && outcomes[1] > 1, "{outcomes:?}");
}

#[test]
fn a_finer_patch_changes_only_the_samples_whose_centres_it_covers() {
    let dataset = stored(&at("base", 0.0, 0.0, 32.0, grid(2, &[1_u8; 4])));
    let updated = patch(
        &dataset,
        at("survey", 0.0, 0.0, 1.0, raster(33, 33, |_, _| Some(9_u8))),
    )
    .unwrap();
    assert_eq!(heights(&updated.dataset), grid(2, &[9_u8, 1, 1, 1]));
}

#[test]
fn a_patch_of_the_whole_world_reaches_both_sides_of_the_antimeridian() {
    let dataset = stored(&in_system(
        at("base", 179.0, 0.0, 1.0, grid(2, &[1_i16, 1])),
        4326,
    ));
    let world = in_system(
        at(
            "world",
            -180.0,
            0.0,
            1.0,
            raster(360, 1, |x, _| Some(x as i16)),
        ),
        4326,
    );
    assert_eq!(
        heights(&patch(&dataset, world).unwrap().dataset),
        grid(2, &[359_i16, 0])
    );
}

#[test]
fn heights_without_coverage_outlast_a_patch_beside_them() {
    let base = at("base", 0.0, 0.0, 1.0, grid(2, &[5_u8, 5]))
        .with_layer(Layer::Coverage, grid(2, &[0.0_f32, 1.0]));
    let updated = patch(
        &stored(&base.unwrap()),
        at("patch", 1.0, 0.0, 1.0, grid(1, &[7_u8])),
    );
    assert_eq!(heights(&updated.unwrap().dataset), grid(2, &[5_u8, 7]));
}

/// A map that lies nowhere.
fn bare(heights: Raster) -> MemoryHeightmap {
    MemoryHeightmap::new("bare", heights)
}

#[test]
fn patches_by_position_that_cut_voids_leave_the_dataset_of_their_result() {
    for seed in 0..6 {
        let mut rng = fastrand::Rng::with_seed(seed);
        // The long one has several branches.
        let (width, height) = [(150, 120), (2200, 40)][usize::from(seed == 0)];
        let mut expected = Vec::from_iter(rough(seed, width, height).values());
        let map_of = |samples: &[Option<f64>]| {
            bare(raster(width, height, |x, y| {
                samples[(y * i64::from(width) + x) as usize].map(|it| it as i16)
            }))
        };
        let mut dataset = stored(&map_of(&expected));
        for _ in 0..6 {
            let (left, top) = (rng.i64(-9..width.into()), rng.i64(-9..height.into()));
            let (rule, share) = (
                [PatchVoids::Cut, PatchVoids::Ignore][rng.usize(..4) / 3],
                rng.u8(..3),
            );
            let samples = raster(rng.u32(10..90), rng.u32(10..90), |_, _| {
                (rng.u8(..3) < share).then(|| rng.i16(..))
            });
            for (at, old) in (0..).zip(&mut expected) {
                let (x, y) = (at % i64::from(width) - left, at / i64::from(width) - top);
                if (0..samples.width().into()).contains(&x)
                    && (0..samples.height().into()).contains(&y)
                {
                    *old = samples
                        .get(x as u32, y as u32)
                        .or(old.filter(|_| rule == PatchVoids::Ignore));
                }
            }
            let settings = small().patches_at(left, top).patch_voids(rule);
            let updated = settings
                .update(&dataset, &[Arc::new(bare(samples))])
                .unwrap();
            let tiling = dataset.tiling();
            for tile in (0..tiling.levels())
                .flat_map(|level| tiling.covering(level, tiling.level_window(level)))
            {
                let [old, new] = [&dataset, &updated.dataset]
                    .map(|it| it.read_tile(Layer::Elevation, tile).unwrap());
                assert!(
                    old == new || updated.changed_tiles.contains(&tile),
                    "{tile} is not listed"
                );
            }
            assert!(updated.changed_tiles.len() < 80);
            dataset = updated.dataset;
            assert_same_pyramid(&dataset, &stored(&map_of(&expected)));
            let blocks = dataset.verify(&Progress::default()).unwrap().usage.blocks;
            assert_eq!(blocks, 1 + dataset.tile_count().unwrap());
        }
    }
}

#[test]
fn a_patch_of_nothing_but_voids_changes_nothing_unless_it_cuts() {
    let (dataset, hole) = (
        stored(&bare(rough(1, 40, 40))),
        stored(&bare(raster(40, 40, |_, _| None::<i16>))),
    );
    let ignored = small().update(&dataset, &[Arc::new(hole.clone())]).unwrap();
    assert_same_pyramid(&ignored.dataset, &dataset);
    assert_eq!(ignored.changed_tiles, []);
    let cut = small()
        .patch_voids(PatchVoids::Cut)
        .update(&dataset, &[Arc::new(hole)])
        .unwrap();
    assert_eq!(
        (cut.dataset.tile_count().unwrap(), cut.tiles),
        (0, dataset.tile_count().unwrap())
    );
}

#[test]
fn a_cut_into_a_lossy_dataset_leaves_the_other_samples_as_they_were() {
    let slope = bare(raster(40, 40, |x, y| Some((x * y) as f32 / 7.0)));
    let dataset = stored_with(small().max_error(0.3), &slope);
    let hole = Arc::new(bare(raster(20, 5, |_, _| None::<f32>)));
    let cut = small()
        .patches_at(10, 14)
        .patch_voids(PatchVoids::Cut)
        .update(&dataset, &[hole])
        .unwrap();
    let before = heights(&dataset);
    let is_kept = |x, y| !((10..30).contains(&x) && (14..19).contains(&y));
    let expected = raster(40, 40, |x, y| {
        before
            .get(x as u32, y as u32)
            .filter(|_| is_kept(x, y))
            .map(|it| it as f32)
    });
    assert_eq!(heights(&cut.dataset), expected);
}

#[test]
fn a_cut_that_would_go_wrong_and_a_place_outside_are_refused() {
    let base = in_system(at("base", 9.0, 48.0, 0.001, rough(1, 40, 40)), 4326);
    let (cutting, patch): (_, [Map; 1]) = (
        small().patch_voids(PatchVoids::Cut),
        [Arc::new(base.clone())],
    );
    assert_fails(
        cutting.update(&stored_with(small().adaptive(true), &base), &patch),
        ErrorKind::InvalidInput,
        "adaptive",
    );
    let foreign = in_system(
        at("survey", 500_000.0, 5_316_000.0, 50.0, rough(2, 9, 9)),
        32632,
    );
    assert_fails(
        cutting.update(&stored(&base), &[Arc::new(foreign)]),
        ErrorKind::InvalidInput,
        "another coordinate system",
    );
    let brush = base
        .clone()
        .with_layer(
            Layer::Coverage,
            raster(40, 40, |x, _| Some(x as f32 / 40.0)),
        )
        .unwrap();
    assert_fails(
        cutting.update(&stored(&base), &[Arc::new(brush)]),
        ErrorKind::InvalidInput,
        "coverage layer",
    );
    for (column, row) in [(40, 0), (0, -40), (i64::MAX, i64::MIN)] {
        assert_fails(
            small()
                .patches_at(column, row)
                .update(&stored(&base), &patch),
            ErrorKind::InvalidInput,
            "covers no sample",
        );
    }
}
