//! What a search has found, in a form that another process turns into the same maps without opening any.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use twox_hash::XxHash3_128;

use super::{Found, Opener, explore, pooled::Pooled, search::Search, vrt::VrtChain};
use crate::error::Result;
use crate::fs::{FileSystem, Path};
use crate::guid::Guid;
use crate::progress::Progress;
use crate::terrain::dataset::encoding::{Reader, Writer};
use crate::terrain::dataset::tags;
use crate::terrain::formats::{Context, Origin, Plan, changed};
use crate::terrain::model::{Description, Direction, Georeference, Heightmap, Tiling, Unit};

/// A 128-bit hash. Different bytes practically never have the same one.
pub(in crate::terrain) type Digest = [u8; 16];

/// One map that was found.
#[derive(Clone, Debug)]
pub(in crate::terrain) struct Listed {
    /// A hash that changes whenever the map's file or one of its sidecars does.
    pub version: Digest,
    origin: Origin,
    description: Description,
    may_have_overviews_or_gaps: bool,
    has_levels: bool,
    stored_tiling: Option<Tiling>,
}

/// The inputs of one search.
#[derive(Default)]
pub(in crate::terrain) struct Listing {
    pub maps: Vec<Listed>,
    /// The maps' sidecars and the sources of VRTs, each with its [version](Opener::version_of). Files that have
    /// no version are left out.
    pub other_files: Vec<(Path, Digest)>,
}

impl Listing {
    /// The versions of the maps that share their name with another, as URLs do that differ only in their query.
    pub fn versions_of_namesakes(&self) -> Vec<Digest> {
        let mut counts = HashMap::<_, usize>::new();
        self.maps
            .iter()
            .for_each(|it| *counts.entry(&it.description.name).or_default() += 1);
        self.maps
            .iter()
            .filter(|it| counts[&it.description.name] > 1)
            .map(|it| it.version)
            .collect()
    }
}

impl Opener {
    /// As [`find`](Self::find), with an entry for each map.
    pub(in crate::terrain) fn list(
        &self,
        inputs: &[Path],
        progress: &Progress,
    ) -> Result<(Found, Listing)> {
        let (mut listing, mut opener) = (Listing::default(), self.clone());
        opener.settings.opens_all_sources = true;
        let found = opener.find_noting(inputs, progress, &mut |outer, context, plan| {
            let (origin, mut version) = (context.origin.clone(), Writer::default());
            version.text(&plan.description.name);
            version.description(&plan.description);
            version.stamp(origin.stamp);
            match origin.path.as_ref().filter(|path| !path.is_url()) {
                Some(local) => version.put(self.version_of(local)?.unwrap_or_else(unknown)),
                None => version.put(
                    outer
                        .map(|file| file.version())
                        .transpose()?
                        .flatten()
                        .map_or_else(unknown, |it| it.validator),
                ),
            }
            for path in context.sidecars.borrow().iter() {
                let own = self.version_of(path)?;
                listing
                    .other_files
                    .extend(own.map(|own| (path.clone(), own)));
                version.put(own.unwrap_or_else(unknown));
            }
            listing.maps.push(Listed {
                version: version.digest(),
                origin,
                description: plan.description.clone(),
                may_have_overviews_or_gaps: plan.may_have_overviews_or_gaps,
                has_levels: plan.has_levels,
                stored_tiling: plan.stored_tiling,
            });
            Ok(())
        })?;
        Ok((found, listing))
    }

    /// A hash that changes whenever the file at `path` does, or `None` for a remote file that has no version.
    /// The URL is no part of the hash, since a signed URL differs each time.
    pub(in crate::terrain) fn version_of(&self, path: &Path) -> Result<Option<Digest>> {
        let (systems, mut out) = (&self.settings.file_systems, Writer::default());
        if path.is_url() {
            return Ok(systems.version(path)?.map(|it| it.validator));
        }
        // A link may have been turned to another file of the same length and time.
        out.list(path.to_std()?.canonicalize().ok(), |out, target| {
            out.text(Path::from_std(target).as_str())
        });
        out.list(systems.metadata(path)?, |out, it| {
            out.stamp((it.file_len().unwrap_or(0), it.modified()))
        });
        Ok(Some(out.digest()))
    }

    /// Makes the maps of `listing`. A map is opened only when it is asked for something that its entry does not
    /// say, and `opened` is then called with its version.
    pub(in crate::terrain) fn found_in(
        &self,
        listing: &[Listed],
        progress: &Progress,
        opened: impl Fn(Digest) + Clone + Send + Sync + 'static,
    ) -> Result<Found> {
        let search = Search::new(self, progress, VrtChain::default());
        let mut found = Found::default();
        for listed in listing {
            let (own, opened, version) = (Arc::clone(&search), opened.clone(), listed.version);
            let mut plan = Plan::new(listed.description.clone(), move |context, description| {
                opened(version);
                open_again(&own, context, &description)
            })?;
            (
                plan.may_have_overviews_or_gaps,
                plan.has_levels,
                plan.stored_tiling,
            ) = (
                listed.may_have_overviews_or_gaps,
                listed.has_levels,
                listed.stored_tiling,
            );
            found.maps.push(Arc::new(Pooled::in_slot(
                &search,
                listed.origin.clone(),
                plan,
                Arc::default(),
            )));
        }
        self.apply_overrides(&mut found.maps);
        Ok(found)
    }
}

