//! The runs of a direct batch that are not aligned. The sectors around them go through bounce
//! memory, many at a time, so that the device's queue is as full as for aligned ones.

use super::DiskFile;
use super::batches::{Request, run_len};
use super::direct::{Bounce, Direct, copy_out};
use crate::file::batch::{ReadRequest, WriteRequest, read_singly, write_joined, write_singly};
use crate::sys::queue::Transfer;

/// The bounce memory of one batch: enough to fill the default queue with reads of 32 KiB.
const WAVE_LEN_MAX: usize = 4 << 20;

/// Lays out the sectors of as many leading runs as fit, and returns each one's offset in the file
/// and its memory. Writes must also be in rising order, with no sector in common.
fn lay_out<'b, R: Request>(
    direct: &Direct,
    runs: &[&mut [R]],
    bounce: &'b mut Bounce,
) -> Vec<(u64, &'b mut [u8])> {
    let room_for = |len: usize| len.next_multiple_of(direct.alignment.memory);
    let (mut spans, mut wave_len, mut end) = (Vec::new(), 0, 0);
    for run in runs {
        let (start, len) = direct.sectors_around(run[0].span().1, run_len(run));
        let clashes = R::WRITES && start < end;
        if !spans.is_empty() && (clashes || wave_len + room_for(len) > WAVE_LEN_MAX) {
            break;
        }
        (wave_len, end) = (wave_len + room_for(len), start + len as u64);
        spans.push((start, len));
    }
    let mut free = bounce.get(wave_len);
    let place = |(start, len)| {
        let (room, rest) = std::mem::take(&mut free).split_at_mut(room_for(len));
        free = rest;
        (start, &mut room[..len])
    };
    spans.into_iter().map(place).collect()
}

impl DiskFile {
    /// Reads the sectors around the runs, and copies the runs out of them.
    pub(super) fn read_bounced(&self, direct: &Direct, mut runs: &mut [&mut [ReadRequest<'_>]]) {
        let mut bounce = Bounce::new(direct.alignment);
        while !runs.is_empty() {
            let sectors = lay_out(direct, runs, &mut bounce).into_iter();
            let mut wave: Vec<_> = sectors.map(|(at, buf)| ReadRequest::new(buf, at)).collect();
            self.read_together(&mut wave);
            let (served, rest) = runs.split_at_mut(wave.len());
            runs = rest;
            for (run, sectors) in served.iter_mut().zip(wave) {
                self.copy_out_run(run, sectors);
            }
        }
    }

    fn copy_out_run(&self, run: &mut [ReadRequest<'_>], sectors: ReadRequest<'_>) {
        let Some(Ok(count)) = sectors.result else {
            return read_singly(self, run, sectors.into_result().err());
        };
        for request in run {
            let skip = (request.offset - sectors.offset) as usize;
            let copied = copy_out(&sectors.buf[..count], skip, request.buf);
            request.finish(Ok(copied));
        }
    }

    /// Reads the sectors around the runs, copies the runs into them, and writes them back.
    pub(super) fn write_patched(&self, direct: &Direct, mut runs: &mut [&mut [WriteRequest<'_>]]) {
        let mut bounce = Bounce::new(direct.alignment);
        while !runs.is_empty() {
            let mut wave = lay_out(direct, runs, &mut bounce);
            let (served, rest) = runs.split_at_mut(wave.len());
            runs = rest;
            let outcomes = self.patch(direct, &mut wave, served);
            for (run, outcome) in served.iter_mut().zip(outcomes) {
                match outcome {
                    Ok(true) => run.iter_mut().for_each(|request| request.finish(Ok(()))),
                    Ok(false) => write_joined(self, run),
                    Err(cause) => {
                        let error = self.run_failure("write", run, cause);
                        write_singly(self, run, error);
                    }
                }
            }
        }
    }

    /// Returns whether each run is written. One that reaches the file's last sector is not.
    fn patch(
        &self,
        direct: &Direct,
        wave: &mut [(u64, &mut [u8])],
        runs: &[&mut [WriteRequest<'_>]],
    ) -> Vec<std::io::Result<bool>> {
        let _exclusive = direct.patching();
        let mut reads: Vec<_> = (wave.iter_mut())
            .map(|(start, sectors)| Transfer::read(*start, [&mut **sectors].into_iter()))
            .collect();
        self.queue.run(self.file(), &mut reads);
        let counts: Vec<_> = reads.into_iter().map(|read| read.outcome).collect();

        let (mut outcomes, mut writes, mut written) = (Vec::new(), Vec::new(), Vec::new());
        for (((start, sectors), run), count) in wave.iter_mut().zip(runs).zip(counts) {
            let needed = sectors
                .len()
                .max((run[0].offset - *start) as usize + run_len(run));
            if matches!(count, Ok(count) if count == needed) {
                for request in run.iter() {
                    let at = (request.offset - *start) as usize;
                    sectors[at..at + request.buf.len()].copy_from_slice(request.buf);
                }
                written.push((outcomes.len(), sectors.len()));
                writes.push(Transfer::write(*start, [&**sectors].into_iter()));
            }
            outcomes.push(count.map(|_| false));
        }
        self.queue.run(self.file(), &mut writes);
        for (write, (position, len)) in writes.into_iter().zip(written) {
            outcomes[position] = write.outcome.map(|count| count == len);
        }
        outcomes
    }
}
