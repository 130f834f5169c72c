//! Indexes an npz archive, and reads one member at a time.

use super::read_npy;
use crate::array::{Array, Want};
use crate::error::{Fault, Outcome};
use crate::limits::{Budget, MAX_INFLATION};
use std::cell::RefCell;
use std::fs::File;
use std::io::{BufReader, Read};
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

pub(crate) struct Npz {
    archive: RefCell<ZipArchive<BufReader<File>>>,
    length: u64,
}

impl Npz {
    pub fn open(file: File, length: u64) -> Outcome<Self> {
        Ok(Self { archive: ZipArchive::new(BufReader::new(file)).map_err(explain)?.into(), length })
    }

    pub fn names(&self) -> Vec<String> {
        let archive = self.archive.borrow();
        let members = archive.file_names().flatten();
        members.filter_map(|member| member.strip_suffix(".npy").map(str::to_owned)).collect()
    }

    /// `None` if there is no such array.
    pub fn load(&self, name: &str, want: Want, budget: &Budget) -> Option<Outcome<Vec<Array>>> {
        let index = self.archive.borrow().index_for_name(&format!("{name}.npy"))?;
        Some(self.read(index, want, budget))
    }

    fn read(&self, index: usize, want: Want, budget: &Budget) -> Outcome<Vec<Array>> {
        let mut archive = self.archive.borrow_mut();
        let mut member = archive.by_index(index).map_err(explain)?;
        let (size, packed) = (member.size(), member.compressed_size());
        let stored = member.compression() == CompressionMethod::Stored;
        let most = packed.min(self.length).saturating_mul(if stored { 1 } else { MAX_INFLATION });
        if size > most {
            return Err(Fault::damaged(format_args!("it claims {size} bytes")));
        }
        let arrays = read_npy(&mut member, size, want, budget)?;
        // The checksum is compared by the read that finds the end.
        if member.read(&mut [0])? != 0 {
            return Err(Fault::damaged("it is longer than it claims"));
        }
        Ok(arrays)
    }
}

fn explain(error: ZipError) -> Fault {
    match error {
        ZipError::Io(error) => error.into(),
        ZipError::InvalidArchive(_) => Fault::damaged(error),
        _ => Fault::new(format!(
            "is zipped in a way that is not read ({error}); save it with numpy.savez or \
             numpy.savez_compressed"
        )),
    }
}