/// The version of a file that may have changed at any time.
fn unknown() -> Digest {
    Guid::generate().to_bytes()
}

fn open_again(
    search: &Arc<Search>,
    context: &Context,
    listed: &Description,
) -> Result<Arc<dyn Heightmap>> {
    let digest = |description: &Description| {
        let mut out = Writer::default();
        out.description(description);
        out.digest()
    };
    let plan =
        explore::plan(search, context)?.filter(|plan| digest(&plan.description) == digest(listed));
    plan.ok_or_else(changed)?.open_first(context)
}

impl Writer {
    pub fn digest(&self) -> Digest {
        XxHash3_128::oneshot(&self.0).to_be_bytes()
    }

    /// Writes all of `map` but its name and its format, which affect no sample.
    pub fn description(&mut self, map: &Description) {
        self.put((
            map.width,
            map.height,
            tags::of_sample_type(map.sample_type),
            tags::of_layers(map.layers),
        ));
        self.put((map.scale, map.offset));
        self.list(map.nodata, Self::put);
        self.list(map.georeference, |out, it| {
            out.put((it.corner_x, it.corner_y, it.step_x, it.step_y))
        });
        self.list(&map.crs, Self::crs);
        self.list(map.unit.map(Unit::metres), Self::put);
        self.list(
            map.direction.map(|it| u8::from(it == Direction::Down)),
            Self::put,
        );
        self.list(map.vertical_datum.as_deref(), Self::text);
        self.list(&map.metadata, |out, (key, value)| {
            out.text(key);
            out.text(value);
        });
    }

    pub fn listed(&mut self, listed: &Listed) {
        self.put((
            listed.version,
            u8::from(listed.may_have_overviews_or_gaps),
            u8::from(listed.has_levels),
        ));
        self.list(listed.origin.path.as_ref().map(Path::as_str), Self::text);
        self.stamp(listed.origin.stamp);
        self.list(&listed.origin.entries, |out, entry| {
            out.list(entry.as_deref(), Self::text)
        });
        self.text(&listed.description.name);
        self.description(&listed.description);
        self.list(listed.stored_tiling, |out, it| {
            out.put((it.tile_size(), it.levels()))
        });
    }

    fn stamp(&mut self, (len, modified): (u64, Option<SystemTime>)) {
        self.put(len);
        self.list(modified, |out, time| {
            let distance = time
                .duration_since(UNIX_EPOCH)
                .unwrap_or_else(|it| it.duration());
            out.put((
                u8::from(time < UNIX_EPOCH),
                distance.as_secs(),
                distance.subsec_nanos(),
            ));
        });
    }
}

impl Reader<'_> {
    pub fn listed(&mut self) -> Option<Listed> {
        let (version, may_have_overviews_or_gaps, has_levels): (Digest, u8, u8) = self.get()?;
        let origin = Origin {
            path: Some(self.option(Self::path)??),
            stamp: (self.get()?, self.option(Self::time)?),
            entries: self.list(|this| this.option(Self::text))?,
        };
        let description = self.description()?;
        let stored_tiling = self.option(|this| {
            let (tile_size, levels) = this.get()?;
            Tiling::with_levels(&description, tile_size, levels)
        })?;
        Some(Listed {
            version,
            origin,
            description,
            may_have_overviews_or_gaps: may_have_overviews_or_gaps != 0,
            has_levels: has_levels != 0,
            stored_tiling,
        })
    }

    pub fn path(&mut self) -> Option<Path> {
        Path::new(&self.text()?).ok()
    }

    fn time(&mut self) -> Option<SystemTime> {
        let (is_before, seconds, nanoseconds): (u8, u64, u32) = self.get()?;
        let distance =
            Duration::from_secs(seconds).checked_add(Duration::from_nanos(nanoseconds.into()))?;
        if is_before != 0 {
            UNIX_EPOCH.checked_sub(distance)
        } else {
            UNIX_EPOCH.checked_add(distance)
        }
    }

    fn description(&mut self) -> Option<Description> {
        let (name, (width, height, sample_type, layers)) = (self.text()?, self.get()?);
        let mut map = Description::new(name, width, height, tags::to_sample_type(sample_type)?);
        map.layers = tags::to_layers(layers)?;
        (map.scale, map.offset) = self.get()?;
        map.nodata = self.option(Self::get)?;
        map.georeference = self
            .option(Self::get)?
            .map(|(x, y, step_x, step_y)| Georeference::new(x, y, step_x, step_y));
        map.crs = self.option(Self::crs)?;
        map.unit = self.option(|this| Unit::from_metres(this.get()?))?;
        map.direction = self.option(Self::get::<u8>)?.map(|is_down| {
            if is_down != 0 {
                Direction::Down
            } else {
                Direction::Up
            }
        });
        map.vertical_datum = self.option(Self::text)?;
        map.metadata = self.list(|this| Some((this.text()?, this.text()?)))?;
        map.check().ok().map(|()| map)
    }
}
