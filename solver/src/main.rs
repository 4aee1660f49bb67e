//! The `evm-solver` program.

fn main() -> std::process::ExitCode {
    evm_solver::commands::main()
}
