//! Reads a stream of frames, following requests to their replies.

use std::sync::Arc;

use super::Description;
use super::coding::Plain;
use super::decoded::{Asked, Decoded};
use super::plans::{Detail, Plans};

/// Give it the frames of every channel, in the order in which they were sent.
#[derive(Clone)]
pub struct Reader {
    description: Arc<Description>,
    pub(super) asked: Asked,
    plain: Plain,
    plans: Plans,
}

impl Reader {
    pub fn new(description: Arc<Description>) -> Self {
        Self { description, asked: Asked::Nothing, plain: Plain::default(), plans: Plans::default() }
    }

    /// `raw` and `layout` are as the framer gave them.
    #[inline(always)]
    pub fn read<'a>(&'a mut self, raw: &'a [u8], layout: usize) -> Decoded<'a> {
        self.read_for(Detail::AllFields, raw, layout)
    }

    #[inline(always)]
    pub(super) fn read_for<'a>(&'a mut self, detail: Detail, raw: &'a [u8], layout: usize) -> Decoded<'a> {
        let plain = self.description.layouts[layout].open(&self.description, raw, &mut self.plain);
        let decoded = self.plans.decode(&self.description, (layout, plain), self.asked, detail);
        self.asked = self.asked.after(&decoded);
        decoded
    }

    /// Says that this message was just sent, by us or out of our sight.
    pub fn expect_reply_to(&mut self, request: usize) {
        self.asked = Asked::Message(request);
    }

    /// Call it after damage or a gap, which may have hidden a request.
    pub fn forget_request(&mut self) {
        self.asked = Asked::Nothing;
    }
}
