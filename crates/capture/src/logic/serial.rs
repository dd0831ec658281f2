//! The channels of a logic capture that carry a UART.

use std::time::Duration;

use model::error::Result;
use model::habits::Parity;

use super::edges::{Edges, End};
use super::survey::{Fit, Survey};
use super::uart::{Character, Uart};
use crate::{Options, Remarks, Sink, Tally};

const STANDARD_BAUDS: [f64; 12] =
    [300., 600., 1200., 2400., 4800., 9600., 14400., 19200., 38400., 57600., 115_200., 230_400.];

struct Channel {
    bit: u32,
    name: String,
    fit: Fit,
    uart: Uart,
}

/// `active` has the bit, the name and the fit of each channel that toggles.
pub fn decode(
    edges: &mut dyn Edges,
    active: Vec<(u32, String, Fit)>,
    surveys: &[Survey],
    options: &Options,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<End> {
    let rate = edges.rate();
    let expected = rate / f64::from(options.baud);
    let negotiates = sink.baud_at(Duration::ZERO).is_some();
    let mut channels = choose(active, surveys, rate, options, negotiates, remarks);

    let (mut framing, mut parity) = (Tally::default(), Tally::default());
    let time_of = |sample: u64| Duration::try_from_secs_f64(sample as f64 / rate).unwrap_or_default();
    let mut deliver = |sink: &mut dyn Sink, name: &str, character: Option<Character>| {
        let Some(Character { start, byte, framing_error, parity_error }) = character else { return Ok(()) };
        if framing_error || parity_error {
            let tally = if framing_error { &mut framing } else { &mut parity };
            tally.add(|| format!("at {:.6} s on channel {name}", time_of(start).as_secs_f64()));
        }
        sink.bytes(name, Some(time_of(start)), &[byte])
    };
    let end = edges.changes(&mut |sample, levels| {
        // Every channel catches up first, so that the end of a negotiation is heard before the next start bit asks for the rate.
        for channel in &mut channels {
            deliver(sink, &channel.name, channel.uart.advance(sample))?;
        }
        for Channel { bit, fit, uart, .. } in &mut channels {
            uart.set_level(sample, (levels >> *bit & 1 == 1) != fit.inverted, || match sink.baud_at(time_of(sample)) {
                Some(baud) => rate / f64::from(baud) * if fit.as_expected { fit.bit_samples / expected } else { 1.0 },
                None => fit.bit_samples,
            });
        }
        Ok(())
    })?;
    for channel in &mut channels {
        // The last bits of a character need no edge if they are ones.
        let until = if end.is_open && channel.uart.is_high() { u64::MAX } else { end.samples };
        deliver(sink, &channel.name, channel.uart.advance(until).or_else(|| channel.uart.finish()))?;
    }
    framing.report_framing(remarks);
    parity.report_parity(remarks);
    Ok(end)
}

fn choose(
    active: Vec<(u32, String, Fit)>,
    surveys: &[Survey],
    rate: f64,
    options: &Options,
    negotiates: bool,
    remarks: &mut Remarks,
) -> Vec<Channel> {
    let expected = rate / f64::from(options.baud);
    // A clock or a PWM beside the line is left out, unless there is nothing better to show.
    let quality =
        |fit: &Fit| u8::from(fit.is_uart || negotiates) + u8::from(fit.as_expected && fit.is_uart && !negotiates);
    let best = active.iter().map(|(_, _, fit)| quality(fit)).max();
    if expected < 4.0 {
        remarks
            .warnings
            .push(format!("{} samples a second are too few for {} baud; use 200 kHz or more", rate, options.baud));
    }
    let mut channels = Vec::new();
    for (bit, name, mut fit) in active {
        let baud = rate / fit.bit_samples;
        if Some(quality(&fit)) < best {
            remarks
                .notes
                .push(format!("channel {name} was left out: its pulses (about {baud:.0} a second) are not the link's"));
            continue;
        }
        let parity = match fit.parity {
            Parity::None => "",
            Parity::Even => ", even parity",
            Parity::Odd => ", odd parity",
        };
        let polarity = if fit.inverted { ", inverted line" } else { "" };
        remarks.notes.push(format!("channel {name}: {baud:.0} baud measured{parity}{polarity}"));
        if !fit.as_expected && !negotiates {
            let nearest =
                STANDARD_BAUDS.into_iter().find(|standard| (baud / standard - 1.0).abs() < 0.06).unwrap_or(baud);
            let action = if options.baud_is_fixed {
                "that is the wrong baud rate, so leave out --baud"
            } else {
                "it was decoded at the measured rate"
            };
            remarks
                .warnings
                .push(format!("channel {name} runs at about {nearest:.0} baud, not {}: {action}", options.baud));
            fit.bit_samples = if options.baud_is_fixed { expected } else { fit.bit_samples };
        }
        channels.push(Channel {
            bit,
            name,
            fit,
            uart: Uart::new(surveys[bit as usize].first_level != fit.inverted, fit.parity),
        });
    }
    channels
}
