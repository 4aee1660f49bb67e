//! The readers of mesh files.

use crate::harness::*;
use crate::mesh_writers::{Cube, Encoding, Filling, plot3d};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};
use serde_json::{Value, json};

const ENCODINGS: [Encoding; 3] = [Encoding::Text, Encoding::Little, Encoding::Big];
const MAP: &str =
    "# blocks\n2\n1 3 4 5\n2 3 4 5\n'inlet' 1 3 1 4 1 5\nwall 1 5 1 5 1 2\nONE_TO_ONE 1 1 1 3 1 4 1 2 1 3 1 4 FALSE\n";

fn report(folder: &Folder, arguments: &str) -> Value {
    folder.succeed(SOLVER, &format!("mesh {arguments}")).0
}

/// The cube in every unstructured format.
fn files(cube: &Cube) -> Vec<Vec<u8>> {
    let folder = Folder::new();
    let cgns = |has_vertices: bool| {
        cube.cgns(&folder.path("cube.cgns"), has_vertices);
        std::fs::read(folder.path("cube.cgns")).unwrap()
    };
    let gmsh = [false, true].into_iter().flat_map(|version| ENCODINGS.map(|encoding| cube.gmsh(version, encoding)));
    gmsh.chain([cube.su2(), cgns(false), cgns(true)]).collect()
}

#[test]
fn every_format_gives_the_same_cube() {
    let (folder, cube) = (Folder::new(), Cube::new(3, Filling::Mixed, 0.2));
    let windows = String::from_utf8(cube.su2()).unwrap().replace('\n', "\r\n");
    let utf16 = format!("\u{feff}{windows}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for file in files(&cube).into_iter().chain([utf16, format!("\u{feff}{windows}").into_bytes()]) {
        let found = report(folder.write("cube", file), "cube --set mesh.scale=0.1");
        assert_eq!(found["shapes"], json!({"pyramids": 54, "prisms": 18, "hexahedra": 9}));
        assert_eq!((&found["boundaries"]["inlet"], &found["quality"]["inverted_cells"]), (&9.into(), &0.into()));
        close("volume", number(&found["volume"]), 1e-3, 1e-13);
        close("area", found["areas"].as_object().unwrap().values().map(number).sum(), 0.06, 1e-13);
    }
}

#[test]
fn plot3d_blocks_are_joined_in_every_layout() {
    let folder = Folder::new();
    for (dimension, encoding) in
        [2, 3].into_iter().flat_map(|dimension| ENCODINGS.map(|encoding| (dimension, encoding)))
    {
        for (width, has_records) in [(8, false), (4, false), (8, true), (4, true)] {
            let file = plot3d(dimension, encoding, width, has_records && encoding != Encoding::Text);
            let found = report(folder.write("cube.xyz", file), "cube.xyz");
            assert_eq!(found["cells"], [12, 48][dimension - 2]);
            assert_eq!(found["boundaries"].as_object().unwrap().len(), 4 * dimension - 2, "{found}");
            assert_eq!(found["quality"]["inverted_cells"], 0);
            close("volume", number(&found["volume"]), 1.0, 1e-13);
        }
    }
    let fortran = "2, 2\n0.0D0 2.0d0 0.0 2.0\n2*0.0 2*1.5\n4*1\n";
    assert_eq!(report(folder.write("square.x", fortran), "square.x")["volume"], 3.0);
}

#[test]
fn a_neutral_map_names_boundaries_and_declares_periods() {
    let folder = Folder::new();
    let found =
        report(folder.write("cube.xyz", plot3d(3, Encoding::Text, 8, false)).write("cube.nmf", MAP), "cube.xyz");
    close("inlet", number(&found["areas"]["inlet"]), 1.0, 1e-14);
    close("wall", number(&found["areas"]["wall"]), 0.25, 1e-14);
    assert_eq!(found["declared_periods"].as_array().unwrap().len(), 1);
    folder.write("cube.nmf", MAP.replace("1 4 1 5", "1 4 1 6"));
    folder.fails(SOLVER, "mesh cube.xyz", 2, &["cube.nmf:5", "not within a block"]);
}

