//! Where the window belongs for a request, and how far requests may stray before it moves.

use crate::{
    error::{Error, ErrorKind, Result},
    range::{Position, span::Span},
};

/// Keeps sums of indices, and of lengths, far from the ends of an `i128`.
const INDEX_MAX: i128 = 1 << 96;

/// The settings. Each pair is for the side before the request, and the side after it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Geometry {
    pub margins: [f64; 2],
    pub thresholds: [f64; 2],
    pub bounds: Span,
    pub len_max: usize,
}

/// A window that was, or will be, asked of the source.
#[derive(Clone, Copy, Debug)]
pub(super) struct Placement {
    pub window: Span,
    zone: Span,
}

impl Geometry {
    pub fn validate<P: Position>(&self) -> Result<()> {
        let ([before, after], [low, high]) = (self.margins, self.thresholds);
        let is_margin = |margin: f64| margin.is_finite() && margin >= 0.0;
        let is_share = |threshold: f64| (0.0..=1.0).contains(&threshold);
        let complaint = if !self.margins.into_iter().all(is_margin) {
            format!("the margins {before} and {after} must be finite and not negative")
        } else if !self.thresholds.into_iter().all(is_share) {
            format!("the thresholds {low} and {high} must each be from 0 to 1")
        } else if low + high > 1.0 {
            format!("the thresholds {low} and {high} add up to more than 1, the whole window")
        } else if self.len_max == 0 {
            "the window must have room for at least one value".into()
        } else if !Span::new(-INDEX_MAX, INDEX_MAX).contains(Span::all::<P>()) {
            "the indices of a position type must lie between -2^96 and 2^96".into()
        } else {
            return Span::checked(&self.bounds.range::<P>()).map(drop);
        };
        Err(Error::invalid_input(complaint))
    }

    /// The part of `request` that lies within the bounds, if any. Fails if no window can hold it.
    pub fn admit(&self, request: Span) -> Result<Option<Span>> {
        match request.overlap(self.bounds) {
            Some(span) if span.len() > self.len_max as i128 => {
                let (len, len_max) = (span.len(), self.len_max);
                let message = format!(
                    "a request for {len} values is more than the window's limit of {len_max}"
                );
                Err(Error::new(ErrorKind::TooLarge, message)
                    .with_remedy("ask for fewer, or raise `window_len_max`"))
            }
            admitted => Ok(admitted),
        }
    }

    /// The place for a request that was admitted.
    pub fn place(&self, request: Span) -> Placement {
        let room = self.len_max as i128 - request.len();
        // The cast saturates, however large a margin is.
        let [mut before, mut after] = self
            .margins
            .map(|times| (request.len() as f64 * times) as i128);
        if before.saturating_add(after) > room {
            let share = 1.0 / (1.0 + self.margins[1] / self.margins[0]);
            before = ((room as f64 * share).round() as i128).min(room);
            after = room - before;
        }
        let wide = request.grown(before, after);

        // The zone comes from the window before it is cut, so it reaches a bound that is near.
        let [low, high] = (self.thresholds).map(|share| (wide.len() as f64 * share) as i128);
        Placement {
            window: wide.overlap(self.bounds).unwrap_or(request),
            zone: wide.grown(-low, -high),
        }
    }
}

impl Placement {
    /// Whether this will do for `request`, whose own place is `ideal`.
    pub fn suits(self, request: Span, ideal: Self) -> bool {
        self.zone.contains(request) || self.window == ideal.window
    }
}
