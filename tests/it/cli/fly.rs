//! What `fly` delivers, reports and draws.

use std::{f64::consts::PI, io::Cursor};

use twox_hash::XxHash3_64;

use super::{Sandbox, hgt, sample};

const FRAMES: u64 = 24;

/// The tile count and the checksum of a flight, worked out from docs/commands.md.
fn expected(file: &[u8], frames: u64) -> (u64, String) {
    let side = (file.len() / 2).isqrt();
    let (mut tiles, mut sum) = (0, 0_u64);
    for frame in 0..frames {
        let angle = 2.0 * PI * (frame as f64 / frames as f64);
        let x = ((0.5 + 0.42 * angle.sin()) * side as f64) as usize;
        let y = ((0.5 - 0.32 * (2.0 * angle).sin()) * side as f64) as usize;
        let near = |at: usize| {
            (0..side)
                .step_by(256)
                .filter(move |start| (start / 256).abs_diff(at / 256) <= 1)
        };
        for (left, top) in near(y).flat_map(|top| near(x).map(move |left| (left, top))) {
            let rows = file.chunks(2 * side).skip(top).take(256);
            let tile: Vec<_> = rows
                .map(|row| &row[2 * left..2 * side.min(left + 256)])
                .collect();
            let seed = (frame << 32) + 2 * (top * side + left) as u64;
            sum = sum.wrapping_add(XxHash3_64::oneshot_with_seed(seed, &tile.concat()));
            tiles += 1;
        }
    }
    (tiles, format!("{sum:016x}"))
}

fn check_every_setting(file: &[u8]) {
    let sandbox = Sandbox::with("in.hgt", file);
    let (tiles, checksum) = expected(file, FRAMES);
    for settings in [
        "",
        "--no-cache",
        "--no-cache --threads 3",
        "--cache 1MiB",
        "--cache 0.3M --page-size 4k --threads 4",
        "--cache 512 --page-size 512",
        "--cache 16k --threads 16",
        "--cache 16M --page-size 16M --threads 2",
    ] {
        let report = sandbox.json(&format!("fly in.hgt --frames {FRAMES} {settings}"));
        assert_eq!(report["checksum"], checksum, "{settings}");
        assert_eq!(report["tiles"], tiles, "{settings}");
        assert_eq!(report["frames"], FRAMES);
        assert_eq!(report["synthetic"], false);
    }
}

fn noise() -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(1);
    hgt(|_, _| rng.i16(..))
}

/// Looks up the pixels of a picture of 1201 x 1201.
fn pixels(png: Vec<u8>) -> impl Fn(usize, usize) -> [u8; 3] {
    let mut reader = png::Decoder::new(Cursor::new(png)).read_info().unwrap();
    assert_eq!(reader.info().size(), (1201, 1201));
    let mut bytes = vec![0; 1201 * 1201 * 3];
    reader.next_frame(&mut bytes).unwrap();
    move |x, y| bytes.as_chunks().0[y * 1201 + x]
}

#[test]
fn checksum_is_that_of_the_file_whatever_the_settings() {
    check_every_setting(&noise());
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn everest_has_one_checksum_whatever_the_settings() {
    check_every_setting(&sample("terrain/N27E086.hgt"));
}

#[test]
fn checksum_notices_two_samples_swapped_in_a_partial_tile() {
    let checksum = |file: &[u8]| {
        Sandbox::with("in.hgt", file).json("fly in.hgt --frames 8")["checksum"].take()
    };
    let mut file = noise();
    let before = checksum(&file);
    file.last_chunk_mut::<4>().unwrap().rotate_left(2);
    assert_ne!(checksum(&file), before);
}

#[test]
fn hit_ratio_follows_the_size_of_the_cache() {
    let sandbox = Sandbox::with("in.hgt", &noise());
    let ratio = |settings| {
        let report = sandbox.json(&format!("fly in.hgt --frames {FRAMES} {settings}"));
        let figure = |key: &str| report[key].as_f64().unwrap();
        assert!(0.0 < figure("frame_ms_p50") && figure("frame_ms_p50") <= figure("frame_ms_p99"));
        figure("hit_ratio")
    };
    assert_eq!(ratio("--no-cache"), 0.0);
    assert!(ratio("--cache 64k") < 0.9);
    assert!(ratio("--cache 4M") > 0.99);
}

#[test]
fn synthetic_terrain_is_named_so_repeats_and_leaves_nothing() {
    let sandbox = Sandbox::new();
    let report = sandbox.json("fly --frames 5 --no-cache --threads 2");
    assert_eq!(report["synthetic"], true);
    let text = sandbox.text("fly --frames 5");
    assert!(
        text.contains("synthetic") && text.contains(report["checksum"].as_str().unwrap()),
        "{text}"
    );
    assert_eq!(sandbox.names(), [""; 0]);
}

#[test]
fn picture_shows_sea_slopes_voids_and_the_path() {
    let ridge_in_the_south = hgt(|x, y| match (x, y) {
        (..20, ..20) => i16::MIN,
        (_, ..100) => -2,
        _ => 3100 - 5 * x.abs_diff(600) as i16,
    });
    let sandbox = Sandbox::with("in.hgt", &ridge_in_the_south);
    sandbox.text("fly in.hgt --frames 1 --out map.png");
    let pixel = pixels(sandbox.read("map.png"));
    assert_eq!(pixel(10, 10), [190, 90, 180]);
    assert!(matches!(pixel(600, 50), [red, green, blue] if red < green && green < blue));
    assert!(matches!(pixel(600, 600), [200..=255, 0..60, 0..60]));
    let (facing_west, facing_east) = (pixel(400, 1150), pixel(800, 1150));
    assert!(facing_west[0] > facing_east[0] + 30);
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn picture_of_everest_has_snow_in_the_north_and_green_in_the_south() {
    let sandbox = Sandbox::with("in.hgt", &sample("terrain/N27E086.hgt"));
    sandbox.text("fly in.hgt --cache 1MiB --out map.png");
    let pixel = pixels(sandbox.read("map.png"));
    let count = |y, test: fn([u8; 3]) -> bool| (0..1201).filter(|&x| test(pixel(x, y))).count();
    assert!(count(14, |colour| colour.iter().all(|&level| level > 220)) > 20);
    assert!(count(1190, |[red, green, blue]| green > red && green > blue) > 600);
}
