//! What the benchmarks share: a data file, random numbers, and fair turns.

use std::io::Write;

use tempfile::NamedTempFile;

/// A synced file of `len` random bytes, in the build folder: the temporary one may be in memory.
///
/// The size of the writes becomes that of the OS cache's pages. Large ones suit `mmap` and `pread`
/// best, and small ones `pwrite`.
pub fn data_file(len: usize, write_bytes: usize) -> NamedTempFile {
    let mut file = NamedTempFile::new_in(env!("CARGO_TARGET_TMPDIR")).expect("a temporary file");
    let mut random = fastrand::Rng::with_seed(1);
    let mut chunk = vec![0; write_bytes];
    for _ in 0..len / chunk.len() {
        random.fill(&mut chunk);
        file.write_all(&chunk).expect("room for the data file");
    }
    file.as_file().sync_all().expect("a synced data file");
    file
}

/// Uniform numbers below a bound, for a nanosecond each, so that they do not dilute a ratio.
pub struct Uniform {
    state: u64,
    bound: u64,
}

impl Uniform {
    /// `bound` is at most 2^32.
    pub fn new(seed: u64, bound: usize) -> Self {
        Self {
            state: seed.wrapping_mul(0x9E37_79B9_7F4A_7C15) | 1,
            bound: bound as u64,
        }
    }

    #[inline]
    pub fn next(&mut self) -> usize {
        // The 64-bit linear congruential generator of Knuth's MMIX, whose high half is good.
        self.state = (self.state.wrapping_mul(6_364_136_223_846_793_005))
            .wrapping_add(1_442_695_040_888_963_407);
        (((self.state >> 32) * self.bound) >> 32) as usize
    }
}

/// Measurements of several contenders that took turns, so that all met the same noise.
pub struct Rounds(Vec<Vec<f64>>);

impl Rounds {
    /// `measure` gets the contender's number and the round's.
    pub fn run(contenders: usize, rounds: u64, mut measure: impl FnMut(usize, u64) -> f64) -> Self {
        let round = |round| (0..contenders).map(|who| measure(who, round)).collect();
        Self((0..rounds).map(round).collect())
    }

    pub fn median(&self, who: usize) -> f64 {
        median(self.0.iter().map(|round| round[who]))
    }

    /// The median, over the rounds, of one contender's figure divided by another's.
    pub fn ratio(&self, above: usize, below: usize) -> f64 {
        median(self.0.iter().map(|round| round[above] / round[below]))
    }
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Whether `name` passes the filter of `cargo bench -- FILTER`. Under `cargo test`, nothing does.
pub fn is_selected(name: &str) -> bool {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let mut filters = arguments
        .iter()
        .filter(|word| !word.starts_with('-'))
        .peekable();
    arguments.iter().any(|word| word == "--bench")
        && (filters.peek().is_none() || filters.any(|filter| name.contains(filter)))
}

/// The most memory that the process has had, on Linux.
#[allow(dead_code, reason = "not every benchmark measures memory")]
pub fn peak_bytes() -> Result<usize, Box<dyn std::error::Error>> {
    let status = std::fs::read_to_string("/proc/self/status")?;
    let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
    let kibibytes = line.and_then(|line| line.split_whitespace().next());
    Ok(kibibytes.ok_or("no peak memory")?.parse::<usize>()? << 10)
}
