//! Learning from the captures that a user names, whichever medium they hold.

use std::path::Path;

use capture::{Format, Sink, Source};
use model::error::{Error, Result};
use model::medium::Medium;
use model::product::Product;
use model::profile::Profile;

use super::pulses::settle_bit_order;
use super::{Learned, Options, Pack, Sample, can, serial};

pub struct Captures {
    sample: Sample,
    medium: Option<Medium>,
    /// No protocol is known yet, so only the baud rate can help in reading a capture.
    line: Product,
}

impl Captures {
    pub fn new(count: usize, baud: Option<u32>) -> Result<Self> {
        let mut line = Profile::default();
        line.link.baud = baud;
        Ok(Self { sample: Sample::for_captures(count), medium: None, line: appendix_a::product(line)? })
    }

    /// `import` streams the source into the sink, as the traffic of the product.
    pub fn add<'a>(
        &mut self,
        mut source: Source<'a>,
        format: Option<Format>,
        import: impl FnOnce(Source<'a>, &Product, &mut dyn Sink) -> Result<()>,
    ) -> Result<()> {
        if source.medium(format)?.is_some_and(|its| *self.medium.get_or_insert(its) != its) {
            return Err(Error::new("only some of the captures hold CAN frames", "learn from each kind by itself"));
        }
        import(source, &self.line, &mut self.sample).map(|()| self.sample.next_capture())
    }

    /// The description is named after `file`, and `pack` is as `--pack` takes it. The inner error says why the evidence
    /// is not enough.
    pub fn learn(
        mut self,
        file: &Path,
        profile: &Profile,
        pack: Option<&str>,
    ) -> Result<std::result::Result<Learned, &'static str>> {
        let (pulses, stem) =
            (settle_bit_order(&mut self.sample), file.file_stem().unwrap_or_default().to_string_lossy());
        let name: String =
            stem.chars().map(|c| if c.is_alphanumeric() || c == '_' { c } else { '-' }).take(32).collect();
        let pack = match pack {
            None => Pack::Unknown,
            Some(word) if word.eq_ignore_ascii_case("asks") => Pack::Asks,
            Some(channel) => Pack::Channel(channel),
        };
        let profile = Some(profile).filter(|profile| profile.has_battery || profile.has_charger);
        let options = &Options { name: &name, profile, pack, baud: self.line.profile.link.baud, pulses };
        Ok(match self.medium {
            Some(Medium::Can) => can::learn(&self.sample, options)?.ok_or(can::NOTHING_FOUND),
            _ => serial::learn(&self.sample, options)?.ok_or(serial::NOTHING_FOUND),
        })
    }
}
