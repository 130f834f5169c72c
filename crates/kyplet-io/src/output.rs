//! Writes a file whole or not at all: to a temporary neighbour first, which is then renamed.

use crate::error::{Fault, Outcome, refuse};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};

/// A temporary file, removed on drop if it still has its temporary name.
struct Temporary(PathBuf);

impl Temporary {
    /// In the target's folder, because a rename is atomic only within one file system.
    fn beside(target: &Path) -> io::Result<(Self, File)> {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        loop {
            let (process, count) = (std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
            let path = target.with_file_name(format!(".kyplet-{process}-{count}.tmp"));
            match File::create_new(&path) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                created => return created.map(|file| (Self(path), file)),
            }
        }
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        // After the rename there is nothing to remove, and after a failure nothing more to report.
        let _ = fs::remove_file(&self.0);
    }
}

/// The file to replace: a symbolic link keeps pointing at the new contents.
fn target(path: &Path) -> Outcome<PathBuf> {
    if path.is_dir() || path.file_name().is_none() {
        refuse!("is a folder; name a file in it");
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty());
    if let Some(folder) = folder.filter(|folder| !folder.is_dir()) {
        let cause = format!("the folder {} does not exist; create it first", folder.display());
        return Err(Fault::unwritable(io::Error::new(io::ErrorKind::NotFound, cause)));
    }
    Ok(path.canonicalize().unwrap_or_else(|_| path.to_owned()))
}

/// Fails unless a file can be made at `path`, and leaves nothing behind.
pub(crate) fn check(path: &Path) -> Outcome<()> {
    Temporary::beside(&target(path)?).map(drop).map_err(Fault::unwritable)
}

pub(crate) fn write(
    path: &Path,
    contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> Outcome<()> {
    replace(&target(path)?, contents).map_err(Fault::unwritable)
}

fn replace(
    target: &Path,
    contents: impl FnOnce(&mut BufWriter<File>) -> io::Result<()>,
) -> io::Result<()> {
    let existing = fs::metadata(target).ok();
    // A device or a pipe, such as standard output, is written to and never replaced.
    if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
        let mut out = BufWriter::new(File::options().write(true).open(target)?);
        return contents(&mut out).and_then(|()| out.flush());
    }
    let (temporary, file) = Temporary::beside(target)?;
    if let Some(existing) = existing {
        // Some file systems have no permissions to keep.
        let _ = file.set_permissions(existing.permissions());
    }
    let mut out = BufWriter::new(file);
    contents(&mut out)?;
    out.into_inner()?.sync_all()?;
    fs::rename(&temporary.0, target)
}
