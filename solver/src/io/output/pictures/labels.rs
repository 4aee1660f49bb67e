//! The words on a picture.

use crate::io::output::units::unit_of;
use crate::io::solution::Field;
use evm_support::cli::significant;
use evm_support::plot::Quantity;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

/// The field or column with this `name`, in words and with its unit.
pub(crate) fn quantity(name: &str, known: &[Field]) -> Quantity {
    let words = match name.split_once('_') {
        Some(("Y", species)) => format!("mass fraction of {species}"),
        Some(("X", species)) => format!("mole fraction of {species}"),
        _ => {
            let name = name.replace("y_plus", "y⁺").replace("oh_plif", "OH-PLIF signal");
            Vec::from_iter(name.split('_').map(|word| if word == "mach" { "Mach number" } else { word })).join(" ")
        }
    };
    Quantity::new(&words, &unit_of(name, known))
}

/// In the unit that suits the `latest` time of the picture; s. Empty for a steady run, which has no time.
pub(crate) fn moment(time: f64, latest: f64) -> String {
    let (unit, size) = [("s", 1.0), ("ms", 1e-3)].into_iter().find(|unit| latest >= unit.1).unwrap_or(("µs", 1e-6));
    if latest == 0.0 { String::new() } else { format!("t = {} {unit}", significant(time / size, 4)) }
}

/// The name of each folder or file, with as many of the folders above it as tell them apart.
pub(crate) fn run_names(paths: &[&Path]) -> Vec<String> {
    let whole = |path: &Path| {
        let path = if path.file_name().is_some() { std::path::absolute(path) } else { path.canonicalize() };
        path.map(|path| if path.is_file() { path.with_extension("") } else { path }).unwrap_or_default()
    };
    let paths = Vec::from_iter(paths.iter().map(|path| whole(path)));
    let ends = |depth: usize| {
        let end = |path: &PathBuf| PathBuf::from_iter(path.iter().skip(path.iter().count().saturating_sub(depth)));
        Vec::from_iter(paths.iter().map(|path| end(path).display().to_string()))
    };
    let distinct = (1..8).map(ends).find(|names| BTreeSet::from_iter(names).len() == names.len());
    distinct.unwrap_or_else(|| (1..).zip(ends(1)).map(|(number, name)| format!("{name} ({number})")).collect())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_have_the_shortest_names_that_differ() {
        let names = |paths: [&str; 2]| run_names(&paths.map(Path::new));
        assert_eq!(names(["results/coarse/", "fine.2"]), ["coarse", "fine.2"]);
        assert_eq!(names(["a/evm", "b/evm"]), ["a/evm", "b/evm"]);
        assert_eq!(names(["a", "a"]), ["a (1)", "a (2)"]);
    }
}
