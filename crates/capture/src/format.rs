//! The formats of captures, and what an importer is told beforehand.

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
