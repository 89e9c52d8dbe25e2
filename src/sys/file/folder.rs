//! Making folders, and the names in them, outlast a power loss.

use std::{fs, io, path::Path};

/// Makes the entries of `folder` durable, where there is a way to.
pub(crate) fn sync_folder(folder: &Path) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, NotFound, PermissionDenied, Unsupported};
    match fs::File::open(folder).and_then(|folder| sync_all(&folder)) {
        // Windows, folders that cannot be listed or have moved, and some network file systems.
        Err(e)
            if matches!(
                e.kind(),
                PermissionDenied | NotFound | InvalidInput | Unsupported
            ) =>
        {
            Ok(())
        }
        result => result,
    }
}

/// On macOS, `sync_all` and `sync_data` are the same call, and only our `sync_data` falls back on `fsync`.
fn sync_all(folder: &fs::File) -> io::Result<()> {
    match cfg!(target_vendor = "apple") {
        true => super::sync_data(folder),
        false => folder.sync_all(),
    }
}

/// Creates the absolute `folder` and its ancestors, durably. A synced file is otherwise lost with
/// the new folder that it is in.
pub(crate) fn create_folder(folder: &Path) -> io::Result<()> {
    create_and_sync(folder, sync_folder)
}

fn create_and_sync(folder: &Path, sync: impl FnMut(&Path) -> io::Result<()>) -> io::Result<()> {
    let new = folder.ancestors().take_while(|it| !it.exists()).count();
    fs::create_dir_all(folder)?;
    folder.ancestors().skip(1).take(new).try_for_each(sync)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parent_of_each_new_folder_is_synced_and_no_other() {
        let root = tempfile::tempdir().unwrap();
        let folder = root.path().join("a/b");
        for due in [vec![root.path().join("a"), root.path().into()], vec![]] {
            let mut synced = Vec::new();
            let note = |parent: &Path| {
                assert!(folder.is_dir());
                synced.push(parent.to_owned());
                Ok(())
            };
            create_and_sync(&folder, note).unwrap();
            assert_eq!(synced, due);
        }
    }
}
