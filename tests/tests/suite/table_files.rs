//! Table files: they stand alone, survive an interruption, and are refused if damaged.

use crate::harness::*;

const STATE: &str = "--z 0.03 --temperature 1300 --pressure 1e5";

fn with_table() -> Folder {
    let folder = Folder::new();
    folder.write("spec.toml", SMALL).tablegen("build spec.toml --out t.h5");
    folder
}

#[test]
fn a_table_needs_no_other_file() {
    let folder = Folder::new();
    std::fs::copy(shipped("mechanisms/built-in/burke2012.yaml"), folder.path("own.yaml")).unwrap();
    folder.write("spec.toml", SMALL.replace("burke2012", "own.yaml")).tablegen("build spec.toml --out t.h5");
    ["own.yaml", "spec.toml"].iter().for_each(|name| std::fs::remove_file(folder.path(name)).unwrap());
    assert_eq!(folder.tablegen("verify t.h5 --samples 10")["failed"], 0);
    assert_eq!(folder.tablegen("info t.h5")["species"].as_array().unwrap().len(), 9);
}

#[test]
fn a_table_of_format_version_1_opens_whole() {
    let (folder, table) = (Folder::new(), shipped("tests/fixtures/table-version-1.h5"));
    let expected: serde_json::Value =
        serde_json::from_str(include_str!("../../fixtures/table-version-1.json")).unwrap();
    let found = folder.tablegen(&format!("lookup {table} {STATE} --tau 0.6"));
    for key in ["/zeta", "/temperature", "/mass_fractions/OH", "/zeta_derivatives/z"] {
        close(key, number(found.pointer(key).unwrap()), number(expected.pointer(key).unwrap()), 1e-6);
    }
}

#[test]
fn a_table_of_format_version_2_opens_whole() {
    let path = shipped("tests/fixtures/table-version-2.h5");
    let table = evm_tablegen::Table::open(path).unwrap();
    let (manifold, state) = (table.manifold().unwrap(), table.unburnt_state(0.02, 1300.0, 8e4).unwrap());
    let (reaction, mut gas) = (manifold.reaction(state, [0.002, 1e-4], 1000.0), [0.0; 9]);
    manifold.mass_fractions(state, [0.002, 1e-4], 1000.0, 0, &mut gas);
    let found =
        [reaction.rates[0], reaction.rates[1], reaction.point.temperature, gas[3], table.lookup(state, 0.6).zeta];
    let stored = [823.144_91, 46.516_507, 1_301.672_2, 8.125_523e-5, 68_283.496];
    found.into_iter().zip(stored).for_each(|(found, stored)| close("value", found, stored, 1e-6));
}

#[test]
fn an_existing_file_is_replaced_only_on_request() {
    let folder = with_table();
    folder.fails(TABLEGEN, "build spec.toml --out t.h5", 2, &["already exists", "--overwrite"]);
    folder.tablegen("build spec.toml --out t.h5 --overwrite");
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 2);
}

#[test]
fn a_killed_build_resumes_and_gives_the_same_table() {
    let (folder, build) = (Folder::new(), "build spec.toml --set axes.energy.nodes=120 --threads 1 --out");
    folder.write("spec.toml", SMALL).tablegen(&format!("{build} whole.h5"));
    let mut child =
        folder.command(TABLEGEN, &format!("{build} t.h5")).stdout(std::process::Stdio::null()).spawn().unwrap();
    while folder.path("t.h5.resume").metadata().map_or(0, |found| found.len()) < 200_000
        && child.try_wait().unwrap().is_none()
    {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    child.kill().unwrap();
    child.wait().unwrap();
    assert!(!folder.path("t.h5").exists());
    let journal = std::fs::read(folder.path("t.h5.resume")).unwrap();
    folder.write("t.h5.resume", &journal[..journal.len() - 100]);
    let resumed = number(&folder.tablegen(&format!("{build} t.h5"))["resumed"]);
    assert!(resumed > 0.0 && resumed < 120.0 * 44.0);
    assert!(std::fs::read(folder.path("t.h5")).unwrap() == std::fs::read(folder.path("whole.h5")).unwrap());
    // The journal of another specification is not used.
    assert_eq!(
        folder.write("u.h5.resume", journal).tablegen(&format!("{build} u.h5 --set manifold.chi=1e4"))["resumed"],
        0
    );
}

#[test]
fn damage_anywhere_is_refused_or_harmless() {
    let folder = with_table();
    let (whole, expected) =
        (std::fs::read(folder.path("t.h5")).unwrap(), folder.tablegen(&format!("ignite t.h5 {STATE}")));
    for length in [0, 7, 100, whole.len() / 2, whole.len() - 1] {
        folder.write("cut.h5", &whole[..length]).fails(TABLEGEN, &format!("ignite cut.h5 {STATE}"), 2, &["cut.h5"]);
    }
    let places = (0..whole.len())
        .step_by(whole.len() / 40)
        .chain((0..4000).step_by(37))
        .chain((whole.len() - 4000..whole.len()).step_by(37));
    for place in places {
        let mut damaged = whole.clone();
        damaged[place] ^= 0x5a;
        let output = folder.write("bad.h5", damaged).output(TABLEGEN, &format!("ignite bad.h5 {STATE} --json"));
        let is_harmless =
            output.status.success() && serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap() == expected;
        assert!(
            is_harmless || output.status.code() == Some(2),
            "byte {place}: {}",
            String::from_utf8_lossy(&output.stderr)
        );
    }
}

#[test]
fn a_newer_format_or_another_kind_of_file_is_named() {
    let folder = Folder::new();
    let newer = |root: &evm_support::hdf5::Group| {
        root.text_attribute("format", "evm-table").and(root.number_attribute("format_version", 99_i64))
    };
    evm_support::hdf5::write(&folder.path("newer.h5"), newer).unwrap();
    folder.fails(TABLEGEN, "info newer.h5", 2, &["format version 99", "newer evm-les"]);
    evm_support::hdf5::write(&folder.path("other.h5"), |root| root.text_attribute("title", "wind")).unwrap();
    folder.fails(TABLEGEN, "info other.h5", 2, &["not an EVM table"]);
}

#[test]
fn a_table_too_large_for_memory_is_refused_with_its_size() {
    let huge = "--set axes.energy.nodes=9000 --set axes.density.nodes=9000 --set axes.evolution.nodes=1000";
    let folder = Folder::new();
    folder.write("spec.toml", SMALL).fails(
        TABLEGEN,
        &format!("build spec.toml --out t.h5 {huge}"),
        2,
        &["needs 35640.0 GB"],
    );
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
}

#[test]
fn a_table_that_does_not_match_the_case_is_refused() {
    let folder = with_table();
    let case = std::fs::read_to_string(shipped("cases/ignition-box/box.toml")).unwrap();
    folder
        .write("case.toml", case.replace("[gas]", "[gas]\ntable = \"t.h5\"").replace("hydrogen-air.toml", "spec.toml"));
    folder.run("case.toml", "time.steps=1");
    folder.write("spec.toml", format!("{SMALL}[manifold]\nchi = 1e4"));
    folder.fails(SOLVER, "run case.toml", 2, &["does not match", "χ", "case.toml:"]);
    folder.write("spec.toml", SMALL.replace("H2:1", "H2:1, N2:1"));
    folder.fails(SOLVER, "run case.toml", 2, &["does not match", "streams"]);
}
