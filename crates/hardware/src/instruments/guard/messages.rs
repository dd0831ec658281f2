//! What a run and its guard say to each other, as one line of JSON each. Both are the same program.

use std::io::{BufRead, BufReader, Read, Write};
use std::time::Duration;

use model::notice::Notice;
use model::profile::instruments::SupplyCommands;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::instruments::ledger::Ledger;
use crate::instruments::program::Program;

/// Each side times the other by adding up waits of this length. A pause of the whole computer then counts as one wait.
pub const TICK: Duration = Duration::from_millis(100);
/// A process that is silent for this long has frozen. It leaves a second in which to switch off.
pub const FREEZE: Duration = Duration::from_secs(4);

/// How the guard switches the supply.
#[derive(Serialize, Deserialize)]
pub enum Target {
    Program(Program),
    /// The commands are without the queries that it does not answer.
    Instrument {
        address: String,
        identity: Option<String>,
        commands: Box<SupplyCommands>,
    },
}

#[derive(Serialize, Deserialize)]
pub enum Request {
    /// The run is well. Only this and `Finish` get no reply.
    Heartbeat,
    Finish,
    /// Until this has come, the guard sends nothing of its own: the instrument may be the wrong one.
    Arm(Target),
    Update(Ledger),
    Open {
        address: String,
        baud: u32,
    },
    Read(Duration),
    Write(Vec<u8>),
    Close,
    /// Runs the supply's program, so that an `on` can never finish after the guard's own `off`.
    Switch(bool),
}

#[derive(Serialize, Deserialize)]
pub enum Reply {
    /// With any bytes that were read.
    Done(Vec<u8>),
    Failed {
        cause: String,
        hint: Option<String>,
    },
    Notice(Notice),
    /// The run froze. The guard is making the supply safe, and then ends.
    TookOver,
}

pub fn send(out: &mut impl Write, message: &impl Serialize) -> std::io::Result<()> {
    let mut line = serde_json::to_vec(message)?;
    line.push(b'\n');
    out.write_all(&line).and_then(|()| out.flush())
}

/// It ends when the other process does, even in the middle of a line.
pub fn receive<T: DeserializeOwned>(input: impl Read) -> impl Iterator<Item = T> {
    BufReader::new(input).lines().map_while(|line| serde_json::from_str(&line.ok()?).ok())
}
