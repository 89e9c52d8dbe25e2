//! What the GPU draws, beside what the streamer's rays say is there.

use super::*;

const SMALL: [u32; 2] = [448, 252];

fn scene_of(flags: &str) -> (Scene, Offscreen) {
    let args = Args::parse_from(["gpu"].into_iter().chain(flags.split_whitespace()));
    (Scene::new(&args).unwrap(), Offscreen::new(SMALL).unwrap())
}

/// The column and the row of each pixel that is neither at the picture's edge nor in the minimap.
fn places() -> impl Iterator<Item = [u32; 2]> {
    let all = (5..SMALL[1] - 5).flat_map(|y| (5..SMALL[0] - 5).map(move |x| [x, y]));
    all.filter(|&[x, y]| x < SMALL[0] - SMALL[1] / 3 || y >= SMALL[1] / 3)
}

fn is_sky(pixels: &[[u8; 4]], [x, y]: [u32; 2]) -> bool {
    pixels[(y * SMALL[0] + x) as usize][3] == 0
}

#[test]
fn the_ground_is_drawn_where_rays_hit_it_and_no_sky_shows_through() {
    for flags in [
        "",
        "--skirts",
        "--globe",
        "--globe --skirts",
        "--globe --distance 0.6",
    ] {
        let (mut scene, mut offscreen) = scene_of(flags);
        let (mut ground, mut has_steps) = (0, false);
        for heading in [0.0, 1.6, 4.4] {
            scene.heading = heading;
            let pixels = offscreen.draw(&mut scene).unwrap();
            let patches = scene.streamer.selection().patches();
            has_steps |= patches
                .iter()
                .any(|it| it.tile.id().level != patches[0].tile.id().level);
            // The drawn outline may be off by the screen-space error.
            let hits = |[x, y]: [u32; 2]| {
                [-5.0, 0.0, 5.0].map(|down| {
                    [-5.0, 5.0].map(|right| {
                        scene
                            .pick([f64::from(x) + right, f64::from(y) + down], SMALL)
                            .unwrap()
                            .is_some()
                    })
                })
            };
            for place in places() {
                match is_sky(&pixels, place) {
                    true => assert!(
                        hits(place) != [[true; 2]; 3],
                        "{flags}: a crack at {place:?}"
                    ),
                    false if place[0] % 8 == 0 => assert!(
                        hits(place) != [[false; 2]; 3],
                        "{flags}: stray ground at {place:?}"
                    ),
                    false => ground += 1,
                }
            }
        }
        assert!(
            ground > 10_000 && (has_steps || flags.contains("distance")),
            "{flags}"
        );
    }
}

#[test]
fn edits_show_where_they_were_made_and_in_the_minimap() {
    let (mut scene, mut offscreen) = scene_of("--distance 0.05");
    scene.elevation = 1.5;
    let before = offscreen.draw(&mut scene).unwrap();
    let (crater, hole) = ([120, 170], [300, 170]);
    for (pixel, tool) in [(crater, Tool::Dig), (hole, Tool::Cut)] {
        let place = scene.pick(pixel.map(f64::from), SMALL).unwrap().unwrap();
        scene.editor.apply(tool, scene.sample_at(place)).unwrap();
    }
    let after = offscreen.draw(&mut scene).unwrap();
    assert!(!is_sky(&before, hole) && is_sky(&after, hole) && !is_sky(&after, crater));
    let has_changed = |[x, y]: [u32; 2]| {
        before[(y * SMALL[0] + x) as usize] != after[(y * SMALL[0] + x) as usize]
    };
    let changed_near = |[x, y]: [u32; 2]| {
        places()
            .filter(|it| it[0].abs_diff(x) < 25 && it[1].abs_diff(y) < 25 && has_changed(*it))
            .count()
    };
    assert!(changed_near(crater) > 500 && changed_near([60, 40]) == 0);
    let side = SMALL[1] / 3;
    assert!((0..side * side).any(|at| has_changed([SMALL[0] - side + at % side, at / side])));
}
