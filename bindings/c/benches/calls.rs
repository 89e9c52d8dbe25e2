//! Calls through the C interface beside the Rust calls that they make, as a table for docs/performance.md.

#[path = "../../../benches/support/mod.rs"]
#[expect(dead_code, reason = "the library's benchmarks use the rest")]
mod support;

use std::ffi::CString;
use std::hint::black_box;
use std::sync::Arc;
use std::time::{Duration, Instant};

use support::{Rounds, Uniform, data_file};
use terrapage::fs::Path;
use terrapage::progress::Progress;
use terrapage::terrain::streamer::{Camera, Ray};
use terrapage::terrain::{
    Dataset, Layer, MemoryHeightmap, Opener, Raster, Sampler, TileCache, TileStreamer, Tiles,
    Window,
};
use terrapage::{CachedFile, DiskFile, File, FileCache, FileFlags};
use terrapage_c::{cache::*, file::*, map::*, ray::*, status::tp_status, streamer::*};

const FILE_BYTES: usize = 256 << 20;
const MAP_SIDE: u32 = 4096;
const ROUNDS: u64 = 31;

fn ok(status: tp_status) {
    assert!(status == tp_status::TP_OK);
}

/// Each contender is given the same random numbers below `bound`.
fn compare(
    name: &str,
    calls: usize,
    bound: usize,
    mut rust: impl FnMut(usize),
    mut c: impl FnMut(usize),
) {
    fn nanoseconds(calls: usize, mut random: Uniform, call: &mut impl FnMut(usize)) -> f64 {
        let start = Instant::now();
        (0..calls).for_each(|_| call(random.next()));
        start.elapsed().as_nanos() as f64 / calls as f64
    }
    let rounds = Rounds::run(2, ROUNDS, |who, round| match who {
        0 => nanoseconds(calls, Uniform::new(round, bound), &mut rust),
        _ => nanoseconds(calls, Uniform::new(round, bound), &mut c),
    });
    println!(
        "| {name} | {:.0} ns | {:.0} ns | {:.2} |",
        rounds.median(0),
        rounds.median(1),
        rounds.ratio(1, 0)
    );
}

fn main() -> terrapage::Result<()> {
    let pages = FileCache::builder()
        .capacity_bytes(2 * FILE_BYTES)
        .build()?;
    let (settings, mut cache) = (
        tp_cache_settings {
            size: size_of::<tp_cache_settings>(),
            capacity_bytes: 2 * FILE_BYTES,
            page_size: 0,
            tile_capacity_bytes: FILE_BYTES,
        },
        std::ptr::null_mut(),
    );
    // SAFETY: both pointers are to locals.
    ok(unsafe { tp_cache_new(&settings, &mut cache) });
    println!("| Call | From Rust | Through C | C over Rust |\n|---|--:|--:|--:|");
    hits(&pages, cache)?;
    terrain(&pages, cache)
}

fn c_path(path: &std::path::Path) -> CString {
    CString::new(path.as_os_str().as_encoded_bytes()).expect("a path without a zero")
}

fn hits(pages: &FileCache, cache: *const tp_cache) -> terrapage::Result<()> {
    let (data, mut handle) = (data_file(FILE_BYTES, 1 << 20), std::ptr::null_mut());
    let file = CachedFile::new(
        Arc::new(DiskFile::open(data.path(), FileFlags::READ)?),
        pages,
    )?;
    // SAFETY: the cache is never freed, and the other pointers are to locals.
    ok(unsafe {
        tp_file_open(
            cache,
            c_path(data.path()).as_ptr(),
            TP_MODE_READ,
            std::ptr::null(),
            0,
            &mut handle,
        )
    });
    // Through a pointer, as a shared library is called.
    let read = black_box(
        tp_file_read
            as unsafe extern "C" fn(
                *const tp_file,
                u64,
                *mut std::ffi::c_void,
                usize,
                *mut usize,
            ) -> tp_status,
    );
    for (name, len) in [("A hit of 64 B", 64), ("A hit of 4 KiB", 4096)] {
        let (mut own, mut other, mut done) = (vec![0; len], vec![0_u8; len], 0);
        let mut rust = |at| {
            _ = black_box(
                file.read_at(black_box(&mut own), (at * len) as u64)
                    .expect("a read"),
            )
        };
        let mut c = |at| {
            // SAFETY: the handle is never freed, and the buffer has that length.
            ok(unsafe {
                read(
                    handle,
                    (at * len) as u64,
                    other.as_mut_ptr().cast(),
                    len,
                    &mut done,
                )
            })
        };
        (0..FILE_BYTES / len).for_each(|at| _ = (rust(at), c(at)));
        compare(name, (64 << 20) / len / 4, FILE_BYTES / len, rust, c);
    }
    Ok(())
}

