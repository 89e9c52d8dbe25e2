//! Heights in the colours of PNG, TIFF and WebP files.

use super::*;
use crate::terrain::formats::files::png;

/// Terrain-RGB from 1500 to 1501.4 m.
fn code(x: u32, y: u32) -> [u8; 3] {
    let [_, red, green, blue] = (115_000 + x + y).to_be_bytes();
    [red, green, blue]
}

fn rgb(sample: fn(u32, u32, u32) -> u64) -> Tiff {
    photometric(
        ramp(0.0).with(|it| (it.format, it.bands, it.sample) = ((1, 1), 3, sample)),
        2,
    )
}

fn coded() -> Tiff {
    rgb(|band, x, y| code(x, y)[band as usize].into())
}

fn webp(pixel: fn(u32, u32) -> [u8; 3]) -> Vec<u8> {
    let (pixels, mut file) = (
        Vec::from_iter((0..64).flat_map(|at| pixel(at % 8, at / 8))),
        Vec::new(),
    );
    image_webp::WebPEncoder::new(&mut file)
        .encode(&pixels, 8, 8, image_webp::ColorType::Rgb8)
        .unwrap();
    file
}

#[test]
fn an_encoding_works_for_tiff_and_webp_and_without_one_they_are_refused() {
    let planar = coded().with(|it| it.is_planar = true).text(42113, "1");
    for (name, bytes) in [
        ("a.tif", coded().bytes()),
        ("planar.tif", planar.bytes()),
        ("a.webp", webp(code)),
    ] {
        let sandbox = Sandbox::with(name, &bytes);
        for input in [name, "."] {
            sandbox.holds(
                &format!("{input} --encoding terrain-rgb"),
                0,
                (1500.0, 1501.4),
            );
            sandbox.refuses(&format!("info {input} --stats"), 1, "(--encoding)");
        }
        sandbox.holds(
            &format!("{name} --base -100 --interval 0.001"),
            0,
            (15.0, 15.014),
        );
        sandbox.holds(
            &format!("{name} --encoding terrarium"),
            0,
            (-32_318.781, -32_318.727),
        );
    }
    let sandbox = Sandbox::with("a.tif", &coded().bytes());
    sandbox.holds("a.tif --band 1", 0, (1.0, 1.0));
    sandbox.refuses("info a.tif --encoding custom", 2, "needs a base");
    sandbox.refuses("info a.tif --encoding gsi --base 1", 2, "only a custom");
    sandbox.refuses("info a.tif --interval 0", 2, "cannot be 0");
}

#[test]
fn gsi_has_signed_centimetres_and_a_void() {
    let tile = png(
        (3, 1),
        [8, 2, 0],
        &[],
        &[vec![255, 254, 212, 128, 0, 0, 0, 4, 76]],
    );
    Sandbox::with("a.png", &tile).holds("a.png --encoding gsi", 1, (-3.0, 11.0));
}

#[test]
fn grey_that_is_saved_as_colours_needs_no_flag() {
    let palette: &[u8] = &[100, 100, 100, 114, 114, 114];
    for (name, bytes, voids, heights) in [
        (
            "rgb.png",
            png(
                (2, 1),
                [8, 2, 0],
                &[],
                &[vec![100, 101, 100, 114, 114, 113]],
            ),
            0,
            (100.0, 114.0),
        ),
        (
            "rgba.png",
            png(
                (2, 1),
                [8, 6, 0],
                &[],
                &[vec![100, 100, 100, 255, 9, 0, 0, 0]],
            ),
            1,
            (100.0, 100.0),
        ),
        (
            "wide.png",
            png(
                (1, 1),
                [16, 2, 0],
                &[],
                &[30_000_u16.to_be_bytes().repeat(3)],
            ),
            0,
            (30_000.0, 30_000.0),
        ),
        (
            "palette.png",
            png((2, 1), [8, 3, 0], &[("PLTE", palette)], &[vec![1, 0]]),
            0,
            (100.0, 114.0),
        ),
        (
            "a.tif",
            rgb(|_, x, y| (100 + x + y).into()).bytes(),
            0,
            (100.0, 114.0),
        ),
        (
            "a.webp",
            webp(|x, y| [(100 + x + y) as u8; 3]),
            0,
            (100.0, 114.0),
        ),
    ] {
        Sandbox::with(name, &bytes).holds(name, voids, heights);
    }
}

#[test]
fn a_folder_reads_such_grey_only_if_it_has_nothing_else() {
    let sandbox = Sandbox::with("relief.tif", &rgb(|_, x, _| x.into()).bytes());
    sandbox.holds(".", 0, (0.0, 7.0));
    sandbox.put("heights.tif", ramp(0.0).bytes());
    assert_eq!(
        sandbox.warns("info . --stats", &["relief.tif", "skipped"])["max"],
        114.0
    );
}

#[test]
fn damaged_grey_in_a_folder_leaves_no_silent_hole() {
    let whole = png((64, 64), [8, 2, 0], &[], &vec![vec![7; 3 * 64]; 64]);
    let sandbox = Sandbox::of(&[("a.png", &whole), ("b.png", &whole[..whole.len() / 2])]);
    sandbox.refuses("info .", 1, "b.png");
    std::fs::remove_file(sandbox.path("a.png")).unwrap();
    sandbox.put("heights.tif", ramp(0.0).bytes());
    sandbox.warns("info .", &["b.png", "skipped"]);
}

#[test]
fn one_colour_anywhere_keeps_a_picture_from_being_read_as_its_red() {
    let spotted = rgb(|band, x, y| u64::from((band, x, y) == (2, 399, 399)) * 200)
        .with(|it| it.size = (400, 400));
    let unmarked = photometric(coded(), 1);
    let sandbox = Sandbox::of(&[
        ("spotted.tif", &spotted.bytes()),
        ("unmarked.tif", &unmarked.bytes()),
    ]);
    sandbox.refuses("convert spotted.tif -o a.tpg", 1, "colour picture");
    sandbox.warns("info unmarked.tif", &["colour picture", "--band"]);
}
