//! Valid files that between them use every feature of every format.

use super::{Dice, bytes, text, tree};
use crate::build::mat::{self, antidiagonal, compressed, dense, element, structure, version_4};
use crate::build::numpy::{bytes as raw, doubles, npy, npz};
use kyplet_io::{Reader, Result, Selection};
use std::path::Path;

type Read = fn(&Reader, &Path) -> Result<()>;
type Mutate = fn(&mut Vec<u8>, &mut Dice);
type Pack = fn(&[Vec<u8>]) -> Vec<u8>;

pub struct Sample {
    pub name: &'static str,
    pub parts: Vec<Vec<u8>>,
    pub mutate: Mutate,
    pub pack: Pack,
    pub read: Read,
}

const PROBLEM: Read = |reader, path| reader.problem(path).map(drop);
const MODEL: Read = |reader, path| reader.model(path).map(drop);
const MATRIX: Read = |reader, path| reader.matrix(path, None).map(drop);
const RESPONSE: Read = |reader, path| reader.frequency_response(path).map(drop);
const MOMENTS: Read = |reader, path| reader.moments(path).map(drop);
const SNAPSHOTS: Read = |reader, path| reader.snapshots(path, None).map(drop);
const SIGNAL: Read = |reader, path| {
    let chosen = reader.signal(path, &Selection::default().column("2").decimal_comma(true));
    reader.signal(path, &Selection::default()).or(chosen).map(drop)
};

const JOIN: Pack = |parts| parts.concat();

