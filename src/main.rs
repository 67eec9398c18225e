//! The `harlow` command.

fn main() -> std::process::ExitCode {
    harlow::internal::main(std::env::args_os().collect()).into()
}
