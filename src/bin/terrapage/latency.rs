//! Exact percentiles of measured times.

use std::time::Duration;

/// Times in ascending order.
pub struct Latencies(Vec<Duration>);

impl Latencies {
    pub fn new(mut times: Vec<Duration>) -> Self {
        times.sort_unstable();
        Self(times)
    }

    /// The least time that `permille` thousandths of all do not exceed, or 0 if there are none.
    pub fn permille(&self, permille: usize) -> Duration {
        let rank = (self.0.len() * permille).div_ceil(1000);
        self.0
            .get(rank.saturating_sub(1))
            .copied()
            .unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentile_is_the_nearest_rank() {
        let times = Latencies::new((1..=200).rev().map(Duration::from_secs).collect());
        assert_eq!(
            [500, 990, 999].map(|p| times.permille(p).as_secs()),
            [100, 198, 200]
        );
    }
}
