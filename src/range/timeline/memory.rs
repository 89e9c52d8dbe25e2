//! [`MemoryStorage`]: timelines on the heap, with hooks that load and save them.

use std::{
    collections::HashMap,
    fmt,
    ops::RangeInclusive,
    sync::{Arc, OnceLock},
};

use super::{
    Segment, Storage, Timestamped,
    segments::Segments,
    storage::{edges_of, label},
};
use crate::sys::lock::{Mutex, RwLock};
use crate::sys::process::Process;
use crate::{error::Result, range::span::Span};

type Load<T> = Box<dyn Fn(&str) -> Result<Vec<Segment<T>>> + Send + Sync>;
type Save<T> = Box<dyn Fn(&SaveRequest<'_, T>) -> Result<()> + Send + Sync>;

/// What a [save hook](MemoryStorage::with_save) is to store.
#[derive(Debug)]
#[non_exhaustive]
pub struct SaveRequest<'a, T> {
    /// The timeline's key, as it prints.
    pub key: &'a str,
    /// All of its segments, oldest first.
    pub all: &'a [Segment<T>],
    /// The parts of them that were added since the last save.
    pub added: &'a [Segment<T>],
}

/// Timelines on the heap, which stay there until the cache is closed.
///
/// Two hooks can keep them between runs. For one key, only one hook runs at a time. A hook must not
/// call the cache.
///
/// ```
/// use terrapage::range::{MemoryStorage, Segment, Storage};
///
/// let storage = MemoryStorage::new()
///     .with_load(|_key| Ok(vec![Segment::new(0..=9, vec![(4, 412.5)])]))
///     .with_save(|save| {
///         println!("{} has {} new parts", save.key, save.added.len());
///         Ok(())
///     });
/// storage.add("dam", Segment::new(10..=19, vec![]))?;
/// assert_eq!(storage.periods("dam", 0..=99)?, [0..=19]);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct MemoryStorage<T> {
    process: Process,
    timelines: Mutex<HashMap<String, Arc<Timeline<T>>>>,
    load: Option<Load<T>>,
    save: Option<Save<T>>,
}

struct Timeline<T> {
    /// Taken first, and held while a hook runs. So nobody waits to write `segments` meanwhile, who
    /// would hold up the readers.
    unsaved: Mutex<Vec<Segment<T>>>,
    /// Set once the load hook has succeeded.
    segments: OnceLock<RwLock<Segments<T>>>,
}

impl<T: Timestamped> Timeline<T> {
    fn is_empty(&self) -> bool {
        (self.segments.get()).is_none_or(|segments| segments.read().all().is_empty())
    }
}

impl<T: Timestamped> MemoryStorage<T> {
    /// An empty one, without hooks.
    pub fn new() -> Self {
        Self {
            process: Process::current(),
            timelines: Mutex::default(),
            load: None,
            save: None,
        }
    }

    /// Calls `load` at the first use of each key, by whichever call, for the segments of earlier
    /// runs. They may come in any order and overlap, and each is [verified](Segment::verify). A key
    /// without segments takes no memory, so after an empty answer, as after a failure, the next use
    /// asks again.
    #[must_use]
    pub fn with_load(
        mut self,
        load: impl Fn(&str) -> Result<Vec<Segment<T>>> + Send + Sync + 'static,
    ) -> Self {
        self.load = Some(Box::new(load));
        self
    }

