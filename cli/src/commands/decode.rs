use std::io::IsTerminal;
use std::path::PathBuf;

use analysis::diagnose;
use capture::{ONLY, Sink};
use model::error::{Error, Result};
use model::medium::Medium;
use model::product::Product;
use records::Output;

use super::Status;
use super::arguments::{choice, to_stdout};
use super::reading::ReadArgs;
use crate::console;

/// Read a capture: raw bytes, a terminal's log, a logic analyser's file or our own recording
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff decode --hex \"46 02 12 C0 00 C8 49 FF 55\"
  protosniff decode capture.txt --output jsonl
  protosniff decode --protocol jbd --hex \"DD 04 00 08 0F 45 0F 3D 0F 37 0F 3D FE C6 77\"")]
pub struct Args {
    /// The capture, or - for standard input
    #[arg(required_unless_present = "hex")]
    file: Option<PathBuf>,
    /// Decode these bytes in place of a file
    #[arg(long, value_name = "BYTES", num_args = 1.., conflicts_with_all = ["file", "format"])]
    hex: Vec<String>,
    /// How to show the records
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    output: Output,
    #[command(flatten)]
    read: ReadArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let Some(file) = &self.file else {
            return self.decode_hex(&self.read.profile.load_for(Medium::of_typed(&self.hex))?);
        };
        let (source, product) =
            self.read.open(file, self.output == Output::Summary || !std::io::stdout().is_terminal())?;
        self.read.decode(source, &product, &mut *to_stdout(self.output, product.protocol()))?;
        Ok(Status::Done)
    }

    fn decode_hex(&self, product: &Product) -> Result<Status> {
        let bytes = product.protocol().medium().parse(&self.hex).map_err(|error| error.at("--hex"))?;
        if bytes.is_empty() {
            return Err(Error::new("--hex has no bytes", "write two hex digits a byte, as 46 02 12"));
        }
        let (mut out, import) =
            (to_stdout(self.output, product.protocol()), |sink: &mut dyn Sink| sink.bytes(ONLY, None, &bytes));
        diagnose::decode(product.protocol(), &mut *out, false, Box::new(import))?.iter().for_each(console::warn);
        Ok(Status::Done)
    }
}
