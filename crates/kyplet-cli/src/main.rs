//! The `kyplet` program.

fn main() -> std::process::ExitCode {
    kyplet_cli::main(std::env::args_os()).into()
}
