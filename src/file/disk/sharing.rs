//! The sharing rule: a second open fails if either asks for no sharing, or both write.
//!
//! A table enforces it within the process, and advisory locks do between processes.

use std::{collections::BTreeMap, fs, io, sync::Arc};

use super::FileFlags;
use crate::sys::file::{self as os, FileId, Role};
use crate::sys::lock::Mutex;

/// The roles in which this process has each file open.
static OPEN_FILES: Mutex<BTreeMap<FileId, Vec<Role>>> = Mutex::new(BTreeMap::new());

/// An open file's place in the table and its advisory lock, both given up on drop.
#[derive(Debug)]
pub(super) struct Claim {
    file: Arc<fs::File>,
    id: FileId,
    role: Role,
}

impl Claim {
    pub fn new(file: &Arc<fs::File>, id: &FileId, flags: FileFlags) -> io::Result<Self> {
        let writes = flags.contains(FileFlags::WRITE);
        let role = flags.role();
        enter(id, role)?;
        let (file, id) = (Arc::clone(file), *id);
        let claim = Self { file, id, role };
        match os::announce(&claim.file, role, writes) {
            Some(rival) => Err(refusal(role, rival, "another process")),
            None => Ok(claim),
        }
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        os::withdraw(&self.file);
        let mut open_files = OPEN_FILES.lock();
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

fn enter(id: &FileId, role: Role) -> io::Result<()> {
    let mut open_files = OPEN_FILES.lock();
    let roles = open_files.entry(*id).or_default();
    if let Some(&rival) = roles.iter().find(|other| role.rivals().contains(other)) {
        return Err(refusal(role, rival, "this process"));
    }
    roles.push(role);
    Ok(())
}

fn refusal(role: Role, rival: Role, holder: &str) -> io::Error {
    let message = match (role, rival) {
        (_, Role::Sole) => format!("{holder} has it open and does not share it"),
        (Role::Sole, _) => format!("{holder} has it open, and NO_SHARING was asked for"),
        _ => format!("{holder} has it open for writing"),
    };
    io::Error::new(io::ErrorKind::ResourceBusy, message)
}
