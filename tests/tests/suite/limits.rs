//! A disk or a memory that is too small.

use crate::failures::report_of;
use crate::harness::*;
use crate::restarts::{CASE, arguments, assert_same};
use std::process::Output;

/// Runs a program after a `ulimit` with this `limit`, and with a cache of its own.
fn limited(folder: &Folder, limit: &str, program: &str, arguments: &str) -> (Output, String) {
    let mut command = folder.command("sh", "-c");
    command.args([&format!("ulimit {limit}; exec \"$0\" \"$@\""), program]).args(arguments.split_whitespace());
    let output = command.env("EVM_CACHE_DIR", folder.path("cache")).output().unwrap();
    let messages = String::from_utf8_lossy(&output.stderr).into_owned();
    (output, messages)
}

/// A file stands where the snapshots are to go, so only they fail.
#[test]
fn a_snapshot_that_fails_leaves_a_checkpoint_of_its_step() {
    let folder = Folder::with_case(CASE);
    let settings = "time.step=2e-8 output.snapshot_interval=2e-7";
    folder.succeed(SOLVER, &arguments("broken", &format!("{settings} time.steps=3")));
    let rename = |from: &str, to: &str| std::fs::rename(folder.path(from), folder.path(to)).unwrap();
    rename("broken/snapshots", "kept");
    folder.write("broken/snapshots", "");
    let output = folder.output(SOLVER, &arguments("broken", &format!("{settings} --restart --json")));
    let (report, messages) = (report_of(&output), String::from_utf8_lossy(&output.stderr));
    assert!(report["steps"] == 10 && messages.contains("cannot write `broken/snapshots/step-0000010"), "{messages}");
    assert!(
        messages.contains("--restart") && !messages.contains("cfl") && !folder.path("broken/failed.vtkhdf").exists()
    );
    std::fs::remove_file(folder.path("broken/snapshots")).unwrap();
    rename("kept", "broken/snapshots");
    assert!(folder.succeed(SOLVER, &arguments("broken", &format!("{settings} --restart"))).1.contains("from step 10"));
    folder.succeed(SOLVER, &arguments("whole", settings));
    assert_same(&folder, ["whole", "broken"], "after a failed snapshot");
}

#[test]
fn a_limit_on_files_is_named_and_the_last_checkpoint_stands() {
    let folder = Folder::with_case(CASE);
    folder.write("small.toml", SMALL).succeed(SOLVER, &arguments("out", "time.steps=3"));
    let good = std::fs::read(folder.path("out/checkpoint.h5")).unwrap();
    let (output, messages) = limited(&folder, "-f 16", SOLVER, &arguments("out", "time.steps=500 --restart --json"));
    assert!(report_of(&output)["failure"].as_str().unwrap().contains("`ulimit -f` allows"), "{messages}");
    assert!(messages.contains("the last checkpoint stands") && !messages.contains("cfl"), "{messages}");
    assert!(good == std::fs::read(folder.path("out/checkpoint.h5")).unwrap());
    let (output, messages) = limited(&folder, "-f 16", TABLEGEN, "build small.toml --out table.h5 --json");
    assert!(report_of(&output)["failure"].as_str().unwrap().contains("`ulimit -f` allows"), "{messages}");
}

#[test]
fn a_cache_without_room_only_warns() {
    let folder = Folder::new();
    folder.write("small.toml", SMALL);
    let (output, messages) = limited(&folder, "-f 16", TABLEGEN, "info small.toml --set manifold.variables=1 --json");
    assert!(output.status.success() && messages.contains("will not be cached"), "{messages}");
    assert_eq!(serde_json::from_slice::<serde_json::Value>(&output.stdout).unwrap()["reactors"], 12 * 4 * 11);
    assert_eq!(std::fs::read_dir(folder.path("cache")).unwrap().count(), 0);
}

const BOX: &str = r#"
mesh = { box = { min = [0, 0, 0], max = [1, 1, 1], cells = [40, 40, 40] }, periodic = ["x", "y", "z"] }
gas = { model = "ideal", viscosity = 1e-5 }
initial = { temperature = 300, pressure = 1e5, velocity = ["sin(2 * pi * y)", 0, 0] }
time = { steps = 1 }
output = { pictures = false }
checkpoint = { enabled = false }
"#;

#[test]
fn the_memory_that_a_run_needs_follows_its_gas_and_scheme() {
    let (folder, kinetics) =
        (Folder::with_case(BOX), r#"gas={model="kinetics",chemistry="small.toml"} time.scheme=implicit"#);
    folder.write("small.toml", SMALL);
    let run =
        |settings: &str| limited(&folder, "-v 130000", SOLVER, &arguments("out", &format!("{settings} --threads=2")));
    let (output, messages) = run(kinetics);
    assert!(output.status.code() == Some(2) && !folder.path("out").exists(), "{messages}");
    assert!(messages.contains("implicit run of 64000 cells") && messages.contains("under `ulimit -v`"), "{messages}");
    let needed: f64 = messages.split_once("needs ").unwrap().1.split_once(" MB").unwrap().0.parse().unwrap();
    // The rest is the mesh and the program.
    let share = 1e6 * needed
        / number(&folder.run("case.toml", &format!("{kinetics} --threads=2")).summary["peak_memory_bytes"]);
    assert!((0.55..0.9).contains(&share), "the estimate is {share} of the peak");
    let (output, messages) = run("");
    assert!(output.status.success(), "{messages}");
}

/// The limit rises until the work fits. Just below that, the estimates pass and an allocation fails.
#[test]
fn no_limit_on_memory_ends_in_an_abort() {
    let (folder, mut failed_allocations) = (Folder::with_case(BOX), 0);
    folder.write("small.toml", SMALL);
    for (program, arguments) in
        [(SOLVER, "run case.toml --set mesh.box.cells=[24,24,24]"), (TABLEGEN, "build small.toml")]
    {
        let fits = |kibibytes: &u32| {
            let arguments =
                format!("{arguments} --out out-{} --overwrite --threads 3 --json", u8::from(program == SOLVER));
            let (output, messages) = limited(&folder, &format!("-v {kibibytes}"), program, &arguments);
            if messages.contains("out of memory") {
                failed_allocations += 1;
                report_of(&output);
            }
            let is_told = matches!(output.status.code(), Some(1 | 2)) && messages.contains("`ulimit -v`");
            assert!(is_told || output.status.success(), "{kibibytes} KiB: {}: {messages}", output.status);
            output.status.success()
        };
        // Under much less, the system cannot load the program.
        let least = 8000 + std::fs::metadata(program).unwrap().len() as u32 / 1024;
        assert!((least..400_000).step_by(2000).find(fits).is_some());
    }
    assert!(failed_allocations > 0);
}
