//! A tour on simulated devices in simulated time, through the same code as real ports.

use std::io::Write;
use std::path::Path;
use std::time::Duration;

use analysis::learn::{self, Sample};
use capture::Source;
use capture::folder::Folder;
use describe::Description;
use examples::{BIRCH, UNKNOWN_LOG};
use lab::run::{BenchSpec, Procedure, RunSpec};
use lab::suite::Suite;
use lab::suites::Options;
use live::Tap;
use model::actor::{DEVICE, Heard, Outbox};
use model::cancel::CancelToken;
use model::chunks::Mark;
use model::error::{Error, Result};
use model::product::Product;
use model::profile::{Profile, builtin};
use model::side::Side;
use model::text::{Lang, Text, text};
use records::Output;

use super::Status;
use super::arguments::ReportArgs;
use super::bench::run_and_report;
use crate::attendant::Shown;
use crate::console::{self, STRONG};

/// A short frame at 9600 baud, and a moment to think.
const REPLY_TIME: Duration = Duration::from_millis(15);

const UNKNOWN: &str = "unknown";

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
    let folder = |name: &str| report.map(|path| Folder::new(&path.join(name), force, &[])).transpose();
    let (folders, unknown_folder) = ([folder(packs[0].0)?, folder(packs[1].0)?], folder(UNKNOWN)?);
    let heading = |words: &Text| writeln!(anstream::stdout(), "\n{STRONG}{}{STRONG:#}", words.get(lang));
    let (pack, wrong) = (catalog::product(Path::new(builtin::DEFAULT))?, catalog::product(Path::new("nmc-48v"))?);

    heading(&text!("1. A 48 V LFP pack and its own charger", "1. 48 V 磷酸铁锂电池组与配套充电器"))?;
    converse(&pack, &pack, 12)?;
    heading(&text!("2. The same pack and a charger for 48 V NMC packs", "2. 同一电池组与 48 V 三元锂充电器"))?;
    converse(&pack, &wrong, 12)?;
    for ((name, port, title), folder) in packs.into_iter().zip(folders) {
        heading(&title)?;
        let spec = RunSpec { sample: Some(port.into()), ..charge_test(port, pack.clone(), folder)? };
        run_and_report(
            &spec,
            lang,
            if name == "sound" { Shown::Verdict } else { Shown::Everything },
            CancelToken::default(),
        )?;
    }
    heading(&text!(
        "5. A generated capture of an unknown pack becomes a verdict",
        "5. 从未知电池组的抓包（生成的示例）得出结论"
    ))?;
    unknown(&pack.profile, unknown_folder, lang)
}

fn charge_test(port: &str, product: Product, folder: Option<Folder>) -> Result<RunSpec> {
    let procedure = Procedure::Suite { suite: Suite::Charge, options: Options::default(), strict: false };
    let bench = BenchSpec { port: Some(port.parse()?), ..BenchSpec::default() };
    Ok(RunSpec { procedure, product, bench, folder, sample: None, operator_name: None })
}

/// Only the simulated pack knows its description. The test has the capture and the profile, and nothing else.
fn unknown(profile: &Profile, folder: Option<Folder>, lang: Lang) -> Result<()> {
    let mut sample = Sample::default();
    capture::import(Source::from_bytes(UNKNOWN, UNKNOWN_LOG.as_bytes()), capture::Options::default(), &mut sample)?;
    let options = learn::Options { profile: Some(profile), ..learn::Options::default() };
    let learned = learn::learn(&sample, &options)?.ok_or_else(|| Error::bare(learn::NOTHING_FOUND))?;
    let first = UNKNOWN_LOG.lines().skip(1).take(4).map(String::from);
    let mut lines = first
        .chain(["...".into()])
        .chain(learned.findings.iter().map(|finding| lang.words(format_args!("{finding}."))));
    lines.try_for_each(|line| writeln!(std::io::stdout(), "{line}"))?;
    let truth = Description::parse(UNKNOWN, BIRCH.as_bytes())?;
    let mut spec = charge_test("sim:pack", catalog::speaking(profile.clone(), Some(learned.description))?, folder)?;
    spec.bench.devices = Some(catalog::speaking(profile.clone(), Some(truth.into()))?);
    run_and_report(&spec, lang, Shown::Everything, CancelToken::default()).map(drop)
}

/// Shows up to `slots` periods of traffic, stopping at a refusal.
fn converse(pack: &Product, charger: &Product, slots: u32) -> Result<()> {
    let mut tap = Tap::new(pack.protocol(), super::arguments::to_stdout(Output::Text, pack.protocol()), None);
    let lang = console::lang();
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
                tap.mark(now, Mark::Note(format!("{}: {}", lang.words(*name), lang.words(&*told))))?;
            }
            tap.bytes(name, now, &wire)?;
        }
        if ends[0].0.has_refused() {
            break;
        }
    }
    tap.finish()
}
