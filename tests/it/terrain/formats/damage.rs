//! Valid files with bytes changed, added and cut: an error that names the file, or a map that reads.

use terrapage::terrain::PngEncoding;

use super::files::{ENVI_HEADER, ESRI_GRID, ESRI_HEADER, GRASS_GRID, bt, dted, png};
use super::labelled::samples;
use super::pictures::colours;
use super::{Folder, gzip, values, zip};

#[test]
fn damage_never_panics() {
    let grey = png((2, 1), [16, 0, 1], &[], &[vec![1, 2], vec![3, 4]]);
    let mut random = fastrand::Rng::with_seed(7);
    for (name, whole) in [
        ("a.asc", ESRI_GRID.into()),
        ("a.asc", GRASS_GRID.into()),
        ("a.hdr", ESRI_HEADER.into()),
        ("a.hdr", ENVI_HEADER.into()),
        ("a.dt0", dted(&[[1, 2], [3, 4]])),
        ("a.bt", bt(2, 2, &[1, 2, 3, 4])),
        ("a.png", grey),
        ("a.png", colours()),
        ("a.r16.gz", gzip(&[1; 8])),
        ("a.zip", zip(&[("a.asc", ESRI_GRID.as_bytes())])),
    ] {
        let folder = Folder::of(&[("a.bil", &samples())]);
        let folder = folder.with(|opener| opener.png_encoding(PngEncoding::Terrarium));
        for _ in 0..300 {
            let mut bytes: Vec<u8> = whole.clone();
            // Headers come first, and hold most of what can go wrong.
            let reach = [70, 300, usize::MAX][random.usize(..3)].min(bytes.len());
            let at = random.usize(..reach);
            match random.u8(..5) {
                0 => bytes.truncate(at),
                1 => bytes[at] = random.u8(..),
                2 => bytes[at] = *random.choice(b"0189-,.e {}=\n\xFF").unwrap(),
                3 => drop(bytes.splice(at..at, vec![b'9'; random.usize(1..20)])),
                _ => drop(bytes.remove(at)),
            }
            folder.put(name, &bytes);
            match folder.open(name) {
                Ok(map) => assert_eq!(values(&map).len() as u64, map.description().window().area()),
                Err(error) => assert!(error.to_string().starts_with("mem:/a."), "{error}"),
            }
        }
    }
}
