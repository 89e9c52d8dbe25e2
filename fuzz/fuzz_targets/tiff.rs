//! A valid GeoTIFF of any layout with some bytes changed: it is refused, or each part of it is an
//! error or the same in a small window as in a large one.

#![no_main]

#[path = "../../tests/it/terrain/tiff/builder.rs"]
mod builder;

use std::sync::{Arc, LazyLock};

use builder::{Tiff, Value};
use terrapage::terrain::{Heightmap, HeightmapExt, Layer, Opener, Window};
use terrapage::{FileCache, MemoryFile};

static CACHE: LazyLock<FileCache> = LazyLock::new(|| {
    FileCache::builder()
        .capacity_bytes(1 << 20)
        .build()
        .unwrap()
});

fn valid_file(codec: u8, flags: u8) -> Vec<u8> {
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let image = |side| {
        Tiff::new(side, side).with(|it| {
            it.compression = [1, 5, 8, 32773, 50000, 34887][usize::from(codec % 6)];
            (it.format, it.tile) = ((3, 4), flag(0).then_some((16, 16)));
            if it.compression != 34887 {
                it.predictor = u16::from(codec / 6 % 3) + 1;
                (it.bands, it.is_planar) = (1 + u32::from(flag(1)), flag(2));
            }
            (it.is_big, it.is_big_endian) = (flag(3), flag(4));
        })
    };
    let first = (image(18).placed().text(42113, "-9999"))
        .keys(1, &[(1024, 1), (2048, 4326), (3074, 16010), (4096, 5703)])
        .text(
            42112,
            r#"<Item name="SCALE" sample="0" role="scale">&amp;#50;</Item>"#,
        );
    if !flag(5) {
        return first.bytes();
    }
    let kind = |side, kind| image(side).tag(254, Value::Longs(vec![kind]));
    first.followed_by(&[kind(18, 4), kind(9, 1), kind(9, 5)]).0
}

fn read(map: &dyn Heightmap) {
    let (large, small) = (Window::new(0, 0, 40, 40), Window::new(15, 6, 3, 3));
    let part = map.read(Layer::Elevation, small);
    if let Ok(all) = map.read(Layer::Elevation, large) {
        assert_eq!(all.crop(small).unwrap(), part.unwrap());
        assert!(map.may_have_data(large).unwrap() || all.range().is_none());
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let &[codec, flags, ref changes @ ..] = input else {
        return;
    };
    let mut bytes = valid_file(codec, flags);
    let len = bytes.len();
    for &[low, high, value] in changes.as_chunks().0 {
        bytes[usize::from(u16::from_le_bytes([low, high])) % len] = value;
    }
    let Ok(map) = Opener::new(&CACHE).open_file(Arc::new(MemoryFile::from(bytes))) else {
        return;
    };
    if let Some(crs) = &map.description().crs {
        assert!(!crs.to_string().contains(char::is_control));
    }
    read(&*map);
    if let Ok(Some(overview)) = map.overview(1) {
        read(&*overview);
    }
});
