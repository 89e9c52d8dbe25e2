//! The sun, and the shadows and hollows of the landscape's coarse heights, worked out once.

use glam::{DVec2, Vec2, Vec3A, Vec4};

use super::lanes::{bilinear, clamp, ramp, split};
use crate::viewer::field::{Field, mix};
use crate::viewer::landscape::Landscape;

/// From the finest view's heading, in radians. Light from the side shows relief best.
const SUN_BEARING: f64 = 1.75;
/// Its rise over run: 23 degrees, low enough for shadows.
const SUN_SLOPE: f32 = 0.42;
/// A hollow is ground below the mean of about 16 cells around it.
const HOLLOW_OCTAVES: u32 = 4;
/// Where the map goes on beyond the cells, their effect fades over so many.
const FADE_CELLS: f32 = 16.0;

pub struct Light {
    /// A unit vector towards the sun.
    pub sun: Vec3A,
    /// The height up to which a cell is in shadow, the mean height around it, and how far to trust
    /// the two. The last column and row come twice, to interpolate to.
    cells: Field<Vec4>,
    last: Vec2,
    /// One over the heights across which a shadow's edge, and a hollow, take full effect.
    sharpness: Vec2,
}

/// How much light reaches four places.
pub struct Exposure {
    /// From 0 in shadow to 1.
    pub sun: Vec4,
    /// From -1 in a hollow to 1 on a crest.
    pub openness: Vec4,
}

impl Light {
    pub fn new(land: &Landscape, heading: f64) -> Self {
        let towards = DVec2::from_angle(heading + SUN_BEARING);
        let (coarse, cell) = (&land.coarse, land.coarse_step.abs().max_element() as f32);
        let sea = land.sea_level;
        let surface = Field::from_fn(coarse.width, coarse.height, |x, y| {
            coarse.get(x, y).max(sea)
        });
        let shadows = shadows(&surface, (towards / land.coarse_step).as_vec2());
        let means = surface.blurred(HOLLOW_OCTAVES);

        let last = Vec2::new(coarse.width as f32, coarse.height as f32) - 1.0;
        let corners =
            [-0.5, 0.5].map(|side| land.in_coarse(land.map.middle + side * land.map.size));
        let goes_on_before = corners[0].min(corners[1]).cmplt(Vec2::splat(-1.0));
        let goes_on_after = corners[0].max(corners[1]).cmpgt(last + 1.0);
        let cells = Field::from_fn(coarse.width + 1, coarse.height + 1, |x, y| {
            let at = Vec2::new(x as f32, y as f32);
            let before = Vec2::select(goes_on_before, at, Vec2::MAX);
            let room = before.min(Vec2::select(goes_on_after, last - at, Vec2::MAX));
            let trust = (room.min_element() / FADE_CELLS).clamp(0.0, 1.0);
            Vec4::new(shadows.get(x, y), means.get(x, y), trust, 0.0)
        });
        Self {
            sun: towards.as_vec2().extend(SUN_SLOPE).normalize().into(),
            cells,
            last,
            sharpness: (cell * Vec2::new(0.45, 2.0)).recip(),
        }
    }

    /// At `height`, over places among the landscape's coarse cells.
    #[inline(always)]
    pub fn exposure(&self, [x, y]: [Vec4; 2], height: Vec4) -> Exposure {
        let (columns, across) = split(clamp(x, 0.0, self.last.x));
        let (rows, down) = split(clamp(y, 0.0, self.last.y));
        let [shadow, mean, trust, _] = bilinear(&self.cells, [columns, rows], [across, down]);
        Exposure {
            sun: ramp(-1.0, 0.0, (height - shadow) * self.sharpness.x * trust),
            openness: clamp((height - mean) * self.sharpness.y * trust, -1.0, 1.0),
        }
    }
}

/// The top of the shadow over each cell. A unit of ground towards the sun is `towards` in cells.
///
/// It sweeps away from the sun, so each cell needs only the two neighbours that its ray passes.
fn shadows(surface: &Field<f32>, towards: Vec2) -> Field<f32> {
    let run = towards.abs().max_element().recip();
    let (fall, aslant) = (SUN_SLOPE * run, towards.abs().min_element() * run);
    let order = |len: usize, sunwards: f32| {
        let place = move |rank: usize| if sunwards > 0.0 { len - 1 - rank } else { rank };
        (0..len).map(move |rank| (place(rank), place(rank.saturating_sub(1))))
    };
    let mut tops = surface.clone();
    for (y, sunny_y) in order(surface.height, towards.y) {
        for (x, sunny_x) in order(surface.width, towards.x) {
            let top = |x, y| tops.get(x, y).max(surface.get(x, y));
            let straight = match towards.x.abs() > towards.y.abs() {
                true => top(sunny_x, y),
                false => top(x, sunny_y),
            };
            tops.cells[y * surface.width + x] = mix(straight, top(sunny_x, sunny_y), aslant) - fall;
        }
    }
    tops
}
