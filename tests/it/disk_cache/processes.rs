//! Several processes in one folder, and processes that are killed.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::{env, path::Path, thread, time::Duration};

use super::{BLOCK, MIB, Source, bytes_in, contents, tier};

const FOLDER: &str = "TERRAPAGE_TEST_TIER";

fn source(number: u8) -> std::sync::Arc<Source> {
    Source::new(&number.to_string(), "1", contents(12 * BLOCK + 99, number))
}

/// Runs the test called `name` in a child, which has printed a line by then.
fn child(name: &str, folder: &Path) -> Child {
    let mut command = Command::new(env::current_exe().unwrap());
    let mut child = command
        .args([name, "--nocapture"])
        .env(FOLDER, folder)
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    let mut lines = BufReader::new(child.stdout.as_mut().unwrap()).lines();
    assert!(lines.any(|line| line.unwrap().ends_with("started")));
    child
}

#[test]
fn processes_that_evict_resize_and_are_killed_at_random_leave_right_bytes_within_the_limit() {
    if let Some(folder) = env::var_os(FOLDER) {
        // Printing panics once the test has gone, so this does not outlive it.
        for round in 0_u64.. {
            println!("started");
            source((round % 11) as u8)
                .misses(&tier(&folder, [6, 6, 6, 2][round as usize / 3 % 4] * MIB));
        }
    }
    let (folder, mut random) = (tempfile::tempdir().unwrap(), fastrand::Rng::with_seed(1));
    for _ in 0..15 {
        for mut victim in [(); 2].map(|()| child("processes_that_evict_resize", folder.path())) {
            thread::sleep(Duration::from_micros(random.u64(..30_000)));
            assert!(
                victim.try_wait().unwrap().is_none(),
                "a child has read a wrong byte"
            );
            victim.kill().and_then(|()| victim.wait()).unwrap();
        }
        assert!(bytes_in(&folder) <= 6 * MIB);
        let tier = tier(&folder, 6 * MIB);
        (0..11).for_each(|number| _ = source(number).misses(&tier));
        assert!(tier.is_storing());
    }
}

#[test]
fn two_processes_that_fill_one_set_at_once_lose_no_block() {
    let folder = tempfile::tempdir().unwrap();
    let fill = |folder: &Path, numbers: [u8; 3]| {
        numbers.map(|number| source(number).misses(&tier(folder, 5 * MIB)))
    };
    if let Some(folder) = env::var_os(FOLDER) {
        println!("started");
        return assert_eq!(fill(folder.as_ref(), [0, 1, 2]), [13; 3]);
    }
    let mut other = child("two_processes_that_fill_one_set", folder.path());
    assert_eq!(fill(folder.path(), [3, 4, 5]), [13; 3]);
    assert!(other.wait().unwrap().success());
    assert_eq!(
        [
            fill(folder.path(), [0, 1, 2]),
            fill(folder.path(), [3, 4, 5])
        ],
        [[0; 3]; 2]
    );
}
