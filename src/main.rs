//! The `harlow` command.

fn main() -> std::process::ExitCode {
    harlow::internal::main()
}
