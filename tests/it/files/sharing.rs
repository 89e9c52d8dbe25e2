//! Who may have a file open at once.

use std::{fs, path::Path};

use terrapage::FileFlags as F;

use super::*;

const MODES: [F; 6] = [
    F::READ,
    F::WRITE,
    F::UPDATE,
    F::READ.union(F::NO_SHARING),
    F::WRITE.union(F::NO_SHARING),
    F::UPDATE.union(F::NO_SHARING),
];

fn may_coexist(first: F, second: F) -> bool {
    let writes = |flags: F| flags.intersects(F::WRITE | F::UPDATE);
    !((first | second).contains(F::NO_SHARING) || writes(first) && writes(second))
}

fn is_admitted(path: &Path, flags: F) -> bool {
    let result = DiskFile::open(path, flags);
    if let Err(error) = &result {
        assert_eq!(
            error.io_error().unwrap().kind(),
            io::ErrorKind::ResourceBusy,
            "{error}"
        );
        assert!(
            error.to_string().starts_with(path.to_str().unwrap()),
            "{error}"
        );
    }
    result.is_ok()
}

fn check_second_opens(path: &Path, first: F) {
    for second in MODES {
        assert_eq!(
            is_admitted(path, second),
            may_coexist(first, second),
            "{first:?}, {second:?}"
        );
    }
    if first != F::READ {
        assert!(!is_admitted(path, F::CREATE) && !is_admitted(path, F::TEMPORARY));
    }
    assert!(!is_admitted(path, F::READ | F::TEMPORARY | F::NO_SHARING));
    assert_eq!(fs::read(path).unwrap(), b"precious");
}

fn precious_file() -> (TempDir, std::path::PathBuf) {
    let folder = folder();
    let path = folder.path().join("tile.raw");
    fs::write(&path, b"precious").unwrap();
    (folder, path)
}

#[test]
fn second_open_follows_the_rule_and_a_refused_one_harms_nothing() {
    let (_folder, path) = precious_file();
    for first in MODES {
        let _held = DiskFile::open(&path, first).unwrap();
        check_second_opens(&path, first);
    }
}

#[cfg(unix)]
#[test]
fn rule_sees_through_links() {
    let (folder, path) = precious_file();
    let (hard, soft) = (folder.path().join("hard"), folder.path().join("soft"));
    fs::hard_link(&path, &hard).unwrap();
    std::os::unix::fs::symlink(&path, &soft).unwrap();
    let _held = DiskFile::open(&path, F::WRITE).unwrap();
    assert!(!is_admitted(&hard, F::WRITE) && !is_admitted(&soft, F::WRITE));
}

/// The test runs itself again as the other process, which holds the file until it is killed.
#[cfg(target_os = "linux")]
#[test]
fn rule_holds_between_processes_until_the_holder_dies() {
    use std::{
        env,
        io::{BufRead, BufReader},
        process::{Command, Stdio},
    };
    const HOLD: &str = "TERRAPAGE_TEST_HOLD";
    if let Ok(order) = env::var(HOLD) {
        let (mode, path) = order.split_once(' ').unwrap();
        let _held = DiskFile::open(path, MODES[mode.parse::<usize>().unwrap()]).unwrap();
        // Closing another descriptor would free a classic POSIX lock.
        drop(fs::File::open(path));
        println!("holding");
        return drop(io::read_to_string(io::stdin()));
    }
    let (_folder, path) = precious_file();
    for (mode, first) in MODES.into_iter().enumerate() {
        let mut holder = Command::new(env::current_exe().unwrap())
            .args([
                "rule_holds_between_processes_until_the_holder_dies",
                "--nocapture",
            ])
            .env(HOLD, format!("{mode} {}", path.display()))
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()
            .unwrap();
        let mut lines = BufReader::new(holder.stdout.take().unwrap()).lines();
        assert!(lines.any(|line| line.unwrap().ends_with("holding")));
        check_second_opens(&path, first);
        holder.kill().unwrap();
        holder.wait().unwrap();
        assert!(is_admitted(&path, F::UPDATE | F::NO_SHARING));
    }
}
