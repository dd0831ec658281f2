//! Says which protocol a capture speaks, and writes any settings that it needs as a profile.

use std::sync::Arc;
use std::time::Duration;

use describe::Description;
use model::chunks::{Mark, Sink, Time};
use model::clues::{DialectFound, DialectSearch};
use model::decoder::too_many_channels;
use model::error::Result;
use model::medium::Medium;
use model::phrases::{count, excerpt, printable};
use model::protocol::Protocol;
use model::pulses::Pulses;
use model::stream::Evidence;

use super::bus::BusSurvey;
use super::cause::Cause;
use super::fit::{self, Candidate, ChannelSamples, Fit, Likeness};
use super::learn::{self, Outline};
use super::{losses, pattern};

/// Longer than an adapter's batching.
const PAUSE: Duration = Duration::from_millis(25);

pub struct Identity {
    pub is_identified: bool,
    /// Always a valid profile: what is not a setting is a comment.
    pub toml: String,
    /// The protocol that fits with no settings, as `--protocol` takes it.
    pub protocol: Option<String>,
}

/// Identifies what `import` gives. `protocol` is tried before the built-in ones, and says what the medium is.
pub fn identify(protocol: &Arc<dyn Protocol>, import: impl FnOnce(&mut dyn Sink) -> Result<()>) -> Result<Identity> {
    if protocol.medium() == Medium::Can {
        let mut survey = BusSurvey::default();
        import(&mut survey)?;
        let own = protocol.description().map(|file| Description::parse(&file.origin, file.text.as_bytes()));
        let (protocol, lines) = survey.conclude(own.transpose()?.map(Into::into).as_ref());
        return Ok(Identity { is_identified: protocol.is_some(), toml: commented(&lines), protocol });
    }
    let mut survey = SerialSurvey::new(protocol);
    import(&mut survey).map(|()| survey.conclude())
}

fn commented(lines: &[String]) -> String {
    lines.iter().map(|line| format!("# {line}\n")).collect()
}

#[derive(Default)]
struct Channel {
    name: String,
    evidence: Evidence,
    /// The offset and time of each chunk in the evidence's sample.
    arrivals: Vec<(usize, Duration)>,
    /// The offset of each such chunk, and its place among those of all channels.
    turns: Vec<(usize, usize)>,
}

impl Channel {
    fn after_pauses(&self) -> Vec<usize> {
        let pauses = self.arrivals.windows(2).filter(|pair| pair[1].1.saturating_sub(pair[0].1) > PAUSE);
        pauses.map(|pair| pair[1].0).collect()
    }

    /// The mean time from one frame of `length` bytes to the next.
    fn period(&self, length: usize) -> Time {
        let &(start, first) = self.arrivals.first()?;
        let &(end, last) = self.arrivals.iter().rfind(|(at, _)| (at - start) % length == 0)?;
        last.checked_sub(first).filter(|span| !span.is_zero())?.checked_div(((end - start) / length) as u32)
    }

    /// What it holds, its period if it has one, and any sign that bytes were lost.
    fn explain(&self, fit: Option<&Fit>, protocol: &dyn Protocol) -> Vec<String> {
        let (Evidence { bytes, sample, .. }, mut period) = (&self.evidence, None);
        let mut cause =
            fit.map_or_else(|| Cause::of_channel(&self.evidence, protocol), |fit| Cause::BuiltIn(fit.clone()));
        let may_be_learned =
            matches!(cause, Cause::OtherProtocol(_) | Cause::ShortPattern { .. } | Cause::Text(_) | Cause::Unknown);
        let outline = may_be_learned.then(|| learn::outline(sample)).flatten();
        if let Some(Outline { sentences, is_firm: true }) = &outline {
            let (name, bytes) = (excerpt(&self.name), count(*bytes, "byte"));
            let opening =
                format!("Channel {name}: {bytes} of another protocol, which `protosniff learn` can describe.");
            return [opening].into_iter().chain(sentences.iter().map(|line| format!("  {line}."))).collect();
        }
        if let Cause::OtherProtocol(pattern) | Cause::ShortPattern { pattern, .. } = &mut cause {
            *pattern = pattern::repeating(sample, &self.after_pauses()).unwrap_or(*pattern);
            period = pattern.start_byte.and_then(|_| self.period(pattern.length));
        }
        let noise = fit.map(Fit::sizes).and_then(|(bytes, frame_bytes)| losses::much_noise(bytes, frame_bytes));
        let missing = (noise.is_some() || cause.may_hide_losses(protocol)).then(|| losses::missing_value(sample));
        let line = |contents: String| format!("Channel {}: {contents}.", excerpt(&self.name));
        let opening = match fit.filter(|fit| fit.likeness == Likeness::Whole) {
            Some(fit) => line(format!("{}, with {}", printable(&fit.protocol), fit.evidence())),
            None => format!("Channel {}: {}; {cause}.", excerpt(&self.name), count(*bytes, "byte")),
        };
        let period = period.map(|period| format!("Its period is about {:.0} ms.", period.as_secs_f64() * 1e3));
        let advice = outline.filter(|_| matches!(cause, Cause::OtherProtocol(_)));
        let advice =
            advice.map(|_| "Its frames seem to have no check, and `protosniff learn` can describe them.".into());
        [opening]
            .into_iter()
            .chain(period)
            .chain(advice)
            .chain(noise.into_iter().chain(missing.flatten()).map(line))
            .collect()
    }
}

