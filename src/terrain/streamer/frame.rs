//! The steps of a frame, which updates and waits share.

use std::time::Instant;

use super::cover::Walk;
use super::load::{Forecast, LockMode, Outcome};
use super::motion::{Motion, STOPS};
use super::revision::Revision;
use super::view::{Scene, View};
use super::{Camera, Selection, Tile, TileStreamer, node};
use crate::error::{Error, Result};

/// The most views in a frame: enough for two eyes, the cascades of a shadow, a few mirrors and a minimap.
const VIEWS_MAX: usize = 16;

/// A frame's views, and the predicted views at each stop of the look-ahead.
pub(super) struct Views {
    /// The terrain's range of heights, which sets their horizons on a globe.
    heights: (f64, f64),
    now: Vec<View>,
    ahead: [Vec<View>; STOPS.len()],
}

fn present_views(cameras: &[Camera], scene: Scene<'_>) -> Result<Vec<View>> {
    cameras
        .iter()
        .map(|camera| View::new(camera, scene, 1.0))
        .collect()
}

impl TileStreamer {
    pub(super) fn begin_frame(&mut self, cameras: &[Camera], now: Instant) -> Result<Views> {
        (self.workers.process.ensure_current("the streamer"))
            .map_err(|error| error.context(&self.name))?;
        if cameras.len() > VIEWS_MAX {
            return Err(Error::invalid_input(format!(
                "a frame has at most {VIEWS_MAX} views, not {}",
                cameras.len()
            )));
        }
        let scene = Scene {
            space: &self.space,
            heights: node::heights_of(&self.plan.roots),
            error_pixels: self.error_pixels,
        };
        let mut views = Views {
            heights: scene.heights,
            now: present_views(cameras, scene)?,
            ahead: Default::default(),
        };
        self.motions
            .resize_with(cameras.len(), || Motion::new(self.look_ahead));
        for (camera, motion) in cameras.iter().zip(&mut self.motions) {
            let predictions = motion.predict(camera, now).into_iter().flatten();
            for ((camera, stop), ahead) in predictions.zip(STOPS).zip(&mut views.ahead) {
                // A prediction that overflows is left out.
                ahead.extend(View::new(&camera, scene, stop.margin));
            }
        }
        // Before any tile is let go, so that the last handle to it is never this thread's.
        self.selection.clear();
        // A failure is remembered while its tile can be asked for, even out of sight.
        (self.retries).retain(|id| self.plan.contains(id) || self.held.get(id.parent()).is_some());
        self.frames += 1;
        Ok(views)
    }

    /// Makes the present `views` again if a revision has changed the range of heights, and says whether it has.
    pub(super) fn renew_views(&self, views: &mut Views, cameras: &[Camera]) -> Result<bool> {
        let heights = node::heights_of(&self.plan.roots);
        if heights == views.heights {
            return Ok(false);
        }
        let scene = Scene {
            space: &self.space,
            heights,
            error_pixels: self.error_pixels,
        };
        (views.heights, views.now) = (heights, present_views(cameras, scene)?);
        Ok(true)
    }

    /// Takes in a new revision and what the workers have done, and lets go of what is in the new plan's way.
    pub(super) fn replan(&mut self, views: &Views, now: Instant, lock_mode: LockMode) {
        let outcomes = self.workers.collect(lock_mode, || {
            let Revision {
                decoder,
                roots,
                changes,
            } = self.revisions.receive(lock_mode)?;
            self.held.outdate(|id| changes.reach(id, &decoder));
            (self.plan.roots, self.plan.capacity) = (roots, self.revisions.capacity());
            Some((decoder, changes))
        });
        for Outcome {
            id,
            began,
            result,
            is_outdated,
        } in outcomes
        {
            match result {
                Ok(pinned) => self.held.insert(pinned, is_outdated, self.frames),
                Err(error) => {
                    self.failures += 1;
                    self.retries
                        .failed(id, error.context(&self.name), began, now);
                }
            }
        }
        loop {
            let was_outdated = self.held.outdated() > 0;
            self.plan.revise(&views.now, &views.ahead, &self.held);
            self.held.make_room(&self.plan, self.frames);
            // New versions have other children and bounds, and once none is awaited the plan has more room.
            let has_committed = self
                .held
                .commit(&self.plan, self.frames, |id| self.retries.has_failed(id));
            if !has_committed && was_outdated == (self.held.outdated() > 0) {
                return;
            }
        }
    }

    /// What the prefetcher should know, if it is needed.
    pub(super) fn forecast(&self, views: Views) -> Option<Forecast> {
        let children = self
            .plan
            .tiles()
            .iter()
            .filter_map(|&id| self.held.get(id))
            .flat_map(Tile::children);
        let frontier = self
            .plan
            .roots
            .iter()
            .chain(children)
            .filter(|node| self.held.get(node.id).is_none());
        (self.workers.wants_forecast && !self.look_ahead.is_zero()).then(|| Forecast {
            frontier: frontier.cloned().collect(),
            views: views
                .now
                .into_iter()
                .chain(views.ahead.into_iter().flatten())
                .collect(),
        })
    }

    pub(super) fn post(&mut self, forecast: Option<Forecast>, lock_mode: LockMode) {
        self.held.order_by_age(&mut self.requests);
        (self.workers).post(
            &mut self.requests,
            &mut self.held.returned,
            forecast,
            lock_mode,
        );
        let unserved = self.requests.drain(..);
        self.dropped += unserved.filter(|&id| !self.plan.contains(id)).count() as u64;
    }

    pub(super) fn end_frame(&mut self, views: &Views) -> &Selection {
        let (selection, held, plan) = (&mut self.selection, &mut self.held, &self.plan);
        selection.views = Some(views.now.len());
        selection
            .covers
            .resize_with(views.now.len(), Default::default);
        for (at, (view, cover)) in views.now.iter().zip(&mut selection.covers).enumerate() {
            let (space, balanced, scratch) = (&*self.space, plan.balanced(at), &mut self.scratch);
            Walk {
                space,
                view,
                held,
                balanced,
                scratch,
            }
            .cover(&plan.roots, cover);
        }
        held.announce(&mut selection.arrived, &mut selection.left);
        (self.retries).announce(&mut selection.failures, |id| !held.lacks(id));
        selection
    }
}
