//! How bytes are put on a line, whatever they mean: the keys of `[link]` that a description and a profile share.

use std::fmt;
use std::str::FromStr;
use std::time::Duration;

use crate::error::{Error, Result};
use crate::hex_text::parse_hex;
use crate::medium::Medium;
use crate::phrases::excerpt;
use crate::pulses::Pulses;

const LONGEST_WAKE: usize = 1024;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Parity {
    None,
    Even,
    Odd,
}

/// The bits of one character, as `8N1` names them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct CharFormat {
    pub data_bits: u8,
    pub parity: Parity,
    pub stop_bits: u8,
}

impl Default for CharFormat {
    fn default() -> Self {
        Self { data_bits: 8, parity: Parity::None, stop_bits: 1 }
    }
}

impl FromStr for CharFormat {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self> {
        match text.to_ascii_uppercase().replace([' ', '-', ','], "").as_bytes() {
            &[data @ (b'7' | b'8'), parity @ (b'N' | b'E' | b'O'), stop @ (b'1' | b'2')] => {
                let parity = match parity {
                    b'E' => Parity::Even,
                    b'O' => Parity::Odd,
                    _ => Parity::None,
                };
                Ok(Self { data_bits: data - b'0', parity, stop_bits: stop - b'0' })
            }
            _ => Err(Error::new(
                format!("`{}` is not a character format", excerpt(text)),
                "give 7 or 8 data bits, N, E or O for the parity, and 1 or 2 stop bits, as \"8E1\"",
            )),
        }
    }
}

impl fmt::Display for CharFormat {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}{}{}", self.data_bits, ['N', 'E', 'O'][self.parity as usize], self.stop_bits)
    }
}

/// What one file says. `None` leaves the choice to the next.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Habits {
    pub format: Option<CharFormat>,
    reply_delay: Option<Duration>,
    byte_gap: Option<Duration>,
    wake: Option<Vec<u8>>,
    wake_break: Option<Duration>,
    wake_pause: Option<Duration>,
    wake_after: Option<Duration>,
    rts_to_send: Option<Option<bool>>,
}

impl Habits {
    pub const KEYS: [&str; 8] = [
        "format",
        "reply_delay_ms",
        "byte_gap_ms",
        "wake",
        "wake_break_ms",
        "wake_pause_ms",
        "wake_after_ms",
        "direction",
    ];

    /// Takes the value of one of the [`Self::KEYS`], as it was typed.
    pub fn set(&mut self, key: &str, text: &str) -> Result<()> {
        match key {
            "format" => self.format = Some(text.parse()?),
            "reply_delay_ms" => self.reply_delay = Some(milliseconds(text, 10_000)?),
            "byte_gap_ms" => self.byte_gap = Some(milliseconds(text, 50)?),
            "wake" => self.wake = Some(wake(text)?),
            "wake_break_ms" => self.wake_break = Some(milliseconds(text, 10_000)?),
            "wake_pause_ms" => self.wake_pause = Some(milliseconds(text, 10_000)?),
            "wake_after_ms" => self.wake_after = Some(milliseconds(text, 86_400_000)?),
            "direction" => self.rts_to_send = Some(rts_to_send(text)?),
            _ => return Err(Error::bare(format!("unknown key `{key}`"))),
        }
        Ok(())
    }

    /// These habits, with `usual` ones for whatever they leave out.
    pub fn settle(&self, usual: &Self, baud: u32, timeout: Duration) -> LinkSettings {
        LinkSettings {
            baud,
            format: self.format.or(usual.format).unwrap_or_default(),
            reply_delay: self.reply_delay.or(usual.reply_delay).unwrap_or_default(),
            byte_gap: self.byte_gap(usual),
            wake: self.wake.as_ref().or(usual.wake.as_ref()).cloned().unwrap_or_default(),
            wake_break: self.wake_break.or(usual.wake_break).unwrap_or_default(),
            wake_pause: self.wake_pause.or(usual.wake_pause).unwrap_or_default(),
            wake_after: self.wake_after.or(usual.wake_after).unwrap_or(timeout),
            rts_to_send: self.rts_to_send.or(usual.rts_to_send).flatten(),
            timeout,
            medium: Medium::Serial,
            only_listens: false,
            pulses: None,
        }
    }

    pub fn byte_gap(&self, usual: &Self) -> Duration {
        self.byte_gap.or(usual.byte_gap).unwrap_or_default()
    }
}

fn milliseconds(text: &str, most: u32) -> Result<Duration> {
    let number = text.trim().parse::<f64>().ok().filter(|number| (0.0..=most.into()).contains(number));
    number.map(|number| Duration::from_micros((number * 1e3).round() as u64)).ok_or_else(|| {
        Error::new(format!("`{}` is not allowed here", excerpt(text)), format!("give a number from 0 to {most}"))
    })
}

fn wake(text: &str) -> Result<Vec<u8>> {
    let bytes = if text.trim().is_empty() { Vec::new() } else { parse_hex(text)? };
    if bytes.len() > LONGEST_WAKE {
        return Err(Error::new("the wake-up bytes are too many", format!("give {LONGEST_WAKE} or fewer")));
    }
    Ok(bytes)
}

fn rts_to_send(text: &str) -> Result<Option<bool>> {
    match text.trim().to_ascii_lowercase().as_str() {
        "none" => Ok(None),
        "rts" => Ok(Some(true)),
        "rts-inverted" => Ok(Some(false)),
        _ => {
            Err(Error::new(format!("unknown value `{}`", excerpt(text)), "give \"rts\", \"rts-inverted\" or \"none\""))
        }
    }
}

/// Everything that opening a port and writing to it depend on.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct LinkSettings {
    /// On a CAN bus, `baud` is the bit rate.
    pub medium: Medium,
    /// A CAN adapter must not even acknowledge frames.
    pub only_listens: bool,
    pub baud: u32,
    pub format: CharFormat,
    /// From the last byte heard to the first of ours.
    pub reply_delay: Duration,
    /// From the end of one of our bytes to the start of the next.
    pub byte_gap: Duration,
    /// A wake-up is the break, then these bytes, then the pause.
    pub wake: Vec<u8>,
    pub wake_break: Duration,
    pub wake_pause: Duration,
    /// The quiet on the line after which a wake-up is needed again.
    pub wake_after: Duration,
    /// Whether RTS is asserted or released while we send, if it turns a transceiver around.
    pub rts_to_send: Option<bool>,
    /// The silence after which the peer gives us up.
    pub timeout: Duration,
    /// The port carries the single wire, which it receives at `baud`.
    pub pulses: Option<Pulses>,
}

impl LinkSettings {
    /// 8N1, with no habits.
    pub fn plain(baud: u32) -> Self {
        Habits::default().settle(&Habits::default(), baud, Duration::from_secs(1))
    }

    pub fn wakes(&self) -> bool {
        !self.wake.is_empty() || !self.wake_break.is_zero()
    }

    pub fn char_time(&self) -> Duration {
        let CharFormat { data_bits, parity, stop_bits } = self.format;
        Duration::from_secs((1 + data_bits + u8::from(parity != Parity::None) + stop_bits).into()) / self.baud.max(1)
    }
}

/// As `9600 baud`, or `9600 baud 8E1` if the format is not the usual one.
impl fmt::Display for LinkSettings {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.baud, self.medium.rate_unit())?;
        if self.format == CharFormat::default() || self.medium.delimits_frames() {
            Ok(())
        } else {
            write!(f, " {}", self.format)
        }
    }
}
