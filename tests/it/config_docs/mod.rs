//! Documents, the documentation of a registry, and snapshots of its API.

mod api;
mod bcd;
mod mini_html;
mod reference;
mod rendering;
mod tree;
mod trees;
mod xml;

use proptest::test_runner::{Config, RngSeed};
use terrapage::config::{ClassType, EnumType, Registry, Type, Value};
use terrapage::stream::Encoding;

/// Has every element, and documents [`registry`] but for the built-in functions.
const XML: &str = include_str!("sample.xml");

fn seeded(cases: u32) -> Config {
    Config {
        cases,
        rng_seed: RngSeed::Fixed(9),
        failure_persistence: None,
        ..Config::default()
    }
}

fn registry() -> Registry {
    let blend = EnumType::new("paint.Blend", ["Over", "Mix"]).unwrap();
    let layer = ClassType::builder("paint.Layer")
        .abstract_class()
        .optional("blend", &blend, "Over")
        .build()
        .unwrap();
    let image = ClassType::builder("paint.Image")
        .extends(&layer)
        .required("file", Type::Path)
        .optional("masks", Type::lazy("paint.Layer").array(), Value::NULL)
        .virtual_field("area", Type::Number, |_| Ok(0.0.into()))
        .build()
        .unwrap();
    let mut registry = Registry::new();
    for ty in [blend.ty(), layer.ty(), image.ty()] {
        registry.add(ty).unwrap();
    }
    registry
}

/// `text` with each kind of line end, in each Unicode encoding, with and without its mark.
fn as_people_save(text: &str) -> Vec<Vec<u8>> {
    let mut files = Vec::new();
    for line_end in ["\n", "\r\n", "\r", " \n"] {
        for encoding in [
            Encoding::UTF_8,
            Encoding::UTF_16LE,
            Encoding::UTF_16BE,
            Encoding::UTF_32LE,
        ] {
            let bytes = encoding.encode(&text.replace('\n', line_end)).unwrap();
            files.extend([[encoding.bom(), &bytes].concat(), bytes]);
        }
    }
    files
}

/// `valid` cut short, or with a few of its bytes changed into others of it or into noise.
fn mutants(valid: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut rng = fastrand::Rng::with_seed(9);
    (0..count).map(move |_| {
        let mut bytes = valid.to_vec();
        for _ in 0..rng.usize(1..4) {
            let (at, other) = (rng.usize(..bytes.len()), valid[rng.usize(..valid.len())]);
            match rng.u8(..8) {
                0 => bytes.truncate(at + 1),
                1 => bytes[at] = rng.u8(..),
                2 | 3 => bytes.insert(at, other),
                _ => bytes[at] = other,
            }
        }
        bytes
    })
}

fn assert_printable(text: &str) {
    let steers = |c: char| (c.is_control() && c != '\n') || c == '\u{202E}';
    assert!(!text.contains(steers), "{text:?}");
}
