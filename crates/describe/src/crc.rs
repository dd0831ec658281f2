//! Any CRC, by its catalogue name or by its parameters.

use std::sync::Arc;

use model::error::{Error, Result};
use model::phrases::{excerpt, suggest};

/// The Rocksoft model, as CRC calculators show it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Parameters {
    /// From 1 to 64.
    pub width: u8,
    pub poly: u64,
    pub init: u64,
    pub refin: bool,
    pub refout: bool,
    pub xorout: u64,
}

macro_rules! catalogue {
    ($($name:ident),+) => {
        &[$((stringify!($name), {
            let crc::Algorithm { width, poly, init, refin, refout, xorout, check, .. } = crc::$name;
            (Parameters { width, poly: poly as u64, init: init as u64, refin, refout, xorout: xorout as u64 }, check as u64)
        })),+]
    };
}

/// Each with what it gives for `123456789`. Those most often met on a UART come first.
const CATALOGUE: &[(&str, (Parameters, u64))] = catalogue! {
    CRC_16_MODBUS, CRC_8_SMBUS, CRC_8_MAXIM_DOW, CRC_16_XMODEM, CRC_16_IBM_3740, CRC_16_IBM_SDLC, CRC_16_KERMIT,
    CRC_16_ARC, CRC_32_ISO_HDLC, CRC_3_GSM, CRC_3_ROHC, CRC_4_G_704, CRC_4_INTERLAKEN, CRC_5_EPC_C1G2, CRC_5_G_704,
    CRC_5_USB, CRC_6_CDMA2000_A, CRC_6_CDMA2000_B, CRC_6_DARC, CRC_6_G_704, CRC_6_GSM, CRC_7_MMC, CRC_7_ROHC,
    CRC_7_UMTS, CRC_8_AUTOSAR, CRC_8_BLUETOOTH, CRC_8_CDMA2000, CRC_8_DARC, CRC_8_DVB_S2, CRC_8_GSM_A, CRC_8_GSM_B,
    CRC_8_HITAG, CRC_8_I_432_1, CRC_8_I_CODE, CRC_8_LTE, CRC_8_MIFARE_MAD, CRC_8_NRSC_5, CRC_8_OPENSAFETY, CRC_8_ROHC,
    CRC_8_SAE_J1850, CRC_8_TECH_3250, CRC_8_WCDMA, CRC_10_ATM, CRC_10_CDMA2000, CRC_10_GSM, CRC_11_FLEXRAY,
    CRC_11_UMTS, CRC_12_CDMA2000, CRC_12_DECT, CRC_12_GSM, CRC_12_UMTS, CRC_13_BBC, CRC_14_DARC, CRC_14_GSM,
    CRC_15_CAN, CRC_15_MPT1327, CRC_16_CDMA2000, CRC_16_CMS, CRC_16_DDS_110, CRC_16_DECT_R, CRC_16_DECT_X, CRC_16_DNP,
    CRC_16_EN_13757, CRC_16_GENIBUS, CRC_16_GSM, CRC_16_ISO_IEC_14443_3_A, CRC_16_LJ1200, CRC_16_M17,
    CRC_16_MAXIM_DOW, CRC_16_MCRF4XX, CRC_16_NRSC_5, CRC_16_OPENSAFETY_A, CRC_16_OPENSAFETY_B, CRC_16_PROFIBUS,
    CRC_16_RIELLO, CRC_16_SPI_FUJITSU, CRC_16_T10_DIF, CRC_16_TELEDISK, CRC_16_TMS37157, CRC_16_UMTS, CRC_16_USB,
    CRC_17_CAN_FD, CRC_21_CAN_FD, CRC_24_BLE, CRC_24_FLEXRAY_A, CRC_24_FLEXRAY_B, CRC_24_INTERLAKEN, CRC_24_LTE_A,
    CRC_24_LTE_B, CRC_24_OPENPGP, CRC_24_OS_9, CRC_30_CDMA, CRC_31_PHILIPS, CRC_32_AIXM, CRC_32_AUTOSAR,
    CRC_32_BASE91_D, CRC_32_BZIP2, CRC_32_CD_ROM_EDC, CRC_32_CKSUM, CRC_32_ISCSI, CRC_32_JAMCRC, CRC_32_MEF,
    CRC_32_MPEG_2, CRC_32_XFER, CRC_40_GSM, CRC_64_ECMA_182, CRC_64_GO_ISO, CRC_64_MS, CRC_64_NVME, CRC_64_REDIS,
    CRC_64_WE, CRC_64_XZ
};

