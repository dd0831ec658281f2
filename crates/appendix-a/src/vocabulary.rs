//! Names and scales for codes: those of Appendix A, and those that a profile adds.

use std::borrow::Cow;

use model::decimal::Decimal;
use model::encoding::with_ascii_twins;
use model::error::{Error, Result};
use model::phrases::{excerpt, suggest};
use protosniff_protocol::{Chemistry, Current, Extended, Flag, Frame, Opcode, QuantityError, Temperature, Voltage};

/// A data word means `word * factor + offset`.
#[derive(Clone, Debug, PartialEq)]
pub struct Scale {
    pub factor: f64,
    pub offset: f64,
    pub unit: Cow<'static, str>,
    pub decimals: u8,
}

const VOLTS: &Scale = &Scale { factor: 0.01, offset: 0.0, unit: Cow::Borrowed("V"), decimals: 2 };
const AMPS: &Scale = &Scale { factor: 0.01, offset: 0.0, unit: Cow::Borrowed("A"), decimals: 2 };
const CELSIUS: &Scale = &Scale { factor: 1.0, offset: -50.0, unit: Cow::Borrowed("°C"), decimals: 0 };

impl Scale {
    pub fn new(factor: f64, offset: f64, unit: String) -> Self {
        let decimals = |number: f64| number.to_string().split_once('.').map_or(0, |(_, digits)| digits.len().min(9));
        Self { factor, offset, unit: unit.into(), decimals: decimals(factor).max(decimals(offset)) as u8 }
    }

    pub fn value(&self, word: u16) -> Decimal {
        let exact = (f64::from(word) * self.factor + self.offset) * f64::from(10_u32.pow(self.decimals.into()));
        Decimal::new(((exact + 0.5_f64.copysign(exact)) as i64).into(), self.decimals)
    }

    /// The word that means exactly `value`.
    pub fn word(&self, value: f64) -> Option<u16> {
        let word = (value - self.offset) / self.factor;
        ((word - word.round()).abs() < 1e-6 && (0.0..=65_535.0).contains(&word.round())).then(|| word.round() as u16)
    }
}

/// A code with a name. Names hold only letters, digits, `-` and `_`, so they need no escaping anywhere.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    pub code: u16,
    pub name: String,
    pub scale: Option<Scale>,
}

/// One kind of code.
#[derive(Clone, Debug, PartialEq)]
pub struct Terms {
    pub kind: &'static str,
    pub max_code: u16,
    pub terms: Vec<Term>,
    standard: usize,
}

impl Terms {
    fn new(kind: &'static str, max_code: u16, standard: impl Iterator<Item = (u16, Option<&'static str>)>) -> Self {
        let term =
            |(code, name): (u16, Option<&str>)| Term { code, name: name.unwrap_or_default().into(), scale: None };
        let terms: Vec<_> = standard.map(term).collect();
        Self { kind, max_code, standard: terms.len(), terms }
    }

    /// The terms that the profile added.
    pub fn added(&self) -> &[Term] {
        &self.terms[self.standard..]
    }

    #[inline(always)]
    pub fn get(&self, code: u16) -> Option<&Term> {
        // The standard's codes follow each other, which saves a search.
        let likely = self.terms.get(usize::from(code.wrapping_sub(self.terms.first()?.code)));
        likely.filter(|term| term.code == code).or_else(|| self.terms.iter().find(|term| term.code == code))
    }

    #[inline(always)]
    pub fn name(&self, code: u16) -> Cow<'_, str> {
        self.get(code).map_or_else(|| self.in_hex(code).into(), |term| term.name.as_str().into())
    }

    #[cold]
    fn in_hex(&self, code: u16) -> String {
        if self.max_code < 0x100 { format!("0x{code:02x}") } else { format!("0x{code:04x}") }
    }

    /// Reads a name in any case, or a number.
    pub fn code(&self, typed: &str) -> Result<u16> {
        let plain = |name: &str| with_ascii_twins(name).trim().to_lowercase().replace(['_', ' '], "-");
        let named = self.terms.iter().find(|term| plain(&term.name) == plain(typed)).map(|term| term.code);
        named.or_else(|| parse_word(typed).filter(|&code| code <= self.max_code)).ok_or_else(|| {
            let names = suggest(typed, self.terms.iter().map(|term| &*term.name));
            let hint = format!("{names} (a code up to 0x{:X} also works)", self.max_code);
            Error::new(format!("unknown {} `{}`", self.kind, excerpt(typed)), hint)
        })
    }
}

fn parse_word(text: &str) -> Option<u16> {
    let text = text.trim().to_lowercase();
    text.strip_prefix("0x").map_or_else(|| text.parse(), |hex| u16::from_str_radix(hex, 16)).ok()
}

const ANY_WORD: &str = "give a number from 0 to 65535, or 0x0000 to 0xFFFF";

pub fn data_word(typed: &str) -> Result<u16> {
    parse_word(typed).ok_or_else(|| Error::new(format!("`{}` does not fit the data word", excerpt(typed)), ANY_WORD))
}

