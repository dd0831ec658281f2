//! A tour on simulated devices in simulated time, through the same code as real ports.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use protosniff_protocol::BatteryState;

use crate::capture::Mark;
use crate::capture::Tap;
use crate::console::STRONG;
use crate::emulation::{Machine, Role, Side};
use crate::engine::profile::{Profile, builtin};
use crate::error::Result;
use crate::interrupt::Interrupt;
use crate::lab::session::{Setup, run_suite};
use crate::lab::suites::{self, Method, Options, Suite};
use crate::report::folder::Folder;
use crate::report::records::Output;
use crate::text::{Lang, Text, text};

/// Nine bytes at 9600 baud, and a moment to think.
const REPLY_TIME: Duration = Duration::from_millis(15);

pub fn run(report: Option<&Path>, force: bool, lang: Lang) -> Result<()> {
    let packs = [
        (
            "sound",
            "sim:pack",
            text!("3. The mutual recognition test, on a sound pack", "3. 互认协同充电试验：合格的电池组"),
        ),
        (
            "flawed",
            "sim:pack-ignores-checksum",
            text!("4. The same test, on a pack that ignores the checksum", "4. 同一试验：不检查校验的电池组"),
        ),
    ];
    packs
        .iter()
        .filter_map(|(name, ..)| Some(report?.join(name)))
        .try_for_each(|folder| Folder::check(&folder, force))?;
    let heading = |words: &Text| writeln!(anstream::stdout(), "\n{STRONG}{}{STRONG:#}", words.get(lang));
    let (pack, wrong) =
        (crate::load::profile(Path::new(builtin::DEFAULT))?, crate::load::profile(Path::new("nmc-48v"))?);

    heading(&text!("1. A 48 V LFP pack and its own charger", "1. 48 V 磷酸铁锂电池组与配套充电器"))?;
    converse(&pack, &pack, 12)?;
    heading(&text!("2. The same pack and a charger for 48 V NMC packs", "2. 同一电池组与 48 V 三元锂充电器"))?;
    converse(&pack, &wrong, 12)?;
    for (name, port, title) in packs {
        heading(&title)?;
        let (report, sample) = (report.map(|folder| folder.join(name)), Some(port.into()));
        let setup = Setup {
            port: Some(port.parse()?),
            report,
            force,
            lang,
            sample,
            is_brief: name == "sound",
            ..Setup::default()
        };
        let plan = suites::plan(Suite::Charge, &pack, &Options::default())?;
        run_suite(Suite::Charge, Method::B, plan, false, &setup, &pack, &Interrupt::default())?;
    }
    Ok(())
}

/// Shows up to `slots` periods of traffic, stopping at a refusal.
fn converse(pack: &Profile, charger: &Profile, slots: u32) -> Result<()> {
    let mut tap = Tap::new(pack.protocol(), Output::Text.to_stdout(pack.protocol()), None);
    let mut ends = [
        (Role::new(Side::Battery, pack), "battery", String::new()),
        (Role::new(Side::Charger, charger), "charger", String::new()),
    ];
    for slot in 0..slots {
        let mut wire = Vec::new();
        // The pack speaks, the charger replies, and the pack hears the reply.
        for (turn, end) in [0, 1, 0].into_iter().enumerate() {
            let (now, (role, name, told)) = (pack.period() * slot + REPLY_TIME * turn as u32, &mut ends[end]);
            role.step(now, &std::mem::take(&mut wire), |sealed| wire.extend(sealed.bytes()));
            if role.to_string() != *told {
                *told = role.to_string();
                tap.mark(now, Mark::Note(format!("{name}: {told}")))?;
            }
            tap.bytes(name, now, &wire)?;
        }
        if matches!(&ends[0].0.machine, Machine::Battery(battery) if matches!(battery.state(), BatteryState::Refused(_)))
        {
            break;
        }
    }
    tap.finish()
}
