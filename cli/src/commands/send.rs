use std::time::Duration;

use analysis::diagnose::why_no_frames;
use hardware::link::Clock;
use lab::sim::Port;
use live::exchange::{Outcome, Request};
use model::error::{Error, Result};
use model::phrases::count;
use model::product::Product;
use records::Output;

use super::Status;
use super::arguments::{PORT_HELP, ProfileArgs, choice, duration, to_stdout};
use super::encode::MessageArgs;
use super::live::product_on;
use crate::console;

/// Some protocols time out sooner than a device that is asked out of the blue will answer.
const LEAST_DEFAULT_WAIT: Duration = Duration::from_secs(1);
/// With fewer bytes, a diagnosis can only ask for more.
const BYTES_TO_DIAGNOSE: usize = 18;

/// Send one message, and show the reply
#[derive(clap::Args)]
#[command(allow_negative_numbers = true)]
#[command(override_usage = "protosniff send [OPTIONS] <PORT> <MESSAGE> [FIELD=VALUE]...
       protosniff send [OPTIONS] <PORT> --hex <BYTES>...")]
#[command(after_help = "Examples:
  protosniff send sim:charger query max-voltage
  protosniff send sim:charger --hex \"46 FF 00 01 00 02 00 00 46\" --output jsonl
  protosniff send COM3 offer voltage=58.4 --protocol pack.toml
  protosniff send slcan:COM3 identity voltage=58.4 current=3 counter=1 --protocol pack.toml --wait 3

Exit status: 0 a reply came; 3 none came; 2 usage, input or I/O error.")]
pub struct Args {
    #[arg(help = PORT_HELP)]
    port: Port,
    #[command(flatten)]
    message: Option<MessageArgs>,
    /// Send these bytes as they are, in place of a message. On a CAN bus, write a frame as 123#1122
    #[arg(long, value_name = "BYTES", num_args = 1.., conflicts_with = "MessageArgs")]
    hex: Vec<String>,
    /// How long the reply may take [default: the protocol's timeout, and at least 1 s]
    #[arg(long, value_name = "TIME", value_parser = duration)]
    wait: Option<Duration>,
    /// The line does not give our own bytes back, so a copy of them is the device's reply
    #[arg(long)]
    no_echo: bool,
    /// How to show the records
    #[arg(long, short, default_value = "text", ignore_case = true, value_parser = choice::<Output>())]
    output: Output,
    #[command(flatten)]
    profile: ProfileArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let product = product_on(&[&self.port], &self.profile)?;
        let (protocol, medium) = (product.protocol(), product.protocol().medium());
        let bytes = match &self.message {
            Some(message) => message.encode(&*protocol)?,
            None => medium.parse(&self.hex).map_err(|error| error.at("--hex"))?,
        };
        if medium.writes(&bytes, usize::MAX).is_empty() {
            return Err(Error::new("--hex has nothing to send", "write bytes as 46 02 12, or a CAN frame as 123#1122"));
        }
        let wait = self.wait.unwrap_or(product.pace().timeout.max(LEAST_DEFAULT_WAIT));
        let clock = if matches!(self.port, Port::Sim(_)) { Clock::simulated() } else { Clock::real() };
        let (cancel, link) = (crate::signals::catch()?, self.port.open(&product, &clock, &console::notifier())?);
        let (request, shown) =
            (Request { bytes, wait, may_echo: !self.no_echo }, to_stdout(self.output, protocol.clone()));
        let Some(trouble) = explain(request.send(link, protocol, shown, &clock, &cancel)?, &product) else {
            return Ok(Status::Done);
        };
        console::error(&trouble.at(format_args!("no reply on {} within {} s", self.port, wait.as_secs_f64())));
        Ok(Status::Inconclusive)
    }
}

/// What came in place of a reply, and its likely causes.
fn explain(outcome: Outcome, product: &Product) -> Option<Error> {
    const DEVICE: &str = "the device may be asleep, may ignore this message, or may need a longer --wait";
    let (protocol, settings) = (product.protocol(), product.link_settings());
    let wires = match protocol.medium().is_bus() {
        true => "CAN-H and CAN-L, the 120 Ω at each end",
        false => "the ground, that TX and RX are crossed",
    };
    let spoken = format!("the rate ({settings}) and the protocol ({})", protocol.name());
    let line = format!("check {wires}, {spoken}");
    Some(match outcome {
        Outcome::Reply => return None,
        Outcome::Silence => Error::new("nothing came back", format!("{line}; {DEVICE}")),
        Outcome::Echo => Error::new(
            "only our own bytes came back",
            format!(
                "{line}; {DEVICE}. If it replies by repeating the message and the line has no echo, pass --no-echo"
            ),
        ),
        Outcome::Noise(bytes) => {
            let cause = format!("{} came back, in no valid frame", count(bytes.len() as u64, "byte"));
            let has_clue = bytes.len() >= BYTES_TO_DIAGNOSE || protocol.near_miss(&bytes).is_some();
            Error::new(cause, if has_clue { why_no_frames(&bytes, &*protocol) } else { format!("check {spoken}") })
        }
        Outcome::OtherFrames(frames) => Error::new(
            format!("{} came, but no answer to this message", count(frames, "valid frame")),
            "check the message's fields, that it is one for this device, and that the adapter's TX reaches the device",
        ),
    })
}
