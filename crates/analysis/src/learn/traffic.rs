//! Frames that have been found, by whatever means. Everything about messages is learned from these alone.

use model::can::Id;
use model::medium::Medium;
use model::side::Side;

use super::bits::Bits;
use super::counter::Counter;
use super::fields::Field;
use super::frame::Frame;

/// What the messages need to know of a layout.
#[derive(Default)]
pub struct Form {
    pub name: String,
    /// The numbers before the data that may mark a message, by their names in the layout.
    pub numbers: Vec<(String, Bits)>,
    /// The bytes before and after the data.
    pub head: usize,
    pub tail: usize,
    /// One that counts over all its messages. The layout itself declares one that lies before the data.
    pub counter: Option<Counter>,
    /// Only its message shows where a frame ends.
    pub needs_sizes: bool,
    pub can: Option<CanForm>,
}

/// On a CAN bus, a form is one message, and a frame's `bytes` are its data.
pub struct CanForm {
    pub id: Id,
    pub sender: Option<Side>,
    pub check: Option<Field>,
    /// It came in several frames, by J1939's transport.
    pub is_joined: bool,
}

pub struct Traffic {
    /// The top-level keys and the tables of a description that say how frames are built.
    pub text: String,
    /// The same in a few sentences, without their full stops.
    pub summary: Vec<String>,
    /// A check was found in every layout, or the medium has one of its own.
    pub is_checked: bool,
    pub forms: Vec<Form>,
    pub channels: Vec<String>,
    /// In the order in which they were sent.
    pub frames: Vec<Frame>,
}

impl Traffic {
    pub fn medium(&self) -> Medium {
        if self.forms.iter().any(|form| form.can.is_some()) { Medium::Can } else { Medium::Serial }
    }
}
