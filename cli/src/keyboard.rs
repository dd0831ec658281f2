//! Standard input as lines, for answers and for scanned barcodes. It is left alone until a line is wanted.

use std::io::{BufRead, BufReader, IsTerminal, Read};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::Duration;

use model::encoding;
use station::fixture::LONGEST_NAME;

#[derive(Default)]
pub struct Keyboard {
    lines: Option<Receiver<String>>,
    /// Samples are scanned on it too, so other text is no answer to a question.
    pub takes_scans: bool,
}

impl Keyboard {
    fn lines(&mut self) -> &Receiver<String> {
        self.lines.get_or_insert_with(|| {
            let (sender, lines) = mpsc::sync_channel(64);
            std::thread::spawn(move || each_line(std::io::stdin().lock(), &mut |line| sender.send(line).is_ok()));
            lines
        })
    }

    pub fn next(&mut self, wait: Duration) -> Result<String, RecvTimeoutError> {
        self.lines().recv_timeout(wait)
    }

    /// Takes what a person typed before it was asked for. A script's lines wait their turn.
    pub fn take_early(&mut self) -> Vec<String> {
        let lines = self.lines();
        if std::io::stdin().is_terminal() { lines.try_iter().collect() } else { Vec::new() }
    }
}

/// A line ends in CR, LF or both, and may be in any encoding that Windows writes.
fn each_line(mut input: impl BufRead, take: &mut dyn FnMut(String) -> bool) {
    // Only a file begins with a mark. Looking further for one would wait for more than a typed line.
    let head = input.fill_buf().unwrap_or_default().to_vec();
    let input: Box<dyn Read> = match encoding::utf16(&head) {
        Some(_) => Box::new(encoding::narrow(&head, input)),
        None => Box::new(input),
    };
    let decode = |line: &[u8]| encoding::decode(line).trim_start_matches('\u{feff}').to_owned();
    let (mut line, mut previous) = (Vec::new(), 0);
    for byte in BufReader::new(input).bytes().map_while(Result::ok) {
        match (std::mem::replace(&mut previous, byte), byte) {
            (b'\r', b'\n') => {}
            (_, b'\r' | b'\n') if !take(decode(&std::mem::take(&mut line))) => return,
            (_, b'\r' | b'\n') => {}
            // Only as much of a long line is kept as shows that it is too long for a name, in any encoding.
            _ => line.extend((line.len() < 4 * LONGEST_NAME).then_some(byte)),
        }
    }
    if !line.is_empty() {
        take(decode(&line));
    }
}