fn texts(mutate: Mutate, files: &[(&'static str, Read, &str)]) -> Vec<Sample> {
    let sample = |&(name, read, text): &(_, _, &str)| Sample {
        name,
        parts: vec![text.into()],
        mutate,
        pack: JOIN,
        read,
    };
    files.iter().map(sample).collect()
}

fn binaries<const N: usize>(
    mutate: Mutate,
    files: [(&'static str, Read, Pack, &[Vec<u8>]); N],
) -> Vec<Sample> {
    files
        .map(|(name, read, pack, parts)| Sample { name, parts: parts.into(), mutate, pack, read })
        .into()
}

#[rustfmt::skip]
pub fn json() -> Vec<Sample> {
    texts(tree::values, &[
        ("problem.json", PROBLEM, crate::json::EVERY_TYPE),
        ("polynomial.json", PROBLEM, r#"{"minimize": [1], "constraints": [
            {"type": "polynomial", "domain": "circle", "C0": [1, 2], "C": [[1]], "interval": [0, 1]},
            {"type": "polynomial", "domain": "real", "basis": "chebyshev",
             "C0": [[[1, 0], [0, 1]], null], "C": [[null, [[0, 1], [1, 0]]]]}]}"#),
        ("model.json", MODEL, r#"{"A": [[0, 1], [-1, -2]], "B": [0, 1], "C": [1, 0], "D": 0, "dt": 1}"#),
        ("nested.json", MODEL, r#"{"sys": {"a": -1, "b": 1, "c": {"re": 1, "im": 2}, "e": 2}}"#),
        ("matrix.json", MATRIX, r#"{"re": {"shape": [2, 2], "entries": [[0, 1, 2]]}, "im": [[1, 2], [3, 4]]}"#),
        ("table.json", RESPONSE, r#"{"frequencies": [1, 2], "response": {"re": [1, 2], "im": [0, 1]}, "poles": [-1]}"#),
        ("list.json", RESPONSE, r#"{"frequencies": [1, 2, 3], "response": [[[1, 2]], [[3, 4]], [[5, 6]]]}"#),
        ("moments.json", MOMENTS, r#"{"moments": {"re": [2, 0.5], "im": [0, -1]}}"#),
        ("signal.json", SIGNAL, r#"{"t": [0, 1, 2, 4], "y": [1, 5, 3, 4]}"#),
        ("snapshots.json", SNAPSHOTS, r#"{"re": [[1, 2], [3, 4]], "im": [[0, 1], [1, 0]]}"#),
    ])
}

#[rustfmt::skip]
pub fn records() -> Vec<Sample> {
    texts(text::words, &[
        ("plain.dat-s", PROBLEM, crate::sdpa::PLAIN),
        ("worded.dat-s", PROBLEM, "\"title\n1 = mDIM\n2 = nBLOCK\n(2,\n-1)\n{1D0}\n1 1 2 1 3 * note\n0 2 1 1 1\n"),
        ("noise.s2p", RESPONSE, "! a\n# MHz H DB R 50\n1 1 0 2 0 3 0 4 0\n2 1 0 2 0 3 0 4 0\n1 .7 .6 69 .3\n"),
        ("wrapped.txt", RESPONSE, "# Hz RI\n1 1 0 2 0 3 0\n2 0 4 0 5 0\n3 0 5 0 6 0\n"),
        ("lower.ts", RESPONSE, "[Version] 2.0\n# Hz S MA\n[Number of Ports] 2\n[Two-Port Data Order] 12_21\n\
            [Number of Frequencies] 1\n[Reference] 50\n60\n[Matrix Format] Lower\n[Network Data]\n1 1 0\n2 0 4 0\n[End]\n"),
    ])
}

#[rustfmt::skip]
pub fn signals() -> Vec<Sample> {
    texts(text::words, &[
        ("bare.txt", SIGNAL, "1\n2.5\n\nNaN\n-3e2\n4\n"),
        ("row.txt", SIGNAL, "1 2 3 4 5 6 7 8 9\n"),
        ("dated.csv", SIGNAL, "A title\n\"date\",level\n2024-01-30,1\n2024-01-31,\n2024-02-02,3\n2024-02-03,4\nend\n"),
        ("clock.csv", SIGNAL, "time;y\ns;V\n01.02.24 10:00:00;1,5\n01.02.24 10:00:30;2,5\n01.02.24 10:01:00;0,5\n"),
        ("spread.tsv", SIGNAL, "# note\nyear\tmonth\tvalue\n1999\t11\t4\n1999\t12\t2\n2000\t1\t7\n"),
        ("spaced.txt", SIGNAL, "t (s) y (m)\n0.3 1\n0.2 5\n0.1 2\n0 4 # last\n"),
        ("complex.csv", SNAPSHOTS, ",0,1\n0,(1+2j),3-1i\n1,nan,nan\n2,2j,4\n"),
    ])
}

fn archive(deflated: bool, names: [&str; 3], parts: &[Vec<u8>]) -> Vec<u8> {
    npz(deflated, &Vec::from_iter(names.into_iter().zip(parts.to_vec())))
}

#[rustfmt::skip]
pub fn numpy() -> Vec<Sample> {
    let pair = doubles(&[2], &[1.0, 2.0]);
    let model = [doubles(&[2, 2], &[1.0; 4]), pair.clone(), pair.clone()];
    let response = [pair.clone(), npy(1, "<c8", true, &[2, 2, 1], &[1; 32]), doubles(&[1], &[-1.0])];
    binaries(bytes::npy, [
        ("matrix.npy", MATRIX, JOIN, &[npy(1, ">i2", true, &[2, 3], &[1; 12])]),
        ("signal.npy", SIGNAL, JOIN, &[doubles(&[4], &[1.0, f64::NAN, 3.0, 2.0])]),
        ("snapshots.npy", SNAPSHOTS, JOIN, &model[..1]),
        ("moments.npy", MOMENTS, JOIN, &[pair]),
        ("model.npz", MODEL, |parts| archive(true, ["A", "B", "C"], parts), &model),
        ("response.npz", RESPONSE, |parts| archive(false, ["frequencies", "response", "poles"], parts), &response),
    ])
}

#[rustfmt::skip]
pub fn mat() -> Vec<Sample> {
    let pair = [1.0, 2.0];
    let model = [
        antidiagonal("A", 0x800, &[element(9, &raw(&pair)), element(3, &[1, 0, 2, 0])]),
        mat::variable("B", 1, &[1, 1], &[dense("", &[2, 1], &pair)]),
        mat::variable("C", 0x806, &[1, 2], &[element(2, &[1, 2]), element(9, &raw(&pair))]),
    ];
    let nested = structure("sys", &Vec::from_iter(["A", "B", "C"].into_iter().zip(model.clone())));
    let response = [dense("frequencies", &[1, 2], &pair), dense("response", &[1, 2, 2], &[1.0; 4])];
    let old = [
        version_4("A", 2, [2, 3], &[1.0, 2.0, 2.0, 2.0, 7.0, 0.0]),
        version_4("B", 0, [2, 1], &pair),
        version_4("C", 0, [1, 2], &pair),
    ];
    let deflate: Pack = |parts| mat::file(&Vec::from_iter(parts.iter().map(|part| compressed(part))));
    binaries(bytes::words, [
        ("v4.mat", MODEL, JOIN, &old),
        ("v6.mat", MODEL, mat::file, &model),
        ("v7.mat", MODEL, deflate, &model),
        ("struct.mat", MODEL, mat::file, &[nested, mat::object("plant", "ss")]),
        ("response.mat", RESPONSE, mat::file, &response),
        ("signal.mat", SIGNAL, mat::file, &[dense("y", &[4, 1], &[1.0, f64::NAN, 3.0, 2.0])]),
        ("snapshots.mat", SNAPSHOTS, mat::file, &model[..1]),
    ])
}