/// Takes in a capture of any length, in bounded memory.
struct SerialSurvey<'a> {
    protocol: &'a Arc<dyn Protocol>,
    search: Option<Box<dyn DialectSearch + 'a>>,
    channels: Vec<Channel>,
    /// How many chunks have come.
    turn: usize,
}

impl<'a> SerialSurvey<'a> {
    fn new(protocol: &'a Arc<dyn Protocol>) -> Self {
        Self { protocol, search: protocol.dialect_search(), channels: Vec::new(), turn: 0 }
    }

    fn conclude(self) -> Identity {
        let DialectFound { mut is_identified, mut comments, settings, channels } =
            self.search.map(DialectSearch::conclude).unwrap_or_default();
        let (samples, turns) = self.channels.iter().map(|channel| (&*channel.evidence.sample, &*channel.turns)).unzip();
        let sample = ChannelSamples { channels: samples, turns };
        let mut fits = fit::best_others(&sample, &**self.protocol);
        let own = Candidate::described(self.protocol).map(|own| own.fits(&sample, false)).unwrap_or_default();
        for (fit, own) in fits.iter_mut().zip(own) {
            *fit = fit.take().into_iter().chain(own).max_by_key(|fit| fit.likeness);
        }
        let whole = fits.iter().flatten().filter(|fit| fit.likeness == Likeness::Whole);
        let mut names: Vec<_> = whole.map(|fit| printable(&fit.protocol)).collect();
        names.dedup();
        let mut protocol = None;
        match &names[..] {
            _ if !settings.is_empty() => {}
            [name] => {
                (is_identified, protocol) = (true, Some(name.to_string()));
                comments = vec![format!("Identified: the protocol is {name}. Decode it with --protocol {name}")];
            }
            [_, _, ..] => comments = vec!["Nothing identified: the channels fit different protocols.".into()],
            [] if let Some(Likeness::Family(family)) = fits.iter().flatten().map(|fit| fit.likeness).max() => {
                comments = vec![format!(
                    "Nothing identified but the family, which is {family}. Ask the maker for its table of values, or try `protosniff learn`."
                )];
            }
            [] if comments.is_empty() => comments.push("Nothing identified: no known protocol fits.".into()),
            [] => {}
        }
        if self.channels.is_empty() {
            comments.push(format!("The capture has {}.", Cause::NoBytes));
        }
        for (index, channel) in self.channels.iter().enumerate() {
            comments.extend(channel.evidence.pulses.map(|pulses| {
                format!("Channel {} is pulse-coded (一线通), not a UART: {}.", excerpt(&channel.name), pulses.timings())
            }));
            match (&fits[index], channels.get(index).and_then(Option::as_ref)) {
                (None, Some(contents)) => comments.push(format!("Channel {}: {contents}.", excerpt(&channel.name))),
                (fit, _) => comments.extend(channel.explain(fit.as_ref(), &**self.protocol)),
            }
        }
        Identity { is_identified, toml: commented(&comments) + &*settings, protocol }
    }

    fn channel(&mut self, name: &str) -> Result<usize> {
        let index = self.index_of(name).unwrap_or(self.channels.len());
        if index == self.channels.len() {
            too_many_channels(index)?;
            self.channels.push(Channel { name: name.into(), ..Channel::default() });
        }
        Ok(index)
    }

    fn index_of(&self, name: &str) -> Option<usize> {
        self.channels.iter().position(|channel| channel.name == name)
    }
}

impl Sink for SerialSurvey<'_> {
    fn bytes(&mut self, name: &str, time: Time, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let index = self.channel(name)?;
        let Channel { evidence, arrivals, turns, .. } = &mut self.channels[index];
        let sampled = evidence.sample.len();
        evidence.add(bytes);
        arrivals.extend(time.filter(|_| evidence.sample.len() > sampled).map(|time| (sampled, time)));
        turns.extend((evidence.sample.len() > sampled).then_some((sampled, self.turn)));
        self.turn += 1;
        self.search.iter_mut().for_each(|search| search.bytes(index, bytes));
        Ok(())
    }

    fn pulses(&mut self, name: &str, measured: Pulses) {
        if let Ok(index) = self.channel(name) {
            self.channels[index].evidence.pulses = Some(measured);
        }
    }

    fn mark(&mut self, _time: Time, mark: Mark) -> Result<()> {
        if let Mark::Gap { channel, .. } = mark
            && let Some(index) = self.index_of(&channel)
        {
            self.search.iter_mut().for_each(|search| search.gap(index));
        }
        Ok(())
    }
}
