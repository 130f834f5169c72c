//! A file that is cut short gives an error.

use crate::build::mat::{self, antidiagonal, compressed, dense, element, structure, version_4};
use crate::build::numpy::{bytes, doubles, npy, npz};
use crate::support::Folder;
use kyplet_io::Reader;
use std::path::Path;

/// Whether the file reads.
type Reads = fn(&Path) -> bool;

fn reader() -> Reader {
    Reader::new().max_memory(50_000_000)
}

/// A small valid file of each format.
fn samples() -> Vec<(&'static str, Vec<u8>, Reads)> {
    let model: Reads = |path| reader().model(path).is_ok();
    let problem: Reads = |path| reader().problem(path).is_ok();
    let matrix: Reads = |path| reader().matrix(path, None).is_ok();
    let pair = [1.0, 2.0];
    let members = [
        ("A", doubles(&[2, 2], &[1.0; 4])),
        ("B", doubles(&[2], &pair)),
        ("C", doubles(&[2], &pair)),
    ];
    let variables = [
        antidiagonal("A", 0, &[element(9, &bytes(&pair))]),
        mat::variable("B", 1, &[1, 1], &[dense("", &[2, 1], &pair)]),
        mat::variable("C", 0x806, &[1, 2], &[element(2, &[1, 2]), element(9, &bytes(&pair))]),
    ];
    let fields: Vec<_> = ["A", "B", "C"].into_iter().zip(variables.clone()).collect();
    let old = [
        version_4("A", 2, [2, 3], &[1.0, 2.0, 2.0, 2.0, 7.0, 0.0]),
        version_4("B", 0, [2, 1], &pair),
        version_4("C", 0, [1, 2], &pair),
    ];
    vec![
        ("a.npy", npy(2, "<c8", false, &[1, 2, 2], &[0; 32]), matrix),
        ("stored.npz", npz(false, &members), model),
        ("deflated.npz", npz(true, &members), model),
        ("v4.mat", old.concat(), model),
        ("v6.mat", mat::file(&variables), model),
        ("v7.mat", mat::file(&variables.map(|variable| compressed(&variable))), model),
        ("struct.mat", mat::file(&[structure("sys", &fields)]), model),
        ("p.json", crate::json::EVERY_TYPE.replace("\"inf\"", "Infinity").into(), problem),
        ("p.dat-s", crate::sdpa::PLAIN.into(), problem),
    ]
}

#[test]
fn a_file_cut_at_any_length_is_refused() {
    let folder = Folder::new();
    for (name, whole, reads) in samples() {
        assert!(reads(&folder.file(name, &whole)), "{name}");
        for length in 0..whole.len() {
            // SDPA has no end marker, so a file cut among its entries is still a problem.
            let read = reads(&folder.file(name, &whole[..length]));
            assert!(!read || name.ends_with("dat-s"), "{name} reads at length {length}");
        }
    }
}
