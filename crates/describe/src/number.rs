//! Between the bits on the wire and the value that they mean.

use model::decimal::Decimal;
use model::encoding::with_ascii_twins;
use model::error::{Error, Result};
use model::message::{Item, Value};
use model::phrases::{excerpt, suggest};

use super::bits::Width;
use super::expression::{Formula, Input};
use super::{FieldId, Strictness, find_name};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Unsigned,
    TwosComplement,
    /// The top bit is a minus sign.
    SignAndMagnitude,
    /// A decimal digit in each four bits.
    Bcd,
    Float,
    Bool,
}

/// What `read` and `write` see of a field that is not there.
pub const NO_FIELD: i64 = -1;

#[derive(Clone, Debug)]
pub struct Number {
    pub width: Width,
    pub kind: Kind,
    /// The value is `whole * scale + offset`, in steps of 10 to the minus `decimals`.
    pub scale: i64,
    pub offset: i64,
    pub decimals: u8,
    /// By their raw value, in rising order.
    pub names: Vec<(u64, String)>,
    /// A name for every bit from the lowest, or none.
    pub flags: Vec<String>,
    /// The raw value that means "no value".
    pub null: Option<u64>,
    pub range: Option<(Decimal, Decimal)>,
    /// From the wire's number to the one that is scaled, and back.
    pub conversion: Option<(Formula, Formula)>,
}

impl Number {
    pub fn new(width: Width, kind: Kind) -> Self {
        let (names, flags) = Default::default();
        Self { width, kind, scale: 1, offset: 0, decimals: 0, names, flags, null: None, range: None, conversion: None }
    }

    /// Whether some value of it gives a warning.
    pub fn may_warn(&self) -> bool {
        self.range.is_some() || !self.names.is_empty() || matches!(self.kind, Kind::Bool | Kind::Bcd)
    }

    /// Whether these bits should be BCD, and are not.
    #[inline(always)]
    pub fn has_false_digit(&self, raw: u64) -> bool {
        self.kind == Kind::Bcd && (0..16).any(|place| raw >> (4 * place) & 15 > 9)
    }

    /// The same number, with the fields that its `read` and `write` name set to these.
    pub fn given(&self, fields: &[(FieldId, i64)]) -> Self {
        let mut number = self.clone();
        for (_, input) in
            number.conversion.iter_mut().flat_map(|(read, write)| read.inputs.iter_mut().chain(&mut write.inputs))
        {
            if let Some(&(_, known)) = fields.iter().find(|(id, _)| *input == Input::Field(*id)) {
                *input = Input::Known(known);
            }
        }
        number
    }

    /// The bits with their sign.
    #[inline(always)]
    pub fn whole(&self, raw: u64) -> i128 {
        let top = 1 << (self.width.bits - 1);
        match self.kind {
            Kind::TwosComplement => i128::from(raw ^ top) - i128::from(top),
            Kind::SignAndMagnitude if raw & top != 0 => -i128::from(raw ^ top),
            Kind::Bcd => (0..16).rev().fold(0, |whole, place| 10 * whole + i128::from(raw >> (4 * place) & 15)),
            _ => raw.into(),
        }
    }

    #[inline(always)]
    pub fn scaled(&self, whole: i128) -> Decimal {
        Decimal::new(whole.wrapping_mul(self.scale.into()).wrapping_add(self.offset.into()), self.decimals)
    }

    /// How many bytes or members a length or a count stands for.
    #[inline(always)]
    pub fn amount(&self, raw: u64) -> Option<usize> {
        if (self.scale, self.offset, self.decimals) == (1, 0, 0) && self.kind != Kind::Bcd {
            return raw.try_into().ok();
        }
        let value = self.scaled(if self.kind == Kind::Bcd { self.whole(raw) } else { raw.into() });
        value.units_at(0)?.try_into().ok()
    }

    /// The bits of a length or a count that stand for `amount`.
    pub fn raw_of_amount(&self, amount: usize) -> Result<u64> {
        let raw = self.steps_to((amount as u64).into()).and_then(|steps| u64::try_from(steps).ok());
        let raw = if self.kind == Kind::Bcd { raw.and_then(to_bcd) } else { raw };
        raw.filter(|&raw| raw <= self.width.mask()).ok_or_else(|| self.misfit(&amount.to_string(), ""))
    }

