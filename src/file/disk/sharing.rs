//! The sharing rule: a second open fails if either asks for no sharing, or both write.
//!
//! A table enforces it within the process, and locks do between processes.

use std::{collections::BTreeMap, fs, io, sync::Arc};

use crate::error::Error;
use crate::sys::file::{self as os, FileId, LockOutcome, Role};
use crate::sys::lock::Mutex;
use crate::sys::process::{PerProcess, Process};

/// The roles in which this process has each file open.
static OPEN_FILES: PerProcess<Mutex<BTreeMap<FileId, Vec<Role>>>> = PerProcess::new();

/// An open file's place in the table and its lock, both given up on drop.
#[derive(Debug)]
pub(super) struct Claim {
    file: Arc<fs::File>,
    pub id: FileId,
    role: Role,
    pub process: Process,
    /// Whether other processes have been told.
    pub is_locked: bool,
}

impl Claim {
    /// Takes the place in the table. [`lock`](Self::lock) comes next.
    pub fn enter(file: &Arc<fs::File>, id: FileId, role: Role) -> io::Result<Self> {
        let mut open_files = OPEN_FILES.get_or_default().lock();
        let roles = open_files.entry(id).or_default();
        if let Some(&rival) = roles.iter().find(|other| role.rivals().contains(other)) {
            return Err(refusal(role, rival, "this process"));
        }
        roles.push(role);
        Ok(Self {
            file: Arc::clone(file),
            id,
            role,
            process: Process::current(),
            is_locked: false,
        })
    }

    /// Tells other processes, where there is a way to.
    ///
    /// A reader harms nobody, so only a rival stops it. Any other role is also refused by another
    /// program's lock, and where the system fails to say who has the file.
    pub fn lock(&mut self, writable: bool) -> io::Result<()> {
        match os::try_lock_as(&self.file, self.role, writable) {
            Ok(LockOutcome::Locked) => self.is_locked = true,
            Ok(LockOutcome::Rival(rival)) => {
                return Err(refusal(self.role, rival, "another process"));
            }
            Ok(LockOutcome::Unsupported) => {}
            _ if self.role == Role::Reader => {}
            Ok(LockOutcome::Foreign) => return Err(busy("another program has locked it".into())),
            Err(cause) => return Err(Error::from(cause).context("cannot lock it").into()),
        }
        Ok(())
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        // A forked child shares the lock with its parent, who still needs it.
        if !self.process.is_current() {
            return;
        }
        os::unlock(&self.file);
        let mut open_files = OPEN_FILES.get_or_default().lock();
        if let Some(roles) = open_files.get_mut(&self.id) {
            if let Some(index) = roles.iter().position(|&role| role == self.role) {
                roles.swap_remove(index);
            }
            if roles.is_empty() {
                open_files.remove(&self.id);
            }
        }
    }
}

fn refusal(role: Role, rival: Role, holder: &str) -> io::Error {
    busy(match (role, rival) {
        (_, Role::Sole) => format!("{holder} has it open and does not share it"),
        (Role::Sole, _) => format!("{holder} has it open, and NO_SHARING was asked for"),
        _ => format!("{holder} has it open for writing"),
    })
}

pub(super) fn busy(message: String) -> io::Error {
    io::Error::new(io::ErrorKind::ResourceBusy, message)
}
