//! Copies a tree of tiles from memory to disk with progress, and finds them again by wildcard.

use std::sync::Arc;

use terrapage::fs::{Case, FileSystemExt, MemoryFileSystem, Path, Registry};
use terrapage::progress::Progress;

fn main() -> terrapage::Result<()> {
    let files = Registry::new().with(Arc::new(MemoryFileSystem::new()));
    let staging = Path::new("mem:/staging")?;
    for name in ["alps/N47E008.hgt", "alps/notes.txt", "himalaya/N27E086.hgt"] {
        let path = staging.join(&name.parse()?);
        files.create_parent(&path)?;
        files.write(&path, &name.as_bytes().repeat(100_000))?;
    }

    // This moves the registry, and leaves the process where it is.
    let folder = tempfile::tempdir()?;
    files.set_directory(&Path::from_std(&folder))?;

    let progress = Progress::observed("publish", |progress| {
        let status = progress.status();
        if let Some(fraction) = status.fraction() {
            println!("{} {:3.0}%", status.stage(), 100.0 * fraction);
        }
    });
    let copied = (files.copy_tree(&staging, &Path::new("tiles")?))
        .filter(|entry| entry.path().has_suffix(".hgt", Case::Insensitive))
        .progress(&progress)
        .run()?;
    println!("{} files, {} bytes", copied.files(), copied.bytes());

    for tile in files.glob(&Path::new("tiles/*/N??E*.hgt")?, Case::Sensitive)? {
        let digest = files.md5(tile.path(), &Progress::default())?;
        println!("{:032x}  {}", u128::from_be_bytes(digest), tile.path());
    }
    Ok(())
}
