//! The calls of `unix`, on Windows.

#![expect(unsafe_code, reason = "the standard library offers none of these")]

use std::hash::{DefaultHasher, Hash, Hasher};
use std::os::windows::io::{AsRawHandle, RawHandle};
use std::os::windows::{ffi::OsStrExt, fs::MetadataExt, fs::OpenOptionsExt};
use std::{fs, io, path::Path, ptr};

/// `FILE_ID_INFO`, whose class is 18.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
#[repr(C)]
pub(crate) struct FileId {
    volume: u64,
    index: [u64; 2],
}

/// `BY_HANDLE_FILE_INFORMATION`.
#[derive(Default)]
#[repr(C)]
struct Information {
    attributes_and_times: [u32; 7],
    volume: u32,
    size_and_links: [u32; 3],
    index: [u32; 2],
}

#[link(name = "kernel32")]
unsafe extern "system" {
    fn GetFileInformationByHandleEx(file: RawHandle, class: i32, id: *mut FileId, len: u32) -> i32;
    fn GetFileInformationByHandle(file: RawHandle, information: *mut Information) -> i32;
    fn GetDiskFreeSpaceExW(folder: *const u16, own: *mut u64, all: *mut u64, free: *mut u64)
    -> i32;
}

/// The result of a call that returns a `BOOL`.
pub(super) fn checked(returned: i32) -> io::Result<()> {
    match returned {
        0 => Err(io::Error::last_os_error()),
        _ => Ok(()),
    }
}

impl FileId {
    pub fn of(file: &fs::File, path: &Path) -> io::Result<Self> {
        let (handle, mut id) = (file.as_raw_handle(), Self::default());
        // SAFETY: the handle is open, and `id` has the layout and the length that are stated.
        if unsafe { GetFileInformationByHandleEx(handle, 18, &mut id, size_of::<Self>() as u32) }
            == 0
        {
            // FAT and older servers have only the short form.
            let mut short = Information::default();
            // SAFETY: the handle is open, and `short` has the layout that the call fills.
            checked(unsafe { GetFileInformationByHandle(handle, &mut short) })?;
            (id.volume, id.index) = (short.volume.into(), short.index.map(u64::from));
        }
        // Some shared folders give every file the number 0.
        if id.index == [0; 2] {
            let mut hasher = DefaultHasher::new();
            fs::canonicalize(path)?.hash(&mut hasher);
            id.index = [hasher.finish(), u64::MAX];
        }
        Ok(id)
    }

    pub fn at(path: &Path) -> io::Result<Self> {
        Self::of(&fs::File::options().access_mode(0).open(path)?, path)
    }
}

pub(crate) fn change_marks(metadata: &fs::Metadata) -> [i128; 2] {
    [0, metadata.creation_time().into()]
}

/// Here, files and folders take their rights from the folder that they are in.
pub(crate) fn private_file() -> fs::OpenOptions {
    fs::OpenOptions::new()
}

pub(crate) fn create_private_folder(folder: &Path) -> io::Result<()> {
    fs::create_dir_all(folder)
}

pub(crate) fn check_private_folder(folder: &Path) -> io::Result<()> {
    fs::metadata(folder).map(drop)
}

pub(crate) fn free_space(folder: &Path) -> io::Result<u64> {
    fs::metadata(folder)?;
    // A network path needs the separator at its end.
    let name = Vec::from_iter(folder.join("").as_os_str().encode_wide().chain([0]));
    let mut own = 0;
    // SAFETY: the name ends with a NUL, and the counts that are not wanted may be null.
    checked(unsafe {
        GetDiskFreeSpaceExW(name.as_ptr(), &mut own, ptr::null_mut(), ptr::null_mut())
    })?;
    Ok(own)
}

#[cfg(feature = "terrain")]
pub(crate) fn open_files_max() -> usize {
    usize::MAX
}

pub(crate) fn sync_data(file: &fs::File) -> io::Result<()> {
    file.sync_data()
}
