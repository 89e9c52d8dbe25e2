//! What the test file must hold at any moment, so that every read can be checked.

use std::sync::atomic::{AtomicU8, Ordering::Relaxed};

use anyhow::{Result, ensure};

/// The unit of reads.
pub const BLOCK: usize = 4096;
/// The unit of writes. Each block has one record, at its start.
pub const RECORD: usize = 64;

/// Each block is one block of noise under a key of its own. That neither compresses nor repeats,
/// and it is checked about as fast as it is copied, so the check hides no difference in speed.
pub struct Contents {
    noise: [u64; BLOCK / 8],
    /// How often each block's record has been written. Only runs on one thread write.
    versions: Vec<AtomicU8>,
}

impl Contents {
    pub fn new(len: u64) -> Self {
        let mut rng = fastrand::Rng::with_seed(0);
        Self {
            noise: std::array::from_fn(|_| rng.u64(..)),
            versions: (0..len / BLOCK as u64).map(|_| AtomicU8::new(0)).collect(),
        }
    }

    pub fn len(&self) -> u64 {
        self.versions.len() as u64 * BLOCK as u64
    }

    /// Fills `buf` with the blocks from `offset` on.
    pub fn fill(&self, buf: &mut [u8], offset: u64) {
        for (bytes, block) in buf.chunks_mut(BLOCK).zip(offset / BLOCK as u64..) {
            let mut words = bytes.as_chunks_mut().0.iter_mut();
            for (noise, key) in self.parts(block) {
                (noise.iter().zip(&mut words))
                    .for_each(|(noise, word)| *word = (noise ^ key).to_le_bytes());
            }
        }
    }

    /// Gives the block at `offset` a new record, for the caller to write.
    pub fn next_record(&self, offset: u64) -> [u8; RECORD] {
        self.versions[(offset / BLOCK as u64) as usize].fetch_add(1, Relaxed);
        let mut record = [0; RECORD];
        self.fill(&mut record, offset);
        record
    }

    /// Fails unless `buf` has the blocks from `offset` on.
    pub fn check(&self, buf: &[u8], offset: u64) -> Result<()> {
        for (bytes, block) in buf.chunks(BLOCK).zip(offset / BLOCK as u64..) {
            let (record, rest) = bytes.split_at(RECORD);
            let wrong_bits = |(bytes, (noise, key)): (&[u8], (&[u64], u64))| {
                let words = bytes.as_chunks().0.iter().zip(noise);
                words.fold(0, |bits, (word, noise)| {
                    bits | (u64::from_le_bytes(*word) ^ noise ^ key)
                })
            };
            ensure!(
                [record, rest]
                    .into_iter()
                    .zip(self.parts(block))
                    .all(|part| wrong_bits(part) == 0),
                "the block at offset {} does not hold what was written; check the disk and the memory, \
                 and if they are sound, report this as a bug",
                block * BLOCK as u64
            );
        }
        Ok(())
    }

    /// The noise and the key of a block's record, and of its rest.
    fn parts(&self, block: u64) -> [(&[u64], u64); 2] {
        let key = |version: u8| fastrand::Rng::with_seed(block << 8 | u64::from(version)).u64(..);
        let (record, rest) = self.noise.split_at(RECORD / 8);
        [
            (record, key(self.versions[block as usize].load(Relaxed))),
            (rest, key(0)),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn check_finds_a_wrong_bit_a_wrong_place_and_a_lost_write() {
        let contents = Contents::new(1 << 20);
        let mut buf = [0; 2 * BLOCK];
        contents.fill(&mut buf, 8192);
        contents.check(&buf, 8192).unwrap();
        for at in 0..buf.len() {
            buf[at] ^= 1;
            assert!(contents.check(&buf, 8192).is_err(), "{at}");
            buf[at] ^= 1;
        }
        assert!(contents.check(&buf, 4096).is_err());

        let record = contents.next_record(12288);
        assert!(
            contents
                .check(&buf, 8192)
                .unwrap_err()
                .to_string()
                .contains("12288")
        );
        buf[BLOCK..][..RECORD].copy_from_slice(&record);
        contents.check(&buf, 8192).unwrap();
    }
}
