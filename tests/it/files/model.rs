//! Seeded random work on a file and on a `Vec<u8>`, which must agree.

use std::ops::Range;

use fastrand::Rng;

use super::*;

/// Small enough that requests meet each other, and the end of the file, often.
const SPACE: usize = 32 * PAGE;

pub fn compare(file: &dyn File, seed: u64) {
    let mut rng = Rng::with_seed(seed);
    let mut model = contents(file);
    let mut storage = Vec::new();
    for step in 0..120 {
        let memory = &mut aligned(&mut storage, SPACE + 1)[usize::from(rng.u8(..4) == 0)..];
        let (spans, batched) = (spans(&mut rng), rng.bool());
        for span in &spans {
            rng.fill(&mut memory[span.clone()]);
        }
        match rng.u8(..8) {
            0 => {
                model.resize(length(&mut rng, SPACE), 0);
                file.set_len(model.len() as u64).unwrap();
            }
            1..4 => write(file, &mut model, pieces(memory, &spans), batched),
            _ => {
                let counts = read(file, pieces(memory, &spans), batched);
                for (span, count) in spans.iter().zip(counts) {
                    let expected = &model[span.start.min(model.len())..span.end.min(model.len())];
                    let got = &memory[span.start..][..count];
                    assert!(got == expected, "seed {seed}, step {step}, bytes {span:?}");
                }
            }
        }
        assert_eq!(
            file.len().unwrap(),
            model.len() as u64,
            "seed {seed}, step {step}"
        );
    }
    assert!(contents(file) == model, "seed {seed}");
}

/// Up to `max`: whole pages, whole sectors, or anything.
fn length(rng: &mut Rng, max: usize) -> usize {
    let unit = [PAGE, PAGE, 512, 1][rng.usize(..4)];
    rng.usize(..=max / unit) * unit
}

/// Ascending spans that do not overlap, many of them neighbours.
fn spans(rng: &mut Rng) -> Vec<Range<usize>> {
    let (mut spans, mut start) = (Vec::new(), length(rng, SPACE));
    for _ in 0..rng.usize(1..12) {
        let end = (start + length(rng, 3 * PAGE)).min(SPACE);
        spans.push(start..end);
        start = if rng.bool() {
            end
        } else {
            (end + 1).next_multiple_of(PAGE).min(SPACE)
        };
    }
    spans
}

fn pieces<'a>(mut memory: &'a mut [u8], spans: &[Range<usize>]) -> Vec<(&'a mut [u8], u64)> {
    let mut taken = 0;
    let piece = |span: &Range<usize>| {
        let with_gap = memory.split_off_mut(..span.end - taken).unwrap();
        let gap = span.start - std::mem::replace(&mut taken, span.end);
        (&mut with_gap[gap..], span.start as u64)
    };
    spans.iter().map(piece).collect()
}

fn write(file: &dyn File, model: &mut Vec<u8>, writes: Vec<(&mut [u8], u64)>, batched: bool) {
    let writes = writes.iter().map(|(buf, offset)| (&**buf, *offset));
    if batched {
        write_batch(file, writes.clone())
            .into_iter()
            .for_each(Result::unwrap);
    } else {
        writes
            .clone()
            .for_each(|(buf, offset)| file.write_all_at(buf, offset).unwrap());
    }
    for (buf, offset) in writes.filter(|(buf, _)| !buf.is_empty()) {
        let end = offset as usize + buf.len();
        model.resize(model.len().max(end), 0);
        model[offset as usize..end].copy_from_slice(buf);
    }
}

fn read(file: &dyn File, reads: Vec<(&mut [u8], u64)>, batched: bool) -> Vec<usize> {
    if batched {
        return read_batch(file, reads)
            .into_iter()
            .map(Result::unwrap)
            .collect();
    }
    reads
        .into_iter()
        .map(|(buf, offset)| file.read_at(buf, offset).unwrap())
        .collect()
}