    /// The whole number that is scaled to just this value.
    fn steps_to(&self, number: Decimal) -> Option<i128> {
        let (units, scale) = (number.units_at(self.decimals)?.checked_sub(self.offset.into())?, self.scale.into());
        (units.checked_rem(scale)? == 0).then(|| units / scale)
    }

    /// Whether the value that is shown for these bits would be sent as other bits.
    pub fn loses(&self, raw: u64, whole: i128) -> bool {
        let may_lose = self.kind == Kind::Float
            || self.has_false_digit(raw)
            || self.kind == Kind::SignAndMagnitude && self.whole(raw) == 0;
        may_lose
            && match self.item(raw, whole) {
                Item::Number(number) => self.raw_of_number(number, Strictness::Exact).ok().flatten() != Some(raw),
                item => item == Item::Null && self.null != Some(raw),
            }
    }

    #[inline]
    pub fn name_of(&self, raw: u64) -> Option<&str> {
        self.names.binary_search_by_key(&raw, |(code, _)| *code).ok().map(|at| &*self.names[at].1)
    }

    /// `whole` is the number after any conversion.
    #[inline(always)]
    pub fn item(&self, raw: u64, whole: i128) -> Item<'_> {
        match self.kind {
            _ if self.null == Some(raw) => Item::Null,
            _ if let Some(name) = self.name_of(raw) => Item::Name(name),
            Kind::Bcd if self.has_false_digit(raw) => Item::Null,
            Kind::Bool if raw < 2 => Item::Bool(raw == 1),
            Kind::Float => self.float(raw).map_or(Item::Null, Item::Number),
            _ => Item::Number(self.scaled(whole)),
        }
    }

    #[cold]
    fn float(&self, raw: u64) -> Option<Decimal> {
        // Through text, so that 58.4 in 32 bits does not become 58.400001525878906.
        let number = if self.width.bits == 32 {
            f32::from_bits(raw as u32).to_string().parse().ok()?
        } else {
            f64::from_bits(raw)
        };
        Decimal::from_f64(number * self.step().to_f64() + self.scaled(0).to_f64())
    }

    fn step(&self) -> Decimal {
        Decimal::new(self.scale.into(), self.decimals)
    }

    /// The lowest and highest whole number that the bits hold.
    fn reach(&self) -> (i128, i128) {
        let (all, half) = (i128::from(self.width.mask()), i128::from(self.width.mask() / 2));
        match self.kind {
            Kind::TwosComplement => (-half - 1, half),
            Kind::SignAndMagnitude => (-half, half),
            Kind::Bcd => (0, 10_i128.pow(u32::from(self.width.bits / 4)) - 1),
            _ => (0, all),
        }
    }

    /// The bits for a value. In text, `0x…` is the bits themselves.
    pub fn raw(&self, value: &Value, unit: &str, strictness: Strictness) -> Result<u64> {
        let raw = match value {
            Value::Null => self.null,
            Value::Bool(is_set) => Some(u64::from(*is_set)),
            Value::Number(number) => self.raw_of_number(*number, strictness)?,
            Value::Text(text) => return self.raw_of_text(text, unit, strictness),
            Value::List(flags) if !self.flags.is_empty() => {
                return flags.iter().try_fold(0, |raw, flag| Ok(raw | self.flag(&flag.to_string())?));
            }
            Value::Bytes(bytes) if 8 * bytes.len() == usize::from(self.width.bits) => self.width.get(bytes, 0),
            _ => None,
        };
        raw.ok_or_else(|| self.misfit(&value.to_string(), unit))
    }

    fn raw_of_text(&self, text: &str, unit: &str, strictness: Strictness) -> Result<u64> {
        if let Some(at) = find_name(self.names.iter().map(|(_, name)| &**name), text) {
            return Ok(self.names[at].0);
        }
        // The A of 0x1A is a digit, not amperes.
        let bare = text.trim().strip_suffix(unit).filter(|_| !text.trim().to_lowercase().starts_with("0x"));
        let typed = with_ascii_twins(bare.unwrap_or(text)).trim().to_lowercase();
        let raw = match (&*typed, Decimal::parse(&typed)) {
            ("null" | "none", _) if self.null.is_some() => self.null,
            ("true" | "false", _) if self.kind == Kind::Bool => Some(u64::from(typed == "true")),
            (_, Some(bits)) if typed.starts_with("0x") => {
                Some(bits.units as u64).filter(|&raw| raw <= self.width.mask())
            }
            (_, Some(number)) => self.raw_of_number(number, strictness)?,
            _ if !self.flags.is_empty() => {
                let mut names = text.split(',').filter(|name| !name.trim().is_empty());
                return names.try_fold(0, |raw, name| Ok(raw | self.flag(name)?));
            }
            _ => None,
        };
        raw.ok_or_else(|| self.misfit(text, unit))
    }

    fn flag(&self, typed: &str) -> Result<u64> {
        let names = self.flags.iter().map(|name| &**name);
        let bit = find_name(names.clone(), typed);
        bit.map(|bit| 1 << bit)
            .ok_or_else(|| Error::new(format!("unknown flag `{}`", excerpt(typed)), suggest(typed, names)))
    }

    fn raw_of_number(&self, number: Decimal, strictness: Strictness) -> Result<Option<u64>> {
        let steps = (number.to_f64() - self.scaled(0).to_f64()) / self.step().to_f64();
        if self.kind == Kind::Float {
            let fits = self.width.bits == 64 || (steps as f32).is_finite() || strictness == Strictness::Nearest;
            let raw = if self.width.bits == 32 { (steps as f32).to_bits().into() } else { steps.to_bits() };
            return Ok(fits.then_some(raw));
        }
        // A DBC may give 0.1 as a 32-bit float holds it, 0.100000001490116, of which 58.4 is no whole multiple.
        let is_rounded_scale = self.decimals >= 12 && (steps - steps.round()).abs() <= steps.abs() * 1e-7;
        let nearest = (strictness == Strictness::Nearest || is_rounded_scale).then_some(steps.round() as i128);
        let Some(mut whole) = self.steps_to(number).or(nearest) else { return Ok(None) };
        if let Some((read, write)) = &self.conversion {
            let written = write.whole(|_| NO_FIELD, Some(whole.clamp(i64::MIN.into(), i64::MAX.into()) as i64), &[])?;
            if strictness == Strictness::Exact && i128::from(read.whole(|_| NO_FIELD, Some(written), &[])?) != whole {
                return Ok(None);
            }
            whole = written.into();
        }
        let (lowest, highest) = self.reach();
        let fitted = whole.clamp(lowest, highest);
        let raw = match self.kind {
            Kind::SignAndMagnitude if fitted < 0 => -fitted as u64 | 1 << (self.width.bits - 1),
            Kind::Bcd => to_bcd(fitted as u64).unwrap_or_default(),
            _ => fitted as u64 & self.width.mask(),
        };
        Ok((fitted == whole && self.null != Some(raw) || strictness == Strictness::Nearest).then_some(raw))
    }

    fn misfit(&self, typed: &str, unit: &str) -> Error {
        let is_null = |whole| i128::from(self.null.is_some_and(|null| self.whole(null) == whole));
        let (lowest, highest) = self.reach();
        let (one, other) = (self.scaled(lowest + is_null(lowest)), self.scaled(highest - is_null(highest)));
        let step = Decimal::new(self.scale.unsigned_abs().into(), self.decimals);
        let hint = match self.kind {
            _ if !self.names.is_empty() => suggest(typed, self.names.iter().map(|(_, name)| &**name)),
            Kind::Bool => "give true or false".into(),
            Kind::Float => "give a number".into(),
            _ => {
                format!("give {} to {} {unit}", one.min(other), one.max(other)).trim_end().to_owned()
                    + &*format!(" in steps of {step}")
            }
        };
        Error::new(format!("`{}` does not fit", excerpt(typed)), hint)
    }
}

fn to_bcd(number: u64) -> Option<u64> {
    u64::from_str_radix(&number.to_string(), 16).ok()
}
