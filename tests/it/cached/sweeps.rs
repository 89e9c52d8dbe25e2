//! Each workload, with its first operation on the device failing, then its second, and so on.

use terrapage::testing::{Fault, OperationKind};

use super::model::{Model, PAGE, Setup, Step, Step::*};

fn sweep(slots: usize, io_threads: usize, steps: &[Step]) {
    let faults: [fn(u64) -> Fault; 3] = [
        |n| Fault::error().nth(n),
        |n| Fault::error().from_nth(n),
        |n| Fault::torn_write().from_nth(n),
    ];
    let speculative = steps
        .iter()
        .any(|step| matches!(step, Scan(..) | Prefetch(..)));
    let mut runs = 0;
    for fault in faults {
        for n in 1.. {
            let setup = Setup {
                slots,
                io_threads,
                read_ahead: speculative,
                len: 60 * PAGE + 77,
            };
            let mut model = Model::new(setup);
            model.disk.inject(fault(n));
            steps.iter().for_each(|step| model.apply(step));
            model.finish();
            if model.disk.faults_fired() == 0 {
                assert!(model.errors.is_empty());
                break;
            }
            // Only a page that nobody has asked for may fail without a word.
            let mut failed = model
                .disk
                .log()
                .into_iter()
                .filter(|operation| operation.faulted);
            let excused =
                speculative && failed.all(|operation| operation.kind == OperationKind::Read);
            assert!(
                excused || !model.errors.is_empty(),
                "{:?} went unreported",
                fault(n)
            );
            runs += 1;
        }
    }
    assert!(runs >= 8, "the workload hardly reaches the device");
}

/// Offsets all over the file and a little past it.
fn scattered(count: usize) -> impl Iterator<Item = usize> {
    (0..count).map(|n| n * 23 % 67 * PAGE)
}

#[test]
fn reads() {
    let steps: Vec<_> = scattered(20)
        .map(|at| Read(at + 9, at % 5 * PAGE / 2))
        .collect();
    sweep(1, 0, &steps);
    sweep(16, 0, &steps);
}

#[test]
fn whole_page_writes() {
    let mut steps: Vec<_> = scattered(20).map(|at| Write(at, 2 * PAGE)).collect();
    steps.insert(10, Flush);
    steps.push(Sync);
    sweep(1, 0, &steps);
    sweep(20, 0, &steps);
}

#[test]
fn partial_pages() {
    let visit = |at| {
        [
            Write(at + 9, 20),
            Write(at + 300, 400),
            Read(at + PAGE, 9),
            EditPage(at),
        ]
    };
    let mut steps: Vec<_> = scattered(8).flat_map(visit).collect();
    steps.push(Flush);
    sweep(2, 0, &steps);
    sweep(8, 0, &steps);
}

#[test]
fn resizes() {
    let visit = |at| {
        [
            Write(at, 3 * PAGE),
            SetLen(at + 700),
            Write(at + 2000, 9),
            Read(at, 4 * PAGE),
        ]
    };
    let mut steps: Vec<_> = scattered(6).flat_map(visit).collect();
    steps.insert(2, Lock(0, PAGE));
    steps.push(Sync);
    sweep(4, 0, &steps);
}

#[test]
fn batches() {
    let ranges = |len| ReadBatch(scattered(12).map(|at| (at + 1, len)).collect());
    sweep(
        24,
        0,
        &[
            Write(9, 9 * PAGE),
            ranges(9),
            ranges(2 * PAGE),
            Lock(30 * PAGE, 9 * PAGE),
        ],
    );
}

#[test]
fn prefetches_and_read_ahead() {
    let steps = [
        Write(50 * PAGE, 9),
        Prefetch(30 * PAGE, 20 * PAGE),
        Scan(0, 70),
        WaitForIdle,
        Read(0, 99 * PAGE),
    ];
    sweep(40, 2, &steps);
}

#[test]
fn background_write_back() {
    let mut steps: Vec<_> = scattered(30).map(|at| Write(at, PAGE + 9)).collect();
    steps.insert(15, WaitForIdle);
    steps.insert(20, LimitWeight(5));
    sweep(20, 2, &steps);
}

#[test]
fn closes() {
    let steps: Vec<_> = scattered(5)
        .flat_map(|at| [Write(at, 3 * PAGE + 1), Write(9, 9), Reopen])
        .collect();
    sweep(8, 0, &steps);
}
