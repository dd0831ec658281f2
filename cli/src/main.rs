use std::process::ExitCode;

fn main() -> ExitCode {
    protosniff::commands::main()
}
