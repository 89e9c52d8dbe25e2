//! `fly --globe`, and the scale of the heights.

use terrapage::terrain::{Crs, Georeference, MemoryHeightmap, Raster, Window};

use super::Sandbox;
use super::terrains::{Picture, Rgb, hills, is_green, is_purple, map, tpg};

/// In degrees of one sample, with land wherever `is_land`, and sea elsewhere.
fn earth(is_land: impl Fn(f64, f64) -> bool) -> Sandbox {
    let place = Georeference::new(-180.0, 90.0, 1.0, -1.0);
    let heights = Raster::from_fn(Window::new(0, 0, 360, 180), |x, y| {
        let (longitude, latitude) = place.to_world(x as f64 + 0.5, y as f64 + 0.5);
        Some(if is_land(longitude, latitude) {
            200_i16
        } else {
            -3000
        })
    });
    let map = MemoryHeightmap::new("earth", heights.unwrap());
    let map =
        map.described(|it| (it.georeference, it.crs) = (Some(place), Some(Crs::from_epsg(4326))));
    Sandbox::with("in.tpg", &tpg(&map, 16, u8::MAX))
}

fn picture(sandbox: &Sandbox, options: &str) -> Picture {
    sandbox.text(&format!(
        "fly in.tpg --globe --frames 3 --resolution 64x64 --out out.png --force {options}"
    ));
    Picture::decode(sandbox.read("out.png"))
}

fn is_space(pixel: &Rgb) -> bool {
    pixel.iter().all(|&level| level < 12)
}

#[test]
fn from_orbit_the_globe_is_a_disc_with_the_east_on_its_right() {
    let picture = picture(
        &earth(|longitude, _| longitude < 0.0),
        "--toward 180,0,20000000",
    );
    // The tangent of the angle to its edge, times the focal length, in pictures.
    let radius = 0.95 / (26_378_137_f64.powi(2) / 6_378_137_f64.powi(2) - 1.0).sqrt();
    let disc = 1.0 - picture.share(is_space);
    assert!(
        (1.0..1.2).contains(&(disc / (std::f64::consts::PI * radius * radius))),
        "{disc}"
    );
    assert!(is_green(&picture.pixels[32 * 64 + 36]) && !is_green(&picture.pixels[32 * 64 + 27]));
}

#[test]
fn a_plain_shows_no_seam_at_the_antimeridian_or_at_a_pole() {
    let sandbox = earth(|_, _| true);
    for goal in ["180,10,1500000", "0,90,1500000", "-77,-90,1500000"] {
        let picture = picture(&sandbox, &format!("--toward {goal}"));
        let steps = picture.pixels[40 * 64..]
            .chunks(64)
            .chain(picture.pixels[28 * 64..36 * 64].chunks(64))
            .flat_map(|row| row.windows(2));
        let largest = steps
            .flat_map(|pair| (0..3).map(|at| pair[0][at].abs_diff(pair[1][at])))
            .max();
        assert!(
            largest <= Some(3) && picture.share(is_green) > 0.4 && picture.share(is_purple) == 0.0,
            "{goal}: {largest:?}"
        );
    }
}

#[test]
fn the_descent_ends_at_the_highest_ground_and_another_planet_has_no_sea() {
    let sandbox = earth(|longitude, latitude| {
        (100.0..140.0).contains(&longitude) && (-50.0..-10.0).contains(&latitude)
    });
    assert!(picture(&sandbox, "").share(is_green) > 0.02);
    let moon = picture(&sandbox, "--radius 1737400");
    assert!(moon.share(|it| it[2] > it[0].saturating_add(9)) == 0.0 && moon.share(is_space) < 0.7);
    let report = sandbox.json("fly in.tpg --globe --realtime --frames 5 --resolution 32x32");
    assert!(report["holes"] == 0 && report["exaggeration"] == 1.0);
}

#[test]
fn a_steep_small_map_is_to_scale_unless_a_factor_is_given() {
    let steep =
        map(hills).described(|it| it.georeference = Some(Georeference::new(0.0, 0.0, 2.0, -2.0)));
    let sandbox = Sandbox::with("in.tpg", &tpg(&steep, 64, u8::MAX));
    for (flag, factor) in [
        ("", 1.0),
        ("--exaggeration 0.25", 0.25),
        ("--exaggeration 3", 3.0),
    ] {
        assert_eq!(
            sandbox.json(&format!("fly in.tpg --frames 1 --resolution 16x16 {flag}"))["exaggeration"],
            factor
        );
    }
}

#[test]
fn what_cannot_be_drawn_is_refused() {
    let sandbox = Sandbox::with("in.tpg", &tpg(&map(hills), 64, u8::MAX));
    sandbox.refuses("fly in.tpg --globe", 1, "longitudes and latitudes");
    sandbox.refuses("fly in.tpg --exaggeration 0", 2, "from 0.001 to 1000");
    sandbox.refuses("fly in.tpg --radius 5000", 2, "--globe");
    sandbox.refuses("fly in.tpg --globe --toward 10,91", 2, "from -90 to 90");
    sandbox.refuses(
        "fly in.tpg --globe --toward 10",
        2,
        "a longitude and a latitude",
    );
}
