//! MAT files.

use crate::build::mat::*;
use crate::build::numpy::bytes;
use crate::support::{Folder, assert_refused, assert_rows, assert_same};
use kyplet::{Matrix, c64};
use kyplet_io::{Reader, Result};

fn read(contents: &[u8], name: &str) -> Result<Matrix> {
    Reader::new().matrix(Folder::new().file("m.MAT", contents), Some(name))
}

#[test]
fn narrow_sparse_logical_and_complex_storage_reads_plain_or_compressed() {
    let pair = |a, b| element(9, &bytes(&[a, b]));
    let plain = [
        variable("narrow", 6, &[2, 2], &[element(1, &[1, 2, 3, 252])]),
        variable("z", 0x806, &[1, 2], &[element(2, &[1, 2]), pair(0.5, -0.5)]),
        antidiagonal("sparse", 0x800, &[pair(1.0, 2.0), pair(3.0, 4.0)]),
        antidiagonal("logical", 0x200, &[element(9, &[1, 1])]),
    ];
    for contents in [file(&plain), file(&plain.each_ref().map(|variable| compressed(variable)))] {
        assert_rows(&read(&contents, "narrow").unwrap(), &[[1.0, 3.0], [2.0, -4.0]]);
        assert_eq!(read(&contents, "z").unwrap().get(0, 1), c64::new(2.0, -0.5));
        assert_eq!(read(&contents, "sparse").unwrap().get(0, 1), c64::new(2.0, 4.0));
        assert_rows(&read(&contents, "logical").unwrap(), &[[0.0, 1.0], [1.0, 0.0]]);
    }
}

#[test]
fn version_4_reads_full_and_sparse() {
    let full = version_4("F", 0, [1, 2], &[1.0, 2.0]);
    let contents = [full, version_4("S", 2, [2, 3], &[1.0, 1.0, 2.0, 3.0, 7.0, 0.0])].concat();
    assert_rows(&read(&contents, "F").unwrap(), &[[1.0, 2.0]]);
    assert_rows(&read(&contents, "S").unwrap(), &[[0.0, 7.0, 0.0]]);
}

#[test]
fn a_list_is_the_last_axis_a_cell_array_or_a_lone_matrix() {
    let folder = Folder::new();
    let (first, second) = ([1.0, 2.0, 2.0, 3.0], [4.0, 5.0, 5.0, 6.0]);
    let cells = [dense("", &[2, 2], &first), element(14, &[])];
    let variables = [
        dense("stack", &[2, 2, 2], &[first, second].concat()),
        variable("cells", 1, &[1, 2], &cells),
        dense("lone", &[2, 2], &first),
    ];
    folder.file("f.mat", file(&variables));
    for (name, cost, inline) in [
        ("stack", "[1, 1]", "[[[1, 2], [2, 3]], [[4, 5], [5, 6]]]"),
        ("cells", "[1, 1]", "[[[1, 2], [2, 3]], null]"),
        ("lone", "1", "[[[1, 2], [2, 3]]]"),
    ] {
        let read = |terms: &str| {
            let lmi = format!(r#"{{"type": "lmi", "F0": null, "F": {terms}}}"#);
            let text = format!(r#"{{"minimize": {cost}, "constraints": {lmi}}}"#);
            Reader::new().problem(folder.file("p.json", text)).unwrap()
        };
        assert_same(&read(&format!(r#"{{"file": "f.mat", "name": "{name}"}}"#)), &read(inline));
    }
    assert_refused(read(&file(&variables), "stack"), "holds a list of 2 matrices");
}

#[test]
fn a_model_is_found_in_the_one_struct_that_holds_it() {
    let number = |value| dense("", &[1, 1], &[value]);
    let fields =
        [("A", number(-1.0)), ("x", object("", "table")), ("B", number(2.0)), ("C", number(3.0))];
    let nested = compressed(&structure("run", &[("sys", structure("", &fields))]));
    let contents = file(&[object("title", "string"), nested.clone()]);
    let model = |contents: &[u8]| Reader::new().model(Folder::new().file("m.mat", contents));
    assert_rows(model(&contents).unwrap().c(), &[[3.0]]);
    assert_rows(&read(&contents, "run.sys.B").unwrap(), &[[2.0]]);
    assert_refused(read(&contents, "run.sys.Q"), "the struct holds \"A\", \"x\", \"B\", \"C\"");
    assert_refused(model(&file(&[nested, structure("other", &fields)])), "several models");
}

#[test]
fn what_cannot_be_read_says_how_to_save_again() {
    let model = |contents: &[u8]| Reader::new().model(Folder::new().file("m.mat", contents));
    assert_refused(model(&file(&[object("G", "ss")])), "G: is a MATLAB \"ss\" object");
    assert_refused(model(format!("{:124}\0\x02IM", "MATLAB 7.3").as_bytes()), "'-v7'");
    assert_refused(model(b"# Created by Octave 9.2.0\n# name: A\n"), "Octave text file");
}

#[test]
fn claimed_sizes_and_checksums_are_checked() {
    assert_refused(read(&file(&[dense("A", &[1 << 20, 1 << 20], &[1.0])]), "A"), "damaged");
    assert_refused(read(&file(&[compressed(&words(&[14, u32::MAX]))]), "A"), "claims");
    let mut contents = file(&[compressed(&dense("A", &[1, 1], &[1.0]))]);
    *contents.last_mut().unwrap() ^= 1;
    assert_refused(read(&contents, "A"), "damaged");
}
