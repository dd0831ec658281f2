use std::io::Write;
use std::path::PathBuf;

use capture::files;
use hardware::instruments::Choice;
use lab::fuzz::case::Finding;
use lab::fuzz::{self, Plan, generate};
use lab::record::Subject;
use lab::verdict::Verdict;
use model::error::{Error, Result};
use model::phrases::printable;
use model::product::Product;
use model::side::Side;
use model::text::text;
use report::folder::Folder;

use super::Status;
use super::arguments::choice;
use super::bench::BenchArgs;
use super::session::Session;
use super::setup::Setup;
use crate::console;

/// Send a device spoilt handshakes, and watch for current that should not flow and for hangs
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff fuzz battery sim:pack-service-mode --report out   # exit 1
  protosniff fuzz battery sim:pack-service-mode --replay out/finding-1.json   # exit 1
  protosniff fuzz charger --dry-run --cases 40")]
pub struct Args {
    /// The device under test
    #[arg(value_parser = choice::<Side>())]
    device: Side,
    #[command(flatten)]
    bench: BenchArgs,
    /// The same seed gives the same cases
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,
    /// How many cases to run
    #[arg(long, value_name = "N", default_value_t = 200, value_parser = clap::value_parser!(u32).range(1..=100_000))]
    cases: u32,
    /// Stop after this many findings
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u32).range(1..))]
    max_findings: u32,
    /// Run a saved finding again
    #[arg(long, value_name = "CASE")]
    replay: Option<PathBuf>,
    /// List the cases, and send nothing
    #[arg(long)]
    dry_run: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let saved = self
            .replay
            .as_ref()
            .map(|path| {
                files::read_small(path, "saved fuzz case")
                    .and_then(|bytes| Finding::parse(&bytes).map_err(|error| error.at(path.display())))
            })
            .transpose()?;
        if let Some(device) = saved.as_ref().map(|finding| finding.device).filter(|&device| device != self.device) {
            return Err(Error::new(
                format!("that finding is for a {device}"),
                format!("run `protosniff fuzz {device}`"),
            ));
        }
        let plan = |product: &Product| -> Result<Plan> {
            let cases = match &saved {
                Some(finding) => finding.cases.clone(),
                None => generate::cases(product.dialogue()?.ideas(self.device), self.seed)
                    .take(self.cases as usize)
                    .collect(),
            };
            let seed = saved.as_ref().map_or(self.seed, |finding| finding.seed);
            Ok(Plan {
                device: self.device,
                seed,
                cases,
                max_findings: self.max_findings as usize,
                is_replay: saved.is_some(),
            })
        };
        self.bench.check_through(self.device == Side::Battery)?;
        if self.dry_run {
            let product = self.bench.known_product()?;
            for case in plan(&product)?.cases {
                let words = case.describe(&*product.dialogue()?)?;
                writeln!(std::io::stdout(), "{:<13} {}", printable(&case.name), printable(&words))?;
            }
            return Ok(Status::Done);
        }
        let (setup, product) = self.bench.into_setup(true)?;
        setup.report.iter().zip(&self.replay).try_for_each(|(folder, input)| Folder::spare(folder, input))?;
        run_campaign(&plan, &setup, &product).map(Status::from)
    }
}

fn run_campaign(plan_for: &dyn Fn(&Product) -> Result<Plan>, setup: &Setup, product: &Product) -> Result<Verdict> {
    let mut plan = plan_for(product)?;
    if !setup.learns() {
        plan.check(product)?;
    }
    if setup.meter == Some(Choice::Ask) {
        return Err(Error::new(
            "nobody can read a meter fast enough for the fuzzer",
            "use a SCPI or cmd: meter, or leave --meter out to look for hangs only",
        ));
    }
    let mut session = Session::open(setup, product, plan.device, plan.duty(), &crate::signals::catch()?)?;
    if !session.rig.has_meter() {
        console::warn(text!("without a meter, only hangs can be seen", "没有电流表，只能发现死机").get(setup.lang));
    }
    let (count, time) = (plan.cases.len(), plan.expected_time(&mut session.rig, product)?);
    let notice = text!(
        "{count} malformed exchanges will be sent. Unknown commands may change or damage the device's settings: use a sample that you can spare.",
        "将发送 {count} 组异常报文。未知指令可能改变或损坏设备的设置，请使用可报废的样品。"
    );
    if setup.learns() {
        if let Some(conclusion) = session.learn(&notice, time, true)? {
            return session
                .finish(Subject::Fuzz { device: plan.device, seed: plan.seed, findings: Vec::new() }, conclusion);
        }
        plan = plan_for(&session.product)?;
        plan.check(&session.product)?;
    }
    session.begin(&notice, time)?;
    let tell = session.teller();
    let mut results = fuzz::run(&mut session.rig, &plan, &session.product, tell)?;
    let conclusion = results.conclude(&mut session.rig);

    let mut saved = Vec::new();
    for finding in results.findings.iter().filter(|_| !plan.is_replay) {
        let place =
            |name: String| session.folder.as_ref().map_or_else(|| PathBuf::from(&name), |folder| folder.path(&name));
        let path =
            (1..).map(|number| place(format!("finding-{number}.json"))).find(|path| !path.exists()).unwrap_or_default();
        files::write(&path, finding.to_json())?;
        console::note(format_args!("saved {}; run it again with --replay", path.display()));
        saved.extend(path.file_name().map(|name| name.to_string_lossy().into_owned()));
    }
    session.finish(Subject::Fuzz { device: plan.device, seed: plan.seed, findings: saved }, conclusion)
}
