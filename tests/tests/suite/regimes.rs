//! Every open boundary in every regime, against one-dimensional gas dynamics; and planes of symmetry.

use crate::exact::{isentropic_mach, piston_pressure, root};
use crate::harness::*;

/// Air at 1 bar and 300 K, whose speed of sound is [`SOUND`].
const PIPE: &str = r#"
mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [100, 1, 1] }, periodic = ["y", "z"] }
gas = { model = "ideal", viscosity = 0 }
initial = { temperature = 300, pressure = 1e5 }
"#;
const SOUND: f64 = 347.1887;

/// The pipe's gas starts at this `speed`, and the two ends have these keys.
fn pipe(folder: &Folder, speed: f64, [left, right]: [&str; 2], time: &str) -> Run {
    let ends = format!("boundary.xmin={{{left}}} boundary.xmax={{{right}}}");
    folder.run("case.toml", &format!("initial.velocity=[{speed},0,0] {ends} time={{{time}}}"))
}

fn whole(kind: &str, pressure: f64, speed: f64) -> String {
    format!(r#"type="{kind}",temperature=300,pressure={pressure},velocity=[{speed},0,0]"#)
}

fn outflow(pressure: f64) -> String {
    format!(r#"type="subsonic-outflow",pressure={pressure}"#)
}

fn reservoir(pressure: f64) -> String {
    format!(r#"type="stagnation-inflow",total_pressure={pressure},total_temperature=300"#)
}

fn piston(speed: f64) -> String {
    format!(r#"type="subsonic-inflow",temperature=300,velocity=[{speed},0,0]"#)
}

/// The pressure over 1 bar and the speed over [`SOUND`], in the mean over the cells in this range.
fn state(run: &Run, cells: std::ops::Range<usize>) -> [f64; 2] {
    let (pressures, velocities, count) = (run.field("pressure"), run.velocity(), cells.len() as f64);
    let sums = cells.fold([0.0; 2], |[p, u], cell| [p + pressures[cell] / 1e5, u + velocities[cell][0] / SOUND]);
    sums.map(|sum| sum / count)
}

/// The wave that `xmax` sends into a stream, for each way in which that can meet each kind of boundary.
#[test]
fn each_boundary_sends_the_wave_of_its_riemann_problem() {
    let folder = Folder::with_case(PIPE);
    // The speed behind a wave that takes the stream to this pressure.
    let behind =
        |mach: f64, pressure: f64| [pressure, mach - root([-5.0, 9.0], |slowing| piston_pressure(slowing) - pressure)];
    let stopped = |mach: f64, end: f64| [piston_pressure(mach - end), end];
    // Gas from a reservoir at 300 K, against the wave that it drives.
    let drawn = |mach: f64, total: f64| {
        let pressure = |speed: f64| total * (1.0 - 0.2 * speed * speed).powf(3.5);
        stopped(mach, -root([0.0, 0.91], |speed| piston_pressure(mach + speed) - pressure(speed)))
    };
    let mut cases = vec![
        (2.0, outflow(8e5), behind(2.0, 8.0)),
        (2.0, outflow(4e5), [1.0, 2.0]),
        (2.0, outflow(1e4), [1.0, 2.0]),
        (0.5, outflow(1.5e5), behind(0.5, 1.5)),
        (0.2, outflow(6e4), behind(0.2, 0.6)),
        (0.0, outflow(2e5), drawn(0.0, 2.0)),
        (2.0, reservoir(8e5), behind(2.0, 8.0)),
        (2.0, reservoir(1e5), [1.0, 2.0]),
        (0.0, reservoir(6e4), behind(0.0, 0.6)),
        (0.3, reservoir(3e5), drawn(0.3, 3.0)),
        (0.0, piston(-0.5 * SOUND), stopped(0.0, -0.5)),
        (0.0, piston(0.4 * SOUND), stopped(0.0, 0.4)),
        (2.0, piston(-0.1 * SOUND), stopped(2.0, -0.1)),
        (2.0, piston(1.5 * SOUND), [1.0, 2.0]),
    ];
    for mach in [2.0, 0.5, -0.5, -2.0] {
        cases.push((mach, r#"type="supersonic-outflow""#.to_owned(), [1.0, mach]));
    }
    for kind in ["far-field", "supersonic-inflow"] {
        // Like gases meet at the mean of their speeds.
        for (mach, outer) in [(2.0, 2.0), (2.0, -2.0), (0.0, -3.0), (0.5, -0.3), (0.0, 0.8), (-2.0, -2.4)] {
            cases.push((mach, whole(kind, 1e5, outer * SOUND), stopped(mach, 0.5 * (mach + outer))));
        }
        cases.push((3.0, whole(kind, 1e5, SOUND), [1.0, 3.0]));
    }
    for (mach, end, [pressure, speed]) in cases {
        let run = pipe(&folder, mach * SOUND, [&whole("far-field", 1e5, mach * SOUND), &end], "end=0.9e-3");
        // Gas that enters supersonically has a wave of its own, which is carried some way in.
        let cells = match () {
            _ if mach == 0.0 && speed == -1.5 => 40..60,
            _ if mach == -2.0 && speed == -2.2 => 20..50,
            _ => 94..99,
        };
        let found = state(&run, cells);
        close(&format!("pressure at Mach {mach}, {end}"), found[0], pressure, 0.02);
        at_most("speed", found[1] - speed, 0.02);
    }
}

#[test]
fn an_outflow_chokes_and_so_does_suction() {
    let folder = Folder::with_case(PIPE);
    for end in [outflow(1e3), reservoir(1e3), piston(3.0 * SOUND), whole("far-field", 1e3, 0.0)] {
        let run = pipe(&folder, 0.0, [r#"type="slip-wall""#, &end], "end=2e-3");
        let flux = number(&run.summary["outflows"]["xmax"]["mass"]);
        close(&end, flux, 1e5 / (287.0 * 300.0) * SOUND * (2.0_f64 / 2.4).powi(6), 0.005);
    }
}

#[test]
fn an_inlet_unstarts_and_says_so() {
    let folder = Folder::with_case(PIPE);
    for (kind, time) in
        [("far-field", "end=8e-3"), ("supersonic-inflow", "end=8e-3"), ("far-field", r#"scheme="implicit",end=8e-3"#)]
    {
        let run = pipe(&folder, 700.0, [&whole(kind, 1e5, 700.0), r#"type="slip-wall""#], time);
        let exact = 1e5 * piston_pressure(700.0 / SOUND);
        at_most(kind, greatest(run.field("pressure").iter().map(|pressure| pressure / exact - 1.0)), 0.01);
        assert_eq!(run.warnings.contains("`xmin` has unstarted"), kind == "supersonic-inflow", "{}", run.warnings);
    }
}

#[test]
fn a_back_pressure_drives_a_shock_upstream() {
    let folder = Folder::with_case(PIPE);
    let run = pipe(&folder, 700.0, [&whole("supersonic-inflow", 1e5, 700.0), &outflow(8e5)], "end=2e-3");
    let front = run.field("pressure").iter().position(|&pressure| pressure > 4.5e5).unwrap() as f64 / 100.0;
    at_most("place of the shock", front - (1.0 + 2e-3 * (700.0 - SOUND * 7.0_f64.sqrt())), 0.01);
}

#[test]
fn reversed_flow_comes_from_a_reservoir_and_makes_no_energy() {
    let folder = Folder::with_case(PIPE);
    for time in ["end=0.2", r#"scheme="steady""#] {
        let run = pipe(&folder, 0.0, [&outflow(9e4), &outflow(1e5)], time);
        let (mach, temperature) = (run.field("mach")[50], run.field("temperature")[50]);
        close("Mach number", mach, isentropic_mach(0.9), 1e-3);
        close("total temperature", temperature * (1.0 + 0.2 * mach * mach), 300.0, 1e-3);
    }
}

#[test]
fn a_boundary_that_does_not_suit_its_flow_is_named() {
    let folder = Folder::with_case(PIPE);
    let slow = pipe(&folder, 100.0, [&whole("supersonic-inflow", 1.2e5, 100.0), &outflow(1e5)], "end=1.5e-3");
    assert!(slow.warnings.contains("`xmin` is given a state at Mach 0.288"), "{}", slow.warnings);
    let met = root([0.0, 1.0], |mach| piston_pressure(mach) - 1.2 * piston_pressure(-mach));
    close("pressure", state(&slow, 5..10)[0], piston_pressure(met), 1e-3);
    let fast = pipe(&folder, 700.0, [&piston(700.0), &outflow(1e5)], "steps=1");
    assert!(fast.warnings.contains("`xmin` is given a velocity at Mach 2.02"), "{}", fast.warnings);
    let reversed = pipe(&folder, 100.0, [r#"type="supersonic-outflow""#, &outflow(1e5)], "steps=1");
    assert!(reversed.warnings.contains("`xmin` lets gas in"), "{}", reversed.warnings);
}

/// A viscous blast and a pair of vortices, on a mesh whose lines meet the plane at a slant.
#[test]
fn a_plane_of_symmetry_gives_the_flow_of_the_whole_domain() {
    let folder = Folder::with_case(
        r#"
mesh = { box = { min = [0, -1, 0], max = [1, 1, 1], cells = [12, 24, 1] }, periodic = ["x", "z"], warp = ["x + 0.1 * abs(y)", "y", "z"] }
gas = { model = "ideal", gas_constant = 1, viscosity = 0.003 }
initial = { density = "1 + 0.3 * cos(3 * y)", pressure = "1 + 4 * exp(-30 * ((x - 0.5)^2 + y^2))", velocity = ["0.4 * cos(pi * y)", "0.5 * sin(pi * y) * sin(2 * pi * x)", 0] }
boundary = { ymin = { type = "symmetry" }, ymax = { type = "symmetry" } }
time = { end = 0.3, step = 0.005 }
"#,
    );
    let fluxes =
        ["kec-local", "kec4", "kec2", "roe", "steger-warming", "ausm"].map(|flux| format!("numerics.flux={flux}"));
    let others = ["numerics={flux=\"roe\",limiter=\"smooth\"}", "turbulence.model=smagorinsky"].map(str::to_owned);
    for settings in fluxes.into_iter().chain(others) {
        let all = folder.run("case.toml", &settings);
        let half = folder.run("case.toml", &format!("{settings} mesh.box.min=[0,0,0] mesh.box.cells=[12,12,1]"));
        for name in ["pressure", "density", "velocity"] {
            let whole = all.field(name);
            at_most(&format!("{settings}: {name}"), mismatch(&half.field(name), &whole[whole.len() / 2..]), 5e-7);
        }
    }
}
