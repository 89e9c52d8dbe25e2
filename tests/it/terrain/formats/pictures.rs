//! PNG files.

use terrapage::terrain::{PngEncoding, SampleType};

use super::files::png;
use super::{Folder, assert_refused, gzip, open, place, some, values};

const GREY_16: [u8; 3] = [16, 0, 0];

pub fn colours() -> Vec<u8> {
    png((2, 1), [8, 2, 0], &[], &[vec![128, 1, 64, 1, 134, 165]])
}

#[test]
fn grey_values_are_heights_and_a_transparent_one_is_a_void() {
    let file = png(
        (3, 1),
        GREY_16,
        &[("tRNS", &[1, 0])],
        &[vec![0, 1, 1, 0, 255, 255]],
    );
    let map = open("a.png.gz", gzip(&file)).unwrap();
    assert_eq!(map.description().sample_type, SampleType::U16);
    assert_eq!(values(&map), [Some(1.0), None, Some(65535.0)]);

    let file = png((2, 1), [8, 0, 0], &[("tRNS", &[0, 7])], &[vec![200, 7]]);
    assert_eq!(values(&open("a", file).unwrap()), [Some(200.0), None]);
    let file = png((2, 1), [16, 4, 0], &[], &[vec![1, 2, 0, 9, 3, 4, 0, 0]]);
    assert_eq!(values(&open("a", file).unwrap()), [Some(258.0), None]);
}

#[test]
fn interlaced_pictures_of_any_size_come_in_rows() {
    const PASSES: [&[u8; 8]; 8] = [
        b"16462646",
        b"77777777",
        b"56565656",
        b"77777777",
        b"36463646",
        b"77777777",
        b"56565656",
        b"77777777",
    ];
    for (width, height) in [(1, 1), (2, 9), (9, 2), (5, 5), (19, 13)] {
        let row = |pass, y: u16| {
            let columns = (0..width).filter(|x| PASSES[y as usize % 8][*x as usize % 8] == pass);
            Vec::from_iter(columns.flat_map(|x: u16| (y * width + x).to_be_bytes()))
        };
        let rows = (b'1'..=b'7').flat_map(|pass| (0..height).map(move |y| row(pass, y)));
        let rows = Vec::from_iter(rows.filter(|row| !row.is_empty()));
        let file = png((width.into(), height.into()), [16, 0, 1], &[], &rows);
        assert_eq!(
            values(&open("a.png", file).unwrap()),
            some(0..width * height)
        );
    }
}

#[test]
fn colours_are_heights_only_with_an_encoding() {
    let encoded = |file: Vec<u8>, encoding| {
        let folder = Folder::of(&[("a.png", &file)]).with(|opener| opener.png_encoding(encoding));
        values(&folder.open("a.png").unwrap())
    };
    assert_eq!(encoded(colours(), PngEncoding::Terrarium)[0], Some(1.25));
    assert_eq!(encoded(colours(), PngEncoding::TerrainRgb)[1], Some(0.5));
    let palette = [("PLTE", &[127, 254, 0, 0, 0, 0][..]), ("tRNS", &[255, 0])];
    let file = png((2, 1), [1, 3, 0], &palette, &[vec![0b0100_0000]]);
    assert_eq!(encoded(file, PngEncoding::Terrarium), [Some(-2.0), None]);
    assert_refused(open("a.png", colours()), "a.png", "encoding, terrarium");
}

#[test]
fn a_world_file_places_the_centre_of_the_first_pixel() {
    let file = png((1, 1), GREY_16, &[], &[vec![0, 1]]);
    let placed =
        |text: &str| Folder::of(&[("a.png", &file), ("a.pgw", text.as_bytes())]).open("a.png");
    let map = placed("2\r\n0\r\n0\r\n-2\r\n101,5\r\n51\r\n").unwrap();
    assert_eq!(place(&map), [100.5, 52.0, 2.0, -2.0]);
    assert_refused(
        placed("2 1 1 -2 0 0"),
        "a.png",
        "a.pgw: the grid is rotated",
    );
}

#[test]
fn faults_are_named() {
    let whole = png((2, 1), GREY_16, &[], &[vec![1, 2, 3, 4]]);
    for len in 4..whole.len() {
        assert_refused(open("a.png", &whole[..len]), "a.png", "cut short");
    }
    let mut flipped = whole.clone();
    flipped[50] ^= 1;
    assert_refused(open("a.png", flipped), "a.png", "damaged");
    let claiming = |size| open("a.png", png(size, GREY_16, &[], &[vec![0; 4]]));
    assert_refused(claiming((900_000, 900_000)), "a.png", "too short");
    assert_refused(claiming((1 << 30, 1)), "a.png", "a side");
}
