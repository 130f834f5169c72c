//! Networks that instruments and simulators wrote, from the folder named by `KYPLET_DATA`.

use super::system::reduced;
use crate::support::*;
use kyplet::control::passivity;
use std::path::Path;

fn assert_passive_fit(name: &str, tolerance: f64, most: usize) {
    let folder = std::env::var_os("KYPLET_DATA").expect("KYPLET_DATA must name the data folder");
    let path = Path::new(&folder).join("touchstone").join(name);
    let data = kyplet_io::Reader::new().frequency_response(path).unwrap();
    let found = reduced(&data, tolerance, |goal| goal.passive(Scattering));
    assert!(found.order <= most, "{}", found.order);
    assert!(passivity(&found.model, Scattering, &Settings::default()).unwrap().passive);
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn small_networks_get_passive_models() {
    assert_passive_fit("ring_slot.s2p", 0.01, 4);
    assert_passive_fit("hfss_twoport.s2p", 0.01, 8);
    assert_passive_fit("ex_5.ts", 0.23, 24);
    assert_passive_fit("tee.s3p", 1e-3, 0);
}

#[test]
#[ignore = "needs KYPLET_DATA"]
fn a_measured_four_port_gets_a_passive_model() {
    assert_passive_fit("Agilent_E5071B.s4p", 0.05, 90);
}
