//! The `evm-tablegen` program.

#[global_allocator]
static ALLOCATOR: evm_support::Allocator = evm_support::Allocator;

fn main() -> std::process::ExitCode {
    evm_tablegen::commands::main()
}