fn terrain(pages: &FileCache, cache: *const tp_cache) -> terrapage::Result<()> {
    let hills = Raster::from_fn(Window::new(0, 0, MAP_SIDE, MAP_SIDE), |x, y| {
        Some(100.0 * (x as f32 / 90.0).sin() * (y as f32 / 70.0).cos())
    })?;
    let data = data_file(0, 1);
    Dataset::builder().create(
        &MemoryHeightmap::new("hills", hills),
        Arc::new(DiskFile::open(data.path(), FileFlags::CREATE)?),
        pages,
    )?;
    let found = Opener::new(pages)
        .tile_cache(&TileCache::new(FILE_BYTES)?)
        .find(&[Path::from_std(data.path())], &Progress::default())?;
    let (tiles, mut map, mut handle) = (
        Tiles::new(Arc::clone(&found.maps[0]))?,
        std::ptr::null_mut(),
        std::ptr::null_mut(),
    );
    let settings = tp_streamer_settings {
        size: size_of::<tp_streamer_settings>(),
        ..Default::default()
    };
    // SAFETY: no handle is ever freed, and the other pointers are to locals.
    unsafe {
        ok(tp_map_open(
            cache,
            &c_path(data.path()).as_ptr(),
            1,
            std::ptr::null(),
            0,
            &mut map,
        ));
        ok(tp_streamer_new(map, &settings, &mut handle));
    }

    let span = MAP_SIDE as usize - 256;
    let window = |at: usize| Window::new((at % span) as i64, (at / span) as i64, 256, 256);
    let (mut own, mut other) = (vec![0.0_f32; 256 * 256], vec![0.0_f32; 256 * 256]);
    let read = |at| {
        tiles
            .read_window(Layer::Elevation, 0, window(at))
            .expect("a window")
    };
    // SAFETY: as above, and the buffer has that length.
    let mut c =
        |at| ok(unsafe { tp_map_read(map, 0, window(at).into(), other.as_mut_ptr(), other.len()) });
    compare(
        "A window of 256 x 256, into the caller's buffer",
        1000,
        span * span,
        |at| black_box(&mut own).copy_from_slice(read(at).samples().expect("floats")),
        &mut c,
    );

    let mut random = Uniform::new(1, MAP_SIDE as usize * 100);
    let places = Vec::from_iter((0..1000).map(|_| [0; 2].map(|_| random.next() as f64 / 100.0)));
    let (sampler, pairs, mut heights) = (
        Sampler::new(Arc::clone(tiles.map()))?.threads(1),
        Vec::from_iter(places.iter().map(|&it| it.into())),
        [0.0; 1000],
    );
    let c = |_| {
        // SAFETY: as above, and both arrays have that many items.
        ok(unsafe {
            tp_map_sample(
                map,
                places.as_ptr().cast(),
                places.len(),
                heights.as_mut_ptr(),
            )
        })
    };
    compare(
        "Heights at 1,000 places",
        20,
        1,
        |_| _ = black_box(Vec::from_iter(sampler.heights(&pairs).expect("heights"))),
        c,
    );

    let (position, direction, viewport) = ([0.0, -1000.0, 300.0], [0.0, 1.0, -0.3], [1280, 720]);
    let (mut streamer, camera) = (
        TileStreamer::builder().build_from(&tiles)?,
        Camera::new(position, direction, viewport),
    );
    let own_camera = tp_camera {
        size: size_of::<tp_camera>(),
        position,
        direction,
        viewport,
        ..Default::default()
    };
    let mut frame = tp_frame {
        size: size_of::<tp_frame>(),
        ..Default::default()
    };
    streamer.wait_for_view(&camera, Duration::from_secs(60))?;
    // SAFETY: as above.
    ok(unsafe { tp_streamer_wait(handle, &own_camera, 1, 60_000, &mut frame) });
    // SAFETY: as above.
    let c = |_| ok(unsafe { tp_streamer_update(handle, &own_camera, 1, &mut frame) });
    compare(
        "A streamer's update",
        500,
        1,
        |_| _ = black_box(streamer.update(&camera).expect("a frame")),
        c,
    );

    let (aim, mut hit) = (
        |at: usize| [at as f64 / 2000.0 - 0.25, 1.0, -0.5],
        tp_hit {
            size: size_of::<tp_hit>(),
            ..Default::default()
        },
    );
    let c = |at| {
        // SAFETY: as above.
        ok(unsafe {
            tp_streamer_cast_ray(
                handle,
                &tp_ray {
                    size: size_of::<tp_ray>(),
                    origin: position,
                    direction: aim(at),
                    length: 0.0,
                },
                &mut hit,
            )
        })
    };
    compare(
        "A ray through its tiles",
        2000,
        1000,
        |at| {
            _ = black_box(
                streamer
                    .cast_ray(&Ray::new(position, aim(at)))
                    .expect("an answer"),
            )
        },
        c,
    );
    Ok(())
}
