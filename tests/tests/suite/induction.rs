//! The ways to leave τ = 0.

use crate::harness::*;

const FINER: &str = "--set axes.energy.nodes=30 --set axes.mixture_fraction.nodes=25";
const STATES: [(f64, f64, f64); 3] = [(0.0284, 1230.0, 9e4), (0.012, 1620.0, 1.4e5), (0.061, 1075.0, 6e4)];

fn delay(folder: &Folder, (z, temperature, pressure): (f64, f64, f64)) -> f64 {
    number(
        &folder.tablegen(&format!("ignite t.h5 --z {z} --temperature {temperature} --pressure {pressure}"))["t_half"],
    )
}

/// The mole fractions of hydrogen and oxygen.
fn mole_fractions(z: f64) -> [f64; 2] {
    let fuel = z / 2.016 / (z / 2.016 + (1.0 - z) / 28.85064);
    [fuel, 0.21 * (1.0 - fuel)]
}

#[test]
fn relaxation_follows_the_reactor_with_chi() {
    let folder = Folder::new();
    folder.write("spec.toml", SMALL).tablegen(&format!(
        "build spec.toml --out t.h5 {FINER} --set manifold.induction=relaxation --set axes.evolution.nodes=59"
    ));
    for state @ (z, temperature, pressure) in STATES {
        let reactor =
            folder.tablegen(&format!("reactor spec.toml --z {z} --temperature {temperature} --pressure {pressure}"));
        close("delay", delay(&folder, state), number(&reactor["t_half"]), 0.03);
    }
}

/// At 700 K a closed reactor breeds no radicals, but a flame brings its own.
#[test]
fn a_flame_lets_product_multiply_in_cool_gas_and_keeps_the_delay() {
    let folder = Folder::new();
    let build = format!(
        "build spec.toml {FINER} --set axes.energy.min=2e5 --set axes.density.nodes=8 --set axes.evolution.nodes=59"
    );
    folder.write("spec.toml", SMALL).tablegen(&format!("{build} --out closed.h5"));
    assert_eq!(folder.tablegen(&format!("{build} --out t.h5 --set manifold.flame=true"))["failed"], 0);
    for state @ (z, temperature, pressure) in STATES {
        let state_flags = format!("--z {z} --temperature {temperature} --pressure {pressure}");
        let reactor = folder.tablegen(&format!("reactor spec.toml {state_flags} --set manifold.chi=0"));
        close("delay", delay(&folder, state), number(&reactor["t_half"]), 0.05);
    }
    let cool = "--z 0.0284 --temperature 700 --pressure 1e5";
    let [[closed, closed_late], [flame, flame_late]] = ["closed.h5", "t.h5"].map(|table| {
        [0.01, 0.95].map(|tau| number(&folder.tablegen(&format!("lookup {table} {cool} --tau {tau}"))["zeta"]))
    });
    assert!(flame > 100.0 * closed && flame_late == closed_late, "{flame} against {closed}");
    assert!(folder.tablegen(&format!("ignite t.h5 {cool}"))["t_half"].as_f64().is_none_or(|delay| delay > 1.0));
}

/// The factors give delays far longer, and far shorter, than those of kinetics.
#[test]
fn a_correlation_sets_the_delay() {
    for factor in [3e-7, 1e-10] {
        let folder = Folder::new();
        let correlation = format!(
            "[manifold.correlation]\nfactor = {factor}\nactivation_temperature = 12000\noxygen_exponent = -0.8\nfuel_exponent = 0.2"
        );
        folder
            .write("spec.toml", format!("{SMALL}{correlation}"))
            .tablegen(&format!("build spec.toml --out t.h5 {FINER}"));
        for state @ (z, temperature, pressure) in STATES {
            let [fuel, oxygen] = mole_fractions(z).map(|fraction| fraction * pressure / (8.314_462 * temperature));
            close(
                "delay",
                delay(&folder, state),
                factor * (12000.0 / temperature).exp() * oxygen.powf(-0.8) * fuel.powf(0.2),
                0.03,
            );
        }
    }
}

fn law(temperature: f64, pressure: f64, oxygen: f64) -> f64 {
    2e-9 * (11_000.0 / temperature).exp() * (pressure / 101_325.0).powf(-0.7) * oxygen.powf(-0.5)
}

/// Made-up measurements, each once 10% above the law and once as far below.
fn measurements() -> String {
    let points = [(1100.0, 1.0, 0.05), (1250.5, 2.5, 0.05), (1400.0, 1.0, 0.2), (1550.0, 8.0, 0.1), (1700.0, 3.0, 0.2)];
    let row = |(t, atm, oxygen): (f64, f64, f64), scatter: f64| {
        format!("{t},{atm},{oxygen},{}\n", 1e6 * scatter * law(t, atm * 101_325.0, oxygen))
    };
    points.into_iter().fold("T [K],p (atm),oxygen,delay (µs)\n".to_owned(), |text, point| {
        text + &row(point, 1.1) + &row(point, 1.0 / 1.1)
    })
}

fn with_measurements(contents: impl AsRef<[u8]>) -> Folder {
    let folder = Folder::new();
    folder
        .write("spec.toml", format!("{SMALL}[manifold]\nmeasurements = \"delays.csv\""))
        .write("delays.csv", contents);
    folder
}

#[test]
fn measured_delays_are_fitted_and_the_fit_is_judged() {
    let folder = with_measurements(measurements());
    let fit = &folder.tablegen(&format!("build spec.toml --out t.h5 {FINER}"))["induction"]["fit"];
    close("scatter", number(&fit["rms_factor"]), 1.1, 1e-9);
    for state @ (z, temperature, pressure) in STATES {
        close("delay", delay(&folder, state), law(temperature, pressure, mole_fractions(z)[1]), 0.03);
    }
}

#[test]
fn a_spreadsheet_gives_the_same_fit() {
    let result = |contents: Vec<u8>| {
        with_measurements(contents).tablegen("reactor spec.toml --z 0.03 --temperature 1300 --pressure 1e5")["correlated_delay"].clone()
    };
    let european = format!(
        "Shock tube, second series;;;\r\n;;;\r\n{}",
        measurements().replace(',', ";").replace('.', ",").replace('\n', "\r\n")
    );
    let utf16 = format!("\u{feff}{}", european.replace(';', "\t")).encode_utf16().flat_map(u16::to_le_bytes).collect();
    let latin1 = european.chars().map(|c| c as u8).collect();
    let quoted: String = european.lines().map(|line| format!("\"{}\"\n", line.replace(';', "\",\""))).collect();
    for contents in [utf16, latin1, quoted.into_bytes(), european.into_bytes()] {
        assert_eq!(result(contents), result(measurements().into_bytes()));
    }
}

#[test]
fn a_faulty_sheet_is_told_its_cause() {
    let faults: [(String, &[&str]); 6] = [
        (measurements().replace('.', ","), &["delays.csv:2", "decimal commas"]),
        (measurements().replace(" (µs)", ""), &["delays.csv:2", "name another unit"]),
        (measurements().replace("(atm)", "(psi)"), &["delays.csv:1", "unit of `p (psi)`"]),
        (measurements().replace("1400", "n/a"), &["delays.csv:6", "delays.csv:7", "not a number"]),
        (measurements().replace("T [K]", "x"), &["headings"]),
        ("T,delay\n1000,1e-3\n1000,2e-3\n1000,3e-3".to_owned(), &["range of temperatures"]),
    ];
    for (text, expected) in faults {
        with_measurements(text).fails(TABLEGEN, "build spec.toml --out t.h5", 2, expected);
    }
}
