//! JSON written by hand: this is the hot path for large captures.

mod pen;

use std::io::{self, Write};

use model::message::{Item, Reading};
use pen::Buffer;
pub use pen::{Pen, Prepared, quoted};

/// Past this place the buffer is emptied, which leaves one pen far more room than it can use.
const FULL: u16 = 48 * 1024;

/// Text that is gathered in memory.
pub struct Json {
    earlier: Vec<u8>,
    buffer: Box<Buffer>,
    at: u16,
}

impl Default for Json {
    fn default() -> Self {
        Self { earlier: Vec::new(), buffer: Box::new([0; _]), at: 0 }
    }
}

impl Json {
    /// `write` may put down up to 30 pieces.
    #[inline(always)]
    pub fn write(&mut self, write: impl FnOnce(&mut Pen)) {
        if self.at > FULL {
            self.empty_buffer();
        }
        let mut pen = Pen { buffer: &mut self.buffer, at: self.at, earlier: &mut self.earlier };
        write(&mut pen);
        self.at = pen.at;
    }

    #[cold]
    fn empty_buffer(&mut self) {
        self.earlier.extend_from_slice(&self.buffer[..std::mem::take(&mut self.at).into()]);
    }

    /// Whether there is enough for one large write. Sent now, it need not be copied first.
    #[inline(always)]
    pub fn is_long(&self) -> bool {
        self.earlier.len() + usize::from(self.at) > usize::from(FULL) - 4096
    }

    pub fn send(&mut self, out: &mut impl Write) -> io::Result<()> {
        out.write_all(&self.earlier)?;
        self.earlier.clear();
        out.write_all(&self.buffer[..std::mem::take(&mut self.at).into()])
    }

    pub fn take(&mut self) -> String {
        self.empty_buffer();
        String::from_utf8_lossy(&std::mem::take(&mut self.earlier)).into()
    }
}

/// Prepared texts, by a small number.
#[derive(Default)]
pub struct Shelf(Vec<Prepared>);

impl Shelf {
    #[inline(always)]
    pub fn get(&mut self, place: usize, text: impl FnOnce() -> String) -> &Prepared {
        if self.0.get(place).is_none_or(Prepared::is_empty) {
            self.add(place, text);
        }
        &self.0[place]
    }

    #[cold]
    #[inline(never)]
    fn add(&mut self, place: usize, text: impl FnOnce() -> String) {
        self.0.resize(self.0.len().max(place + 1), Prepared::default());
        self.0[place] = Prepared::new(text());
    }
}

/// Writes the readings of one protocol's messages.
#[derive(Default)]
pub struct Members {
    pub json: Json,
    keys: Shelf,
    /// Which of the open brackets are lists, a bit each and the innermost lowest. A description nests far less deep.
    lists: u64,
    /// What goes before the next value: a comma, or the bracket that it is the first in.
    lead: u8,
}

impl Members {
    /// With `[`, the values have no names. With a comma, they go on an object that is already open.
    #[inline(always)]
    pub fn open(&mut self, bracket: u8) {
        (self.lists, self.lead) = (self.lists << 1 | u64::from(bracket == b'['), bracket);
    }

    #[inline(always)]
    pub fn close(&mut self, bracket: u8) {
        let lead = std::mem::replace(&mut self.lead, b',');
        self.lists >>= 1;
        self.json.write(|pen| _ = if lead == b',' { pen.put(&[bracket]) } else { pen.put(&[lead, bracket]) });
    }

    #[inline(always)]
    pub fn put(&mut self, reading: &Reading) {
        match reading.item {
            Item::Number(number) => self.value(
                reading,
                #[inline(always)]
                |pen| _ = pen.decimal(number),
            ),
            Item::Name(name) => self.value(
                reading,
                #[inline(always)]
                |pen| _ = pen.string(name),
            ),
            _ => self.put_other(reading),
        }
    }

    #[inline(always)]
    fn value(&mut self, Reading { label, .. }: &Reading, write: impl FnOnce(&mut Pen)) {
        let lead = std::mem::replace(&mut self.lead, b',');
        let key = (self.lists & 1 == 0).then(|| self.keys.get(label.id, || quoted(&label.name) + ":"));
        self.json.write(
            #[inline(always)]
            |pen| {
                pen.put(&[lead]);
                key.into_iter().for_each(|key| _ = pen.prepared(key));
                write(pen);
            },
        );
    }

    #[inline(never)]
    fn put_other(&mut self, reading: &Reading) {
        match reading.item {
            Item::CloseList => self.close(b']'),
            Item::CloseGroup => self.close(b'}'),
            item => self.value(reading, |pen| match item {
                Item::Null => _ = pen.put(b"null"),
                Item::Bool(true) => _ = pen.put(b"true"),
                Item::Bool(false) => _ = pen.put(b"false"),
                Item::Text(text) => _ = pen.string(&text.text()),
                Item::Bytes(bytes) => _ = pen.hex(bytes),
                _ => {}
            }),
        }
        match reading.item {
            Item::OpenList => self.open(b'['),
            Item::OpenGroup => self.open(b'{'),
            _ => {}
        }
    }
}
