//! From a description's text to the plan that frames are read by.

mod builder;
mod can;
mod checks;
mod dbc;
mod field;
mod idle_keys;
pub mod keys;
mod layout;
mod message;
mod number;
mod pulses;
mod script;
mod synonyms;
mod transport;
mod values;

use builder::Builder;
use model::document::{Document, Node, Table};
use model::encoding::decode_file;
use model::error::{Error, Result};
use model::habits::Habits;
use model::medium::Medium;
use model::message::Label;
use model::profile::link::{BAUDS, PERIODS_MS};
use model::pulses::characters::receiving_baud;
use model::side::Side;

use super::field::Field;
use super::layout::DataSize;
use super::meaning::Topic;
use super::{Description, Link, VERSION, limits};

pub fn description(origin: &str, bytes: &[u8]) -> Result<Description> {
    if bytes.len() > limits::FILE_BYTES {
        return Err(Error::new(format!("{origin} is over 1 MiB"), "check that it is a protocol description"));
    }
    let text = decode_file(bytes);
    let document = Document::parse(&synonyms::FORMAT, origin, &text)?;
    let root = document.root();
    if root.entries()?.is_empty() {
        return Err(Error::new(format!("{origin} is empty"), "start from one that `protosniff protocol` lists"));
    }
    check_version(root)?;
    file(origin, &text, &root.table(&keys::FILE)?)
}

/// It comes first, since a later version may have keys that we do not know.
fn check_version(root: Node) -> Result<()> {
    let entries = root.entries()?;
    let Some((_, node)) = entries.iter().find(|(key, _)| *key == "version") else {
        let is_profile =
            entries.iter().any(|(key, _)| *key == "battery") && entries.iter().all(|(key, _)| *key != "frame");
        let hint = if is_profile {
            "this looks like a profile, which goes after --profile"
        } else {
            "start the file with version = 1"
        };
        return Err(root.fault("`version` is missing", hint));
    };
    match node.whole(1..=u64::MAX)? {
        VERSION => Ok(()),
        later => Err(node.fault(format!("this is a version {later} description"), "read it with a newer protosniff")),
    }
}

fn file(origin: &str, text: &str, file: &Table) -> Result<Description> {
    let name = file.need("name", "\"my-pack\"")?.name()?.into();
    let max_length =
        file.read("max_length", |node| node.whole(1..=limits::FRAME_BYTES))?.unwrap_or(limits::DEFAULT_FRAME_BYTES);
    let extra = Field { label: Label { name: "extra_bytes".into(), ..Label::default() }, ..Field::default() };
    let mut builder = Builder { fields: vec![extra], is_little: number::is_little(file, false)?, ..Builder::default() };
    let bus = can::bus(file)?;
    let (max_length, mut layouts) = match &bus {
        Some(bus) => (model::can::HEAD + bus.longest(), can::layouts(&mut builder, file, bus)?),
        None => (max_length, layout::layouts(&mut builder, file, max_length)?),
    };
    let mut messages = message::messages(&mut builder, file, &mut layouts, bus.as_ref())?;
    for layout in &mut layouts {
        layout::complete(layout, &messages, &builder.fields);
        let is_untold = matches!(layout.size(), DataSize::Untold) && layout.end_marks.is_empty();
        if let Some(node) = file.get("frame").filter(|_| is_untold && layout.messages.is_empty()) {
            let hint = "give the data a `size`, a length that `counts` it, an end mark, or messages with fields";
            return Err(node.fault(format!("nothing shows where the data of `{}` ends", layout.name), hint));
        }
    }
    let confirmed =
        file.list("confirmed_none").map(|node| node.choice(keys::CONFIRMABLE)).collect::<Result<Vec<_>>>()?;
    let mut description = Description {
        origin: origin.into(),
        text: text.into(),
        name,
        title: file.words("title")?,
        source: file.words("source")?,
        confirmed: file.words("confirmed")?,
        is_learned: file.flag("learned")?,
        confirmed_none: [("voltage", Topic::Voltage), ("identity", Topic::Identity)]
            .into_iter()
            .filter_map(|(word, topic)| confirmed.contains(&word).then_some(topic))
            .collect(),
        is_confirmed_unchecked: confirmed.contains(&"check"),
        link: file.read("link", |node| link(&node.table(&keys::LINK)?))?.unwrap_or_default(),
        medium: if bus.is_some() { Medium::Can } else { Medium::Serial },
        transport: bus
            .as_ref()
            .and_then(|bus| bus.transport.as_ref())
            .map(|it| it.fitted_to(&mut messages, &layouts[0])),
        max_length,
        coding: file.read("coding", |node| layout::coding(&node.table(&keys::CODING)?))?,
        layouts,
        messages,
        fields: builder.fields,
        scripts: [None, None],
        dbc_warnings: bus.iter().flat_map(|bus| bus.database.warnings()).collect(),
        key_warnings: builder.warnings,
        key: None,
    };
    description.link.baud = bus.map(|bus| bus.bitrate).or(description.link.baud);
    let script = |key, side| file.read(key, |node| script::script(&description, side, node));
    description.scripts = [script("battery", Side::Battery)?, script("charger", Side::Charger)?];
    script::mark_proofs(&mut description);
    Ok(description)
}

fn link(table: &Table) -> Result<Link> {
    let mut habits = Habits::default();
    for (key, node) in Habits::KEYS.into_iter().filter_map(|key| Some((key, table.get(key)?))) {
        let text = if key.ends_with("_ms") { node.decimal()?.to_string() } else { node.text()?.into() };
        habits.set(key, &text).map_err(|error| node.blame(error))?;
    }
    let medium = table.read("medium", |node| node.choice(keys::MEDIA))?;
    let pulses = pulses::pulses(table, medium == Some("pulses"))?;
    Ok(Link {
        pulses,
        baud: table.read("baud", |node| node.whole(BAUDS))?.or(pulses.as_ref().map(receiving_baud)),
        period_ms: table.read("period_ms", |node| node.whole(PERIODS_MS))?,
        timeout_ms: table.read("timeout_ms", |node| node.whole(3..=600_000))?,
        scales_times: table.flag("scale_times")?,
        habits,
    })
}
