//! Heights above the ellipsoid and above the geoid.

use std::sync::Arc;

use terrapage::ErrorKind;
use terrapage::terrain::{Adjusted, Crs, Geoid, HeightReference, HeightmapExt, Layer, Unit};

use super::{Map, surface};
use crate::support::assert_fails;

/// Its longitudes run from 0 to 360, and it is as high as the latitude.
fn geoid() -> Geoid {
    Geoid::new(surface(4326, (0.0, 90.0), 1.0, (360, 180), |_, y| {
        Some(y as f32)
    }))
}

/// At 45.15 N and 123 W.
fn plain() -> Map {
    surface(32610, (499_900.0, 5_000_100.0), 10.0, (20, 20), |x, _| {
        (x > 499_910.0).then_some(100_i16)
    })
}

fn middle(map: &Map) -> f64 {
    (map.height_at(5e5, 5e6).unwrap().unwrap() * 100.0).round() / 100.0
}

#[test]
fn the_geoid_is_added_and_taken_off_in_the_unit_of_the_heights() {
    let up = geoid()
        .convert(
            &[
                plain(),
                Arc::new(Adjusted::new(plain()).with_unit(Unit::FOOT)),
            ],
            HeightReference::Ellipsoid,
        )
        .unwrap();
    assert_eq!([middle(&up[0]), middle(&up[1])], [145.15, 248.14]);
    assert_eq!(
        up[0].description().vertical_datum.as_deref(),
        Some("WGS 84 ellipsoid")
    );
    assert_eq!(up[0].height_at(499_905.0, 5e6).unwrap(), None);
    assert_eq!(
        middle(&geoid().convert(&up, HeightReference::Geoid).unwrap()[1]),
        100.0
    );
}

#[test]
fn only_maps_on_the_other_surface_are_converted() {
    let ellipsoidal: Map =
        Arc::new(Adjusted::new(plain()).with_crs(&"EPSG:32610+4979".parse::<Crs>().unwrap()));
    let heights = |maps: &[Map], wanted| {
        Vec::from_iter(geoid().convert(maps, wanted).unwrap().iter().map(middle))
    };
    assert_eq!(
        heights(&[plain(), ellipsoidal.clone()], HeightReference::Geoid),
        [100.0, 54.85]
    );
    assert_eq!(
        heights(&[plain(), ellipsoidal], HeightReference::Ellipsoid),
        [145.15, 100.0]
    );
    assert_eq!(heights(&[plain()], HeightReference::Geoid), [54.85]);
}

#[test]
fn a_grid_that_ends_or_is_no_geoid_fails_the_read() {
    for (west, height, cause) in [
        (0.0, 40.0, "has no value at"),
        (-130.0, 900.0, "900 m, which no geoid has"),
    ] {
        let grid = Geoid::new(surface(4326, (west, 50.0), 1.0, (10, 10), |_, _| {
            Some::<f32>(height)
        }));
        let map = grid
            .convert(&[plain()], HeightReference::Ellipsoid)
            .unwrap()
            .remove(0);
        assert_fails(
            map.read(Layer::Elevation, map.description().window()),
            ErrorKind::InvalidInput,
            cause,
        );
    }
}
