//! Where a ray meets the ground.

use terrapage::Result;
use terrapage::terrain::streamer::{Hit, Ray};

use crate::map::tp_map;
use crate::pointer::{self, Extensible, unless_zero};
use crate::status::{guarded, tp_status};
use crate::streamer::tp_streamer;

/// A half-line or a segment.
#[repr(C)]
pub struct tp_ray {
    /// The struct's sizeof.
    pub size: usize,
    /// Where the ray starts. A ray that starts on the ground or under it hits at once.
    pub origin: [f64; 3],
    /// The ray's direction. It may have any length but 0.
    pub direction: [f64; 3],
    /// How far the ray goes, in metres. The default, and so a length of 0, is a ray without end.
    pub length: f64,
}

/// Where a ray first meets the ground, if it does.
#[repr(C)]
#[derive(Default)]
pub struct tp_hit {
    /// The struct's sizeof.
    pub size: usize,
    /// The point, in the space of the ray.
    pub position: [f64; 3],
    /// The ground's unit normal there.
    pub normal: [f64; 3],
    /// The metres along the ray.
    pub distance: f64,
    /// Whether the ray meets the ground at all.
    pub is_found: bool,
    /// Whether the answer rests on the finest samples.
    pub is_exact: bool,
    /// Room for later fields. It is zeros.
    pub reserved: [u8; 6],
}

// SAFETY: both start with their size, and zeros are valid in all their fields.
unsafe impl Extensible for tp_ray {}
// SAFETY: as above.
unsafe impl Extensible for tp_hit {}

/// Answers `ray` at `hit`, with what `cast` finds and whether that is exact.
unsafe fn answer(
    ray: *const tp_ray,
    hit: *mut tp_hit,
    cast: impl FnOnce(&Ray) -> Result<(Option<Hit>, bool)>,
) -> Result<()> {
    // SAFETY: see the crate's page.
    let given = unsafe { pointer::read(ray, "ray") }?;
    let mut ray = Ray::new(given.origin, given.direction);
    ray.length = unless_zero(given.length).unwrap_or(ray.length);
    let (found, is_exact) = cast(&ray)?;
    let missed = tp_hit {
        is_exact,
        ..tp_hit::default()
    };
    let found = found.map(|it| tp_hit {
        position: it.position,
        normal: it.normal,
        distance: it.distance,
        is_found: true,
        ..missed
    });
    // SAFETY: see the crate's page.
    unsafe { pointer::write(hit, "hit", found.unwrap_or(missed)) }
}

/// Casts a ray in the map's local frame, and blocks while it reads the tiles that it needs. The first call
/// may convert the map into a temporary file, as tp_streamer_new does.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_map_cast_ray(
    map: *const tp_map,
    ray: *const tp_ray,
    hit: *mut tp_hit,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        answer(ray, hit, |ray| {
            Ok((pointer::shared(map, "map")?.queries()?.cast_ray(ray)?, true))
        })
    })
}

/// Casts a ray in the map's local frame, through the tiles that it holds now. It never blocks.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn tp_streamer_cast_ray(
    streamer: *const tp_streamer,
    ray: *const tp_ray,
    hit: *mut tp_hit,
) -> tp_status {
    // SAFETY: see the crate's page.
    guarded(|| unsafe {
        answer(ray, hit, |ray| {
            pointer::shared(streamer, "streamer")?
                .inner
                .cast_ray(ray)
                .map(|it| (it.value, it.is_exact))
        })
    })
}
