//! `kyplet moments`, on Yang and Xie's example 1.

use crate::support::*;

fn example() -> Folder {
    let folder = Folder::new();
    let moments = json!({"re": [3.7, 0.2572949, -2.5927051], "im": [0, -1.46039316, -1.25352481]});
    folder.write("t.json", json!({"moments": moments}));
    folder
}

#[test]
fn the_example_has_its_published_measures() {
    let folder = example();
    let one = [(0.05, 0.4630), (0.2383, 2.2485), (0.6927, 0.9885)];
    let two = [(0.2, 2.0837), (0.3, 0.4726), (0.6382, 0.6218), (0.8, 0.5219)];
    for (flags, masses) in
        [("--band 0.05 0.75", &one[..]), ("--band 0.2 0.3 --band 0.6 0.8 --cost -1 0", &two)]
    {
        let report = folder.answer(&format!("moments t.json {flags}"));
        let atoms = report["atoms"].as_array().unwrap();
        assert_eq!(atoms.len(), masses.len());
        for (atom, &(frequency, weight)) in atoms.iter().zip(masses) {
            assert_near(&atom["frequency"], frequency, 6e-5);
            assert_near(&atom["weight"], weight, 6e-5);
        }
    }
    let report = folder.outcome("moments t.json --band 0.2 0.3 --band 0.6 0.75", 0, "infeasible");
    assert_eq!(report["atoms"], json!([]));
    assert!(folder.run("moments t.json --band 0.05 0.75").stdout.contains("0.238"));
}

#[test]
fn limits_and_bad_flags_are_reported() {
    let folder = example();
    folder.outcome("moments t.json --time-limit 0", 1, "time_limit");
    folder.assert_refuses("moments t.json --band 0.2 0.3 --cost 1 2", &["--cost", "one for each"]);
    folder.assert_refuses("moments t.json --band 5 0.3", &["--band", "cycles per sample"]);
    folder.assert_refuses("moments t.json --max-memory 1500", &["memory"]);
    folder.assert_refuses("moments kyp.json", &["kyp.json", "moments"]);
}
