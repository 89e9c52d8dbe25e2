//! The misses of LRU and of Belady's optimum, in a cache that starts empty.

use std::collections::BinaryHeap;

use super::trace::Trace;

const NEVER: u32 = u32::MAX;

pub fn lru_misses(trace: &Trace, slots: usize) -> u64 {
    let requests = trace.requests();
    // The trace itself is the queue: a block is resident if its last use is at `oldest` or later.
    let mut last_use = vec![NEVER; trace.blocks()];
    let mut oldest = 0;
    let mut misses = 0;
    for (now, &block) in (0..).zip(requests) {
        let previous = std::mem::replace(&mut last_use[block as usize], now);
        if (oldest..now).contains(&previous) {
            continue;
        }
        misses += 1;
        if misses > slots {
            while last_use[requests[oldest as usize] as usize] != oldest {
                oldest += 1;
            }
            oldest += 1;
        }
    }
    misses as u64
}

/// Every missed block is loaded, in place of the one that is needed last.
pub fn optimum_misses(trace: &Trace, slots: usize) -> u64 {
    let mut resident = vec![false; trace.blocks()];
    let mut by_next_use = BinaryHeap::<(u32, u32)>::new();
    let mut misses = 0;
    for (now, (&block, next_use)) in (0..).zip(trace.requests().iter().zip(next_uses(trace))) {
        if !std::mem::replace(&mut resident[block as usize], true) {
            misses += 1;
            if misses > slots
                && let Some((_, victim)) = by_next_use.pop()
            {
                resident[victim as usize] = false;
            }
        }
        // A hit leaves its old entry behind. That lies in the past, so it never comes out on top,
        // and only has to be kept from piling up.
        if by_next_use.len() > 2 * slots {
            by_next_use.retain(|&(next_use, _)| next_use > now);
        }
        by_next_use.push((next_use, block));
    }
    misses as u64
}

/// For each request, the position of the next one for the same block.
fn next_uses(trace: &Trace) -> Vec<u32> {
    let mut upcoming = vec![NEVER; trace.blocks()];
    let mut next_uses = vec![NEVER; trace.requests().len()];
    for (now, &block) in trace.requests().iter().enumerate().rev() {
        next_uses[now] = std::mem::replace(&mut upcoming[block as usize], now as u32);
    }
    next_uses
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The misses of a cache that evicts the block with the highest `rank(past, future, block)`.
    fn by_definition(trace: &Trace, slots: usize, rank: fn(&[u32], &[u32], u32) -> usize) -> u64 {
        let mut cache = Vec::new();
        let mut misses = 0;
        for (now, block) in trace.requests().iter().enumerate() {
            if !cache.contains(block) {
                let (past, future) = trace.requests().split_at(now);
                cache.sort_by_key(|&other| rank(past, future, other));
                cache.truncate(slots - 1);
                cache.push(*block);
                misses += 1;
            }
        }
        misses
    }

    #[test]
    fn both_agree_with_their_definitions() {
        let mut random = fastrand::Rng::with_seed(1);
        for slots in 1..=14 {
            let trace: Trace = (0..500)
                .map(|_| random.u8(..12).min(random.u8(..12)))
                .collect();
            let lru = by_definition(&trace, slots, |past, _, block| {
                past.iter()
                    .rev()
                    .take_while(|&&other| other != block)
                    .count()
            });
            let optimum = by_definition(&trace, slots, |_, future, block| {
                future.iter().take_while(|&&other| other != block).count()
            });
            assert_eq!(lru_misses(&trace, slots), lru);
            assert_eq!(optimum_misses(&trace, slots), optimum);
        }
    }
}
