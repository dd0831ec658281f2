//! Logic samples. One pass over the edges finds what each channel carries, and a second decodes it.

mod archive;
mod edges;
mod levels;
mod serial;
mod session;
mod survey;
pub mod uart;
mod vcd;
mod wire;

use std::io::{Read, Seek};

use edges::Edges;
use levels::{Columns, Levels};
use model::error::Result;
use model::phrases::excerpt;
use session::Session;
use survey::{Fit, Survey};
use vcd::Vcd;
pub(super) use vcd::is_dump as is_vcd;
use wire::Wire;

use super::input::narrowed;
use super::{Format, Options, Remarks, Sink};

/// Fewer edges than these, at another rate than the expected one, may be a switch and not a UART.
const FEW_EDGES: usize = 40;

/// Whether the start of a text is Saleae's raw export.
pub(super) fn is_levels(sample: &[u8]) -> bool {
    Columns::find(sample).is_some()
}

/// Whether a file that starts with `head` holds levels, and not bytes.
pub(super) fn reads(format: Format, head: &[u8]) -> bool {
    matches!(format, Format::Sigrok | Format::Vcd) || (format == Format::Saleae && is_levels(&narrowed(head)))
}

pub(super) fn import(
    format: Format,
    head: &[u8],
    input: impl Read + Seek,
    options: &Options,
    sink: &mut dyn Sink,
    remarks: &mut Remarks,
) -> Result<()> {
    let columns = (format == Format::Saleae).then(|| Columns::find(&narrowed(head))).flatten();
    match columns {
        Some(columns) => decode(&mut Levels::open(input, head, columns)?, options, sink, remarks),
        None if format == Format::Vcd => decode(&mut Vcd::open(input, head)?, options, sink, remarks),
        None => decode(&mut Session::open(input)?, options, sink, remarks),
    }
}

fn decode(edges: &mut dyn Edges, options: &Options, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let (rate, (surveys, samples)) = (edges.rate(), Survey::of_each(edges)?);
    let (mut coded, mut others) = (Vec::new(), Vec::new());
    for (bit, name) in with_own_names(&edges.probes()) {
        let survey = &surveys[bit as usize];
        match survey.pulses(rate) {
            Some(measured) => coded.push((bit, name, Some(measured))),
            None => others.extend(survey.fit(rate / f64::from(options.baud), samples).map(|fit| (bit, name, fit))),
        }
    }
    if coded.is_empty() && others.is_empty() {
        remarks.warnings.push("no channel toggles: check that the probe and the ground were on the line".into());
    }

    let is_serial = |(bit, _, fit): &(u32, String, Fit)| {
        fit.is_uart && (fit.as_expected || surveys[*bit as usize].edges.len() >= FEW_EDGES)
    };
    let mut leave_out = |name: &str, why: &str| {
        remarks.notes.push(format!("channel {} was left out: it is {why}", excerpt(name)));
    };
    let end = if options.pulses.is_none() && (coded.is_empty() || others.iter().any(is_serial)) {
        coded.iter().for_each(|(_, name, _)| leave_out(name, "pulse-coded (一线通), not a UART"));
        serial::decode(edges, others, &surveys, options, sink, remarks)?
    } else {
        if coded.is_empty() {
            coded.extend(others.drain(..).map(|(bit, name, _)| (bit, name, None)));
        }
        others.iter().for_each(|(_, name, _)| leave_out(name, "not pulse-coded"));
        let wire = |(bit, name, measured)| {
            Wire::new((bit, name), &surveys[bit as usize], measured, options.pulses, sink, remarks)
        };
        let wires = coded.into_iter().filter_map(wire).collect();
        wire::decode(edges, wires, sink, remarks)?
    };
    if !end.is_whole {
        remarks.cut_off(format_args!("after {:.6} s", end.samples as f64 / rate));
    }
    Ok(())
}

/// Gives each channel a name of its own, so that two lines are never merged.
fn with_own_names(probes: &[(u32, String)]) -> impl Iterator<Item = (u32, String)> {
    probes.iter().enumerate().map(|(at, (bit, name))| {
        let is_taken = probes[..at].iter().any(|(_, earlier)| earlier == name);
        (*bit, if is_taken { format!("{name} ({})", bit + 1) } else { name.clone() })
    })
}
