//! One row of a dump.

pub struct Row<'a> {
    pub offset: &'a str,
    pub bytes: Vec<u8>,
    /// Plain `hexdump`, `od -x` and `xxd -e` print words in the host's byte order, and `xxd -b` prints bits.
    pub is_words: bool,
    /// The same bytes as text, where the row has them.
    pub text: &'a str,
}

impl<'a> Row<'a> {
    pub fn parse(line: &'a str) -> Option<Self> {
        let (offset, rest) = line.split_at(line.find(|c: char| !c.is_ascii_hexdigit()).unwrap_or(line.len()));
        let is_xxd = rest.starts_with(": ");
        if !(4..=16).contains(&offset.len()) || !(is_xxd || rest.is_empty() || rest.starts_with([' ', '\t'])) {
            return None;
        }
        let (hex, text) = columns(rest.trim_start_matches(':').trim_start(), is_xxd);
        // The last group of a cut-off xxd row may end in half a byte.
        let is_cut = is_xxd && text.is_empty() && hex.rsplit(' ').next().is_some_and(|group| group.len() == 3);
        let hex = hex.strip_suffix(|c: char| is_cut && c.is_ascii_hexdigit()).unwrap_or(hex);
        let groups: Vec<_> = hex.split_whitespace().map_while(|group| hex::decode(group).ok()).collect();
        let (bytes, group_size) = (groups.concat(), groups.first().map_or(0, Vec::len));
        let is_words = if is_xxd { group_size > 2 && !agrees(&bytes, text) } else { group_size > 1 };
        (rest.is_empty() || !bytes.is_empty()).then_some(Self { offset, bytes, is_words, text })
    }

    pub fn offset(&self, radix: u32) -> Option<u64> {
        u64::from_str_radix(self.offset, radix).ok()
    }
}

/// Two spaces end the hex, except for the one wider gap that follows a row's eighth byte.
fn columns(row: &str, is_xxd: bool) -> (&str, &str) {
    const EIGHT_BYTES: usize = 8 * 3 - 1;
    let is_middle = |at: usize| !is_xxd && at == EIGHT_BYTES && !row[at + 2..].starts_with(' ');
    let end = row.match_indices("  ").map(|(at, _)| at).find(|&at| !is_middle(at)).unwrap_or(row.len());
    (&row[..end], row[end..].trim())
}

/// Whether the text column, as far as it goes, shows these bytes in this order.
fn agrees(bytes: &[u8], text: &str) -> bool {
    let shown: String = bytes.iter().map(crate::text::as_text).map(char::from).collect();
    shown.trim_start().starts_with(text)
}
