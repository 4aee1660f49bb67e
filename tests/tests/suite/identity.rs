//! What a restart may not change, and what it warns of.

use crate::harness::*;
use crate::restarts::{CASE, arguments};

fn refuses(folder: &Folder, settings: &str, expected: &[&str]) {
    let before = std::fs::read(folder.path("out/checkpoint.h5")).unwrap();
    let expected = [expected, &["initial.from"]].concat();
    folder.fails(SOLVER, &arguments("out", &format!("{settings} --restart")), 2, &expected);
    assert!(before == std::fs::read(folder.path("out/checkpoint.h5")).unwrap());
}

#[test]
fn another_ideal_gas_or_patch_is_refused() {
    let patch = r#"mesh.patch=[{name="hot",side="ymin",circle={centre=[0.01,0,0.002],diameter=0.002}}]"#;
    let (folder, settings) = (Folder::with_case(CASE), format!("{patch} boundary.hot.type=adiabatic-wall"));
    folder.succeed(SOLVER, &arguments("out", &format!("{settings} time.steps=2")));
    for (change, expected) in [
        ("gas.gamma=1.2", "`gas.gamma` = 1.4, and this case has 1.2"),
        ("gas.gas_constant=290", "`gas.gas_constant` = 287, and this case has 290"),
        ("mesh.patch.0.circle.diameter=0.0021", "other faces in the boundary `ymin`"),
        // By one cell, so that its faces and its area stay as they are.
        ("mesh.patch.0.circle.centre.0=0.011818181818181818", "other faces in the boundary"),
    ] {
        refuses(&folder, &format!("{settings} {change}"), &[expected]);
    }
    let harmless = format!("{settings} gas.gamma=1.4 gas.viscosity=6e-5 boundary.ymin.temperature=900 --restart");
    let messages = folder.succeed(SOLVER, &arguments("out", &harmless)).1;
    assert!(messages.lines().all(|line| !line.contains("warning") || line.contains("y+")), "{messages}");
}

#[test]
fn the_ideal_gas_of_a_released_checkpoint_shows_in_its_field() {
    let fixture = |name: &str| std::fs::read(shipped(&format!("tests/fixtures/release-36ec488/{name}"))).unwrap();
    let folder = Folder::new();
    std::fs::create_dir(folder.path("out")).unwrap();
    folder.write("case.toml", fixture("case.toml")).write("out/checkpoint.h5", fixture("ideal-steady.h5"));
    refuses(&folder, "time.scheme=steady gas.gamma=1.2", &["`gas.gamma` = 1.4,"]);
    refuses(&folder, "time.scheme=steady gas.gas_constant=300", &["`gas.gas_constant` = 287,"]);
}

#[test]
fn other_streams_and_products_are_refused_and_other_rates_get_a_warning() {
    let mechanism = std::fs::read_to_string(shipped("mechanisms/built-in/burke2012.yaml")).unwrap();
    let specification = SMALL.replace("burke2012", "own.yaml") + "[manifold]\nvariables = 1\n";
    for model in ["evm", "kinetics"] {
        let settings =
            format!(r#"gas={{model="{model}",chemistry="spec.toml"}} initial.mixture_fraction=0.02 time.steps=2"#);
        let folder = Folder::with_case(CASE);
        folder.write("own.yaml", &mechanism).write("spec.toml", &specification);
        folder.succeed(SOLVER, &arguments("out", &settings));
        let warnings =
            |more: &str| folder.succeed(SOLVER, &arguments("out", &format!("{settings} {more} --restart"))).1;
        folder.write("spec.toml", specification.replace("O2:0.21, N2:0.79", "O2:0.3, N2:0.7"));
        refuses(&folder, &settings, &["`streams.oxidizer`", "O2:0.23", "O2:0.32"]);
        folder.write("spec.toml", format!("{specification}products = ['H2O', 'OH']"));
        refuses(&folder, &settings, &["`manifold.products` = [H2O], and"]);
        folder.write("spec.toml", &specification).write("own.yaml", mechanism.replacen("-30208.11", "-30200", 1));
        refuses(&folder, &settings, &["other thermodynamic data"]);
        folder.write("own.yaml", format!("{mechanism}# A comment.\n"));
        assert!(!warnings("").contains("other rates"));
        folder.write("own.yaml", mechanism.replacen("[1.04e+14, 0, 15286]", "[1.05e+14, 0, 15286]", 1));
        assert!(warnings("").contains("the mechanism has changed"));
        folder.write("spec.toml", format!("{specification}chi = 100"));
        assert_eq!(warnings("").contains("`manifold.chi` has changed"), model == "evm");
        assert!(warnings("gas.frozen=true").contains("`gas.frozen` has changed"));
    }
}
