//! An output file that appears whole or not at all, and replaces another only with `--force`.

use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::{fmt, sync::Arc};

use anyhow::{Result, anyhow};
use terrapage::fs::Target;
use terrapage::{Remedy, Setting, file::Cursor};

use crate::flags::{convert::Overwrite, local};
use crate::{interrupt, warnings};

/// A place for an output, checked before the work that makes it.
#[derive(Debug)]
pub struct OutputFile(Target);

impl OutputFile {
    /// Checks that `name` can be written and is none of `inputs`. It changes nothing.
    pub fn check(name: &Path, overwrite: Overwrite, inputs: &[PathBuf]) -> Result<Self> {
        Target::check(local(name)?, overwrite.existing(), inputs)
            .map(Self)
            .map_err(with_force)
    }

    pub fn ensure_not_among(&self, inputs: &[PathBuf]) -> Result<()> {
        Ok(self.0.ensure_not_among(inputs)?)
    }

    /// Has `fill` write the contents under a temporary name, then renames the file.
    ///
    /// Errors of the writer name the output.
    pub fn write(self, fill: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        interrupt::watch_signals()?;
        let draft = self.0.draft()?;
        let mut writer = BufWriter::new(Cursor::new(Arc::clone(draft.file())));
        fill(&mut writer)?;
        writer
            .into_inner()
            .map_err(io::IntoInnerError::into_error)?;
        warnings::check()?;
        Ok(draft.publish()?)
    }
}

impl fmt::Display for OutputFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// Words the refusal to replace a file with its flag.
pub fn with_force(error: terrapage::Error) -> anyhow::Error {
    match (error.remedy().and_then(Remedy::setting), error.place()) {
        (Some(Setting::Existing), Some(name)) => {
            anyhow!("{name}: {}; add --force to replace it", error.message())
        }
        _ => error.into(),
    }
}
