//! The timing of the emulators and the relay, seen from the far end of a pseudo-terminal.

use std::fs::File;
use std::io::{Read, Write};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use protosniff_protocol::{Checksum, Extended, Flag, Frame, Opcode};
use serialport::{SerialPort, TTYPort};

use crate::inputs::Bytes;
use crate::programs::{PROTOSNIFF, agree, command};
use crate::table::Row;
use crate::{Bench, Result};

const PERIOD: Duration = Duration::from_millis(200);
const MAX_DRIFT_MS: f64 = 1.0;
const PATIENCE: Duration = Duration::from_secs(10);

fn min_voltage(opcode: Opcode, data: u16) -> Bytes {
    Frame::from(Extended::new(opcode, Flag::MIN_VOLTAGE, data)).encode(Checksum::SMBUS)
}

/// A program at the other end of a pseudo-terminal.
struct Device {
    child: Child,
    near: TTYPort,
    _far: TTYPort,
}

impl Device {
    fn start(start: impl FnOnce(&str) -> Result<Child>) -> Result<Self> {
        let (mut near, far) = TTYPort::pair()?;
        near.set_timeout(PATIENCE)?;
        Ok(Self { child: start(&far.name().unwrap_or_default())?, near, _far: far })
    }

    fn emulator(role: &str) -> Result<Self> {
        Self::start(|port| {
            let mut emulate = command(PROTOSNIFF, &format!("emulate {role} {port} --profile lfp-48v"));
            let mut child = emulate.stdout(Stdio::null()).stderr(Stdio::piped()).spawn()?;
            // Its first note says that the port is open.
            child.stderr.as_mut().map(|notes| notes.read_exact(&mut [0])).transpose()?;
            Ok(child)
        })
    }

    fn on_standard_streams(mut program: Command) -> Result<Self> {
        Self::start(|port| Ok(program.stdin(File::open(port)?).stdout(File::create(port)?).spawn()?))
    }

