//! `transport` in `[link]`: how a CAN bus carries the messages that need several frames.

use std::sync::Arc;

use model::can::Id;
use model::document::{Node, Table};
use model::error::Result;
use model::side::Side;
use model::transport::{IsoTp, J1939, Transport};

use super::keys::TRANSPORTS;
use crate::MessageType;
use crate::bits::Width;
use crate::layout::{Guard, Layout};

const PAIRS_HINT: &str = "[[0x7E0, 0x7E8]]";

pub enum Kind {
    J1939,
    IsoTp(Vec<[Id; 2]>),
}

pub fn kind(link: &Table) -> Result<Option<Kind>> {
    let name = link.read("transport", |node| node.choice(TRANSPORTS))?;
    if name != Some("iso-tp") {
        return link.refuse(&["pairs"], "without transport = \"iso-tp\"").map(|()| name.map(|_| Kind::J1939));
    }
    let mut pairs = Vec::<[Id; 2]>::new();
    for node in link.need("pairs", PAIRS_HINT)?.list() {
        let id = |node: &Node| Ok(Id::new(node.whole(0..=Id::HIGHEST)?, false).unwrap_or_default());
        match node.list().iter().map(id).collect::<Result<Vec<_>>>()?[..] {
            [one, other] if one != other && !pairs.as_flattened().iter().any(|id| [one, other].contains(id)) => {
                pairs.push([one, other])
            }
            _ => {
                let hint = format!("give each pair two identifiers of its own, as pairs = {PAIRS_HINT}");
                return Err(node.fault("this is no pair of identifiers", hint));
            }
        }
    }
    Ok(Some(Kind::IsoTp(pairs)))
}

impl Kind {
    fn between(&self, senders: Vec<(Id, Side)>) -> Arc<dyn Transport> {
        match self {
            Self::J1939 => Arc::new(J1939::new(&senders)),
            Self::IsoTp(pairs) => Arc::new(IsoTp { pairs: pairs.clone(), senders }),
        }
    }

    pub fn longest(&self) -> usize {
        self.between(Vec::new()).limits().longest
    }

    pub fn joins(&self, id: Id, size: usize) -> bool {
        self.between(Vec::new()).joins(id, size)
    }

    /// Makes each message match as the transport has it.
    pub fn fitted_to(&self, messages: &mut [MessageType], layout: &Layout) -> Arc<dyn Transport> {
        let transport = self.between(messages.iter().filter_map(|it| Some((it.can_id(), it.from?.side()))).collect());
        let (flags, width) = (layout.parts[2], Width { bits: 16, is_little: true });
        for message in messages {
            let id = message.can_id();
            if transport.joins(id, 0) {
                // Even a single frame has the transport's byte in front, so only a joined record is the message.
                message.selectors.push(Guard { field: flags.field, spot: flags.start, width, allowed: vec![1] });
            } else if transport.joins(id, self.longest()) {
                message.selectors[0].allowed = J1939::at_any_priority(id).map(|id| id.0.into()).collect();
            }
        }
        transport
    }
}
