//! The `cubepath` command.

fn main() -> std::process::ExitCode {
    cubepath::cli::main()
}
