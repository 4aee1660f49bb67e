//! What helps a user before a run: `check`, the schemas and the completions.

use crate::harness::*;

#[test]
fn check_predicts_the_steps_and_writes_nothing() {
    let (folder, case) = (Folder::with_case(crate::convergence::WAVE), "case.toml --set time.step=0.004");
    let found = folder.succeed(SOLVER, &format!("check {case} --set time.end=4000")).0;
    assert_eq!(std::fs::read_dir(folder.path("")).unwrap().count(), 1);
    close("steps", number(&found["steps"]), 1e6, 2e-6);
    close("seconds", number(&found["estimated_seconds"]), 1e6 * number(&found["seconds_per_step"]), 2e-6);
    let slice = r#"output.slice=[{normal="z",fields=["presure"]}]"#;
    folder.fails(SOLVER, &format!("check {case} --set {slice}"), 2, &["Did you mean `pressure`?"]);
}

#[test]
fn the_shipped_schemas_are_current() {
    for (program, name) in [(SOLVER, "case"), (TABLEGEN, "specification")] {
        let shipped = std::fs::read(shipped(&format!("schemas/{name}.json"))).unwrap();
        let shipped: serde_json::Value = serde_json::from_slice(&shipped).unwrap();
        assert!(Folder::new().succeed(program, "schema").0 == shipped, "write schemas/{name}.json again with `schema`");
    }
}

#[test]
fn completions_know_the_commands_and_flags() {
    for (program, words) in [(SOLVER, ["evm-solver", "restart"]), (TABLEGEN, ["evm-tablegen", "chi-study"])] {
        for shell in ["bash", "zsh", "fish"] {
            let script =
                String::from_utf8(Folder::new().output(program, &format!("completions {shell}")).stdout).unwrap();
            assert!(words.iter().all(|word| script.contains(word)), "{shell}: {script}");
        }
    }
}
