//! A whole-circle instance on disk, as a user would hand it to `kyplet solve`.

use kyplet_bench::{Instance, Result, System};
use serde_json::json;
use std::path::PathBuf;
use tempfile::TempDir;

const ARRAYS: &str = "data.npz";
const PROBLEM: &str = "problem.json";

/// A temporary folder, removed on drop.
pub struct ProblemFile(TempDir);

impl ProblemFile {
    pub fn write(n: usize, seed: u64) -> Result<Self> {
        let Instance { cost, mut systems, .. } = Instance::whole(n, seed)?;
        let System { a, b, constant, terms } = systems.remove(0);
        let names = Vec::from_iter((1..=terms.len()).map(|i| format!("M{i}")));
        let array = |name: &str| json!({"file": ARRAYS, "name": name});
        let problem = json!({"minimize": array("c"), "constraints": [{
            "type": "kyp", "time": "discrete", "A": array("A"), "B": array("B"), "M0": array("M0"),
            "M": Vec::from_iter(names.iter().map(|name| array(name))),
        }]});
        let mut matrices = vec![("A".into(), a), ("B".into(), b), ("M0".into(), constant)];
        matrices.extend(names.into_iter().zip(terms));

        let file = Self(tempfile::tempdir()?);
        kyplet_io::write_npz(file.arrays(), &matrices, &[("c".into(), cost)])?;
        kyplet_io::write_text(file.problem(), &problem.to_string())?;
        Ok(file)
    }

    /// The JSON file.
    pub fn problem(&self) -> PathBuf {
        self.0.path().join(PROBLEM)
    }

    /// The npz archive that it refers to, with `A`, `B`, `c` and `M0` to `Mp`.
    pub fn arrays(&self) -> PathBuf {
        self.0.path().join(ARRAYS)
    }
}
