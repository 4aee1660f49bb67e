//! With kinetics and one diffusivity, the elements in every cell are those of its mixture fraction.

use crate::harness::*;

/// A slab of hydrogen, burnt at both edges, in a ring of air.
const SLAB: &str = r#"
mesh = { periodic = ["x", "y", "z"], box = { min = [0, 0, 0], max = [1, 1, 1], cells = [50, 1, 1] } }
gas = { model = "kinetics", chemistry = "streams.toml", frozen = true, viscosity = 0 }
time = { end = 5e-4 }
output = { pictures = false }
[initial]
temperature = 1500
pressure = 1e5
velocity = [1000, 0, 0]
mixture_fraction = "exp(-((x - 0.5) / 0.1)^2)"
evolution = 1
"#;

/// Hydrogen and hot air enter side by side, at an angle to the mesh, and burn.
const LAYER: &str = r#"
mesh = { periodic = ["z"], box = { min = [0, 0, 0], max = [0.2, 0.04, 1], cells = [16, 12, 1] } }
gas = { model = "kinetics", chemistry = "streams.toml" }
initial = { temperature = 1500, pressure = 1e5, velocity = [3500, 200, 0] }
time = { steps = 40 }
output = { pictures = false }
[boundary]
xmin = { type = "supersonic-inflow", temperature = 1500, pressure = 1e5, velocity = [3500, 200, 0], mixture_fraction = "if(y < 0.015, 1, 0)" }
xmax = { type = "supersonic-outflow" }
ymin = { type = "supersonic-inflow", temperature = 1500, pressure = 1e5, velocity = [3500, 200, 0] }
ymax = { type = "supersonic-outflow" }
"#;

const STREAMS: &str = r#"
mechanism = { file = "burke2012" }
streams = { fuel = { mass_fractions = "H2:1" }, oxidizer = { mass_fractions = "O2:0.23, N2:0.77" } }
"#;

/// Each species, with its atoms of hydrogen and of oxygen.
const ATOMS: [(&str, [f64; 2]); 8] = [
    ("H2", [2.0, 0.0]),
    ("H", [1.0, 0.0]),
    ("O2", [0.0, 2.0]),
    ("O", [0.0, 1.0]),
    ("OH", [1.0, 1.0]),
    ("H2O", [2.0, 1.0]),
    ("HO2", [1.0, 2.0]),
    ("H2O2", [2.0, 2.0]),
];

/// Runs the case with each of the settings, and checks the Z that each element gives.
fn keeps_its_elements(case: &str, settings: &[&str]) {
    let folder = Folder::with_case(case);
    folder.write("streams.toml", STREAMS);
    for settings in settings {
        let run = folder.run("case.toml", settings);
        let z = run.field("mixture_fraction");
        let mut elements = vec![[0.0; 2]; z.len()];
        for (name, [hydrogen, oxygen]) in ATOMS {
            let masses = [1.008 * hydrogen, 15.999 * oxygen];
            for (sums, y) in elements.iter_mut().zip(run.field(&format!("Y_{name}"))) {
                assert!(y > if settings.contains("implicit") { -1e-6 } else { -2e-8 }, "{settings}: {name} is {y}");
                *sums = [0, 1].map(|j| sums[j] + y * masses[j] / (masses[0] + masses[1]));
            }
        }
        let defects = elements.iter().zip(&z).flat_map(|([h, o], z)| [h - z, 1.0 - o / 0.23 - z]);
        at_most(&format!("{settings}: defect"), greatest(defects), 1e-6);
        assert!(greatest(run.field("Y_H2O")) > 1e-3, "{settings}: there is burnt gas");
    }
}

#[test]
fn every_flux_and_limiter_keeps_the_elements() {
    keeps_its_elements(
        SLAB,
        &[
            "numerics.flux=kec2",
            "numerics.flux=kec4",
            "numerics.flux=kec6",
            "numerics.flux=kec-dynamic",
            "numerics.flux=upwind5",
            "numerics.flux=ausm",
            "numerics.flux=roe",
            "numerics.flux=steger-warming",
            "numerics.scalar_limiter=monotonicity-preserving",
            "numerics.scalar_limiter=none",
        ],
    );
}

#[test]
fn every_time_scheme_keeps_the_elements() {
    keeps_its_elements(SLAB, &["time.scheme=rk5", "time.scheme=implicit time.cfl=2 time.end=2e-3"]);
    keeps_its_elements(LAYER, &["time.steps=100", "time.scheme=implicit time.cfl=3", "time.scheme=steady"]);
}
