//! An output file that appears whole or not at all, and replaces another only with `--force`.

use std::io::{self, BufWriter, Write};
use std::path::{self, Path, PathBuf};
use std::{fmt, fs, sync::Arc};

use anyhow::{Context, Result, bail, ensure};
use terrapage::fs::{Draft, Existing};
use terrapage::{File, file::Cursor};

use crate::{failure, input, interrupt, size::Size};

/// The `--force` flag, to be flattened into a command's arguments.
#[derive(clap::Args, Clone, Copy, Debug)]
pub struct Overwrite {
    /// Replace the output file if it exists
    #[arg(long)]
    force: bool,
}

impl Overwrite {
    pub fn is_forced(self) -> bool {
        self.force
    }
}

/// A place for an output, checked before the work that makes it.
#[derive(Debug)]
pub struct OutputFile {
    /// As the user wrote it.
    name: PathBuf,
    /// With links followed, so that a link stays one.
    target: PathBuf,
    overwrite: Overwrite,
}

impl OutputFile {
    /// Checks that `name` can be written and is none of `inputs`. It changes nothing.
    pub fn check(name: &Path, overwrite: Overwrite, inputs: &[&Path]) -> Result<Self> {
        let name = &local(name)?;
        let output = Self {
            name: name.to_owned(),
            target: fs::canonicalize(name).unwrap_or_else(|_| name.to_owned()),
            overwrite,
        };
        output.ensure_not_among(inputs)?;
        (output.check_target()).with_context(|| name.display().to_string())?;
        Ok(output)
    }

    pub fn name(&self) -> &Path {
        &self.name
    }

    /// The same for all names of one place, whether or not a file is there yet.
    pub fn place(&self) -> PathBuf {
        let folder = fs::canonicalize(self.folder()).unwrap_or_else(|_| self.folder().into());
        folder.join(self.target.file_name().unwrap_or_default())
    }

    pub fn ensure_not_among(&self, inputs: &[impl AsRef<Path>]) -> Result<()> {
        let is_target = |input| fs::canonicalize(input).is_ok_and(|input| input == self.target);
        ensure!(
            !self.target.exists() || !inputs.iter().any(is_target),
            "{self}: this is the input; give the output another name"
        );
        Ok(())
    }

    fn check_target(&self) -> Result<()> {
        let names_folder = self.name.to_string_lossy().ends_with(path::is_separator);
        ensure!(
            !names_folder && !self.target.is_dir(),
            "this names a folder; add a file name"
        );
        match fs::symlink_metadata(&self.target) {
            Ok(found) if !found.is_file() => bail!("this is no regular file; choose another name"),
            Ok(_) => ensure!(
                self.overwrite.force,
                "the file exists; add --force to replace it"
            ),
            Err(error) if error.kind() == io::ErrorKind::NotFound => {}
            Err(error) => return Err(error).context("cannot write"),
        }
        tempfile::tempfile_in(self.folder()).context("cannot create a file in its folder")?;
        Ok(())
    }

    /// Has `fill` write the contents under a temporary name, then renames the file.
    ///
    /// Errors of the writer name the output.
    pub fn write(self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        let draft = self.draft()?;
        let mut writer = BufWriter::new(Cursor::new(Arc::clone(draft.file())));
        fill(&mut writer)?;
        writer
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        Ok(draft.publish()?)
    }

    /// As [`write`](Self::write), for a `fill` that writes at any offset. Returns the file's length.
    pub fn write_file(
        &self,
        fill: impl FnOnce(Arc<dyn File>) -> terrapage::Result<()>,
    ) -> Result<Size> {
        let draft = self.draft()?;
        let file = draft.file();
        fill(file.clone()).map_err(|error| from_last_mention(error, &file.name()))?;
        let len = file.len()?;
        draft.publish()?;
        Ok(Size(len))
    }

    fn draft(&self) -> terrapage::Result<Draft> {
        let existing = match self.overwrite.force {
            true => Existing::Replace,
            false => Existing::Refuse,
        };
        interrupt::draft(
            if self.name.is_symlink() {
                &self.target
            } else {
                &self.name
            },
            existing,
        )
    }

    fn folder(&self) -> &Path {
        let parent = self
            .target
            .parent()
            .filter(|parent| *parent != Path::new(""));
        parent.unwrap_or(Path::new("."))
    }
}

impl fmt::Display for OutputFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.name.display().fmt(f)
    }
}

/// Each layer over a file names it in an error, and the user needs only the last cause.
fn from_last_mention(error: terrapage::Error, name: &str) -> terrapage::Error {
    let Some(inner) = error.places().rev().position(|place| place == name) else {
        return error;
    };
    let mut short = terrapage::Error::new(error.kind(), error.message());
    if let Some(remedy) = error.remedy() {
        short = short.with_remedy(remedy.clone());
    }
    error
        .places()
        .rev()
        .take(inner + 1)
        .fold(short, terrapage::Error::context)
}

/// `name` as it was typed, unless it is a URL.
fn local(name: &Path) -> Result<PathBuf> {
    let place = input::parse_path(name.as_os_str())?;
    match place.to_std() {
        Ok(_) if place == terrapage::fs::Path::from_std(name) => Ok(name.to_owned()),
        Ok(path) => Ok(path),
        Err(_) => Err(failure::usage(format_args!(
            "{place}: cannot write: URLs are read-only; give a local file"
        ))),
    }
}
