//! Progress and cancellation.

use std::{sync::mpsc, thread};

use terrapage::{ErrorKind, progress::Progress};

#[test]
fn steps_of_all_threads_are_counted() {
    let progress = Progress::new("import");
    progress.begin("tiles", Some(8000)).unwrap();
    thread::scope(|scope| {
        for _ in 0..4 {
            scope.spawn(|| (0..1000).for_each(|_| progress.advance(1).unwrap()));
        }
    });
    assert_eq!(progress.status().fraction(), Some(0.5));
}

#[test]
fn observer_sees_each_step_and_a_new_stage_starts_at_zero() {
    let (sender, seen) = mpsc::channel();
    let progress = Progress::observed("import", move |progress| {
        sender.send(progress.status().fraction()).unwrap();
    });
    progress.begin("listing", None).unwrap();
    progress.advance(9).unwrap();
    progress.begin("tiles", Some(4)).unwrap();
    progress.advance(u64::MAX).unwrap();
    progress.advance(1).unwrap();
    progress.begin("nothing", Some(0)).unwrap();
    let seen: Vec<_> = seen.try_iter().collect();
    assert_eq!(
        seen,
        [None, None, Some(0.0), Some(1.0), Some(1.0), Some(1.0)]
    );
}

#[test]
fn work_stops_when_another_thread_cancels_it() {
    let progress = Progress::new("import");
    let polled = progress.clone();
    let worker =
        thread::spawn(move || std::iter::repeat_with(|| polled.check()).find_map(Result::err));
    progress.cancel();
    let error = worker.join().unwrap().unwrap();
    assert_eq!(error.kind(), ErrorKind::Cancelled);
    assert_eq!(error.to_string(), "import: cancelled");
    assert!(progress.begin("again", None).is_err());
}
