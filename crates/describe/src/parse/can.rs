//! What a description has on a CAN bus: a frame that it need not state, and messages that are marked by `id`.

use std::ops::RangeInclusive;

use model::can::{self, Frame, Id};
use model::document::{Document, Node, Table};
use model::error::Result;
use model::hex_text::parse_hex;
use model::phrases::{excerpt, suggest};

use super::builder::Builder;
use super::{keys, layout, transport};
use crate::bits::Width;
use crate::dbc::Database;
use crate::field::Shown;
use crate::layout::{Guard, Layout};

/// The layout of a CAN record, as [`model::can`] defines it.
const FRAME: &str = r#"frame = [
  { name = "can_id", type = "u32", order = "big" },
  { name = "can_length", type = "u8", counts = "data" },
  { name = "can_flags", type = "u24", order = "big", value = 0 },
  { name = "data" },
]"#;
/// The same under a transport, where a record may be joined.
const JOINED_FRAME: &str = r#"frame = [
  { name = "can_id", type = "u32", order = "big" },
  { name = "can_length", type = "u16", order = "little", counts = "data" },
  { name = "can_flags", type = "u16", order = "little", value = 0 },
  { name = "data" },
]"#;
const LINK_KEYS: [&str; 7] = ["medium", "bitrate", "transport", "pairs", "period_ms", "timeout_ms", "scale_times"];
const BITRATES: RangeInclusive<u32> = 5_000..=1_000_000;
const MESSAGE_KEYS: [&str; 3] = ["id", "extended", "length"];

pub struct Bus {
    pub bitrate: u32,
    pub database: Database,
    pub transport: Option<transport::Kind>,
}

impl Bus {
    /// The most bytes in a message.
    pub fn longest(&self) -> usize {
        self.transport.as_ref().map_or(can::MAX_LENGTH, transport::Kind::longest)
    }
}

/// `None` on any other medium.
pub fn bus(file: &Table) -> Result<Option<Bus>> {
    let link = file.read("link", |node| node.table(&keys::LINK))?;
    let get = |key| link.as_ref().and_then(|link| link.get(key));
    let medium = get("medium").map(|node| node.choice(keys::MEDIA)).transpose()?;
    if medium.map_or(file.get("dbc").is_none(), |medium| medium != "can") {
        for table in link.iter().chain([file]) {
            table.refuse(&["bitrate", "dbc", "transport", "pairs"], "without medium = \"can\"")?;
        }
        return Ok(None);
    }
    let is_serial = |key: &str| !LINK_KEYS.contains(&key);
    link.iter().try_for_each(|link| link.refuse_if(is_serial, "on a CAN bus, which has a `bitrate`"))?;
    let database = file.read("dbc", |node| Database::parse(node.text()?).map_err(|error| node.blame(error)))?;
    let database = database.unwrap_or_default();
    let stated = get("bitrate").map(|node| node.whole(BITRATES)).transpose()?;
    let bitrate = stated.or(database.bitrate.filter(|rate| BITRATES.contains(rate))).unwrap_or(can::USUAL_BITRATE);
    Ok(Some(Bus { bitrate, database, transport: link.as_ref().map(transport::kind).transpose()?.flatten() }))
}

pub fn layouts(builder: &mut Builder, file: &Table, bus: &Bus) -> Result<Vec<Layout>> {
    file.refuse(&["frame", "coding", "max_length"], "on a CAN bus, whose frames are always the same")?;
    let frame = if bus.transport.is_some() { JOINED_FRAME } else { FRAME };
    let document = Document::parse(&super::synonyms::FORMAT, "the CAN frame", frame)?;
    let layouts = layout::layouts(builder, &document.root().table(&keys::FILE)?, can::HEAD + bus.longest())?;
    layouts[0].parts[..3].iter().for_each(|part| builder.fields[part.field].shown = Shown::Never);
    Ok(layouts)
}

pub fn selector(layout: &Layout, id: Id) -> Guard {
    let (part, width) = (layout.parts[0], Width { bits: 32, is_little: false });
    Guard { field: part.field, spot: part.start, width, allowed: vec![id.0.into()] }
}

/// A message's identifier, and the length of its data, which is 0 unless it is stated.
pub fn head(table: &Table, bus: &Bus) -> Result<(Id, usize)> {
    if let Some((key, node)) = table.others.iter().find(|(key, _)| !MESSAGE_KEYS.contains(key)) {
        let known = MESSAGE_KEYS.into_iter().chain(keys::MESSAGE.names());
        return Err(node.fault(format!("`{}` is no key of a CAN message", excerpt(key)), suggest(key, known)));
    }
    let get = |name| table.others.iter().find(|(key, _)| *key == name).map(|(_, node)| *node);
    let node = get("id").ok_or_else(|| table.fault("`id` is missing", "add it, as id = 0x1806E5F4"))?;
    let (number, is_extended) = (node.whole(0..=Id::HIGHEST)?, get("extended").map(Node::flag).transpose()?);
    if is_extended == Some(false) && number > Id::HIGHEST_STANDARD {
        return Err(node.fault("this identifier has more than 11 bits", "take out extended = false"));
    }
    let length = get("length").map(|node| node.whole(0..=bus.longest())).transpose()?;
    Ok((Id::new(number, is_extended == Some(true)).unwrap_or_default(), length.unwrap_or(0)))
}

/// An example is a whole frame, or the data alone. A transport's message is given as it is once joined.
pub fn example(node: Node, id: Id, bus: &Bus) -> Result<Vec<u8>> {
    let whole = node.as_text().and_then(|text| text.split_once('#'));
    let data = whole.map_or_else(|| node.hex().ok(), |(_, data)| parse_hex(data).ok());
    let joined = data.filter(|data| bus.transport.as_ref().is_some_and(|kind| kind.joins(id, data.len())));
    match (joined, whole.and(node.as_text())) {
        (Some(data), _) => Ok(Frame::joined(whole.and_then(|(id, _)| Id::parse(id)).unwrap_or(id), &data).record()),
        (None, Some(text)) => can::parse(text).map_err(|error| node.blame(error)),
        (None, None) => Frame::new(id, &node.hex()?).checked().ok_or_else(|| {
            let hint = "give the data without the identifier; a longer message needs a `transport` in `link`";
            node.fault("no CAN frame has this many bytes", hint)
        }),
    }
}