#[test]
fn inverted_cells_are_located() {
    let (folder, mut cube) = (Folder::new(), Cube::new(2, Filling::Tetrahedra, 0.0));
    cube.cells[5].swap(0, 1);
    let (found, warnings) = folder.write("cube.su2", cube.su2()).succeed(SOLVER, "mesh cube.su2");
    assert_eq!(found["quality"]["first_inverted"], json!([{"cell": 5, "position": [0.375, 0.125, 0.25]}]));
    assert!(warnings.contains("inverted"), "{warnings}");
    close("volume", number(&found["volume"]), 1.0, 1e-13);
    cube.points[13] = [1.2, 0.55, 0.43];
    folder.write("cube.su2", cube.su2()).fails(
        SOLVER,
        "mesh cube.su2",
        2,
        &["folds over", "cells are inverted", ", at ("],
    );
}

#[test]
fn files_that_cannot_be_read_are_told_apart() {
    let folder = Folder::new();
    let faults: [(&[u8], &[&str]); 9] = [
        (b"\xc0\xa8\xa3\xa9ADF Database Version", &["ADF", "cgnsconvert"]),
        (b"(0 \"Grid\")\n(2 3)\n", &["Fluent", "CGNS"]),
        (b"$MeshFormat\n4 0 8\n$EndMeshFormat\n", &["version 4 ", "msh41"]),
        (b"$MeshFormat\n2.2 0 8\n$EndMeshFormat\n$Nodes\n99999999999999\n", &["bad.msh:5", "no room for"]),
        (b"NDIME= 2\nNELEM= 1\n5 0 1 x\n", &["bad.msh:3", "found `x`"]),
        (b"NDIME= 2\nNELEM= 1\n5 0 1 7\nNPOIN= 1\n0 0\nNMARK= 0\n", &["has point 1"]),
        (b"1\n900000 900000 900000\n0.5\n", &["truncated"]),
        (b"1\n2 2\n4000000000*0.5\n", &["repeat count"]),
        (b"", &["is empty"]),
    ];
    for (file, expected) in faults {
        folder.write("bad.msh", file).fails(SOLVER, "mesh bad.msh", 2, expected);
    }
}

fn seeds() -> &'static [Vec<u8>] {
    static SEEDS: std::sync::OnceLock<Vec<Vec<u8>>> = std::sync::OnceLock::new();
    let grids = || [plot3d(3, Encoding::Text, 8, false), plot3d(3, Encoding::Big, 4, true)];
    SEEDS.get_or_init(|| files(&Cube::new(2, Filling::Mixed, 0.1)).into_iter().chain(grids()).collect())
}

proptest! {
    #![proptest_config(Config { cases: 400, rng_seed: RngSeed::Fixed(6), failure_persistence: None, ..Config::default() })]

    #[test]
    fn a_truncated_file_is_refused(seed in 0..seeds().len(), kept in 0.0..0.98) {
        let file = &seeds()[seed];
        Folder::new().write("cut.xyz", &file[..(kept * file.len() as f64) as usize]).fails(SOLVER, "mesh cut.xyz", 2, &["error"]);
    }

    #[test]
    fn a_damaged_file_is_read_or_refused(
        seed in 0..seeds().len(),
        changes in prop::collection::vec((0.0..1.0_f64, 0..6_usize, any::<u8>()), 1..4),
    ) {
        let mut file = seeds()[seed].clone();
        for (place, kind, byte) in changes {
            let at = (place * place * file.len() as f64) as usize;
            let any = [byte];
            let new = [&b"99999999999"[..], b"-", b"", b"nan", b"\x7f", &any][kind];
            file.splice(at..=at, new.iter().copied());
        }
        let output = Folder::new().write("bad.xyz", file).output(SOLVER, "mesh bad.xyz");
        prop_assert!(matches!(output.status.code(), Some(0 | 2)), "{}", String::from_utf8_lossy(&output.stderr));
    }
}
