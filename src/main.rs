//! The `siv` command.

fn main() -> std::process::ExitCode {
    siv::cli::main()
}
