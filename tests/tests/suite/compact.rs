//! Compact differences and their filters.

use crate::exact::sod_density;
use crate::harness::*;
use crate::restarts::{CASE, SCALARS, arguments, assert_same};

const FORMS: [&str; 2] = ["numerics.flux=compact6", "numerics.flux=compact6-skew"];
const WARP: &str = r#"mesh.warp=["x+0.2*sin(y+z)","y+0.2*sin(x)*cos(z)","z+0.2*cos(x-y)"]"#;

/// A folder whose case is a vortex that should stay as it is.
fn steady_vortex() -> Folder {
    Folder::with_case(&std::fs::read_to_string(shipped("cases/taylor-green/steady.toml")).unwrap())
}

/// A graded and warped box, whose sides all have the condition `side`.
fn bounded(side: &str) -> String {
    let sides = ["xmin", "xmax", "ymin", "ymax", "zmin", "zmax"].map(|name| format!(" boundary.{name}={side}"));
    format!("{WARP} mesh.periodic=[] source={{}} mesh.box.grading.y={{fine=[0,0],size=0.2}}{}", sides.concat())
}

#[test]
fn both_forms_are_of_sixth_order_on_plain_and_warped_boxes() {
    let folder = steady_vortex();
    for warp in ["", WARP] {
        let meshes =
            [16, 32].map(|n| format!("{warp} mesh.box.cells=[{n},{n},{}]", if warp.is_empty() { 1 } else { n }));
        let starts =
            meshes.each_ref().map(|mesh| folder.run("case.toml", &format!("{mesh} time.end=0")).field("velocity"));
        // The skew form's own filter is of fourth order.
        for form in [FORMS[0].to_owned(), format!("{} numerics.filter.alpha=0.5", FORMS[1])] {
            let [coarse, fine] = [0, 1].map(|i| {
                mismatch(&folder.run("case.toml", &format!("{} {form}", meshes[i])).field("velocity"), &starts[i])
            });
            close(&format!("order, {form} {warp}"), (coarse / fine).log2(), 6.0, 0.1);
        }
    }
}

