//! How threads are scheduled.

use std::cell::Cell;

thread_local! {
    /// Whether this crate, and not the user, has made the thread a batch thread.
    static IS_BATCH: Cell<bool> = const { Cell::new(false) };
}

/// Keeps this thread, as it wakes, from taking the processor from the one that is running there.
/// It keeps its fair share of time. Where that cannot be asked for, this does nothing.
#[cfg(feature = "terrain")]
pub(crate) fn wake_without_preempting() {
    IS_BATCH.set(set_batch(true));
}

/// Wraps the `work` of a thread that this one starts and that serves others too, so that it does not
/// inherit the effect of `wake_without_preempting`.
pub(crate) fn scheduled_as_usual(work: impl FnOnce()) -> impl FnOnce() {
    let inherits_batch = IS_BATCH.get();
    move || {
        if inherits_batch {
            set_batch(false);
        }
        work();
    }
}

/// Moves this thread between the usual policy and that for batches, and says whether it did.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the calls have no safe wrapper")]
fn set_batch(is_batch: bool) -> bool {
    let (from, to) = match is_batch {
        true => (libc::SCHED_OTHER, libc::SCHED_BATCH),
        false => (libc::SCHED_BATCH, libc::SCHED_OTHER),
    };
    // SAFETY: a `sched_param` is integers, so zeros are valid. The calls get this thread's own
    // handle, and pointers to locals that outlive them.
    unsafe {
        let (own, mut policy, mut parameters) = (libc::pthread_self(), 0, std::mem::zeroed());
        let is_known = libc::pthread_getschedparam(own, &mut policy, &mut parameters) == 0;
        // Any other policy is the user's choice.
        is_known && policy == from && libc::pthread_setschedparam(own, to, &parameters) == 0
    }
}

#[cfg(not(target_os = "linux"))]
fn set_batch(_: bool) -> bool {
    false
}

#[cfg(all(test, target_os = "linux", feature = "terrain"))]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn shared_thread_inherits_the_users_policy_and_not_ours() {
        // Only a batch thread can stop being one.
        let start_one = |is_batch: bool| {
            let check = scheduled_as_usual(move || assert_eq!(set_batch(false), is_batch));
            thread::spawn(check).join().unwrap();
        };
        let ours = thread::spawn(move || {
            set_batch(false);
            wake_without_preempting();
            start_one(false);
        });
        let users = thread::spawn(move || {
            set_batch(false);
            let is_batch = set_batch(true);
            wake_without_preempting();
            start_one(is_batch);
        });
        ours.join().and(users.join()).unwrap();
    }
}
