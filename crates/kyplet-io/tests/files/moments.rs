//! The forms in which moments are saved.

use crate::support::{Folder, assert_refused};
use kyplet::atomic::Moments;
use kyplet::{Matrix, c64};
use kyplet_io::{Reader, write_npz};

#[test]
fn a_row_a_column_and_a_bare_vector_are_the_same_moments() {
    let (folder, values) = (Folder::new(), [c64::new(2.0, 0.0), c64::new(0.5, -1.0)]);
    let texts = [
        r#"{"moments": {"re": [2, 0.5], "im": [0, -1]}, "note": "x"}"#,
        r#"{"moments": {"re": [[2, 0.5]], "im": [[0, -1]]}}"#,
        r#"{"t": {"re": [2, 0.5], "im": [0, -1]}}"#,
        r#"{"re": [2, 0.5], "im": [0, -1]}"#,
    ];
    let mut paths = Vec::from_iter(
        texts.iter().enumerate().map(|(k, text)| folder.file(&format!("{k}.json"), text)),
    );
    paths.push(folder.0.join("t.npz"));
    let column = Matrix::from_fn(2, 1, |k, _| values[k]).unwrap();
    write_npz(&paths[4], &[("moments".into(), column)], &[("other".into(), vec![1.0])]).unwrap();
    for path in paths {
        let found = Reader::new().moments(path).unwrap();
        assert_eq!(format!("{found:?}"), format!("{:?}", Moments::new(values).unwrap()));
    }
}

#[test]
fn what_is_no_moment_vector_is_refused_with_the_cure() {
    let folder = Folder::new();
    let read = |text: &str| Reader::new().moments(folder.file("t.json", text));
    assert_refused(read(r#"{"moments": [[2, 0], [0.5, -1]]}"#), "must be a vector");
    assert_refused(read(r#"{"moments": []}"#), "is empty");
    assert_refused(read(r#"{"a": [1], "b": [2]}"#), "no variable \"moments\"");
    assert_refused(read(r#"{"moments": {"re": [1], "im": [1]}}"#), "total mass is real");
}
