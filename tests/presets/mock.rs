//! Supplies and loads as their makers' guides and public drivers describe them. Nothing here is read from our presets.

use std::io::{ErrorKind, Read, Write};
use std::net::TcpListener;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::{Duration, Instant};

use serialport::{SerialPort, TTYPort};

use crate::support::live::pty_pair;

/// Reads time out this soon.
pub const POLL: Duration = Duration::from_millis(4);
/// The top of the range of volts, amps and the over-voltage limit.
pub const TOP: [f64; 3] = [80.0, 20.0, 88.0];
pub const FOUND: [f64; 3] = [48.0, 2.0, 55.0];

#[derive(Clone, Copy, Default, PartialEq)]
pub enum Language {
    #[default]
    Scpi,
    Korad,
    /// With the model's number and its steps in an amp.
    Riden(Registers, u16, f64),
    /// A relay board, with the channel whose contacts carry the current.
    Lcus(u8),
}

/// Where a family of Riden's keeps each value.
#[derive(Clone, Copy, PartialEq)]
pub struct Registers {
    model: u16,
    output: u16,
    trip: u16,
    measured: [u16; 2],
    settings: [u16; 3],
}

pub const RD: Registers = Registers { model: 0, output: 18, trip: 16, measured: [10, 11], settings: [8, 9, 82] };
pub const DPS: Registers =
    Registers { model: 0x0B, output: 0x09, trip: 0x07, measured: [0x02, 0x03], settings: [0x00, 0x01, 0x52] };

