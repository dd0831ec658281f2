//! Appendix A once more, as plainly as it can be written, to compare the product with.

use protosniff_protocol::{Checksum, Chemistry, Dialect, Flag, Opcode, crc};

use crate::choices::Choices;

static MAXIM: crc::Crc<u8> = crc::Crc::<u8>::new(&crc::CRC_8_MAXIM_DOW);

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Sum {
    Smbus,
    Maxim,
    Add,
    Xor,
}

impl Sum {
    pub const ALL: [Self; 4] = [Self::Smbus, Self::Maxim, Self::Add, Self::Xor];

    pub fn of(self, bytes: &[u8]) -> u8 {
        bytes.iter().fold(0, |sum, &byte| match self {
            Self::Smbus => (0..8).fold(sum ^ byte, |crc, _| (crc << 1) ^ ((crc >> 7) * 0x07)),
            Self::Maxim => (0..8).fold(sum ^ byte, |crc, _| (crc >> 1) ^ ((crc & 1) * 0x8C)),
            Self::Add => sum.wrapping_add(byte),
            Self::Xor => sum ^ byte,
        })
    }

    pub fn in_product(self) -> Checksum {
        match self {
            Self::Smbus => Checksum::default(),
            Self::Maxim => Checksum::crc(&MAXIM),
            Self::Add => Checksum::SUM,
            Self::Xor => Checksum::XOR,
        }
    }
}

/// A checksum, and perhaps one code that is added as a chemistry, an opcode and a flag.
pub struct Vendor {
    pub sum: Sum,
    code: Option<u16>,
}

impl Vendor {
    pub fn choose(choices: &mut Choices) -> Self {
        Self { sum: choices.pick(&Sum::ALL), code: choices.flag().then(|| choices.word()) }
    }

    pub fn dialect(&self) -> Dialect {
        let mut dialect = Dialect::new(self.sum.in_product());
        if let Some(code) = self.code {
            Chemistry::from_code(code as u8).into_iter().for_each(|chemistry| dialect.add_chemistry(chemistry));
            dialect.add_opcode(Opcode::from_code(code)).unwrap();
            dialect.add_flag(Flag::from_code(code)).unwrap();
        }
        dialect
    }

    pub fn is_valid(&self, bytes: &[u8]) -> bool {
        bytes.len() == 9 && bytes[0] == 0x46 && self.sum.of(&bytes[..8]) == bytes[8]
    }

    pub fn is_plausible(&self, bytes: &[u8]) -> bool {
        self.is_valid(bytes) && self.warnings(bytes).iter().all(|&name| name == "temperature-above-100")
    }

    pub fn warnings(&self, frame: &[u8]) -> Vec<&'static str> {
        let [a, b, c] = words(frame);
        let is_basic = frame[1] != 0xFF;
        let value_of = |flags: [u16; 2]| if (2..=4).contains(&a) && flags.contains(&b) { c } else { 0 };
        let [volts, amps, degrees] =
            if is_basic { [a, b, frame[6].into()] } else { [[1, 2], [3, 4], [5, 6]].map(value_of) };
        let is_unknown = |code: u16, last: u16| code > last && code != 0xFFFF && Some(code) != self.code;
        let all = [
            ("unknown-chemistry", is_basic && frame[1] > 5 && Some(frame[1]) != self.code.map(|code| code as u8)),
            ("unknown-opcode", !is_basic && is_unknown(a, 4)),
            ("unknown-flag", !is_basic && is_unknown(b, 6)),
            ("voltage-out-of-range", volts > 29_999),
            ("current-out-of-range", amps > 9_999),
            ("temperature-out-of-range", degrees > 200),
            ("temperature-above-100", (151..=200).contains(&degrees)),
            ("reserved-not-ff", is_basic && frame[7] != 0xFF),
            ("data-in-query", !is_basic && a == 1 && c != 0 && c != 0xFFFF),
        ];
        all.into_iter().filter_map(|(name, applies)| applies.then_some(name)).collect()
    }
}

/// Bytes 3 to 8.
pub fn words(frame: &[u8]) -> [u16; 3] {
    [2, 4, 6].map(|at| u16::from(frame[at]) * 256 + u16::from(frame[at + 1]))
}

/// Decimal text in hundredths, if it is a whole number of them.
pub fn hundredths(text: &str) -> Option<i64> {
    let unsigned = text.strip_prefix(['-', '+']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let fraction = fraction.trim_end_matches('0');
    let digits = format!("{whole}{fraction:0<2}");
    let is_plain = !whole.is_empty() && fraction.len() <= 2 && digits.bytes().all(|byte| byte.is_ascii_digit());
    let magnitude: i64 = digits.parse().ok().filter(|_| is_plain)?;
    Some(if text.starts_with('-') { -magnitude } else { magnitude })
}
