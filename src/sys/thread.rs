//! How threads are scheduled.

/// Keeps this thread, as it wakes, from taking the processor from the one that is running there.
/// It keeps its fair share of time. Where that cannot be asked for, this does nothing.
#[cfg(target_os = "linux")]
#[expect(unsafe_code, reason = "the calls have no safe wrapper")]
pub(crate) fn wake_without_preempting() {
    // SAFETY: a `sched_param` is integers, so zeros are valid. The calls get this thread's own
    // handle, and pointers to locals that outlive them.
    unsafe {
        let (own, mut policy, mut parameters) = (libc::pthread_self(), 0, std::mem::zeroed());
        let is_known = libc::pthread_getschedparam(own, &mut policy, &mut parameters) == 0;
        // Any other policy is the user's choice.
        if is_known && policy == libc::SCHED_OTHER {
            libc::pthread_setschedparam(own, libc::SCHED_BATCH, &parameters);
        }
    }
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn wake_without_preempting() {}
