//! What the overlay says.

use glam::DVec3;

use super::Viewer;
use crate::size;

impl Viewer {
    pub(super) fn figures(&self) -> String {
        let (tiles, pages) = (self.streamer.stats(), self.source.page_stats());
        let page_bytes =
            (self.source.pages.as_ref()).map_or(0, |cache| pages.resident * cache.page_size());
        let size = |bytes: usize| size::Size(bytes as u64);
        let levels = (tiles.patches_by_level.iter().enumerate()).filter(|(_, count)| **count > 0);
        let levels = String::from_iter(levels.map(|(level, count)| format!("L{level}:{count} ")));
        let detail = match self.streamer.selection().is_full_detail() {
            true => "full".to_owned(),
            false if tiles.is_over_budget => "lowered to fit --cache".to_owned(),
            false if tiles.failures > 0 => format!("waiting, {} loads failed", tiles.failures),
            false => "loading".to_owned(),
        };
        let eye = self.world.whereabouts();
        format!(
            "Frame      {:.1} ms at {}\nHit ratio  {:.1}% of pages\nMemory     {} of {}\n\
             Levels     {levels}\nDetail     {detail}\nPosition   {}\nAltitude   {:.0}, heights x{:.2}\n\
             Heading    {:03.0}\nCursor     {}",
            1e3 * self.frame_time.as_secs_f64(),
            self.size,
            100.0 * pages.hit_ratio(),
            size(tiles.bytes + page_bytes),
            size(
                self.source
                    .cache_bytes()
                    .unwrap_or(self.source.tile_capacity_bytes)
            ),
            self.coordinates(eye.place),
            eye.place.z,
            self.world.exaggeration(),
            eye.heading.round().rem_euclid(360.0) + 0.0,
            self.under_the_cursor().unwrap_or_else(|| "-".into()),
        )
    }

    /// A height that comes from a coarser level is marked as such.
    fn under_the_cursor(&self) -> Option<String> {
        let answer = self
            .streamer
            .cast_ray(&self.world.ray(self.pointer?, self.size))
            .ok()?;
        let place = self.world.place_of(answer.value?.position.into());
        let about = if answer.is_exact { "" } else { "about " };
        Some(format!(
            "{}, height {about}{:.1}",
            self.coordinates(place),
            place.z
        ))
    }

    /// To about a tenth of a sample.
    fn coordinates(&self, place: DVec3) -> String {
        let step = self
            .source
            .tiles
            .description()
            .georeference
            .map_or(1.0, |it| it.step_x.abs());
        let decimals = (1.0 - step.log10()).clamp(0.0, 9.0).ceil() as usize;
        format!("{:.decimals$}, {:.decimals$}", place.x, place.y)
    }
}

#[cfg(test)]
mod tests {
    use clap::{Args, Command, FromArgMatches};
    use terrapage::app::{HeadlessLoop, Input, Size};
    use terrapage::terrain::{Georeference, MemoryHeightmap, Raster, Tiles, Window};

    use super::super::{Pacing, Viewer, source::Source, world::WorldArgs};

    /// The numbers in each line of the overlay, over a plateau from 10 to 11 east and 45 to 46 north.
    fn overlay(flags: &str, pointer: (f32, f32)) -> impl Fn(&str) -> Vec<f64> + use<> {
        let plateau = Raster::from_fn(Window::new(0, 0, 1000, 1000), |_, _| Some(640_i16)).unwrap();
        let map = MemoryHeightmap::new("plateau", plateau)
            .described(|it| it.georeference = Some(Georeference::new(10.0, 46.0, 0.001, -0.001)));
        let source = Source {
            tiles: Tiles::new(map).unwrap(),
            name: None,
            files: Vec::new(),
            converted: 0,
            pages: None,
            opening: Default::default(),
            tile_capacity_bytes: 32 << 20,
            threads: 1,
        };
        let matches = WorldArgs::augment_args(Command::new("view"))
            .no_binary_name(true)
            .get_matches_from(flags.split(' '));
        let mut viewer = Viewer::on_lap(
            source,
            &WorldArgs::from_arg_matches(&matches).unwrap(),
            Pacing::Waiting,
            2,
        )
        .unwrap();
        let (x, y) = pointer;
        HeadlessLoop::new(Size::new(200, 100), 2)
            .at(0, Input::PointerMoved { x, y })
            .run(&mut viewer)
            .unwrap();
        let text = viewer.figures();
        move |name| {
            let line = text.lines().find(|line| line.starts_with(name)).unwrap();
            line.split([' ', ','])
                .filter_map(|word| word.parse().ok())
                .collect()
        }
    }

    #[test]
    fn the_cursor_has_the_place_and_the_height_of_the_ground_under_it() {
        let line = overlay("--globe --toward 10.25,45.5,3000", (100.0, 50.0));
        assert_eq!(
            (line("Cursor"), line("Heading")),
            (vec![10.25, 45.5, 640.0], vec![0.0])
        );
        assert!(line("Position")[0] == 10.25 && line("Position")[1] < 45.48);
        assert_eq!(
            overlay("--globe --toward 10.25,45.5,3000", (100.0, 0.0))("Cursor"),
            [0.0; 0]
        );
    }

    #[test]
    fn on_an_exaggerated_map_the_cursor_lies_along_the_heading() {
        let line = overlay("--exaggeration 4", (100.0, 95.0));
        let (eye, cursor) = (line("Position"), line("Cursor"));
        let bearing = ((cursor[0] - eye[0]) * 45.5_f64.to_radians().cos())
            .atan2(cursor[1] - eye[1])
            .to_degrees();
        assert!(
            (bearing.rem_euclid(360.0) - line("Heading")[0]).abs() < 1.0,
            "{eye:?} {cursor:?}"
        );
        assert!(cursor[2] == 640.0 && (10.0..11.0).contains(&eye[0]));
    }
}
