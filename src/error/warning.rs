//! Doubts about an input that do not stop the work.

use super::{Error, Remedy};

impl Error {
    /// Logs this error as a warning. The record's key `setting` has the `Debug` text of the remedy's setting.
    pub(crate) fn warn(self) {
        match self.remedy().and_then(Remedy::setting) {
            Some(setting) => log::warn!(setting:? = setting; "{self}"),
            None => log::warn!("{self}"),
        }
    }
}
