//! Operations report progress, and end no later than their loop.

use std::panic::{self, AssertUnwindSafe};
use std::{sync::mpsc, task::Poll, thread};

use terrapage::app::{Context, Operation};
use terrapage::{ErrorKind, Result, progress::Progress};

use super::{Recorder, fault, frames};

/// Takes four frames.
fn count_to_four(context: &mut Context) -> Result<Operation<u64>> {
    let progress = Progress::new("counting");
    progress.begin("up", Some(4))?;
    Ok(context.run_in_steps(progress, |progress| {
        progress.advance(1)?;
        Ok(match progress.status().done() {
            4 => Poll::Ready(4),
            _ => Poll::Pending,
        })
    }))
}

fn until_cancelled(progress: &Progress) -> Result<u64> {
    loop {
        progress.advance(1)?;
        thread::yield_now();
    }
}

/// Runs what `start` starts until it has ended, and gives its result.
fn result_of(start: fn(&mut Context) -> Result<Operation<u64>>) -> Result<u64> {
    let mut operation = None;
    let mut recorder = Recorder::with(|_, context| {
        match &operation {
            None => operation = Some(start(context)?),
            Some(operation) if operation.is_finished() => context.exit(),
            Some(_) => thread::sleep(std::time::Duration::from_micros(100)),
        }
        Ok(())
    });
    frames(u64::MAX).run(&mut recorder).unwrap();
    drop(recorder);
    let mut operation = operation.unwrap();
    let result = operation.take_result().unwrap();
    assert!(operation.is_finished() && operation.take_result().is_none());
    result
}

#[test]
fn steps_come_before_each_update_even_without_the_handle() {
    let mut seen = Vec::new();
    let hook = |call: &str, context: &mut Context| {
        match call {
            "+window" => drop(count_to_four(context)?),
            "update" => seen.push((context.operations().next()).map(|it| it.status().done())),
            _ => {}
        }
        Ok(())
    };
    frames(5).run(&mut Recorder::with(hook)).unwrap();
    assert_eq!(seen, [Some(1), Some(2), Some(3), None, None]);
}

#[test]
fn value_or_error_goes_to_the_handle_and_not_to_the_loop() {
    assert_eq!(result_of(count_to_four).unwrap(), 4);
    let spawned = result_of(|context| context.spawn(Progress::default(), |_| Ok(7)));
    assert_eq!(spawned.unwrap(), 7);
    for result in [
        result_of(|context| context.spawn(Progress::default(), |_| Err(fault()))),
        result_of(|context| Ok(context.run_in_steps(Progress::default(), |_| Err(fault())))),
    ] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Corrupt);
    }
}

#[test]
fn handle_cancels() {
    for result in [
        result_of(|context| count_to_four(context).inspect(Operation::cancel)),
        result_of(|context| {
            (context.spawn(Progress::default(), until_cancelled)).inspect(Operation::cancel)
        }),
    ] {
        assert_eq!(result.unwrap_err().kind(), ErrorKind::Cancelled);
    }
}

#[test]
fn shutdown_cancels_and_waits_before_it_detaches_also_after_an_error() {
    for fails in [false, true] {
        let (mut operations, mut ends) = (Vec::new(), Vec::new());
        let hook = |call: &str, context: &mut Context| {
            match call {
                "+window" => operations.push(count_to_four(context)?),
                "+graphics" => {
                    operations.push(context.spawn(Progress::default(), until_cancelled)?)
                }
                "render" if fails => return Err(fault()),
                "-graphics" => {
                    ends.extend(operations.iter_mut().filter_map(Operation::take_result))
                }
                _ => {}
            }
            Ok(())
        };
        assert_eq!(frames(2).run(&mut Recorder::with(hook)).is_err(), fails);
        let kinds = Vec::from_iter(ends.into_iter().map(|end| end.unwrap_err().kind()));
        assert_eq!(kinds, [ErrorKind::Cancelled; 2]);
    }
}

#[test]
fn all_are_cancelled_before_any_is_waited_for() {
    let mut first = None;
    let hook = |call: &str, context: &mut Context| {
        if call == "+window" {
            let (sender, receiver) = mpsc::channel();
            let wait =
                move |_: &Progress| Ok(receiver.recv_timeout(std::time::Duration::from_secs(30)));
            first = Some(context.spawn(Progress::default(), wait)?);
            context.spawn(Progress::default(), move |progress| {
                Ok(sender.send(until_cancelled(progress).is_err()))
            })?;
        }
        Ok(())
    };
    frames(1).run(&mut Recorder::with(hook)).unwrap();
    assert_eq!(first.unwrap().take_result().unwrap().unwrap(), Ok(true));
}

#[test]
fn panic_on_a_thread_reaches_the_caller_after_the_detachments() {
    let mut recorder = Recorder::with(|call, context| {
        if call == "+window" {
            context.spawn::<()>(Progress::default(), |_| panic::resume_unwind(Box::new(7)))?;
        }
        Ok(())
    });
    let panic = panic::catch_unwind(AssertUnwindSafe(|| frames(1).run(&mut recorder)));
    assert_eq!(panic.unwrap_err().downcast_ref(), Some(&7));
    assert!(recorder.calls().ends_with(" -graphics -window"));
}