    /// Waits for `expected`, and says when it had all come.
    fn hear(&mut self, expected: Bytes) -> Result<Instant> {
        let mut frame = Bytes::default();
        self.near.read_exact(&mut frame).map_err(|error| format!("no frame on the pseudo-terminal: {error}"))?;
        let heard = Instant::now();
        agree("the frame expected", &frame, &expected).map(|()| heard)
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}

fn percentile(values: &[f64], percent: usize) -> f64 {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[(sorted.len() * percent).div_ceil(100) - 1]
}

pub fn reply(bench: &mut Bench) -> Result<()> {
    let (query, count) = (min_voltage(Opcode::QUERY, 0), bench.scaled(5000));
    let mut devices = [
        (Device::emulator("charger")?, min_voltage(Opcode::RESPONSE, 4200), Vec::new()),
        (Device::on_standard_streams(Command::new("cat"))?, query, Vec::new()),
    ];
    for _ in 0..count {
        for (device, reply, millis) in &mut devices {
            // Long enough for the program to fall asleep again, as it does between real frames.
            std::thread::sleep(Duration::from_millis(1));
            let sent = Instant::now();
            device.near.write_all(&query)?;
            millis.push((device.hear(*reply)? - sent).as_secs_f64() * 1e3);
        }
    }
    let delays = devices.map(|(.., millis)| percentile(&millis, 99));
    bench.table.add(Row::delay(format!("reply, 99th percentile of {count}"), "cat", delays, 3.0))
}

/// A program between two pseudo-terminals, and the end that we write to. What it passes on comes out at the device.
fn bridge(program: &str, arguments: impl Fn(&str, &str) -> String) -> Result<(Device, TTYPort, TTYPort)> {
    let (near, far) = TTYPort::pair()?;
    let device = Device::start(|port| {
        let mut bridge = command(program, &arguments(port, &far.name().unwrap_or_default()));
        Ok(bridge.stdout(Stdio::null()).stderr(Stdio::null()).spawn()?)
    })?;
    Ok((device, near, far))
}

/// From the charger's write of a whole frame to its last byte at the pack.
pub fn relay(bench: &mut Bench) -> Result<()> {
    if Command::new("socat").arg("-V").output().is_err() {
        return bench.table.skip("relay against socat", "install socat");
    }
    let (sent, count) = (min_voltage(Opcode::RESPONSE, 4200), bench.scaled(5000));
    let relay = |more: &str| bridge(PROTOSNIFF, |pack, charger| format!("relay {pack} {charger}{more}"));
    let mut bridges = [
        (relay("")?, sent, Vec::new()),
        (relay(" --set min-voltage.data=40")?, min_voltage(Opcode::RESPONSE, 4000), Vec::new()),
        (bridge("socat", |pack, charger| format!("{pack},rawer {charger},rawer"))?, sent, Vec::new()),
    ];
    // A program throws away what came before it opened its ports.
    std::thread::sleep(Duration::from_secs(1));
    for _ in 0..count {
        for ((pack, charger, _), expected, millis) in &mut bridges {
            std::thread::sleep(Duration::from_millis(1));
            let written = Instant::now();
            charger.write_all(&sent)?;
            millis.push((pack.hear(*expected)? - written).as_secs_f64() * 1e3);
        }
    }
    let [unchanged, changed, peer] = bridges.map(|(.., millis)| percentile(&millis, 99));
    [("unchanged", unchanged), ("changed", changed)].into_iter().try_for_each(|(kind, ours)| {
        bench.table.add(Row::delay(
            format!("relay, {kind} frame, 99th percentile of {count}"),
            "socat",
            [ours, peer],
            2.0,
        ))
    })
}

/// The peer for the period. The benchmark starts itself as this.
pub fn sleep_loop() -> Result<()> {
    let (mut due, mut out) = (Instant::now(), std::io::stdout());
    loop {
        out.write_all(&min_voltage(Opcode::QUERY, 0))?;
        out.flush()?;
        due += PERIOD;
        std::thread::sleep(due.saturating_duration_since(Instant::now()));
    }
}

/// How many milliseconds each frame is behind the 200 ms grid through the most punctual one.
fn lateness(mut device: Device, count: u32) -> Result<Vec<f64>> {
    // The first frame waits in the buffer while the program starts.
    let (query, start) = (min_voltage(Opcode::QUERY, 0), Instant::now());
    device.hear(query)?;
    let offset = |index: u32| Ok(((device.hear(query)? - start).as_secs_f64() - (PERIOD * index).as_secs_f64()) * 1e3);
    let offsets = (0..count).map(offset).collect::<Result<Vec<_>>>()?;
    let earliest = offsets.iter().copied().fold(f64::INFINITY, f64::min);
    Ok(offsets.iter().map(|offset| offset - earliest).collect())
}

pub fn period(bench: &mut Bench) -> Result<()> {
    let count = bench.scaled(300) as u32;
    let mut bare_loop = Command::new(std::env::current_exe()?);
    bare_loop.arg("--sleep-loop");
    let emulator = Device::emulator("battery")?;
    let ours = std::thread::spawn(move || lateness(emulator, count));
    // Half a period apart, so that neither wakes the processor for the other.
    std::thread::sleep(PERIOD / 2);
    let peer = Device::on_standard_streams(bare_loop).and_then(|device| lateness(device, count));
    let runs = [ours.join().map_err(|_| "the listener panicked")??, peer?];

    let (quarter, seconds) = (count as usize / 4, (PERIOD * count).as_secs());
    let drift = |run: &Vec<f64>| percentile(&run[run.len() - quarter..], 50) - percentile(&run[..quarter], 50);
    let [ours, peer] = runs.each_ref().map(drift);
    bench.table.add(Row {
        work: format!("period, drift over {seconds} s"),
        ours: format!("{ours:+.3} ms"),
        peer: format!("sleep loop: {peer:+.3} ms"),
        ratio: None,
        target: "within 1 ms".into(),
        is_met: ours.abs() <= MAX_DRIFT_MS,
    })?;
    let delays = runs.map(|run| percentile(&run, 95));
    bench.table.add(Row::delay("period, lateness, 95th percentile".into(), "sleep loop", delays, 2.0))
}
