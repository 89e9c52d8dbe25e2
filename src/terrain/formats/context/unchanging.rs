//! [`Unchanging`]: a local input whose reads fail once another program has written to it.

use std::{io, path::Path, sync::Arc, time::SystemTime};

use crate::error::{Error, ErrorKind, Result};
use crate::file::{File, FileIdentity, ReadRequest};

/// The system sets a file's time before it changes the bytes. So a look after each read keeps old
/// and new heights from being mixed.
pub(super) struct Unchanging {
    file: Arc<dyn File>,
    len: u64,
    modified: Option<SystemTime>,
}

impl Unchanging {
    pub fn new(file: Arc<dyn File>) -> Result<Self> {
        let (modified, len) = (file.modified()?, file.len()?);
        Ok(Self {
            file,
            len,
            modified,
        })
    }

    fn check(&self) -> Result<()> {
        match self.file.modified()? == self.modified && self.file.len()? == self.len {
            true => Ok(()),
            false => Err(changed().context(self.name())),
        }
    }
}

#[cold]
pub(in crate::terrain) fn changed() -> Error {
    Error::new(
        ErrorKind::Changed,
        "the file has changed since it was first read",
    )
}

impl File for Unchanging {
    fn len(&self) -> io::Result<u64> {
        Ok(self.len)
    }

    fn read_at(&self, buf: &mut [u8], offset: u64) -> io::Result<usize> {
        let read = self.file.read_at(buf, offset);
        self.check()?;
        read
    }

    fn read_batch(&self, requests: &mut [ReadRequest<'_>]) {
        self.file.read_batch(requests);
        if let Err(error) = self.check() {
            requests
                .iter_mut()
                .for_each(|request| request.finish(Err(error.clone().into())));
        }
    }

    fn fills_buffers(&self) -> bool {
        self.file.fills_buffers()
    }

    fn path(&self) -> Option<&Path> {
        self.file.path()
    }

    fn identity(&self) -> FileIdentity {
        self.file.identity()
    }

    fn name(&self) -> String {
        self.file.name()
    }

    fn modified(&self) -> io::Result<Option<SystemTime>> {
        Ok(self.modified)
    }
}
