//! The `numb` command.

fn main() -> std::process::ExitCode {
    numb::cli::main()
}
