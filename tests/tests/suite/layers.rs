//! The solver's imports point one way: down its layers, and with no cycle among the modules of any folder.

use crate::harness::shipped;
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

/// Each layer, with those that it may use.
const LAYERS: [(&str, &[&str]); 6] = [
    ("domain", &[]),
    ("physics", &["domain"]),
    ("io", &["domain"]),
    ("compressible", &["domain", "physics", "io"]),
    ("incompressible", &["domain", "physics", "io"]),
    ("driver", &["domain", "physics", "io", "compressible", "incompressible"]),
];

type Module = Vec<String>;

/// The code of each module below a `folder`, without its comments and its tests.
fn read_modules(folder: &Path, parent: &[String], all: &mut BTreeMap<Module, String>) {
    for path in std::fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        let name = path.file_stem().unwrap().to_string_lossy().into_owned();
        let module = if name == "mod" { parent.to_vec() } else { [parent, &[name]].concat() };
        if path.is_dir() {
            read_modules(&path, &module, all);
        } else if !parent.is_empty() {
            let text = std::fs::read_to_string(path).unwrap();
            let lines = text.split("#[cfg(test)]\nmod ").next().unwrap().lines();
            all.insert(module, lines.map(|line| line.split("//").next().unwrap()).collect::<Vec<_>>().join(" "));
        }
    }
}

/// Adds the paths at the start of `text`, such as `a::{b, c::d}`, to a `prefix`. Returns what follows them.
fn read_paths<'a>(mut text: &'a str, mut prefix: Module, paths: &mut Vec<Module>) -> &'a str {
    loop {
        text = text.trim_start();
        if let Some(mut rest) = text.strip_prefix('{') {
            loop {
                rest = read_paths(rest, prefix.clone(), paths);
                let end = rest.find([',', '}']).unwrap();
                if rest[end..].starts_with('}') {
                    return &rest[end + 1..];
                }
                rest = &rest[end + 1..];
            }
        }
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        match word {
            "crate" => prefix.clear(),
            "super" => drop(prefix.pop()),
            _ => prefix.push(word.to_owned()),
        }
        let Some(rest) = rest.strip_prefix("::") else {
            paths.push(prefix);
            return rest;
        };
        text = rest;
    }
}

/// Every path from `crate` or `super` in the code of a module.
fn imports(module: &Module, mut code: &str) -> Vec<Module> {
    let mut paths = Vec::new();
    while let Some(start) = ["crate::", "super::"].into_iter().filter_map(|root| code.find(root)).min() {
        code = read_paths(&code[start..], module.clone(), &mut paths);
    }
    paths
}

/// For each module, those of its own folder that it, or anything inside it, uses.
fn sibling_graph(modules: &BTreeMap<Module, String>) -> BTreeMap<Module, BTreeSet<Module>> {
    let mut graph: BTreeMap<Module, BTreeSet<Module>> = BTreeMap::new();
    for (module, code) in modules {
        for path in imports(module, code) {
            let shared = module.iter().zip(&path).take_while(|(a, b)| a == b).count();
            // A name at the top is a layer, or else what the library exports from its highest one.
            let is_module = |path: &[String]| shared == 0 || modules.contains_key(path);
            if shared < module.len().min(path.len()) && is_module(&path[..=shared]) {
                graph.entry(module[..=shared].to_vec()).or_default().insert(path[..=shared].to_vec());
            }
        }
    }
    graph
}

/// The modules that lie on a cycle, or lead to one.
fn in_cycles(mut graph: BTreeMap<Module, BTreeSet<Module>>) -> Vec<String> {
    while let Some(leaf) = graph.keys().find(|module| graph[*module].iter().all(|used| !graph.contains_key(used))) {
        graph.remove(&leaf.clone());
    }
    graph.keys().map(|module| module.join("::")).collect()
}

fn solver() -> BTreeMap<Module, BTreeSet<Module>> {
    let mut modules = BTreeMap::new();
    read_modules(Path::new(&shipped("solver/src")), &[], &mut modules);
    let tops = BTreeSet::from_iter(modules.keys().map(|module| module[0].as_str()));
    assert_eq!(tops, BTreeSet::from(LAYERS.map(|layer| layer.0)));
    sibling_graph(&modules)
}

#[test]
fn each_layer_uses_only_those_below_it() {
    let graph = solver();
    for (layer, below) in LAYERS {
        let used = graph.get(&vec![layer.to_owned()]).into_iter().flatten().map(|module| module[0].as_str());
        assert_eq!(BTreeSet::from_iter(used), BTreeSet::from_iter(below.iter().copied()), "what `{layer}` uses");
    }
}

#[test]
fn no_folder_has_a_cycle() {
    assert_eq!(in_cycles(solver()), [""; 0]);
}

#[test]
fn a_cycle_is_found_however_it_is_written() {
    let cycles = |of_c: &str| {
        let code = [("a b", "use super::{x, c::{self, D as E},};"), ("a c", of_c), ("a x", ""), ("a c y", "")];
        let modules = code.map(|(module, code)| (module.split(' ').map(str::to_owned).collect(), code.to_owned()));
        in_cycles(sibling_graph(&BTreeMap::from(modules)))
    };
    assert_eq!(cycles("use super::x::Y; use crate::a::c::y::Z;"), [""; 0]);
    for import in ["use super::b::F;", "fn f() { crate::a::b::g() }", "use crate::{a::{x, b}};"] {
        assert_eq!(cycles(import), ["a::b", "a::c"], "{import}");
    }
}
