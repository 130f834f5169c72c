//! Scratch folders and comparisons.

use kyplet::{Matrix, Problem, c64};
use std::fmt::Debug;
use std::fs;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A folder that is removed on drop.
pub struct Folder(pub PathBuf);

impl Folder {
    pub fn new() -> Self {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        let name = format!("io-{}-{}", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let path = PathBuf::from(env!("CARGO_TARGET_TMPDIR")).join(name);
        fs::create_dir_all(&path).unwrap();
        Self(path)
    }

    pub fn file(&self, name: &str, contents: impl AsRef<[u8]>) -> PathBuf {
        let path = self.0.join(name);
        // Truncating in place makes some file systems flush, which is slow.
        let _ = fs::remove_file(&path);
        fs::write(&path, contents).unwrap();
        path
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        let _ = fs::remove_dir_all(&self.0);
    }
}

pub fn matrix<const N: usize>(rows: &[[f64; N]]) -> Matrix {
    Matrix::from_rows(rows).unwrap()
}

/// The entries, row by row.
pub fn entries(matrix: &Matrix) -> Vec<Vec<c64>> {
    (0..matrix.rows()).map(|i| (0..matrix.cols()).map(|j| matrix.get(i, j)).collect()).collect()
}

#[track_caller]
pub fn assert_rows<const N: usize>(found: &Matrix, rows: &[[f64; N]]) {
    assert_eq!(entries(found), entries(&matrix(rows)));
}

/// A problem shows its data only through `Debug`.
#[track_caller]
pub fn assert_same(found: &Problem, expected: &Problem) {
    assert_eq!(format!("{found:?}"), format!("{expected:?}"));
}

#[track_caller]
pub fn assert_refused<T: Debug>(result: kyplet_io::Result<T>, words: &str) {
    let message = result.unwrap_err().to_string();
    assert!(message.contains(words), "{message:?} lacks {words:?}");
}
