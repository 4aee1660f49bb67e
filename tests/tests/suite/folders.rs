//! A run's folder: what gives way in it, and who may write to it.

use crate::harness::*;
use crate::restarts::{CASE, arguments};
use std::collections::BTreeSet;
use std::process::Stdio;

/// With [`CASE`], every kind of file.
const EVERYTHING: &str = r#"time.steps=40 statistics.homogeneous=["z"] output.pictures=true
output.slice=[{normal="z",csv=true,fields=["pressure"]}] output.spectrum=[{name="s",directions=["z"]}]
output.line=[{name="l",from=[0,0,0],to=[0.02,0,0]}]"#;

const USERS_FILES: [&str; 12] = [
    "final-notes.csv",
    "final-notes.txt",
    "final-sketch.png",
    "final-x2.csv",
    "stopped-why.csv",
    "wall-measured.csv",
    "wall-xmin.csv",
    "probe-rig.csv",
    "line-l-old.csv",
    "step-1.csv",
    "snapshots/step-0000001-notes.csv",
    "snapshots/step-7.vtkhdf",
];

fn files(folder: &Folder, out: &str) -> BTreeSet<String> {
    let of = |inner: &'static str| {
        let entries = std::fs::read_dir(folder.path(out).join(inner)).into_iter().flatten().flatten();
        let files = entries.filter(|entry| entry.path().is_file());
        files.map(move |entry| format!("{inner}{}", entry.file_name().to_string_lossy()))
    };
    of("").chain(of("snapshots/")).collect()
}

#[test]
fn only_what_a_run_wrote_is_deleted() {
    let folder = Folder::with_case(CASE);
    std::fs::create_dir_all(folder.path("out/snapshots")).unwrap();
    for name in USERS_FILES {
        folder.write(&format!("out/{name}"), "mine");
    }
    folder.succeed(SOLVER, &arguments("out", &format!("{EVERYTHING} checkpoint.wall_limit=1e-9")));
    assert!(files(&folder, "out").contains("stopped-z1.csv"));
    folder.succeed(SOLVER, &arguments("out", &format!("{EVERYTHING} --restart")));
    let whole = files(&folder, "out");
    assert!(whole.contains("spectrum-probe-p.csv") && !whole.iter().any(|name| name.starts_with("stopped-z")));
    assert_eq!(folder.succeed(SOLVER, "plot out").0["pictures"].to_string().matches("wall-").count(), 2);
    // The first release left no lock.
    std::fs::remove_file(folder.path("out/.lock")).unwrap();
    folder.write("case.toml", crate::convergence::WAVE);
    for (out, flag) in [("out", "--overwrite"), ("fresh", "")] {
        folder.succeed(SOLVER, &arguments(out, &format!("time.steps=1 output.pictures=false {flag}")));
    }
    let expected = files(&folder, "fresh").into_iter().chain(USERS_FILES.map(str::to_owned));
    assert_eq!(files(&folder, "out"), expected.collect());
    assert!(USERS_FILES.iter().all(|name| std::fs::read(folder.path("out").join(name)).unwrap() == b"mine"));
}

#[test]
fn a_file_with_the_name_of_a_result_is_not_replaced_unasked() {
    let folder = Folder::with_case(CASE);
    std::fs::create_dir(folder.path("out")).unwrap();
    folder.write("out/wall-ymin.csv", "mine").fails(
        SOLVER,
        &arguments("out", ""),
        2,
        &["wall-ymin.csv", "--overwrite"],
    );
    assert_eq!(files(&folder, "out").len(), 1);
}

#[test]
fn damaged_settings_cost_no_other_file() {
    let folder = Folder::with_case(CASE);
    folder.succeed(SOLVER, &arguments("out", "time.steps=1"));
    std::fs::create_dir(folder.path("out/probe-")).unwrap();
    folder.write("mine.csv", "mine");
    for settings in ["= =", "output = 3\nboundary = [1]", "output.probe = [{ name = '/../../mine' }, 4]"] {
        folder.write("out/settings-used.toml", settings).succeed(SOLVER, &arguments("out", "time.steps=1 --overwrite"));
        assert!(folder.path("mine.csv").exists());
    }
}

#[test]
fn a_second_run_is_refused_until_the_first_is_killed() {
    let folder = Folder::with_case(CASE);
    let mut first =
        folder.command(SOLVER, &arguments("out", "time.steps=100000000 output.snapshot_interval=1 --threads=1"));
    let mut first = first.stderr(Stdio::null()).spawn().unwrap();
    while !folder.path("out/checkpoint.h5").exists() && first.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    let others = ["", "--overwrite", "--restart"].map(|flag| folder.output(SOLVER, &arguments("out", flag)));
    first.kill().and_then(|()| first.wait()).unwrap();
    for other in others {
        let message = String::from_utf8_lossy(&other.stderr);
        assert!(other.status.code() == Some(2) && message.contains("another run is writing to `out`"), "{message}");
    }
    folder.succeed(SOLVER, &arguments("out", "time.steps=2 --restart"));
}

/// An MPI library would act on these variables itself.
#[cfg(not(feature = "mpi"))]
#[test]
fn a_launcher_of_separate_runs_is_refused_and_a_batch_script_is_not() {
    let launches = [
        ("SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=4 SLURM_PROCID=0", true),
        ("SLURM_NTASKS=4 SLURM_PROCID=3", true),
        ("PMI_SIZE=4", true),
        ("OMPI_COMM_WORLD_SIZE=4", true),
        ("SLURM_NTASKS=4 SLURM_PROCID=0", false),
        ("SLURM_NTASKS=4 SLURM_STEP_NUM_TASKS=1 SLURM_PROCID=0", false),
        ("SLURM_STEP_NUM_TASKS=4 SLURM_PTY_PORT=40000", false),
        ("SLURM_STEP_NUM_TASKS=4 PMI_SIZE=1", false),
        ("SLURM_STEP_NUM_TASKS=4 EVM_SEPARATE_RUNS=1", false),
    ];
    for (variables, is_refused) in launches {
        let folder = Folder::with_case(CASE);
        let mut command = folder.command(SOLVER, &arguments("out", "time.steps=1"));
        let output = command.envs(variables.split(' ').filter_map(|pair| pair.split_once('='))).output().unwrap();
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(if is_refused { 2 } else { 0 }), "{variables}: {message}");
        assert_eq!(message.contains("4 separate runs") && message.contains("--features mpi"), is_refused);
        assert_eq!(folder.path("out").exists(), !is_refused);
    }
}
