//! Images into strided buffers.

use png::{BitDepth, ColorType, Encoder, ScaledFloat, SrgbRenderingIntent};
use terrapage::ErrorKind;
use terrapage::http::{Gamma, Pixels};

use super::server::{Reply, Server};
use super::{client, fails, noise};

const UNTOUCHED: [u16; 4] = [1, 2, 3, 4];
const FULL: u16 = u16::MAX;

/// A square image, in 8-bit grey unless `set_up` says otherwise.
fn png(side: u32, samples: &[u8], set_up: impl FnOnce(&mut Encoder<'_, &mut Vec<u8>>)) -> Vec<u8> {
    let mut bytes = Vec::new();
    let mut encoder = Encoder::new(&mut bytes, side, side);
    set_up(&mut encoder);
    encoder
        .write_header()
        .unwrap()
        .write_image_data(samples)
        .unwrap();
    bytes
}

fn jpeg(side: u16, samples: &[u8], color: jpeg_encoder::ColorType) -> Vec<u8> {
    let mut bytes = Vec::new();
    jpeg_encoder::Encoder::new(&mut bytes, 100)
        .encode(samples, side, side, color)
        .unwrap();
    bytes
}

fn get_into(encoded: &[u8], pixels: Pixels<'_>, gamma: Gamma) -> terrapage::Result<()> {
    let encoded = encoded.to_vec();
    let server = Server::start(move |_| Reply::new(200, encoded.clone()));
    client().get_image(&server.url("/tile"), pixels, gamma)
}

/// Also checks that a failure leaves the pixels alone.
fn get(encoded: &[u8], side: usize, gamma: Gamma) -> terrapage::Result<[u16; 4]> {
    let mut pixels = vec![UNTOUCHED; side * side];
    let result = get_into(encoded, Pixels::new(&mut pixels, side, side, side)?, gamma);
    assert!(result.is_ok() || pixels.iter().all(|&pixel| pixel == UNTOUCHED));
    result.map(|()| pixels[side * side - 1])
}

#[test]
fn image_lands_in_its_rectangle_and_nowhere_else() {
    let mut atlas = [UNTOUCHED; 7];
    let pixels = Pixels::new(&mut atlas[1..], 2, 2, 4).unwrap();
    get_into(&png(2, &[0, 1, 2, 255], |_| {}), pixels, Gamma::Keep).unwrap();
    let grey = |level| [level, level, level, FULL];
    assert_eq!(
        atlas,
        [
            UNTOUCHED,
            grey(0),
            grey(257),
            UNTOUCHED,
            UNTOUCHED,
            grey(514),
            grey(FULL)
        ]
    );
}

#[test]
fn every_kind_of_png_and_jpeg_becomes_rgba() {
    let pixel = |color, depth, samples: &[u8]| {
        let encoded = png(1, samples, |encoder| {
            encoder.set_color(color);
            encoder.set_depth(depth);
            if color == ColorType::Indexed {
                encoder.set_palette(vec![0, 0, 0, 1, 2, 3]);
                encoder.set_trns(vec![255, 4]);
            }
        });
        get(&encoded, 1, Gamma::Keep).unwrap()
    };
    assert_eq!(
        pixel(ColorType::Grayscale, BitDepth::One, &[0x80]),
        [FULL; 4]
    );
    assert_eq!(
        pixel(ColorType::GrayscaleAlpha, BitDepth::Eight, &[1, 2]),
        [257, 257, 257, 514]
    );
    assert_eq!(
        pixel(ColorType::Indexed, BitDepth::Eight, &[1]),
        [257, 514, 771, 1028]
    );
    assert_eq!(
        pixel(ColorType::Rgb, BitDepth::Eight, &[1, 2, 3]),
        [257, 514, 771, FULL]
    );
    assert_eq!(
        pixel(
            ColorType::Rgba,
            BitDepth::Sixteen,
            &[1, 0, 0, 1, 2, 2, 0, 9]
        ),
        [256, 1, 514, 9]
    );

    let color = jpeg(
        16,
        &[200, 100, 50].repeat(256),
        jpeg_encoder::ColorType::Rgb,
    );
    let grey = jpeg(16, &[90; 256], jpeg_encoder::ColorType::Luma);
    for (encoded, expected) in [(color, [200, 100, 50, 255]), (grey, [90, 90, 90, 255])] {
        let pixel = get(&encoded, 16, Gamma::Keep).unwrap();
        assert!(
            (0..4).all(|at| (pixel[at] >> 8).abs_diff(expected[at]) <= 2),
            "{pixel:?}"
        );
    }
}

#[test]
fn gamma_follows_the_image_and_else_the_caller() {
    let untagged = png(1, &[128, 128], |encoder| {
        encoder.set_color(ColorType::GrayscaleAlpha)
    });
    let srgb = png(1, &[128], |encoder| {
        encoder.set_source_srgb(SrgbRenderingIntent::Perceptual)
    });
    let squared = png(1, &[128], |encoder| {
        encoder.set_source_gamma(ScaledFloat::new(0.5))
    });
    let red = |encoded| {
        [Gamma::AssumeSrgb, Gamma::AssumeLinear, Gamma::Keep]
            .map(|gamma| get(encoded, 1, gamma).unwrap()[0])
    };
    // 128 of 255 is 0.21586 in linear light, and 0.25196 when squared.
    assert_eq!(red(&untagged), [14146, 32896, 32896]);
    assert_eq!(red(&srgb), [14146, 14146, 32896]);
    assert_eq!(red(&squared), [16513, 16513, 32896]);
    assert_eq!(get(&untagged, 1, Gamma::AssumeSrgb).unwrap()[3], 32896);
}

#[test]
fn image_of_another_size_is_refused_from_its_header() {
    let mut huge = Vec::new();
    drop(Encoder::new(&mut huge, 2_000_000, 3_000_000).write_header());
    fails(
        get(&huge, 2, Gamma::Keep),
        ErrorKind::Corrupt,
        "has 2000000 x 3000000 pixels, not 2 x 2",
    );
    let small = jpeg(8, &[0; 64], jpeg_encoder::ColorType::Luma);
    fails(
        get(&small, 2, Gamma::Keep),
        ErrorKind::Corrupt,
        "/tile: the image has 8 x 8",
    );
}

#[test]
fn damaged_image_is_an_error_and_changes_no_pixel() {
    let png = png(64, &noise(4096), |_| {});
    let jpeg = jpeg(64, &noise(4096), jpeg_encoder::ColorType::Luma);
    for whole in [png, jpeg] {
        for len in [20, whole.len() / 2, whole.len() - 100] {
            fails(
                get(&whole[..len], 64, Gamma::Keep),
                ErrorKind::Corrupt,
                "damaged",
            );
        }
    }
    fails(
        get(b"<html>", 1, Gamma::Keep),
        ErrorKind::Corrupt,
        "neither a PNG nor a JPEG",
    );
}

#[test]
fn rectangle_must_fit_its_buffer() {
    for (width, height, stride, cause) in [
        (0, 1, 1, "1 to 16384"),
        (1, 16385, 1, "1 to 16384"),
        (3, 2, 2, "overlap"),
        (3, 2, 4, "a buffer of 7, not 6"),
        (1, 3, usize::MAX, "not 6"),
    ] {
        fails(
            Pixels::new(&mut [UNTOUCHED; 6], width, height, stride),
            ErrorKind::InvalidInput,
            cause,
        );
    }
}
