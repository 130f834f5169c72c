//! `kyplet reduce`.

use crate::support::*;

fn folder() -> Folder {
    let folder = Folder::new();
    folder.write("lowpass.s2p", include_str!("../../../../examples/lowpass.s2p"));
    folder
}

#[test]
fn a_ladder_of_three_parts_becomes_a_passive_model_of_order_three() {
    let folder = folder();
    let report =
        folder.answer("reduce lowpass.s2p --tolerance 1e-3 --passive -o m.npz --plot m.svg");
    assert_eq!((&report["order"], &report["passive"]), (&json!(3), &json!(true)));
    assert_near(&report["error"], 5e-4, 5e-4);
    assert_eq!(folder.answer("passivity m.npz --scattering")["passive"], true);
    assert!(folder.read("m.svg").contains("tolerance 0.001"));
}

#[test]
fn a_sweep_is_a_table_and_a_plot() {
    let folder = folder();
    let command = "reduce lowpass.s2p --tolerance 0.01 --poles 3 --reweight 0 --sweep 4";
    let report = folder.answer(&format!("{command} --plot s.svg"));
    assert_eq!(
        (&report["sweep"][0]["order"], &report["sweep"][3]["order"]),
        (&json!(3), &json!(0))
    );
    assert!(folder.read("s.svg").contains("Order against tolerance"));
    let text = folder.run(command).stdout;
    assert_eq!(text.lines().skip_while(|line| *line != "sweep").count(), 6, "{text}");
}

#[test]
fn too_few_poles_are_inaccurate_and_write_a_model_only_if_asked() {
    let folder = folder();
    let report =
        folder.outcome("reduce lowpass.s2p --tolerance 0.01 --poles 1 -o m.json", 1, "inaccurate");
    assert!(!folder.path("m.json").exists());
    let best = "reduce lowpass.s2p --tolerance 0.01 --poles 1 --keep-best -o best.json";
    assert_eq!(folder.outcome(best, 1, "inaccurate")["error"], report["error"]);
    assert!(folder.path("best.json").exists());
    let enough = 1.01 * report["smallest_tolerance"].as_f64().unwrap();
    folder.answer(&format!("reduce lowpass.s2p --tolerance {enough} --poles 1 -o m.json"));
    assert!(folder.path("m.json").exists());
}

#[test]
fn a_circuit_is_passive_unless_it_is_meant_to_be_active() {
    let folder = folder();
    folder.write("amplifier.s1p", "# GHz S RI R 75\n1 2 0\n2 2 0\n");
    let command = "reduce amplifier.s1p --tolerance 0.1 -o m.sp";
    folder.outcome(command, 0, "infeasible");
    assert!(!folder.path("m.sp").exists() && folder.run(command).stderr.contains("--no-passive"));
    assert_eq!(folder.answer(&format!("{command} --no-passive"))["passive"], Value::Null);
    assert!(folder.read("m.sp").contains("against 75 ohms.\n.subckt m p1 ref\n"));
}

#[test]
fn the_result_names_its_method() {
    let folder = folder();
    for (flag, name) in [("auto", "nuclear-norm"), ("truncation", "truncation")] {
        let report = folder
            .answer(&format!("reduce lowpass.s2p --tolerance 0.01 --method {flag} --sweep 3"));
        assert_eq!((&report["method"], &report["order"]), (&json!(name), &json!(3)));
        assert_eq!(report["nuclear_norm"].is_null(), name == "truncation");
        assert_eq!(report["sweep"][0]["status"], "optimal");
    }
}

#[test]
fn bad_input_is_named_and_changes_no_file() {
    let folder = folder();
    folder.write("short.s2p", "# GHz RI\n1 1 0 0 0 0 0 1 0\n2 1 0 0 0 0 0 1\n");
    folder.write("z.s1p", "# Z\n1 1 0\n");
    let data = |poles| json!({"frequencies": [0, 1], "response": [1, 2], "poles": poles});
    folder.write("lone.json", data(json!({"re": [-1], "im": [2]})));
    folder.write("on.json", data(json!([-1, 0])));
    for (arguments, words) in [
        ("short.s2p --tolerance 1 -o m.npz", ["short.s2p", "line 3"]),
        ("lone.json --tolerance 1", ["poles[0]", "conjugate"]),
        ("on.json --tolerance 1", ["poles[1]", "frequencies[0]"]),
        ("kyp.json --tolerance 1", ["kyp.json", "frequencies"]),
        ("z.s1p --tolerance 1 --passive --scattering", ["z.s1p", "drop --scattering"]),
        ("lowpass.s2p --tolerance -1", ["--tolerance", "positive"]),
        ("lowpass.s2p --tolerance 1 -o m.txt", ["m.txt", "extension"]),
        ("lowpass.s2p --tolerance 1 --plot lowpass.s2p", ["lowpass.s2p", "input"]),
        ("lowpass.s2p --tolerance 1 -o m.s3p", ["m.s3p", ".s2p"]),
        ("lowpass.s2p --tolerance 1 -o m.z2p", ["m.z2p", "S parameters"]),
        ("lowpass.s2p --tolerance 1 -o m.sp -o m.sp", ["m.sp", "twice"]),
        ("lowpass.s2p --tolerance 1 -o m.sp --reference 75", ["lowpass.s2p", "--reference"]),
        (
            "lowpass.s2p --tolerance 1 -o m.sp --allow-unstable",
            ["--allow-unstable", "--no-passive"],
        ),
        ("lowpass.s2p --tolerance 1 --keep-dc", ["frequencies", "zero"]),
        ("lowpass.s2p --tolerance 1 --method truncation --reweight 2", ["reweight", "truncation"]),
        ("z.s1p --tolerance 1 --admittance", ["z.s1p", "drop --admittance"]),
        ("lowpass.s2p --tolerance 1 --poles 500", ["poles", "at most 99"]),
    ] {
        folder.assert_refuses(&format!("reduce {arguments}"), &words);
    }
}
