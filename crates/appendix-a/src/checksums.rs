//! Checksums by name and by parameters.

use std::collections::BTreeMap;

use crc::{Algorithm, Crc};
use model::error::{Error, Result};
use model::phrases::{excerpt, suggest};
use parking_lot::Mutex;
use protosniff_protocol::Checksum;

macro_rules! catalogue {
    ($($name:literal $algorithm:ident),+ $(,)?) => {
        [$(($name, { static CRC: Crc<u8> = Crc::<u8>::new(&crc::$algorithm); Checksum::crc(&CRC) })),+,
         ("sum", Checksum::SUM), ("xor", Checksum::XOR)]
    };
}

/// The default first, then the ones most often met on a UART.
pub static NAMED: [(&str, Checksum); 22] = catalogue![
    "crc-8/smbus" CRC_8_SMBUS, "crc-8/maxim-dow" CRC_8_MAXIM_DOW, "crc-8/i-432-1" CRC_8_I_432_1,
    "crc-8/rohc" CRC_8_ROHC, "crc-8/sae-j1850" CRC_8_SAE_J1850, "crc-8/nrsc-5" CRC_8_NRSC_5,
    "crc-8/autosar" CRC_8_AUTOSAR, "crc-8/bluetooth" CRC_8_BLUETOOTH, "crc-8/cdma2000" CRC_8_CDMA2000,
    "crc-8/darc" CRC_8_DARC, "crc-8/dvb-s2" CRC_8_DVB_S2, "crc-8/gsm-a" CRC_8_GSM_A, "crc-8/gsm-b" CRC_8_GSM_B,
    "crc-8/hitag" CRC_8_HITAG, "crc-8/i-code" CRC_8_I_CODE, "crc-8/lte" CRC_8_LTE,
    "crc-8/mifare-mad" CRC_8_MIFARE_MAD, "crc-8/opensafety" CRC_8_OPENSAFETY,
    "crc-8/tech-3250" CRC_8_TECH_3250, "crc-8/wcdma" CRC_8_WCDMA,
];

/// Names that online calculators use.
const ALIASES: [(&str, &str); 6] = [
    ("", "smbus"),
    ("maxim", "maximdow"),
    ("dallas", "maximdow"),
    ("itu", "i4321"),
    ("ebu", "tech3250"),
    ("aes", "tech3250"),
];

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
#[serde(deny_unknown_fields)]
pub struct CrcParameters {
    pub poly: u8,
    #[serde(default)]
    pub init: u8,
    #[serde(default)]
    pub refin: bool,
    #[serde(default)]
    pub refout: bool,
    #[serde(default)]
    pub xorout: u8,
}

impl CrcParameters {
    /// The codec borrows its table for ever, as firmware does from flash, so each is built once and kept.
    pub fn checksum(self) -> Checksum {
        static BUILT: Mutex<BTreeMap<CrcParameters, Checksum>> = Mutex::new(BTreeMap::new());
        *BUILT.lock().entry(self).or_insert_with(|| {
            let Self { poly, init, refin, refout, xorout } = self;
            let algorithm = Algorithm { width: 8, poly, init, refin, refout, xorout, check: 0, residue: 0 };
            Checksum::crc(Box::leak(Box::new(Crc::<u8>::new(Box::leak(Box::new(algorithm))))))
        })
    }
}

fn bare(name: &str) -> String {
    let letters: String = name.to_lowercase().chars().filter(char::is_ascii_alphanumeric).collect();
    letters.strip_prefix("crc8").unwrap_or(&letters).to_owned()
}

pub fn by_name(name: &str) -> Result<Checksum> {
    let typed = bare(name);
    let wanted = ALIASES.iter().find(|(alias, _)| *alias == typed && name.len() > 2).map_or(&*typed, |(_, real)| real);
    let found = NAMED.iter().find(|(known, _)| bare(known) == wanted);
    found.map(|&(_, checksum)| checksum).ok_or_else(|| {
        Error::new(
            format!("unknown checksum `{}`", excerpt(name)),
            suggest(name, NAMED.iter().map(|(known, _)| *known)),
        )
    })
}

pub fn name_of(checksum: Checksum) -> Option<&'static str> {
    NAMED.iter().find(|(_, known)| *known == checksum).map(|&(name, _)| name)
}

/// The value of a profile's `checksum` key.
pub fn to_toml(checksum: Checksum) -> String {
    match (name_of(checksum), checksum.algorithm()) {
        (None, Some(Algorithm { poly, init, refin, refout, xorout, .. })) => {
            format!(
                "{{ poly = 0x{poly:02x}, init = 0x{init:02x}, refin = {refin}, refout = {refout}, xorout = 0x{xorout:02x} }}"
            )
        }
        (name, _) => format!("\"{}\"", name.unwrap_or_default()),
    }
}

/// The name, or else the parameters.
pub fn describe(checksum: Checksum) -> String {
    to_toml(checksum).trim_matches('"').to_owned()
}