/// Names that manuals and online calculators use.
const ALIASES: &[(&str, &str)] = &[
    ("crc-8", "crc-8/smbus"),
    ("crc-8/maxim", "crc-8/maxim-dow"),
    ("crc-8/dallas", "crc-8/maxim-dow"),
    ("crc-8/itu", "crc-8/i-432-1"),
    ("modbus", "crc-16/modbus"),
    ("crc-16/x-25", "crc-16/ibm-sdlc"),
    ("crc-16/ccitt-false", "crc-16/ibm-3740"),
    ("crc-16/ccitt", "crc-16/kermit"),
    ("crc-16/ibm", "crc-16/arc"),
    ("crc-16/maxim", "crc-16/maxim-dow"),
    ("crc-16/aug-ccitt", "crc-16/spi-fujitsu"),
    ("crc-32", "crc-32/iso-hdlc"),
    ("crc-32c", "crc-32/iscsi"),
];

/// Each name, as `crc-16/modbus`, with its parameters.
pub fn catalogue() -> impl Iterator<Item = (String, Parameters)> {
    let name = |constant: &str| constant.to_lowercase().replacen('_', "-", 1).replacen('_', "/", 1).replace('_', "-");
    CATALOGUE.iter().map(move |&(constant, (parameters, _))| (name(constant), parameters))
}

/// A name without its case and punctuation.
pub fn bare(name: &str) -> String {
    name.chars().filter(char::is_ascii_alphanumeric).map(|c| c.to_ascii_lowercase()).collect()
}

/// `others` are further names to suggest.
pub fn by_name(typed: &str, others: &[&str]) -> Result<Parameters> {
    let alias = ALIASES.iter().find(|(alias, _)| bare(alias) == bare(typed));
    let wanted = bare(alias.map_or(typed, |(_, name)| name));
    let found = CATALOGUE.iter().find(|(constant, _)| bare(constant) == wanted);
    found.map(|&(_, (parameters, _))| parameters).ok_or_else(|| {
        let names: Vec<_> = catalogue().map(|(name, _)| name).collect();
        let known = others.iter().copied().chain(names.iter().map(|name| &**name));
        let hint = Some(suggest(typed, known.chain(ALIASES.iter().map(|(alias, _)| *alias))))
            .filter(|hint| hint.starts_with("did"))
            .unwrap_or_else(|| format!("use {}, or a catalogue name such as crc-16/modbus", others.join(", ")));
        Error::new(format!("unknown check `{}`", excerpt(typed)), hint)
    })
}

/// The `crc` crate borrows its parameters for ever, which those read from a file cannot lend.
#[derive(Clone, Debug)]
pub struct Crc {
    pub parameters: Parameters,
    start: u64,
    /// Shared, since a summary copies the check for each kind of frame, and the copies would crowd the processor's cache.
    table: Arc<[u64; 256]>,
}

impl Crc {
    pub fn new(parameters: Parameters) -> Self {
        // The register is kept in the top bits of a word, or mirrored into the bottom ones.
        let poly = parameters.poly << (64 - parameters.width);
        let divide = |byte: u8| (0..8).fold(u64::from(byte) << 56, |word, _| (word << 1) ^ ((word >> 63) * poly));
        let entry = |byte: u8| if parameters.refin { divide(byte.reverse_bits()).reverse_bits() } else { divide(byte) };
        let start = parameters.init << (64 - parameters.width);
        let start = if parameters.refin { start.reverse_bits() } else { start };
        Self { parameters, start, table: Arc::new(std::array::from_fn(|byte| entry(byte as u8))) }
    }

    #[inline]
    pub fn of(&self, bytes: &[u8]) -> u64 {
        let Parameters { width, refin, refout, xorout, .. } = self.parameters;
        let (start, entry) = (self.start, |index: u8| self.table[usize::from(index)]);
        let word = if refin {
            bytes.iter().fold(start, |word, byte| word >> 8 ^ entry(word as u8 ^ byte))
        } else {
            bytes.iter().fold(start, |word, byte| word << 8 ^ entry((word >> 56) as u8 ^ byte))
        };
        let word = if refin == refout {
            word
        } else {
            std::hint::cold_path();
            word.reverse_bits()
        };
        (if refout { word } else { word >> (64 - width) }) ^ xorout
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_catalogued_crc_gives_its_published_check_value() {
        for (name, (parameters, check)) in CATALOGUE {
            assert_eq!(Crc::new(*parameters).of(b"123456789"), *check, "{name}");
        }
        assert!(ALIASES.iter().all(|(alias, _)| by_name(alias, &[]).is_ok()));
        assert_eq!(Crc::new(by_name("CRC16_X25", &[]).unwrap()).of(b"123456789"), 0x906E);
    }
}
