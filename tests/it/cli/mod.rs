//! The `terrapage` command, run as a user runs it.

mod adaptive;
mod bench;
mod convert;
mod copy;
mod fly;
mod fly_globe;
mod fly_input;
mod fly_picture;
#[cfg(unix)]
mod gdal;
mod heights;
mod jobs;
mod output;
#[cfg(target_os = "linux")]
mod outputs_at_risk;
mod recipes;
mod released;
mod remote;
mod replay;
mod terrains;
mod view;
mod web;

use std::path::{Path, PathBuf};
use std::{fs, process::Command};

use serde_json::Value;
use tempfile::TempDir;

/// A folder that is both the command's working folder and its folder for temporary files.
struct Sandbox(TempDir);

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    fn with(name: &str, contents: &[u8]) -> Self {
        let sandbox = Self::new();
        fs::write(sandbox.path(name), contents).unwrap();
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// `arguments` are split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_terrapage"));
        command
            .args(arguments.split_whitespace())
            .current_dir(self.0.path())
            .env("TMPDIR", self.0.path())
            .env_remove("TERRAPAGE_DISK_CACHE");
        command
    }

    /// The standard output of a run that succeeds, with nothing on standard error.
    #[track_caller]
    fn text(&self, arguments: &str) -> String {
        let output = self.command(arguments).output().unwrap();
        assert_eq!(String::from_utf8_lossy(&output.stderr), "", "{arguments}");
        assert!(output.status.success(), "{arguments}");
        String::from_utf8(output.stdout).unwrap()
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.text(&format!("{arguments} --json"))).unwrap()
    }

    /// Checks that a run ends with `status` and a message that has `cause`, and leaves no file.
    #[track_caller]
    fn refuses(&self, arguments: &str, status: i32, cause: &str) {
        let before = self.names();
        let output = self.command(arguments).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        let lines = message.split_inclusive('\n');
        let error = String::from_iter(
            lines.skip_while(|line| line.starts_with("warning: ") || line.starts_with("note: ")),
        );
        assert!(
            error.starts_with("error: ") && error.contains(cause),
            "{arguments}: {message}"
        );
        assert_eq!(output.status.code(), Some(status), "{arguments}: {message}");
        assert_eq!(output.stdout, b"", "{arguments}");
        assert_eq!(self.names(), before, "{arguments}");
    }
}

/// The bytes of a shared sample, such as `terrain/N27E086.hgt`.
fn sample(name: &str) -> Vec<u8> {
    let folder = std::env::var_os("TERRAPAGE_SAMPLES").expect("TERRAPAGE_SAMPLES is not set");
    fs::read(Path::new(&folder).join(name)).unwrap()
}

#[test]
fn every_command_has_a_description_and_an_example_in_its_help() {
    let sandbox = Sandbox::new();
    let help = sandbox.text("--help");
    let listed = help.lines().skip_while(|line| *line != "Commands:").skip(1);
    let commands: Vec<_> = (listed.take_while(|line| !line.starts_with("  help")))
        .filter_map(|line| line.strip_prefix("  ")?.split(' ').next())
        .filter(|command| !command.is_empty())
        .collect();
    assert!(commands.contains(&"fly"), "{help}");
    for command in commands {
        let help = sandbox.text(&format!("{command} --help"));
        assert!(help.contains(&format!("\n  terrapage {command}")), "{help}");
        assert!(!help.trim_start().starts_with("Usage"), "{help}");
    }
}

#[test]
fn completions_know_the_commands_and_their_flags() {
    let sandbox = Sandbox::new();
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let script = sandbox.text(&format!("completions {shell}"));
        assert!(
            script.contains("convert") && script.contains("page-size"),
            "{shell}"
        );
    }
    sandbox.refuses("completions csh", 2, "bash");
}
