//! `kyplet doa`.

use crate::support::*;

const SNAPSHOTS: &str = include_str!("../../../../examples/snapshots.csv");

#[track_caller]
fn assert_sources(report: &Value) {
    assert_eq!(report["sources"].as_array().unwrap().len(), 2);
    for (k, (angle, power)) in [(35.0, 4.0), (-20.0, 1.0)].into_iter().enumerate() {
        assert_near(&report["sources"][k]["angle"], angle, 0.2);
        assert_near(&report["sources"][k]["power"], power, 0.1);
    }
}

#[test]
fn it_finds_and_plots_the_angles_and_powers() {
    let folder = Folder::new();
    folder.write("array.csv", SNAPSHOTS);
    assert_sources(&folder.answer("doa array.csv --plot plot.svg"));
    assert_eq!(folder.read("plot.svg").matches("<circle").count(), 2);
    assert_sources(
        &folder
            .answer("doa array.csv --spacing 0.25 --positions 0 2 4 6 8 10 12 14 --sector -60 60"),
    );
}

#[test]
fn bad_input_names_the_flag() {
    let folder = Folder::new();
    folder.write("array.csv", SNAPSHOTS);
    folder.assert_refuses("doa array.csv --positions 0,1,2", &["--positions", "8 rows"]);
    folder.assert_refuses("doa array.csv --sector 30 -30", &["--sector", "lower first"]);
    folder.assert_refuses("doa array.csv --spacing 0", &["--spacing"]);
}
