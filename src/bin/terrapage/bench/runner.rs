//! Making the runs: preparing the system's cache, timing the requests, and checking the bytes.

use std::{panic, thread, time::Duration};

use anyhow::{Context, Result};
use terrapage::FileFlags;

use super::case::{Case, Outcome, State};
use super::contents::{BLOCK, RECORD};
use super::plan::{Length, Plan};
use super::subject::{self, Subject};
use super::workload::Request;
use super::{probe::Probe, rig::Rig};
use crate::{latency::Latencies, progress};

/// Runs every case of `plan`, and returns in its order the outcome of each one's median pass.
pub fn run_all(rig: &Rig, plan: &Plan, probe: &Probe) -> Result<Vec<Outcome>> {
    let mut cases: Vec<_> = plan.cases().into_iter().enumerate().collect();
    // Those that need the file in the system's cache run together, so that it is seldom loaded.
    let needs_preload = |case: &Case| case.state == State::Warm && !case.contender.is_direct();
    cases.sort_by_key(|(_, case)| needs_preload(case));
    let count = cases.len() * plan.passes();
    let bar = progress::bar("", count as u64);
    let (mut outcomes, mut preloaded) = (vec![Vec::new(); cases.len()], false);
    for &(position, case) in cases.iter().cycle().take(count) {
        bar.set_message(case.to_string());
        match needs_preload(&case) {
            false => rig.evict()?,
            true if !preloaded => rig.preload()?,
            true => {}
        }
        preloaded = needs_preload(&case);
        let length = plan.length(case.workload, case.state, probe);
        outcomes[position].push(run(rig, case, length).context(case)?);
        bar.inc(1);
    }
    Ok(outcomes.into_iter().map(median).collect())
}

fn median(mut passes: Vec<Outcome>) -> Outcome {
    let pace = |pass: &Outcome| pass.seconds / pass.requests as f64;
    passes.sort_by(|a, b| pace(a).total_cmp(&pace(b)));
    passes.swap_remove(passes.len() / 2)
}

fn run(rig: &Rig, case: Case, length: Length) -> Result<Outcome> {
    let mut subject = Subject::new(rig, &case)?;
    let mut workers: Vec<_> = (0..case.threads)
        .map(|thread| Worker::new(rig, &case, length, thread))
        .collect();
    let before = subject.stats();
    let start = rig.now();
    let deadline = start.saturating_add(length.time);
    match &mut workers[..] {
        [worker] if case.workload.writes() => worker.read_and_write(&mut subject, deadline)?,
        [worker] => worker.read(&subject, deadline)?,
        workers => read_side_by_side(workers, &subject, deadline)?,
    }
    let seconds = (rig.now() - start).as_secs_f64();
    let stats = subject
        .stats()
        .zip(before)
        .map(|(after, before)| after.since(&before));
    drop(subject);

    let done = || {
        workers
            .iter()
            .flat_map(|worker| &worker.requests[..worker.done])
    };
    check_writes(rig, done())?;
    let requests = done().count() as u64;
    let bytes = done()
        .map(|request| match request {
            Request::Read(_) => case.workload.read_len() as u64,
            Request::Write(_) => RECORD as u64,
        })
        .sum::<u64>();
    let latencies = Latencies::new(
        workers
            .into_iter()
            .flat_map(|worker| worker.latencies)
            .collect(),
    );
    let latency_us = |permille| latencies.permille(permille).as_nanos() as f64 / 1e3;
    let rate = |amount: f64| (seconds > 0.0).then(|| amount / seconds);
    Ok(Outcome {
        case,
        simulated: rig.is_simulated(),
        requests,
        bytes,
        seconds,
        mib_per_s: rate(bytes as f64 / f64::from(1 << 20)),
        requests_per_s: rate(requests as f64),
        hit_ratio: stats.map(|stats| stats.hit_ratio()),
        latency_us_p50: latency_us(500),
        latency_us_p99: latency_us(990),
        latency_us_p999: latency_us(999),
    })
}

