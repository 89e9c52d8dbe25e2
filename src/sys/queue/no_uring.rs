//! The calls of `uring`, for a system that has none.

use std::fs;

use super::Transfer;

pub(crate) fn is_available() -> bool {
    false
}

pub(crate) fn run(_: &fs::File, _: &mut [Transfer<'_>], _depth: usize) -> bool {
    false
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn transfers_are_left_whole_to_the_threads() {
        let file = tempfile::tempfile().unwrap();
        let mut writes = [0, 8].map(|at| Transfer::write(at, [&b"peak"[..]].into_iter()));
        assert!(!is_available() && !run(&file, &mut writes, 2));
        assert_eq!(file.metadata().unwrap().len(), 0);
        crate::sys::queue::run_on_threads(&file, &mut writes, 1);
        assert_eq!(writes.map(|write| write.outcome.unwrap()), [4, 4]);
    }
}
