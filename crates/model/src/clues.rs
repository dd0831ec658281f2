//! What a protocol can say about bytes that do not decode.

/// Bytes that are laid out as the protocol's frames are, though their checks may fail.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct NearMiss {
    /// The cause and the next step.
    pub words: String,
    /// It is worth telling even where some frames do decode.
    pub is_certain: bool,
}

/// Looks through a whole capture for the profile settings under which it would decode.
pub trait DialectSearch {
    /// Channels are numbered from 0, in the order in which they first appear.
    fn bytes(&mut self, channel: usize, bytes: &[u8]);

    fn gap(&mut self, channel: usize);

    fn conclude(self: Box<Self>) -> DialectFound;
}

#[derive(Default)]
pub struct DialectFound {
    pub is_identified: bool,
    /// The reasons, a line each.
    pub comments: Vec<String>,
    /// TOML for a profile.
    pub settings: String,
    /// For each channel that has the protocol's layout, what it holds.
    pub channels: Vec<Option<String>>,
}