fn read_side_by_side(
    workers: &mut [Worker<'_>],
    subject: &Subject,
    deadline: Duration,
) -> Result<()> {
    thread::scope(|scope| {
        let threads = (workers.iter_mut())
            .map(|worker| {
                thread::Builder::new().spawn_scoped(scope, move || worker.read(subject, deadline))
            })
            .collect::<Result<Vec<_>, _>>()?;
        (threads.into_iter()).try_for_each(|thread| {
            thread
                .join()
                .unwrap_or_else(|fault| panic::resume_unwind(fault))
        })
    })
}

/// Reads what was written from below every cache, so that a write that was lost is found.
fn check_writes<'a>(rig: &Rig, requests: impl Iterator<Item = &'a Request>) -> Result<()> {
    let writes = requests.filter(|request| matches!(request, Request::Write(_)));
    let mut offsets: Vec<_> = writes.map(|write| write.offset()).collect();
    offsets.sort_unstable();
    offsets.dedup();
    let file = if rig.is_simulated() {
        rig.open_buffered()?
    } else {
        rig.scratch.open(FileFlags::DIRECT)?
    };
    for offsets in offsets.chunks(file.queue_depth()) {
        let mut blocks = vec![[0; BLOCK]; offsets.len()];
        let reads = blocks
            .iter_mut()
            .zip(offsets)
            .map(|(buf, &offset)| (&mut buf[..], offset));
        subject::read_batch(&file, reads)?;
        (blocks.iter().zip(offsets))
            .try_for_each(|(buf, &offset)| rig.contents.check(buf, offset))?;
    }
    Ok(())
}

/// One thread's share of a run. Aligned so that two threads never write to one cache line.
#[repr(align(128))]
struct Worker<'a> {
    rig: &'a Rig,
    requests: Vec<Request>,
    done: usize,
    /// One for each write, read or batch of reads.
    latencies: Vec<Duration>,
    /// Room for one batch.
    buf: Vec<u8>,
    read_len: usize,
}

impl<'a> Worker<'a> {
    fn new(rig: &'a Rig, case: &Case, length: Length, thread: usize) -> Self {
        let (count, read_len) = (length.requests / case.threads, case.workload.read_len());
        Self {
            rig,
            requests: case
                .workload
                .requests(rig.contents.len(), thread as u64)
                .take(count)
                .collect(),
            done: 0,
            latencies: Vec::with_capacity(count),
            buf: vec![0; read_len * case.queue_depth],
            read_len,
        }
    }

    fn read(&mut self, subject: &Subject, deadline: Duration) -> Result<()> {
        while self.done < self.requests.len() && self.read_next(subject)? < deadline {}
        Ok(())
    }

    fn read_and_write(&mut self, subject: &mut Subject, deadline: Duration) -> Result<()> {
        while let Some(&request) = self.requests.get(self.done) {
            let end = match request {
                Request::Read(_) => self.read_next(subject)?,
                Request::Write(offset) => self.write_next(subject, offset)?,
            };
            if end >= deadline {
                break;
            }
        }
        Ok(subject.sync()?)
    }

    /// Makes the next read or batch of reads, and returns when it ended.
    fn read_next(&mut self, subject: &Subject) -> Result<Duration> {
        let batch = self.requests[self.done..]
            .iter()
            .take(self.buf.len() / self.read_len);
        let offsets = batch.map(|request| request.offset());
        let start = self.rig.now();
        match self.buf.len() == self.read_len {
            true => subject.read(&mut self.buf, self.requests[self.done].offset())?,
            false => subject.read_many(self.buf.chunks_mut(self.read_len).zip(offsets.clone()))?,
        }
        let end = self.rig.now();
        self.latencies.push(end - start);
        for (bytes, offset) in self.buf.chunks(self.read_len).zip(offsets) {
            self.rig.contents.check(bytes, offset)?;
            self.done += 1;
        }
        Ok(end)
    }

    fn write_next(&mut self, subject: &mut Subject, offset: u64) -> Result<Duration> {
        let record = self.rig.contents.next_record(offset);
        let start = self.rig.now();
        subject.write(&record, offset)?;
        let end = self.rig.now();
        self.latencies.push(end - start);
        self.done += 1;
        Ok(end)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{contents::Contents, scratch::Scratch, simulated::Model};
    use super::*;
    use crate::size::Size;

    #[test]
    fn every_contender_fails_on_a_file_with_wrong_bytes() {
        let (size, contents) = (Size(1 << 20), Contents::new(1 << 20));
        let mut scratch = Scratch::create(&std::env::temp_dir(), size.0).unwrap();
        scratch.fill(&contents).unwrap();
        scratch
            .map()
            .unwrap()
            .iter_mut()
            .skip(BLOCK - 1)
            .step_by(BLOCK)
            .for_each(|byte| *byte ^= 1);
        let rig = Rig::new(scratch, contents, Some(Model::Ssd));
        let plan = Plan {
            size,
            cache: Size(64 << 10),
            page_size: Size(16 << 10),
            quick: true,
            simulated: false,
        };
        let length = Length {
            requests: 256,
            time: Duration::MAX,
        };
        for case in plan
            .cases()
            .into_iter()
            .filter(|case| case.state == State::Cold)
        {
            let error = run(&rig, case, length).unwrap_err().to_string();
            assert!(
                error.contains("does not hold what was written"),
                "{case}: {error}"
            );
        }
    }
}
