//! Bytes from files. Every importer streams timed chunks into a [`Sink`], as a live port does.

mod can;
mod detect;
mod dump;
mod export;
pub mod files;
pub mod folder;
mod gzip;
pub mod hashes;
mod input;
mod lines;
pub mod logic;
mod pattern;
pub mod pcapng;
mod saleae;
mod source;
pub mod spool;
mod stamp;
mod table;
mod text;

pub use model::chunks::{Mark, ONLY, RECEIVED, SENT, Sink, Time};
pub use pattern::Pattern;
pub use source::{Source, import, import_by};
pub use text::reads_as_note;

model::named! {
    pub enum Format {
        /// The bytes themselves
        Raw = "raw" | "bin",
        /// Pasted hex, C arrays, and any log whose lines hold bytes
        Hex = "hex" | "c-array",
        /// hexdump -C, xxd and od -t x1
        Hexdump = "hexdump" | "xxd",
        Sscom = "sscom",
        Xcom = "xcom",
        /// UartAssist and NetAssist
        Uartassist = "uartassist" | "netassist",
        /// ESPHome's UART debugging
        Esphome = "esphome",
        /// tio's hex mode
        Tio = "tio",
        /// socat -x
        Socat = "socat",
        /// Saleae Logic 1 and 2 CSV exports
        Saleae = "saleae",
        /// sigrok and PulseView .sr sessions
        Sigrok = "sigrok" | "sr",
        /// Value change dumps of logic levels
        Vcd = "vcd",
        /// Our recordings, also after Wireshark has saved them
        Pcapng = "pcapng" | "pcap",
        /// Our CSV output
        Csv = "csv",
        /// Our JSON Lines output
        Jsonl = "jsonl",
        /// CAN: candump's log or screen, and lines such as 123#1122
        Candump = "candump",
        /// CAN: Vector ASC
        Asc = "asc",
        /// CAN: Vector BLF
        Blf = "blf",
        /// CAN: PEAK TRC
        Trc = "trc",
        /// CAN: any program's table or log with a frame in each line
        CanTable = "can-table" | "python-can",
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Options {
    pub format: Option<Format>,
    /// The rate that the profile expects. Logic samples are measured against it.
    pub baud: u32,
    /// The user gave the rate, so it is used even where the samples show another.
    pub baud_is_fixed: bool,
    /// The timings of a protocol on the single wire.
    pub pulses: Option<model::pulses::Pulses>,
}

impl Options {
    /// For a capture of this product's traffic.
    pub fn of(product: &model::product::Product) -> Self {
        Self { baud: product.pace().baud, pulses: product.protocol().pulses(), ..Self::default() }
    }
}

impl Default for Options {
    fn default() -> Self {
        Self { format: None, baud: 9600, baud_is_fixed: false, pulses: None }
    }
}

/// What the user should know about how a file was read.
#[derive(Debug, Default)]
pub struct Remarks {
    /// Lines of a text format that held no data.
    pub skipped_lines: Option<u64>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Remarks {
    fn skip_line(&mut self) {
        *self.skipped_lines.get_or_insert(0) += 1;
    }

    fn cut_off(&mut self, place: impl std::fmt::Display) {
        let warning = format!("the file is cut off or damaged {place}; everything before that was read");
        if self.warnings.last() != Some(&warning) {
            self.warnings.push(warning);
        }
    }
}

/// A fault that may occur millions of times, told once.
#[derive(Debug, Default)]
struct Tally {
    count: u64,
    first: String,
}

impl Tally {
    fn add(&mut self, place: impl FnOnce() -> String) {
        if self.count == 0 {
            self.first = place();
        }
        self.count += 1;
    }

    fn report(&self, remarks: &mut Remarks, noun: &str, advice: &str) {
        if self.count > 0 {
            let count = model::phrases::count(self.count, noun);
            remarks.warnings.push(format!("{count}, the first {}; {advice}", self.first));
        }
    }

    fn report_times(&self, remarks: &mut Remarks) {
        self.report(remarks, "unreadable time", "a spreadsheet may have reformatted them, so use the original export");
    }

    fn report_steps_back(&self, remarks: &mut Remarks) {
        let advice = "the log's clock may have started again, so do not rely on the times from there on";
        self.report(remarks, "backward time step", advice);
    }

    fn report_framing(&self, remarks: &mut Remarks) {
        self.report(remarks, "framing error", "the bytes are kept; check the baud rate, polarity and ground");
    }

    fn report_parity(&self, remarks: &mut Remarks) {
        self.report(remarks, "parity error", "the bytes are kept; check the parity setting, and the line for noise");
    }
}
