//! Closing voids.

use terrapage::FileCache;
use terrapage::terrain::{Filled, Heightmap};

use super::{Map, all, assert_same_in_any_window, places, surface};

fn filled(map: &Map) -> Filled {
    Filled::new(map.clone(), &FileCache::builder().build().unwrap()).unwrap()
}

fn from_middle(x: f64, y: f64) -> f64 {
    (x - 350.0).hypot(y - 280.0)
}

fn holed() -> Map {
    surface(32632, (0.0, 600.0), 1.0, (700, 600), |x, y| {
        (from_middle(x, y) > 150.0).then_some((2.0 * x + y) as f32)
    })
}

#[test]
fn a_hole_in_a_slope_is_closed_smoothly_and_nothing_else_changes() {
    let map = filled(&holed());
    assert_same_in_any_window(&map);
    let heights = places(&map);
    for &((x, y), height) in &heights {
        let slack = if from_middle(x, y) > 150.0 { 0.0 } else { 12.0 };
        assert!(
            (height.unwrap() - (2.0 * x + y)).abs() <= slack,
            "{height:?} at {x}, {y}"
        );
    }
    let rises = heights
        .chunks(700)
        .flat_map(|row| row.windows(2))
        .map(|it| it[1].1.unwrap() - it[0].1.unwrap());
    assert!(rises.into_iter().all(|rise| (1.2..2.8).contains(&rise)));
}

#[test]
fn a_greatest_distance_leaves_the_middle_of_a_wide_void() {
    let map = filled(&holed()).max_distance(40).unwrap();
    assert_same_in_any_window(&map);
    for ((x, y), height) in places(&map)
        .into_iter()
        .filter(|it| !(109.0..111.0).contains(&from_middle(it.0.0, it.0.1)))
    {
        assert_eq!(height.is_some(), from_middle(x, y) > 110.0, "at {x}, {y}");
    }
    assert!(
        [0, 1001]
            .into_iter()
            .all(|distance| filled(&holed()).max_distance(distance).is_err())
    );
}

#[test]
fn one_height_fills_all_and_none_fills_nothing() {
    for size in [(1, 1), (1, 700), (513, 300)] {
        let lone = filled(&surface(32632, (0.0, 0.0), 1.0, size, |x, y| {
            ((x, y) == (0.5, -0.5)).then_some(-7_i16)
        }));
        assert_eq!(
            (all(&lone).range(), all(&lone).void_count()),
            (Some((-7.0, -7.0)), 0)
        );
        let empty = filled(&surface(32632, (0.0, 0.0), 1.0, size, |_, _| None::<i16>));
        assert_eq!(
            all(&empty).void_count() as u64,
            empty.description().window().area()
        );
    }
}
