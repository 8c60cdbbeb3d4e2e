//! The `sicp2mqtt` command.

fn main() -> std::process::ExitCode {
    sicp2mqtt::main()
}