    /// Calls `save` after each addition.
    ///
    /// If it fails, so does the call that added them. They stay in memory, and are offered again
    /// with the key's next addition and on closing.
    #[must_use]
    pub fn with_save(
        mut self,
        save: impl Fn(&SaveRequest<'_, T>) -> Result<()> + Send + Sync + 'static,
    ) -> Self {
        self.save = Some(Box::new(save));
        self
    }

    /// Does `work` on the timeline of `key`. The last user of an empty one removes it, so that
    /// asking for ever new keys takes no memory.
    fn with_timeline<R>(&self, key: &str, work: impl FnOnce(&Timeline<T>) -> R) -> R {
        let timeline = self.timeline(key);
        let outcome = work(&timeline);
        if timeline.is_empty() {
            let mut timelines = self.timelines.lock();
            drop(timeline);
            let is_unused = |it: &Arc<Timeline<T>>| Arc::strong_count(it) == 1 && it.is_empty();
            if timelines.get(key).is_some_and(is_unused) {
                timelines.remove(key);
            }
        }
        outcome
    }

    fn timeline(&self, key: &str) -> Arc<Timeline<T>> {
        let mut timelines = self.timelines.lock();
        if let Some(timeline) = timelines.get(key) {
            return Arc::clone(timeline);
        }
        let timeline = Arc::new(Timeline {
            unsaved: Mutex::default(),
            segments: OnceLock::new(),
        });
        timelines.insert(key.to_owned(), Arc::clone(&timeline));
        timeline
    }

    fn loaded<'a>(&self, key: &str, timeline: &'a Timeline<T>) -> Result<&'a RwLock<Segments<T>>> {
        if let Some(segments) = timeline.segments.get() {
            return Ok(segments);
        }
        let _turn = timeline.unsaved.lock();
        let stored = match (&self.load, timeline.segments.get()) {
            (Some(load), None) => load(key)?,
            _ => Vec::new(),
        };
        (stored.iter().try_for_each(Segment::verify))
            .map_err(|error| error.context("the load hook's segment is not valid"))?;
        Ok((timeline.segments).get_or_init(|| RwLock::new(Segments::new(stored))))
    }

    fn read<R>(&self, key: &str, look: impl FnOnce(&Segments<T>) -> R) -> Result<R> {
        self.with_timeline(key, |timeline| {
            Ok(look(&self.loaded(key, timeline)?.read()))
        })
    }

    fn save(&self, key: &str, all: &Segments<T>, unsaved: &mut Vec<Segment<T>>) -> Result<()> {
        if let Some(save) = self.save.as_ref().filter(|_| !unsaved.is_empty()) {
            save(&SaveRequest {
                key,
                all: all.all(),
                added: unsaved,
            })?;
            unsaved.clear();
        }
        Ok(())
    }
}

impl<T: Timestamped> Storage<T> for MemoryStorage<T> {
    fn periods(&self, key: &str, within: RangeInclusive<i64>) -> Result<Vec<RangeInclusive<i64>>> {
        let span = Span::of(&within);
        self.read(key, |segments| {
            let held = segments.overlapping(span).iter();
            let parts = held.filter_map(|segment| segment.span().overlap(span));
            parts.map(Span::range).collect()
        })
    }

    fn period_at_or_before(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.read(key, |held| held.at_or_before(time).map(Segment::period))
    }

    fn period_at_or_after(&self, key: &str, time: i64) -> Result<Option<RangeInclusive<i64>>> {
        self.read(key, |held| held.at_or_after(time).map(Segment::period))
    }

    fn entries(&self, key: &str, period: RangeInclusive<i64>) -> Result<Vec<T>> {
        self.read(key, |held| held.entries(Span::of(&period)).to_vec())
    }

    fn edges(&self, key: &str, period: RangeInclusive<i64>) -> Result<Option<(T, T)>> {
        self.read(key, |held| edges_of(held.entries(Span::of(&period))))
    }

    fn add(&self, key: &str, segment: Segment<T>) -> Result<()> {
        self.with_timeline(key, |timeline| {
            let segments = self.loaded(key, timeline)?;
            let mut unsaved = timeline.unsaved.lock();
            let parts = segments.read().new_parts(segment);
            if self.save.is_some() {
                unsaved.append(&mut parts.clone());
            }
            for part in parts {
                segments.write().insert(part);
            }
            self.save(key, &segments.read(), &mut unsaved)
        })
    }

    /// Tries every key, and returns the first failure.
    fn close(&mut self) -> Result<()> {
        // What a forked child has inherited unsaved is its parent's to save.
        if !self.process.is_current() {
            return Ok(());
        }
        let mut outcome = Ok(());
        for (key, timeline) in self.timelines.lock().iter() {
            if let Some(segments) = timeline.segments.get() {
                let mut unsaved = timeline.unsaved.lock();
                let saved = self.save(key, &segments.read(), &mut unsaved);
                outcome = outcome.and(saved.map_err(|error| error.context(label(key))));
            }
        }
        outcome
    }
}

impl<T: Timestamped> Default for MemoryStorage<T> {
    fn default() -> Self {
        Self::new()
    }
}

impl<T> fmt::Debug for MemoryStorage<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("MemoryStorage")
            .field("keys", &self.timelines.lock().len())
            .finish_non_exhaustive()
    }
}
