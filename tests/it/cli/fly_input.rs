//! The files and arguments that `fly` refuses.

use super::{Sandbox, sample};

#[test]
fn cut_off_tile_is_told_with_the_length_of_a_whole_one() {
    Sandbox::with("N47E008.hgt", &vec![0; 2_884_000]).refuses(
        "fly N47E008.hgt --out map.png",
        1,
        "N47E008.hgt: 2,884,000 bytes is not a square grid of 16-bit samples \
         (a 3-arc-second tile has 2,884,802); the download may be cut short",
    );
}

#[test]
fn only_the_lengths_of_whole_tiles_are_taken() {
    for (len, cause) in [
        (0, "in.hgt: 0 bytes is not a square grid"),
        (1, "cut short"),
        (2 << 20, "1024 x 1024 samples, which no SRTM tile has"),
        (2_884_803, "may be damaged"),
        (9_000_000, "a 1-arc-second tile has 25,934,402"),
    ] {
        Sandbox::with("in.hgt", &vec![0; len]).refuses("fly in.hgt", 1, cause);
    }
}

#[test]
fn other_formats_are_told_by_their_content() {
    for (start, format) in [
        (&b"MM\0*"[..], "a TIFF image"),
        (b"<!DOCTYPE html>", "a web page"),
    ] {
        let mut file = start.to_vec();
        file.resize(2_884_802, 0);
        Sandbox::with("in.hgt", &file).refuses("fly in.hgt", 1, format);
    }
}

#[test]
#[ignore = "needs TERRAPAGE_SAMPLES"]
fn real_downloads_are_told_by_their_content() {
    let file = sample("terrain/denali.tif");
    Sandbox::with("in.hgt", &file).refuses("fly in.hgt", 1, "this is a TIFF");
}

#[test]
fn missing_file_and_folder_are_named() {
    Sandbox::new().refuses("fly nowhere.hgt", 1, "nowhere.hgt: cannot open");
    Sandbox::new().refuses("fly .", 1, ": cannot open");
}

#[test]
fn settings_out_of_range_are_wrong_usage() {
    for (settings, cause) in [
        ("--cache -1G", "cannot be negative"),
        ("--cache 99999999T", "less than 16 EiB"),
        ("--cache 0", "holds no page"),
        ("--cache 1E", "can be mapped"),
        ("--page-size 3000", "not a power of two"),
        ("--frames 0", "1..=1000000"),
        ("--frames -5", "1..=1000000"),
        ("--threads 129", "1..=128"),
        ("--fast", "unexpected argument"),
    ] {
        Sandbox::new().refuses(&format!("fly {settings}"), 2, cause);
    }
}
