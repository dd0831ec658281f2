use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use capture::files::{self, Draft};
use capture::pcapng::Recorder;
use model::error::{Error, Result};
use model::product::Product;
use model::stream::Consumer;
use records::{Bytes, Output, Packets, Screen};

use super::Status;
use super::reading::ReadArgs;
use crate::signals::{self, Cleanup};

/// Write a capture in another format
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff convert capture.txt capture.pcapng
  protosniff convert capture.sr table.csv")]
pub struct Args {
    /// The capture, or - for standard input
    file: PathBuf,
    /// The file to write, or - for standard output. Its extension picks the format
    out: PathBuf,
    /// The format to write, where the extension does not say
    #[arg(long, value_name = "F", ignore_case = true)]
    to: Option<Target>,
    /// Replace OUT if it exists
    #[arg(long)]
    force: bool,
    #[command(flatten)]
    read: ReadArgs,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Target {
    /// For Wireshark: one frame a packet, with times and channels
    Pcapng,
    /// The bytes alone (.bin, .raw)
    #[value(aliases = ["bin", "dat"])]
    Raw,
    /// One record a line (.hex, .txt)
    #[value(alias = "txt")]
    Hex,
    /// For Excel: one record a row
    Csv,
    /// JSON Lines
    #[value(alias = "ndjson")]
    Jsonl,
}

impl Target {
    fn consumer(self, mut out: Box<dyn Write>, product: &Product) -> Result<Box<dyn Consumer>> {
        Ok(match self {
            Self::Pcapng => Box::new(Packets(Recorder::new(BufWriter::new(out), product.recorded()))),
            Self::Raw | Self::Hex => Box::new(Bytes::new(out, matches!(self, Self::Hex))),
            Self::Jsonl => Output::Jsonl.consumer(product.protocol(), out, Screen::default()),
            Self::Csv => {
                // Without a byte-order mark, Excel reads the file in the system's code page.
                out.write_all("\u{feff}".as_bytes())?;
                Output::Csv.consumer(product.protocol(), out, Screen::default())
            }
        })
    }
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let by_extension = || clap::ValueEnum::from_str(self.out.extension()?.to_str()?, true).ok();
        let target: Target = self.to.or_else(by_extension).ok_or_else(|| {
            Error::new(
                format!("cannot tell a format from the name {}", self.out.display()),
                "end it in .pcapng, .bin, .hex, .csv or .jsonl, or pass --to",
            )
        })?;
        let (source, product) = self.read.open(&self.file, true)?;
        if self.out == Path::new("-") {
            self.read.decode(source, &product, &mut *target.consumer(Box::new(std::io::stdout()), &product)?)?;
            return Ok(Status::Done);
        }
        files::check_not_input(&self.out, self.read.profile.inputs().iter().chain([&self.file]))?;
        let cancel = signals::catch()?;
        let draft = Draft::new(&self.out, self.force)?;
        let cleanup = Cleanup::of(draft.temporary_path(), cancel);
        self.read.decode(source, &product, &mut *target.consumer(Box::new(draft.file()?), &product)?)?;
        cleanup.commit(|| draft.keep())?;
        Ok(Status::Done)
    }
}
