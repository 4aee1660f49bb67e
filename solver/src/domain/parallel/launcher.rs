//! Finds out whether a launcher has started many copies of the program that do not know of one another.

use evm_support::{Error, Result};

/// With this environment variable, such copies are what the user wants.
const SEPARATE_RUNS: &str = "EVM_SEPARATE_RUNS";

fn number(variable: &str) -> Option<usize> {
    std::env::var(variable).ok()?.trim().parse().ok()
}

/// The tasks that `srun` has started, if it has started this one.
///
/// A batch script has `SLURM_NTASKS` too, but it is in no step and is task 0. Under `srun --pty`, only one task is used.
fn slurm_tasks() -> Option<usize> {
    let of_job = || number("SLURM_NTASKS").filter(|_| number("SLURM_PROCID").is_some_and(|task| task > 0));
    number("SLURM_STEP_NUM_TASKS").or_else(of_job).filter(|_| number("SLURM_PTY_PORT").is_none())
}

/// For a process that is the only rank of its run. Fails if it was meant to be one of many.
pub(super) fn check_alone() -> Result<()> {
    // `mpiexec` may itself use `srun`, for a helper on each host, so its own count comes first.
    let of_mpi = ["OMPI_COMM_WORLD_SIZE", "PMI_SIZE", "MV2_COMM_WORLD_SIZE"].into_iter().find_map(number);
    let is_wanted = std::env::var_os(SEPARATE_RUNS).is_some();
    let Some(tasks) = of_mpi.or_else(slurm_tasks).filter(|&tasks| tasks > 1 && !is_wanted) else { return Ok(()) };
    let (cause, way_out) = match (cfg!(feature = "mpi"), slurm_tasks()) {
        (false, _) => ("has no MPI", "build it with `--features mpi`, or start one task, which uses all its cores"),
        (true, Some(_)) => (
            "cannot reach the others through MPI",
            "give `srun` the `--mpi` of the library that it was built with: mostly `--mpi=pmi2` for MPICH and \
             `--mpi=pmix` for Open MPI; `srun --mpi=list` has the choices",
        ),
        (true, None) => {
            ("cannot reach the others through MPI", "use the `mpiexec` of the library that it was built with")
        }
    };
    let error =
        format!("this evm-solver was started on {tasks} ranks, but {cause}: they would be {tasks} separate runs");
    Err(Error::input(error).help(way_out).help(format!("if each has its own --out on purpose, set {SEPARATE_RUNS}=1")))
}
