//! A tour on simulated devices in simulated time, through the same code as real ports.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use analysis::learn::{self, Sample};
use capture::Source;
use describe::Description;
use lab::suites::{Options, Suite};
use live::Tap;
use model::actor::{DEVICE, Heard, Outbox};
use model::cancel::CancelToken;
use model::chunks::Mark;
use model::error::{Error, Result};
use model::product::Product;
use model::profile::{Profile, builtin};
use model::side::Side;
use model::text::{Lang, Text, text};
use report::folder::Folder;
use report::records::Output;

use super::Status;
use super::arguments::ReportArgs;
use super::setup::Setup;
use super::test::run_suite;
use crate::console::STRONG;

/// A short frame at 9600 baud, and a moment to think.
const REPLY_TIME: Duration = Duration::from_millis(15);

const UNKNOWN: &str = "unknown";
const CAPTURE: &str = include_str!("../../demo/unknown.log");
const TRUTH: &str = include_str!("../../demo/birch.toml");

/// See a handshake, a refusal, two tests and an unknown pack, with no hardware
#[derive(clap::Args)]
#[command(
    after_help = "The reports go to DIR/sound, DIR/flawed and DIR/unknown. Examples:\n  protosniff demo\n  protosniff demo --report out --lang zh"
)]
pub struct Args {
    #[command(flatten)]
    reporting: ReportArgs,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let ReportArgs { report, force, lang } = self.reporting;
        tour(report.as_deref(), force, lang).map(|()| Status::Done)
    }
}

fn tour(report: Option<&Path>, force: bool, lang: Lang) -> Result<()> {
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
        .map(|(name, ..)| *name)
        .chain([UNKNOWN])
        .filter_map(|name| Some(report?.join(name)))
        .try_for_each(|folder| Folder::check(&folder, force))?;
    let heading = |words: &Text| writeln!(anstream::stdout(), "\n{STRONG}{}{STRONG:#}", words.get(lang));
    let (pack, wrong) = (catalog::product(Path::new(builtin::DEFAULT))?, catalog::product(Path::new("nmc-48v"))?);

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
        run_suite(Suite::Charge, &Options::default(), false, &setup, &pack, &CancelToken::default())?;
    }
    heading(&text!(
        "5. A generated capture of an unknown pack becomes a verdict",
        "5. 从未知电池组的抓包（生成的示例）得出结论"
    ))?;
    let report = report.map(|folder| folder.join(UNKNOWN));
    unknown(&pack.profile, Setup { port: Some("sim:pack".parse()?), report, force, lang, ..Setup::default() })
}

/// Only the simulated pack knows its description. The test has the capture and the profile, and nothing else.
fn unknown(profile: &Profile, setup: Setup) -> Result<()> {
    let mut sample = Sample::default();
    capture::import(Source::from_bytes(UNKNOWN, CAPTURE.as_bytes()), capture::Options::default(), &mut sample)?;
    let options = learn::Options { profile: Some(profile), ..learn::Options::default() };
    let learned = learn::learn(&sample, &options)?.ok_or_else(|| Error::bare(learn::NOTHING_FOUND))?;
    let first = CAPTURE.lines().skip(1).take(4).map(String::from);
    let mut lines = first.chain(["...".into()]).chain(learned.findings.iter().map(|finding| format!("{finding}.")));
    lines.try_for_each(|line| writeln!(std::io::stdout(), "{line}"))?;
    let truth = Description::parse(UNKNOWN, TRUTH.as_bytes())?;
    let setup = Setup { devices: Some(catalog::speaking(profile.clone(), Some(truth.into()))?), ..setup };
    let product = catalog::speaking(profile.clone(), Some(learned.description))?;
    run_suite(Suite::Charge, &Options::default(), false, &setup, &product, &CancelToken::default()).map(drop)
}

/// Shows up to `slots` periods of traffic, stopping at a refusal.
fn converse(pack: &Product, charger: &Product, slots: u32) -> Result<()> {
    let mut tap = Tap::new(pack.protocol(), super::arguments::to_stdout(Output::Text, pack.protocol()), None);
    let mut ends = [
        (pack.dialogue()?.role(Side::Battery)?, "battery", String::new()),
        (charger.dialogue()?.role(Side::Charger)?, "charger", String::new()),
    ];
    for slot in 0..slots {
        let mut wire = Vec::new();
        // The pack speaks, the charger replies, and the pack hears the reply.
        for (turn, end) in [0, 1, 0].into_iter().enumerate() {
            let (now, (role, name, told)) = (pack.pace().period * slot + REPLY_TIME * turn as u32, &mut ends[end]);
            let drafts = role.step(now, Heard { line: DEVICE, bytes: &wire }, &mut Outbox::default());
            wire = drafts.iter().flat_map(|draft| draft.seal()).collect();
            if role.state() != *told {
                *told = role.state();
                tap.mark(now, Mark::Note(format!("{name}: {told}")))?;
            }
            tap.bytes(name, now, &wire)?;
        }
        if ends[0].0.has_refused() {
            break;
        }
    }
    tap.finish()
}
