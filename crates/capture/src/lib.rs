//! Bytes from files. Every importer streams timed chunks into a [`Sink`], as a live port does.

mod can;
mod detect;
mod dump;
mod export;
pub mod files;
mod lines;
pub mod logic;
pub mod pcapng;
mod saleae;
mod source;
mod stamp;
mod table;
mod text;

pub use model::chunks::{Mark, ONLY, RECEIVED, SENT, Sink, Time};
pub use source::{Source, import, import_by};
pub use text::{Pattern, reads_as_note};

#[derive(Clone, Copy, Debug, PartialEq, Eq, clap::ValueEnum)]
pub enum Format {
    /// The bytes themselves
    #[value(alias = "bin")]
    Raw,
    /// Pasted hex, C arrays, and any log whose lines hold bytes
    #[value(alias = "c-array")]
    Hex,
    /// hexdump -C, xxd and od -t x1
    #[value(alias = "xxd")]
    Hexdump,
    Sscom,
    Xcom,
    /// UartAssist and NetAssist
    #[value(alias = "netassist")]
    Uartassist,
    /// ESPHome's UART debugging
    Esphome,
    /// tio's hex mode
    Tio,
    /// socat -x
    Socat,
    /// Saleae Logic 1 and 2 CSV exports
    Saleae,
    /// sigrok and PulseView .sr sessions
    #[value(alias = "sr")]
    Sigrok,
    /// Value change dumps of logic levels
    Vcd,
    /// Our recordings, also after Wireshark has saved them
    #[value(alias = "pcap")]
    Pcapng,
    /// Our CSV output
    Csv,
    /// Our JSON Lines output
    Jsonl,
    /// CAN: candump's log or screen, and lines such as 123#1122
    Candump,
    /// CAN: Vector ASC
    Asc,
    /// CAN: Vector BLF
    Blf,
    /// CAN: PEAK TRC
    Trc,
    /// CAN: python-can's CSV
    PythonCan,
}

impl std::fmt::Display for Format {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        clap::ValueEnum::to_possible_value(self).map_or(Ok(()), |value| f.write_str(value.get_name()))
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

    fn report_framing(&self, remarks: &mut Remarks) {
        self.report(remarks, "framing error", "the bytes are kept; check the baud rate, polarity and ground");
    }

    fn report_parity(&self, remarks: &mut Remarks) {
        self.report(remarks, "parity error", "the bytes are kept; check the parity setting, and the line for noise");
    }
}
