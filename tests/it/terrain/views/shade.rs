//! Slopes and pictures.

use std::sync::Arc;

use terrapage::terrain::{Adjusted, Crs, Regrid, Shaded, Shading, Unit};

use super::{Map, all, assert_same_in_any_window, surface};

#[track_caller]
fn assert_all(map: &Map, shading: Shading, expected: f64, slack: f64) {
    let (low, high) = all(&Shaded::new(map.clone(), shading)).range().unwrap();
    assert!(
        low >= expected - slack && high <= expected + slack,
        "{shading:?}: {low} to {high}"
    );
}

#[test]
fn a_plane_has_one_slope_up_to_its_edges_and_its_voids() {
    let plane = surface(32632, (0.0, 400.0), 2.0, (300, 200), |x, y| {
        ((x - 99.0).hypot(y - 99.0) > 20.0).then_some(0.6 * x - 0.8 * y)
    });
    assert_all(&plane, Shading::Slope, 45.0, 1e-4);
    assert_all(&plane, Shading::Aspect, 323.1301, 1e-3);
    assert_all(&plane, Shading::Hillshade, 254.0, 0.0);
    assert_all(
        &plane,
        Shading::Normal,
        u32::from_le_bytes([73, 200, 218, 255]).into(),
        0.0,
    );
    assert_all(
        &(Arc::new(Adjusted::new(plane.clone()).with_unit(Unit::FOOT)) as Map),
        Shading::Slope,
        16.951,
        1e-3,
    );
    let relief = Shaded::new(plane.clone(), Shading::Relief)
        .tint_range(-300.0, 300.0)
        .unwrap();
    assert_eq!(all(&relief).voids(), all(&*plane).voids());
    assert_same_in_any_window(&relief);
}

#[test]
fn distances_are_those_on_the_ground_in_degrees_in_mercator_and_in_feet() {
    let plane = surface(32633, (497_000.0, 7_003_000.0), 20.0, (300, 300), |x, y| {
        Some(0.6 * (x - 5e5) - 0.8 * (y - 7e6))
    });
    for code in [4326, 3857] {
        let within = terrapage::terrain::Bounds::new(14.98, 63.12, 15.02, 63.14);
        let map: Map = Arc::new(
            Regrid::new()
                .crs(Crs::from_epsg(code))
                .bounds_lonlat(within)
                .apply(std::slice::from_ref(&plane))
                .unwrap(),
        );
        assert_all(&map, Shading::Slope, 45.0, 0.05);
        assert_all(&map, Shading::Aspect, 323.13, 0.1);
    }
    assert_all(
        &surface(2227, (6e6, 2e6), 10.0, (9, 9), |x, _| Some(x * 0.3048)),
        Shading::Slope,
        45.0,
        1e-3,
    );
}

#[test]
fn level_ground_faces_nowhere() {
    let level = surface(4326, (0.0, 90.0), 1.0, (9, 9), |_, _| Some(5_u8));
    assert_eq!(
        all(&Shaded::new(level.clone(), Shading::Aspect)).range(),
        None
    );
    assert_all(&level, Shading::Hillshade, 181.0, 0.0);
}