/// `#` in a command stands for a number. An empty command is one that the model lacks.
#[derive(Clone, Default)]
pub struct Model {
    pub language: Language,
    pub is_serial: bool,
    pub pause: Duration,
    /// It obeys only between these two.
    pub remote: [&'static str; 2],
    /// Outside them it does not answer a query either.
    pub is_mute_when_local: bool,
    pub switch: [&'static str; 2],
    /// A query, with its replies for off and on.
    pub state: [&'static str; 3],
    /// Volts and amps.
    pub measure: [&'static str; 2],
    /// Volts, amps and the limit: the command and its query.
    pub settings: [[&'static str; 2]; 3],
    /// Queries, with their replies before and after a trip.
    pub trip: Vec<[&'static str; 3]>,
    /// Its time, the query of that, and its switch without `ON` or `OFF`.
    pub watchdog: [&'static str; 3],
    pub has_errors: bool,
    pub clamps: bool,
    pub writes_units: bool,
    /// The limit must be at least this many times the voltage.
    pub headroom: f64,
}

#[derive(Default)]
pub struct State {
    pub is_on: bool,
    pub is_remote: bool,
    pub has_tripped: bool,
    /// What a pack draws while the output is on. Without a pack, it is always 1.25 A.
    pub load: Option<f64>,
    /// A relay's contacts no longer open once they have closed.
    pub welds: bool,
    pub settings: [f64; 3],
    pub errors: usize,
    /// Commands that came too soon after the one before, and were lost.
    pub hurried: usize,
    /// Set by the test, and cleared once the connection is closed.
    pub has_idled: bool,
    /// It hangs up on every connection.
    pub is_away: bool,
    watchdog_time: f64,
    /// Its time, while it is on.
    pub watchdog: Option<f64>,
    pub heard: Vec<String>,
}

impl State {
    fn measured(&self) -> [f64; 2] {
        if self.is_on && !self.has_tripped { [self.settings[0], self.load.unwrap_or(1.25)] } else { [0.0, 0.0] }
    }

    fn set(&mut self, model: &Model, index: usize, value: f64) {
        let mut next = self.settings;
        next[index] = if model.clamps { value.min(TOP[index]) } else { value };
        if next[index] <= TOP[index] && next[2] >= next[0] * model.headroom {
            self.settings = next;
        } else {
            self.errors += 1;
        }
    }

    fn text(&mut self, model: &Model, command: &str) -> Option<String> {
        let is = |known: &str| !known.is_empty() && known.trim_start_matches(':') == command;
        let number = |value: f64, index: usize| match model.language {
            Language::Korad if index == 0 => format!("{value:05.2}"),
            _ if model.writes_units => format!("{value:.2} {}", ["V", "A", "V"][index]),
            _ => format!("{value:.3}"),
        };
        let obeys = self.is_remote || model.remote[0].is_empty();
        let value = |pattern: &str| {
            let (before, after) = pattern.trim_start_matches(':').split_once('#')?;
            command.strip_prefix(before)?.strip_suffix(after)?.parse::<f64>().ok()
        };
        self.heard.push(command.into());
        if model.is_mute_when_local && !obeys && !is(model.remote[0]) {
            self.errors += 1;
        } else if command == "*IDN?" {
            return Some("Mock,Supply,1,1".into());
        } else if command == "SYST:ERR?" && model.has_errors {
            let reply = if self.errors > 0 { "-113,\"Undefined header\"" } else { "+0,\"No error\"" };
            self.errors = self.errors.saturating_sub(1);
            return Some(reply.into());
        } else if is(model.state[0]) {
            return Some(model.state[1 + usize::from(self.is_on)].into());
        } else if let Some(trip) = model.trip.iter().find(|trip| is(trip[0])) {
            return Some(trip[1 + usize::from(self.has_tripped)].into());
        } else if let Some(index) = model.measure.into_iter().position(is) {
            return Some(number(self.measured()[index], index));
        } else if let Some(index) = model.settings.iter().position(|setting| is(setting[1])) {
            return Some(number(self.settings[index], index));
        } else if is(model.watchdog[1]) {
            return Some(self.watchdog_time.to_string());
        } else if let Some(seconds) = value(model.watchdog[0]).filter(|_| obeys) {
            self.watchdog_time = seconds;
        } else if let Some((_, word)) = command.split_once(' ').filter(|words| words.0 == model.watchdog[2] && obeys) {
            self.watchdog = (word == "ON").then_some(self.watchdog_time);
        } else if let Some(index) = model.remote.into_iter().position(is) {
            self.is_remote = index == 0;
        } else if let Some(index) = model.switch.into_iter().position(is).filter(|_| obeys) {
            self.is_on = index == 1;
        } else if let Some((index, value)) =
            (0..3).find_map(|i| Some((i, value(model.settings[i][0])?))).filter(|_| obeys)
        {
            self.set(model, index, value);
        } else {
            self.errors += 1;
        }
        None
    }

    /// A board acts on a whole command for one of its eight channels, and never answers.
    fn relay(&mut self, command: &[u8], wired: u8) {
        self.heard.push(hex::encode(command));
        match *command {
            [0xA0, channel @ 1..=8, closes @ (0 | 1), sum] if sum == 0xA0 + channel + closes => {
                if channel == wired {
                    self.is_on = closes == 1 || (self.is_on && self.welds);
                }
            }
            _ => self.errors += 1,
        }
    }

    fn modbus(&mut self, model: &Model, frame: &[u8], map: Registers, number: u16, steps: f64) -> Option<Vec<u8>> {
        if frame[0] != 1 || sealed(frame[..6].into()) != frame {
            return None;
        }
        let [register, word] = [2, 4].map(|at| u16::from_be_bytes([frame[at], frame[at + 1]]));
        let setting = map.settings.iter().position(|&known| known == register);
        let steps = [100.0, steps, 100.0];
        self.heard.push(hex::encode(&frame[..6]));
        let value = match (frame[1], setting) {
            (6, _) if register == map.output => {
                self.is_on = word == 1;
                return Some(frame.into());
            }
            (6, Some(index)) => {
                self.set(model, index, f64::from(word) / steps[index]);
                return Some(frame.into());
            }
            (3, _) if register == map.model => number.into(),
            (3, _) if register == map.measured[0] => self.measured()[0] * steps[0],
            (3, _) if register == map.measured[1] => self.measured()[1] * steps[1],
            (3, _) if register == map.trip => f64::from(2 * u8::from(self.has_tripped)),
            (3, _) if register == map.output => u8::from(self.is_on).into(),
            (3, Some(index)) => self.settings[index] * steps[index],
            (function, ..) => return Some(sealed(vec![1, function | 0x80, 2])),
        };
        Some(sealed([&[1, 3, 2][..], &(value.round() as u16).to_be_bytes()].concat()))
    }
}

pub fn sealed(mut frame: Vec<u8>) -> Vec<u8> {
    let step = |crc: u16, _| (crc >> 1) ^ if crc & 1 == 1 { 0xA001 } else { 0 };
    let crc = frame.iter().fold(0xFFFF, |crc, &byte| (0..8).fold(crc ^ u16::from(byte), step));
    frame.extend(crc.to_le_bytes());
    frame
}

/// How many of the waiting bytes make the next command.
fn command_length(model: &Model, waiting: &[u8]) -> Option<usize> {
    match model.language {
        Language::Scpi => waiting.iter().position(|&byte| byte == b'\n').map(|end| end + 1),
        Language::Riden(..) => (waiting.len() >= 8).then_some(8),
        Language::Lcus(_) => (waiting.len() >= 4).then_some(4),
        // The real one goes by time. A busy computer may hand us two commands at once, so we part them where a word begins.
        Language::Korad => {
            let begins = |at: &usize| {
                !waiting[at - 1].is_ascii_uppercase() && waiting[at - 1] != b'*' && waiting[*at].is_ascii_uppercase()
            };
            (!waiting.is_empty()).then(|| (1..waiting.len()).find(begins).unwrap_or(waiting.len()))
        }
    }
}

/// `quiet` is a time at which nothing had come yet, so that our own lateness is never blamed on the client.
fn serve(model: &Model, shared: &Arc<Mutex<State>>, mut port: impl Read + Write, mut quiet: Instant) {
    let (mut waiting, mut last) = (Vec::new(), None::<Instant>);
    while Arc::strong_count(shared) > 1 {
        let (mut buffer, looked) = ([0; 1024], Instant::now());
        match port.read(&mut buffer) {
            Ok(count @ 1..) => waiting.extend(&buffer[..count]),
            Err(error) if matches!(error.kind(), ErrorKind::TimedOut | ErrorKind::WouldBlock) => quiet = looked,
            _ => return,
        }
        let mut state = shared.lock().unwrap();
        if state.is_away {
            return;
        }
        while let Some(length) = command_length(model, &waiting) {
            let command: Vec<u8> = waiting.drain(..length).collect();
            if last.replace(quiet).is_some_and(|last| last.elapsed() < model.pause) {
                state.hurried += 1;
                continue;
            }
            let text = String::from_utf8_lossy(&command);
            let reply = match model.language {
                Language::Scpi => {
                    state.text(model, text.trim().trim_start_matches(':')).map(|reply| (reply + "\n").into())
                }
                Language::Korad => state.text(model, &text).map(String::into_bytes),
                Language::Riden(map, number, steps) => state.modbus(model, &command, map, number, steps),
                Language::Lcus(wired) => {
                    state.relay(&command, wired);
                    None
                }
            };
            let _ = port.write_all(&reply.unwrap_or_default());
        }
        if state.has_idled {
            drop(port);
            state.has_idled = false;
            return;
        }
    }
}

pub struct Mock {
    pub address: String,
    state: Arc<Mutex<State>>,
    _far_end: Option<TTYPort>,
}

impl Mock {
    pub fn start(model: Model) -> Self {
        let state = Arc::new(Mutex::new(State { settings: FOUND, ..State::default() }));
        let (shared, began) = (state.clone(), Instant::now());
        if model.is_serial {
            let (near, far) = pty_pair(POLL);
            std::thread::spawn(move || serve(&model, &shared, near, began));
            return Self { address: far.name().unwrap(), state, _far_end: Some(far) };
        }
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = format!("tcp://{}", listener.local_addr().unwrap());
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                stream.set_read_timeout(Some(POLL)).and_then(|()| stream.set_nodelay(true)).unwrap();
                serve(&model, &shared, stream, began);
            }
        });
        Self { address, state, _far_end: None }
    }

    pub fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap()
    }
}
