//! `[link]`, `[dialect]` and `[negotiate]`.

use std::time::Duration;

use model::document::{Source, explain};
use model::error::{Error, Result};
use model::phrases::{excerpt, is_plain_name};
use model::profile::Profile;
use model::profile::link::{BAUDS, PERIODS_MS, check_period};
use model::profile::schema::{self, Field};
use model::profile::values::typed;
use model::protocol::Pace;
use protosniff_protocol::{Change, Checksum, Chemistry, Flag, LinkConfig, Offer, Opcode};

use crate::checksums::{self, CrcParameters};
use crate::vocabulary::{Scale, Term, Terms, Vocabulary};

fn time(ms: u32) -> Duration {
    Duration::from_millis(ms.into())
}

pub fn read(profile: &Profile) -> Result<(LinkConfig, Vocabulary)> {
    let (source, file, mut link) = (&profile.source(), &profile.file, LinkConfig::default());
    let Pace { baud, period, timeout } =
        profile.pace(Pace { baud: link.baud, period: time(link.period_ms), timeout: time(link.timeout_ms) })?;
    (link.baud, link.period_ms, link.timeout_ms) = (baud, period.as_millis() as u32, timeout.as_millis() as u32);
    if let Some(field) = &file.link.checksum {
        link.dialect.set_checksum(checksum(source, field)?);
    }
    if let Some(name) = &profile.link.checksum {
        link.dialect.set_checksum(checksums::by_name(name)?);
    }
    let words = vocabulary(source, &file.dialect, &mut link)?;
    negotiation(source, &file.negotiate, &words, &mut link)?;
    Ok((link, words))
}

fn checksum(source: &Source, field: &Field) -> Result<Checksum> {
    if !field.get_ref().is_table() {
        return source.read(field, checksums::by_name);
    }
    let parameters = field.get_ref().clone().try_into::<CrcParameters>();
    parameters.map(CrcParameters::checksum).map_err(|error| {
        let example = "write it as { poly = 0x31, init = 0x00, refin = true, refout = true, xorout = 0x00 }, without the top bit of poly";
        source.blame(field, explain(error.message(), "").with_hint(example))
    })
}

fn vocabulary(source: &Source, table: &schema::Dialect, link: &mut LinkConfig) -> Result<Vocabulary> {
    let mut words = Vocabulary::default();
    let full = |term: &schema::Term, error| source.blame(&term.code, Error::new(format!("{error}"), "declare fewer"));
    for term in &table.chemistries {
        let code = add_term(source, term, &mut words.chemistries)?;
        Chemistry::from_code(code as u8).into_iter().for_each(|chemistry| link.dialect.add_chemistry(chemistry));
    }
    for term in &table.opcodes {
        let code = add_term(source, term, &mut words.opcodes)?;
        link.dialect.add_opcode(Opcode::from_code(code)).map_err(|error| full(term, error))?;
    }
    for term in &table.flags {
        let code = add_term(source, term, &mut words.flags)?;
        link.dialect.add_flag(Flag::from_code(code)).map_err(|error| full(term, error))?;
    }
    Ok(words)
}

fn add_term(source: &Source, term: &schema::Term, terms: &mut Terms) -> Result<u16> {
    let code = source.whole(&term.code, 0..=terms.max_code.into())? as u16;
    let name = typed(term.name.get_ref());
    if !is_plain_name(&name) || name.chars().count() > 40 {
        let hint = "start with a letter, and use up to 40 letters, digits, - and _";
        return Err(source.blame(&term.name, Error::new("this is not a usable name", hint)));
    }
    if let Some(taken) = terms.get(code).or_else(|| terms.get(terms.code(&name).ok()?)) {
        let cause = format!("{} {} already has code 0x{:02X}", terms.kind, taken.name, taken.code);
        return Err(source.blame(&term.code, Error::new(cause, "give each added code its own number and name")));
    }
    terms.terms.push(Term { code, name, scale: scale(source, term)? });
    Ok(code)
}

fn scale(source: &Source, term: &schema::Term) -> Result<Option<Scale>> {
    let number = |field: &Option<Field>, range| field.as_ref().map(|field| source.number(field, range)).transpose();
    let (factor, offset) = (number(&term.scale, 1e-6..=1e4)?, number(&term.offset, -1e6..=1e6)?);
    let unit = term.unit.as_ref().map(|unit| excerpt(&typed(unit.get_ref())));
    let scaled = factor.is_some() || offset.is_some() || unit.is_some();
    Ok(scaled.then(|| Scale::new(factor.unwrap_or(1.0), offset.unwrap_or(0.0), unit.unwrap_or_default())))
}

fn negotiation(source: &Source, table: &schema::Negotiate, words: &Vocabulary, link: &mut LinkConfig) -> Result<()> {
    let timeout = time(link.timeout_ms);
    let mut add = |offer: &schema::Offer, change: Change, value: Option<u32>| {
        let blame = |cause: &str, hint: &str| source.blame(&offer.flag, Error::new(cause, hint));
        let flag = Flag::from_code(source.read(&offer.flag, |name| words.flags.code(name))?);
        if flag.name().is_some() {
            return Err(blame("Appendix A already assigns this flag", "negotiate on a flag of the vendor's own"));
        }
        let scale = words.flags.get(flag.code()).and_then(|term| term.scale.as_ref());
        let implied = value.and_then(|value| scale.map_or(u16::try_from(value).ok(), |scale| scale.word(value.into())));
        let data = match &offer.data {
            Some(field) => source.whole(field, 0..=0xFFFF)? as u16,
            None => implied.ok_or_else(|| {
                blame("the data word does not follow from `to`", "add `data =` with the word that the vendor sends")
            })?,
        };
        if link.offers().any(|other| (other.flag, other.data) == (flag, data)) {
            return Err(blame("another setting uses the same flag and data", "give each setting its own flag"));
        }
        link.add_offer(Offer::new(flag, data, change)).map_err(|error| blame(&error.to_string(), "declare fewer"))
    };
    if let Some(offer) = &table.baud {
        let baud = source.whole(&offer.to, BAUDS)?;
        add(offer, Change::Baud(baud), Some(baud))?;
    }
    if let Some(offer) = &table.period_ms {
        let period_ms = source.whole(&offer.to, PERIODS_MS)?;
        check_period(time(period_ms), timeout).map_err(|error| source.blame(&offer.to, error))?;
        add(offer, Change::PeriodMs(period_ms), Some(period_ms))?;
    }
    table.checksum.iter().try_for_each(|offer| add(offer, Change::Checksum(checksum(source, &offer.to)?), None))
}
