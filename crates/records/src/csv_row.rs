//! A row of CSV that holds only the cells that were set, since a DBC may have thousands of columns.

use std::io::{self, Write};

/// Each cell after its column, in the order of the columns.
#[derive(Default)]
pub struct Row(pub Vec<(usize, String)>);

impl Row {
    pub fn set(&mut self, column: usize, text: String) {
        match self.0.binary_search_by_key(&column, |(known, _)| *known) {
            Ok(at) => self.0[at].1 = text,
            Err(at) => self.0.insert(at, (column, text)),
        }
    }

    pub fn set_from(&mut self, first: usize, cells: impl IntoIterator<Item = String>) {
        (first..).zip(cells).for_each(|(column, text)| self.set(column, text));
    }

    pub fn write(&self, width: usize, out: &mut impl Write) -> io::Result<()> {
        const COMMAS: &[u8] = &[b','; 1024];
        let mut reached = 0;
        for (column, text) in self.0.iter().chain([&(width - 1, String::new())]) {
            (reached..*column)
                .step_by(COMMAS.len())
                .try_for_each(|at| out.write_all(&COMMAS[..COMMAS.len().min(column - at)]))?;
            reached = *column;
            if text.bytes().any(|byte| matches!(byte, b',' | b'"' | b'\r' | b'\n')) {
                write!(out, "\"{}\"", text.replace('"', "\"\""))?;
            } else {
                out.write_all(text.as_bytes())?;
            }
        }
        out.write_all(b"\n")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cells_are_quoted_and_keep_their_columns_across_long_gaps() {
        let (mut row, mut out) = (Row::default(), Vec::new());
        [(3000, "last"), (1, "old"), (2, "a\nb"), (1, "[\"x\",1]")]
            .into_iter()
            .for_each(|(column, text)| row.set(column, text.into()));
        row.write(3003, &mut out).unwrap();
        assert_eq!(String::from_utf8(out).unwrap(), format!(",\"[\"\"x\"\",1]\",\"a\nb\"{}last,,\n", ",".repeat(2998)));
    }
}