#[derive(Clone, Debug, PartialEq)]
pub struct Vocabulary {
    pub chemistries: Terms,
    pub opcodes: Terms,
    pub flags: Terms,
}

impl Default for Vocabulary {
    fn default() -> Self {
        let mut flags = Terms::new("flag", 0xFFFF, Flag::STANDARD.iter().map(|flag| (flag.code(), flag.name())));
        for (term, scale) in flags.terms[1..].iter_mut().zip([VOLTS, VOLTS, AMPS, AMPS, CELSIUS, CELSIUS]) {
            term.scale = Some(scale.clone());
        }
        Self {
            chemistries: Terms::new("chemistry", 0xFE, Chemistry::STANDARD.iter().map(|c| (c.code().into(), c.name()))),
            opcodes: Terms::new("opcode", 0xFFFF, Opcode::STANDARD.iter().map(|opcode| (opcode.code(), opcode.name()))),
            flags,
        }
    }
}

impl Vocabulary {
    pub fn chemistry_name(&self, chemistry: Chemistry) -> Cow<'_, str> {
        self.chemistries.name(chemistry.code().into())
    }

    pub fn chemistry(&self, typed: &str) -> Result<Chemistry> {
        let code = self.chemistries.code(typed)?;
        Chemistry::from_code(code as u8).ok_or_else(|| Error::bare("0xFF marks an extended frame"))
    }

    /// The scale of this frame's data, if the data is a value.
    pub fn scale(&self, frame: Extended) -> Option<&Scale> {
        let of_flag = || self.flags.get(frame.flag.code())?.scale.as_ref();
        if frame.carries_value() {
            return of_flag();
        }
        let opcode = self.opcodes.added().iter().find(|term| term.code == frame.opcode.code())?;
        opcode.scale.as_ref().or_else(of_flag)
    }

    /// A data word in its flag's unit, as `58.40 V`.
    pub fn quantity(&self, flag: Flag, word: u16) -> Option<String> {
        let scale = self.flags.get(flag.code())?.scale.as_ref()?;
        Some(format!("{} {}", scale.value(word), scale.unit))
    }

    /// The data word for a typed value: `0x…` is the word itself, anything else is in the frame's unit.
    pub fn word(&self, frame: Extended, typed: &str) -> Result<u16> {
        let scale = self.scale(frame).filter(|_| !typed.to_lowercase().starts_with("0x"));
        let word = match scale {
            Some(scale) if scale == VOLTS => return Ok(voltage(typed)?.hundredths()),
            Some(scale) if scale == AMPS => return Ok(current(typed)?.hundredths()),
            Some(scale) if scale == CELSIUS => return Ok(temperature(typed)?.raw().into()),
            Some(scale) => typed.parse().ok().and_then(|value| scale.word(value)),
            None => parse_word(typed),
        };
        word.ok_or_else(|| {
            let hint = scale.map_or(ANY_WORD.into(), |scale| {
                format!(
                    "give {} to {} {} in steps of {}",
                    scale.value(0),
                    scale.value(0xFFFF),
                    scale.unit,
                    scale.factor
                )
            });
            Error::new(format!("`{}` does not fit the data word", excerpt(typed)), hint)
        })
    }

    /// A frame in words, as `response max-voltage 58.40 V`.
    pub fn describe(&self, frame: Frame) -> String {
        match frame {
            Frame::Basic(basic) => {
                let chemistry = self.chemistry_name(basic.chemistry);
                format!("basic {chemistry}, {}, {}, {}", basic.voltage, basic.current, basic.temperature)
            }
            Frame::Extended(frame) => {
                let value = match self.scale(frame) {
                    Some(scale) => format!("{} {}", scale.value(frame.data), scale.unit),
                    None if frame.data == 0 && !frame.carries_value() => String::new(),
                    None => format!("0x{:04x}", frame.data),
                };
                let (opcode, flag) = (self.opcodes.name(frame.opcode.code()), self.flags.name(frame.flag.code()));
                format!("{opcode} {flag} {value}").trim_end().to_owned()
            }
            _ => "frame".into(),
        }
    }
}

fn quantity<T: std::str::FromStr<Err = QuantityError>>(typed: &str, unit: &[char], range: &str) -> Result<T> {
    typed.trim().trim_end_matches(unit).trim().parse().map_err(|error| {
        let comma = if typed.contains([',', '，']) { "write a decimal point, not a decimal comma; " } else { "" };
        Error::new(format!("`{}` {error}", excerpt(typed)), format!("{comma}give {range}"))
    })
}

pub fn voltage(typed: &str) -> Result<Voltage> {
    quantity(typed, &['V', 'v'], "a voltage from 0 to 299.99 V, in steps of 0.01")
}

pub fn current(typed: &str) -> Result<Current> {
    quantity(typed, &['A', 'a'], "a current from 0 to 99.99 A, in steps of 0.01")
}

pub fn temperature(typed: &str) -> Result<Temperature> {
    quantity(typed, &['°', 'C', '℃'], "a temperature from -50 to 150 °C, in whole degrees")
}
