//! Forking a test, and making the system refuse it a call.

#![cfg_attr(
    not(feature = "cli"),
    expect(dead_code, reason = "the command's tests use the rest")
)]
#![expect(unsafe_code, reason = "the calls have no safe wrapper")]

use std::os::{fd::AsRawFd, unix::process::CommandExt};
use std::panic::{self, AssertUnwindSafe};
use std::process::Command;
use std::{env, fs, io, io::Read, thread};

use crate::support::PATIENCE;

/// Runs `test` in a process in which no other test does.
pub fn alone(test: impl FnOnce()) {
    const ALONE: &str = "TERRAPAGE_TEST_ALONE";
    if env::var_os(ALONE).is_some() {
        return test();
    }
    let mut again = Command::new(env::current_exe().unwrap());
    again.args([thread::current().name().unwrap(), "--exact", "--nocapture"]);
    let output = again.env(ALONE, "1").output().unwrap();
    let [out, err] = [&output.stdout, &output.stderr].map(|it| String::from_utf8_lossy(it));
    assert!(out.contains("1 passed"), "{out}{err}");
}

/// Forks. The parent does `meanwhile`, and then the child does `work` with its copy of `state`, and
/// must end in time and with no panic. Returns the parent's `state`.
#[track_caller]
pub fn fork<S>(mut state: S, meanwhile: impl FnOnce(&mut S), work: impl FnOnce(S)) -> S {
    let (mut start, starter) = io::pipe().unwrap();
    // SAFETY: the child runs only what is under test, and ends without returning to the harness.
    let child = unsafe { libc::fork() };
    if child == 0 {
        // SAFETY: it takes a number.
        unsafe { libc::alarm(PATIENCE.as_secs() as u32) };
        drop(starter);
        let _ = start.read(&mut [0]);
        let outcome = panic::catch_unwind(AssertUnwindSafe(|| work(state)));
        // SAFETY: it takes a number.
        unsafe { libc::_exit(outcome.is_err().into()) };
    }
    meanwhile(&mut state);
    drop(starter);
    let mut status = 0;
    // SAFETY: `status` outlives the call.
    assert_eq!(unsafe { libc::waitpid(child, &mut status, 0) }, child);
    assert_eq!(status, 0, "the child has panicked (256) or hung (14)");
    state
}

/// A system call that fails with `errno`: always, or if its second argument is `second`.
#[derive(Clone, Copy)]
pub struct Refusal {
    pub call: libc::c_long,
    pub second: Option<i32>,
    pub errno: i32,
}

impl Refusal {
    pub fn of(call: libc::c_long, errno: i32) -> Self {
        Self {
            call,
            second: None,
            errno,
        }
    }

    /// On this thread, and whatever it starts.
    pub fn impose(self) -> io::Result<()> {
        use libc::{BPF_ABS, BPF_JEQ, BPF_JGE, BPF_JMP, BPF_LD, BPF_RET, BPF_W};
        let step = |code: u32, k, jf| libc::sock_filter {
            code: code as u16,
            jt: 0,
            jf,
            k,
        };
        let (comparison, second) = self.second.map_or((BPF_JGE, 0), |it| (BPF_JEQ, it as u32));
        let mut steps = [
            step(BPF_LD | BPF_W | BPF_ABS, 0, 0),
            step(BPF_JMP | BPF_JEQ, self.call as u32, 3),
            step(BPF_LD | BPF_W | BPF_ABS, 24, 0),
            step(BPF_JMP | comparison, second, 1),
            step(BPF_RET, libc::SECCOMP_RET_ERRNO | self.errno as u32, 0),
            step(BPF_RET, libc::SECCOMP_RET_ALLOW, 0),
        ];
        let program = libc::sock_fprog {
            len: steps.len() as u16,
            filter: steps.as_mut_ptr(),
        };
        // SAFETY: the program outlives the call, which copies it.
        let failed = unsafe {
            libc::prctl(libc::PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) != 0
                || libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER, &program) != 0
        };
        if failed {
            Err(io::Error::last_os_error())
        } else {
            Ok(())
        }
    }

    pub fn impose_on(self, command: &mut Command) {
        // SAFETY: `impose` neither allocates nor locks.
        unsafe { command.pre_exec(move || self.impose()) };
    }
}

/// Locks all of `file` as other programs do, until any descriptor of it is closed.
pub fn lock_whole(file: &fs::File) {
    // SAFETY: the descriptor is open.
    let status = unsafe { libc::lockf(file.as_raw_fd(), libc::F_TLOCK, 0) };
    assert_eq!(status, 0);
}
