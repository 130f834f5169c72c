//! Files that other programs wrote, from the folder `KYPLET_DATA`. The values are SciPy's.

use crate::support::{assert_refused, assert_rows, entries};
use kyplet::{Matrix, c64};
use kyplet_io::{Reader, Result};
use std::f64::consts::{E, FRAC_PI_4, PI, SQRT_2};
use std::path::PathBuf;

fn data(name: &str) -> PathBuf {
    PathBuf::from(std::env::var_os("KYPLET_DATA").expect("KYPLET_DATA is not set")).join(name)
}

fn variable(stem: &str, version: &str, name: Option<&str>) -> Result<Matrix> {
    Reader::new().matrix(data(&format!("matfiles/test{stem}_{version}.mat")), name)
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn files_from_matlab_4_to_7_read_in_both_byte_orders() -> Result<()> {
    let rows = [[1.0, 2.0, 3.0, 4.0, 5.0], [2.0, 0.0, 0.0, 0.0, 0.0], [3.0, 0.0, 0.0, 0.0, 0.0]];
    let versions = ["4.2c_SOL2", "6.1_SOL2", "6.5.1_GLNX86", "7.1_GLNX86", "7.4_GLNX86"];
    for version in versions {
        assert_rows(&variable("matrix", version, None)?, &rows);
        assert_rows(&variable("sparse", version, None)?, &rows);
        let sparse = variable("sparsecomplex", version, None)?;
        assert_eq!((sparse.get(0, 0), sparse.get(2, 0)), (c64::new(1.0, 1.0), c64::new(3.0, 0.0)));
        let circle = variable("complex", version, None)?;
        assert!((0..9).all(|k| (circle.get(0, k) - c64::cis(k as f64 * FRAC_PI_4)).norm() < 1e-15));
    }
    for version in &versions[1..] {
        let field = variable("struct", version, Some("teststruct.doublefield"))?;
        assert!(
            [SQRT_2, E, PI].iter().zip(&entries(&field)[0]).all(|(x, z)| (x - z.re).abs() < 1e-15)
        );
        assert_refused(variable("struct", version, Some("teststruct.stringfield")), "is text");
        assert_refused(variable("3dmatrix", version, None), "a list of 4 matrices");
    }
    for version in ["4.2c_SOL2", "7.1_GLNX86", "7.4_GLNX86"] {
        assert_rows(&variable("multi", version, Some("a"))?, &rows);
    }
    assert_refused(variable("hdf5", "7.4_GLNX86", None), "v7.3");
    Ok(())
}

/// The file; its states, inputs and outputs; whether it has E; the sum of |A|, |B| and |C|.
const MODELS: [(&str, [usize; 3], bool, [f64; 3]); 14] = [
    ("models/CDplayer.mat", [120, 2, 2], false, [1.839625e6, 1.841119e3, 1.897824e3]),
    ("models/ac10.mat", [55, 2, 2], false, [3.418078e7, 1.600000e6, 2.691390e4]),
    ("models/beam.mat", [348, 1, 1], false, [4.151805e5, 1.405579e3, 1.000000e0]),
    ("models/building.mat", [48, 1, 1], false, [1.780765e5, 1.369675e-2, 1.000000e0]),
    ("models/cm3.mat", [120, 1, 2], false, [6.275027e5, 1.357318e0, 2.000000e0]),
    ("models/heat-cont.mat", [200, 1, 1], false, [3.224000e5, 1.000000e0, 1.000000e0]),
    ("models/ih.mat", [21, 11, 10], false, [3.100000e1, 1.100000e1, 1.000000e1]),
    ("models/iss.mat", [270, 3, 3], false, [1.760990e5, 1.246215e1, 2.464885e-2]),
    ("models/je1.mat", [30, 3, 5], false, [3.546332e4, 1.610000e4, 6.028767e2]),
    ("models/peec.mat", [480, 1, 1], true, [6.880070e7, 1.000000e0, 1.000000e0]),
    ("models/rail_1357.mat", [1357, 7, 6], true, [5.997741e-2, 4.911302e-6, 2.300000e1]),
    ("models/tline.mat", [256, 2, 2], true, [2.646933e6, 1.261721e1, 1.261721e1]),
    ("fits/agilent.npz", [212, 4, 4], false, [4.206103e12, 2.120000e2, 4.010286e12]),
    ("fits/ring_slot.npz", [6, 2, 2], false, [6.957204e12, 6.000000e0, 5.196272e12]),
];

#[test]
#[ignore = "needs KYPLET_DATA"]
fn benchmark_models_and_fits_match_scipy() -> Result<()> {
    for (name, shape, descriptor, sums) in MODELS {
        let model = Reader::new().model(data(name))?;
        assert_eq!([model.a().rows(), model.b().cols(), model.c().rows()], shape, "{name}");
        assert_eq!((model.e().is_some(), model.dt()), (descriptor, None), "{name}");
        for (matrix, expected) in [model.a(), model.b(), model.c()].into_iter().zip(sums) {
            let sum: f64 = entries(matrix).iter().flatten().map(|z| z.norm()).sum();
            assert!((sum / expected - 1.0).abs() < 1e-6, "{name}: {sum} is not {expected}");
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn every_sdplib_problem_reads() -> Result<()> {
    let table = std::fs::read_to_string(data("sdplib/optimal.csv")).unwrap();
    let names: Vec<_> = table.lines().skip(1).filter_map(|line| line.split(',').next()).collect();
    assert!(!names.is_empty());
    for name in names {
        Reader::new().problem(data(&format!("sdplib/{name}.dat-s")))?;
    }
    Ok(())
}
