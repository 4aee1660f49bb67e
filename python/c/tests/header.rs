//! The header is what the source generates, and the Fortran module has all that it declares.

use std::path::Path;

fn generated() -> String {
    let (folder, mut text) = (Path::new(env!("CARGO_MANIFEST_DIR")), Vec::new());
    let config = cbindgen::Config::from_file(folder.join("cbindgen.toml")).unwrap();
    cbindgen::Builder::new()
        .with_config(config)
        .with_src(folder.join("src/lib.rs"))
        .generate()
        .unwrap()
        .write(&mut text);
    String::from_utf8(text).unwrap()
}

#[test]
fn the_header_is_that_of_the_source() {
    let path = concat!(env!("CARGO_MANIFEST_DIR"), "/include/evm_les.h");
    if std::env::var_os("EVM_WRITE_HEADER").is_some() {
        std::fs::write(path, generated()).unwrap();
    }
    assert!(std::fs::read_to_string(path).unwrap() == generated(), "run this test with EVM_WRITE_HEADER=1");
}

#[test]
fn the_fortran_module_has_every_function_and_constant() {
    let (module, mut checked) = (include_str!("../include/evm_les.f90"), 0);
    for line in generated().lines().filter(|line| !line.starts_with(['/', ' '])) {
        let declared = match (Vec::from_iter(line.split(' ')).as_slice(), line.split_once('(')) {
            (["#define", name, value], _) => format!("{} = {value}", name.to_lowercase()),
            (_, Some((start, _))) => format!(" {}(", start.rsplit([' ', '*']).next().unwrap()),
            _ => continue,
        };
        assert!(module.contains(&declared), "{declared}");
        checked += 1;
    }
    assert!(checked > 20, "{checked}");
}
