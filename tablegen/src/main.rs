//! The `evm-tablegen` program.

fn main() -> std::process::ExitCode {
    evm_tablegen::commands::main()
}