#[test]
fn uniform_flow_stays_uniform_on_a_warped_box_even_where_it_is_partly_upwinded() {
    let (folder, state) = (steady_vortex(), "density=1,pressure=4,velocity=[1,-0.7,0.4]");
    let upwinded = r#"numerics={adaptive_dissipation=0.3,least_dissipation=0.1}"#;
    for mesh in [format!("{WARP} source={{}}"), bounded(&format!(r#"{{type="far-field",{state}}}"#))] {
        for form in FORMS {
            let run = folder.run("case.toml", &format!("{mesh} initial={{{state}}} {upwinded} {form} time.end=0.5"));
            let errors = run.velocity().into_iter().flat_map(|[u, v, w]| [u - 1.0, v + 0.7, w - 0.4]);
            at_most("change of the velocity", greatest(errors), 1e-12);
        }
    }
}

#[test]
fn a_closed_box_keeps_its_mass_energy_and_scalars() {
    let (folder, walls) = (steady_vortex(), bounded(r#"{type="adiabatic-wall"}"#));
    let scalars =
        r#"scalar=[{name="dye"},{name="even"},{name="a"},{name="b"}] initial.scalars={dye="x>3",even=0.5,b="y>2"}"#;
    for (form, scheme) in FORMS.into_iter().zip(["time.scheme=implicit time.cfl=3", "turbulence.model=one-equation"]) {
        let run =
            folder.run("case.toml", &format!("{walls} {scalars} gas.viscosity=0.01 time.end=0.5 {form} {scheme}"));
        for total in ["mass", "total_energy"] {
            at_most(total, run.drift(total), 1e-12);
        }
        at_most("change of a uniform scalar", greatest(run.field("even").iter().map(|value| value - 0.5)), 1e-6);
        if form == FORMS[1] {
            at_most("dye", run.drift("dye_mass").max(run.drift("b_mass")), 1e-12);
            at_most("its bounds", greatest(run.field("dye").iter().map(|value| value - 0.5)), 0.5 + 1e-12);
        }
    }
}

/// On so few cells, aliasing makes the divergence form gain energy.
#[test]
fn the_skew_form_conserves_kinetic_energy_without_a_filter() {
    let folder = Folder::new();
    let settings =
        "mesh.box.cells=[12,12,12] gas.viscosity=0 time.end=5 numerics={dissipation=\"none\",filter.alpha=0.5}";
    let [divergence, skew] = FORMS.map(|form| {
        folder.run(&shipped("cases/taylor-green/re1600.toml"), &format!("{settings} {form}")).drift("kinetic_energy")
    });
    at_most("change of kinetic energy", skew, 2e-3);
    assert!(divergence > 10.0 * skew, "{divergence}");
}

/// A wave of density at rest changes only by the filter.
#[test]
fn the_filter_acts_at_its_steps_with_its_transfer_function() {
    let folder = steady_vortex();
    let wave = r#"source={} mesh.box.cells=[1,12,1] initial={density="1+0.1*sin(3*y)",pressure=1} time={steps=11}"#;
    for (form, (order, alpha, times)) in FORMS.into_iter().zip([(10, 0.49, 11), (4, 0.495, 2)]) {
        let run = folder.run("case.toml", &format!("{wave} {form}"));
        let kept = (1.0 - (1.0 - 2.0 * alpha) * 0.5_f64.powi(order / 2)).powi(times);
        at_most("error", run.error(&run.field("density"), |[_, y, _]| 1.0 + 0.1 * kept * (3.0 * y).sin()), 1e-13);
    }
}

#[test]
fn the_sensors_let_both_forms_capture_a_shock() {
    for form in FORMS {
        let folder = Folder::new();
        let run = folder.run(&shipped("cases/shock-tube/sod.toml"), form);
        let error = run.error(&run.field("density"), |[x, ..]| sod_density((x - 0.5) / (6.32e-4 * 1e5_f64.sqrt())));
        at_most(&format!("Sod, {form}"), error, 2.5e-3);
    }
}

#[test]
fn no_bit_depends_on_threads_or_on_a_restart() {
    let folder = Folder::with_case(CASE);
    for (form, scheme) in FORMS.into_iter().zip(["time.scheme=implicit time.cfl=3", SCALARS]) {
        let settings = format!("mesh.box.cells=[30,16,10] {form} {scheme}");
        for (out, flags) in [
            ("whole", "time.steps=12 --threads=1 --overwrite"),
            ("parts", "time.steps=8 --threads=3 --overwrite"),
            ("parts", "time.steps=12 --threads=2 --restart"),
        ] {
            folder.succeed(SOLVER, &arguments(out, &format!("{settings} {flags}")));
        }
        assert_same(&folder, ["whole", "parts"], &settings);
    }
}

#[test]
fn what_compact_differences_cannot_serve_is_refused() {
    let folder = steady_vortex();
    folder.write("small.toml", SMALL);
    let faults = [
        (
            r#"mesh={pipe={diameter=1,length=1,cells=[3,2,8]},periodic=["x"]} boundary.wall.type=slip-wall"#,
            "need a `mesh.box`",
        ),
        (r#"mesh.refine=[{where="x>3"}]"#, "cannot serve `mesh.refine`"),
        (r#"gas={model="kinetics",chemistry="small.toml"}"#, "need `gas.model = \"ideal\"`"),
        (
            r#"mesh={box={min=[0,1,0],max=[1,2,1],cells=[4,4,1]},axisymmetric=true,periodic=["x"]} boundary={ymin.type="symmetry",ymax.type="symmetry"}"#,
            "axisymmetric",
        ),
        ("time.scheme=steady", "time-accurate"),
        ("mesh.box.cells=[12,2,1]", "1 cell or at least 3"),
        (r#"mesh.warp=["x+2*(x>3&&x<6)*(6-x)/3","y","z"]"#, "too rough"),
        ("numerics.filter.order=5", "`numerics.filter.order` must"),
        ("numerics.filter.alpha=0.6", "`numerics.filter.alpha` must"),
        ("numerics.filter.every=0", "`numerics.filter.every` must"),
        ("numerics.filter={alpha=0.5,every=2}", "`numerics.filter.every` does not apply"),
        ("numerics.filter.every=2 numerics.flux=kec6", "only be given with a compact `flux`"),
    ];
    for (fault, message) in faults {
        folder.fails(SOLVER, &arguments("refused", &format!("{} {fault} --overwrite", FORMS[0])), 2, &[message]);
    }
}
