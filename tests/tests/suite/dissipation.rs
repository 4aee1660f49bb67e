//! Which waves the default numerics damp.

use crate::convergence::WAVE;
use crate::exact::pitot_pressure;
use crate::harness::*;

/// The faces across y have a jump in both velocity and density.
#[test]
fn a_shear_layer_keeps_its_kinetic_energy_across_a_contact() {
    let folder = Folder::with_case(WAVE);
    let layer = r#"mesh.box.cells=[4,32,1] time={end=0.25,cfl=0.3}
        initial={pressure=10,density="if(abs(y-0.5)<0.25,8,1)",velocity=["if(abs(y-0.5)<0.25,1,-1)",1,0]}"#;
    let [run, upwind] = ["", "numerics.flux=roe"].map(|flux| folder.run("case.toml", &format!("{layer} {flux}")));
    at_most("drift of kinetic energy", run.drift("kinetic_energy"), 0.1 * upwind.drift("kinetic_energy"));
    at_most("mean weight of the upwind flux", run.field("upwind_weight").iter().sum::<f64>() / 128.0, 0.05);
    assert_eq!(greatest(run.field("contact_weight")), 1.0);
    assert!(upwind.field("upwind_weight").iter().all(|&weight| weight == 1.0));
}

#[test]
fn a_contact_of_30_to_1_travels_without_sound_and_with_little_overshoot() {
    let folder = Folder::with_case(WAVE);
    let slab = r#"mesh.box.cells=[100,1,1] time.cfl=0.9 initial.density="if(abs(x-0.5)<0.25,30,1)""#;
    for (settings, overshoot) in [("", 0.05), ("numerics.flux=kec6", 0.05), ("numerics.contact_sensor=false", 3.0)] {
        let run = folder.run("case.toml", &format!("{slab} {settings}"));
        at_most("change of pressure", greatest(run.field("pressure").iter().map(|p| p - 1.0)), 1e-5);
        at_most("overheating", greatest(run.field("temperature")) - 1.0, overshoot);
    }
}

#[test]
fn the_upwind_weight_is_whole_in_a_shock_and_nothing_far_from_it() {
    let folder = Folder::new();
    let run = folder.run(&shipped("cases/shock-tube/sod.toml"), "numerics={}");
    let [whole, contact] = ["upwind_weight", "contact_weight"].map(|name| run.field(name));
    assert_eq!([whole[340], whole[20], whole[380], contact[20]], [1.0, 0.0, 0.0, 0.0]);
    assert!(greatest(contact[268..280].iter().copied()) > 0.01 && greatest(whole[268..280].iter().copied()) < 0.01);
}

/// The air's burnt stagnation temperature is about 3100 K. The starting shock of the jet adds a little.
#[test]
fn a_jet_s_edge_does_not_overheat_without_the_contact_sensor() {
    let folder = Folder::new();
    let slot = r#"constants.ratio=16 mesh.box={min=[-0.007,0,0],max=[0.013,0.012,1],cells=[80,48,1]} turbulence={} time={end=2e-5}
        numerics.contact_sensor=false output.history_every=1"#;
    let run = folder.run(&shipped("tests/flows/fuel-slot.toml"), slot);
    at_most("greatest temperature", greatest(run.history("max_temperature")), 3400.0);
}

#[test]
fn a_bow_shock_has_no_carbuncle() {
    let folder = Folder::new();
    let settings = "constants.mach=20 mesh.box.cells=[24,100,1] time={end=1e-3}";
    let pressure = folder.run(&shipped("tests/flows/blunt-body.toml"), settings).field("pressure");
    let (rows, pitot) = (Vec::from_iter(pressure.chunks(24)), 500.0 * pitot_pressure(20.0));
    close("pressure on the nose", rows[50][0], pitot, 0.03);
    at_most("asymmetry on the wall", greatest((0..50).map(|row| rows[row][0] - rows[99 - row][0])) / pitot, 0.01);
}

/// An eighth of the shipped case, between its planes of symmetry. The energies are those of Chapelier et al. (2024) on 2048³ cells.
#[test]
fn the_supersonic_vortex_decays_as_its_reference_does() {
    let sides = ["x", "y", "z"].map(|axis| format!(r#"{axis}min.type="symmetry",{axis}max.type="symmetry""#)).join(",");
    let octant =
        format!("mesh={{box={{min=[0,0,0],max={:?},cells=[32,32,32]}}}}", [std::f64::consts::PI; 3]).replace(' ', "");
    let folder = Folder::new();
    let run = folder.run(
        &shipped("cases/taylor-green/supersonic.toml"),
        &format!("{octant} boundary={{{sides}}} output.spectrum=[]"),
    );
    let (times, energies, mass) = (run.history("time"), run.history("kinetic_energy"), run.history("mass")[0]);
    for (time, reference) in REFERENCE {
        let row = times.partition_point(|&own| own < time);
        let part = (time - times[row - 1]) / (times[row] - times[row - 1]);
        at_most(
            &format!("error at t = {time}"),
            (energies[row - 1] + part * (energies[row] - energies[row - 1])) / mass - reference,
            0.004,
        );
    }
}

/// Time, and kinetic energy per unit mass.
const REFERENCE: [(f64, f64); 5] = [(4.0, 0.1277), (8.0, 0.1052), (12.0, 0.0680), (16.0, 0.0395), (19.0, 0.0279)];
