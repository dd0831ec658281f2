//! Runs and yields as tables: for a terminal, for a spreadsheet and for a script.

use std::io::Write;
use std::path::Path;

use jiff::civil::DateTime;
use model::error::Result;
use model::named::Named;
use model::phrases::{escape, is_formula, printable, printable_json};
use model::text::{Lang, Text, text};
use report::padded;
use serde_json::{Map, Value, json};

use crate::store::index::Row;
use crate::store::path_of;
use crate::store::run::Summary;
use crate::yields::{Tally, Yields};

const REASONS_SHOWN: usize = 3;

model::named! {
    pub enum Form {
        /// For people, with the yield at its end
        Text = "text",
        /// For a spreadsheet
        Csv = "csv",
        /// One JSON object a row
        Jsonl = "jsonl" | "json",
    }
}

const RUN_COLUMNS: [&str; 14] = [
    "local_time",
    "sample",
    "suite",
    "verdict",
    "cause",
    "retest",
    "fixture",
    "operator",
    "standard",
    "simulated",
    "duration",
    "reason",
    "started",
    "folder",
];
const YIELD_COLUMNS: [&str; 15] = [
    "shift",
    "suite",
    "samples",
    "passed_at_once",
    "first_pass_yield",
    "passed_in_the_end",
    "final_yield",
    "runs",
    "undecided",
    "reason_1",
    "count_1",
    "reason_2",
    "count_2",
    "reason_3",
    "count_3",
];

pub struct Table<'a> {
    out: &'a mut dyn Write,
    form: Form,
    lang: Lang,
}

impl<'a> Table<'a> {
    pub fn new(out: &'a mut dyn Write, form: Form, lang: Lang) -> Self {
        Self { out, form, lang }
    }

    /// Without the byte-order mark, Excel would read the file in the system's code page.
    fn header(&mut self, columns: &[&str]) -> Result<()> {
        if self.form == Form::Csv {
            write!(self.out, "\u{feff}{}\r\n", columns.join(","))?;
        }
        Ok(())
    }

    fn row<const N: usize>(&mut self, columns: [&str; N], values: [Value; N]) -> Result<()> {
        if self.form == Form::Jsonl {
            let object: Map<_, _> = columns.into_iter().map(String::from).zip(values).collect();
            return Ok(writeln!(self.out, "{}", printable_json(Value::Object(object)))?);
        }
        let cells = columns.into_iter().zip(values).map(|(column, value)| match value {
            Value::Null => String::new(),
            Value::String(time) if ["local_time", "shift", "started"].contains(&column) && !is_formula(&time) => {
                escape(&time)
            }
            Value::String(text) => as_text(&text),
            other => other.to_string(),
        });
        let mut writer =
            csv::WriterBuilder::new().terminator(csv::Terminator::CRLF).buffer_capacity(1024).from_writer(Vec::new());
        writer.write_record(cells).map_err(std::io::Error::from)?;
        Ok(self.out.write_all(&writer.into_inner().map_err(|error| error.into_error())?)?)
    }

    pub fn begin_runs(&mut self) -> Result<()> {
        self.header(&RUN_COLUMNS)
    }

    pub fn run(&mut self, store: &Path, row: &Row) -> Result<()> {
        let (Summary { ticket, status, reason, cause, duration, is_simulated, .. }, lang) = (&row.summary, self.lang);
        let local = ticket.local_time().unwrap_or_default();
        if self.form == Form::Text {
            let marks = [
                row.is_retest.then(|| lang.pick("retest", "复测")),
                is_simulated.then(|| lang.pick("simulated", "仿真")),
            ];
            let remarks = [cause.get(lang)].into_iter().chain(marks.into_iter().flatten()).filter(|it| !it.is_empty());
            let [fixture, sample] = [&ticket.fixture, &ticket.sample].map(|it| printable(it.as_deref().unwrap_or("-")));
            let columns = [
                (row.summary.status_text().get(lang), lang.pick(12, 8)),
                (&ticket.test(), 9),
                (&fixture, 8),
                (&sample, 16),
            ]
            .map(|(words, width)| padded(words, width));
            let line =
                format!("{local}  {}  {}", columns.join("  "), remarks.collect::<Vec<_>>().join(lang.pick("; ", "；")));
            return Ok(writeln!(self.out, "{}", printable(line.trim_end()))?);
        }
        let folder = path_of(store, &row.folder);
        #[rustfmt::skip]
        let values = [
            json!(local), json!(ticket.sample), json!(ticket.suite), json!(status.name()), json!(cause.get(lang)),
            json!(row.is_retest), json!(ticket.fixture), json!(ticket.operator), json!(ticket.standard), json!(is_simulated),
            json!(duration), json!(reason.get(lang)), json!(ticket.started), json!(folder.display().to_string()),
        ];
        self.row(RUN_COLUMNS, values)
    }

    /// `by_shift` adds each shift's row to those of all.
    pub fn yields(&mut self, yields: &Yields, by_shift: bool) -> Result<()> {
        self.header(&YIELD_COLUMNS)?;
        let mut wanted = yields.tallies().filter(|(shift, ..)| by_shift || shift.is_none());
        wanted.try_for_each(|(shift, suite, tally)| self.tally(shift, suite, tally))
    }

    fn tally(&mut self, shift: Option<DateTime>, suite: &str, tally: &Tally) -> Result<()> {
        let (Tally { runs, undecided, samples, passed_at_once, passed_in_the_end, .. }, lang) = (tally, self.lang);
        let shift = shift.map(|shift| shift.strftime("%Y-%m-%d %H:%M").to_string());
        let ([first, last], reasons) =
            ([passed_at_once, passed_in_the_end].map(|it| tally.share(*it)), tally.reasons());
        if self.form != Form::Text {
            let reason = |at: usize| json!(reasons.get(at).map(|(cause, _)| cause.get(lang)));
            let count = |at: usize| json!(reasons.get(at).map(|(_, count)| count));
            #[rustfmt::skip]
            let values = [
                json!(shift.as_deref().unwrap_or("all")), json!(suite), json!(samples), json!(passed_at_once), json!(first),
                json!(passed_in_the_end), json!(last), json!(runs), json!(undecided),
                reason(0), count(0), reason(1), count(1), reason(2), count(2),
            ];
            return self.row(YIELD_COLUMNS, values);
        }
        let Text { en, zh } =
            shift.map_or(text!("in all", "合计"), |from| text!("shift from {from}", "{from} 起的班次"));
        let [first, last] = [first, last].map(|share| share.map_or("-".into(), |share| format!("{share:.1} %")));
        let words = text!(
            "Yield of {suite}, {en}: {first} at the first try ({passed_at_once} of {samples}), and {last} in the end. Runs: {runs}, of which undecided: {undecided}.",
            "{suite} 良率（{zh}）：一次通过率 {first}（{passed_at_once}/{samples}），最终通过率 {last}。共试验 {runs} 次，其中 {undecided} 次无结论。"
        );
        writeln!(self.out, "\n{}", printable(words.get(lang)))?;
        let mut shown = reasons.iter().take(REASONS_SHOWN);
        Ok(shown.try_for_each(|(cause, count)| writeln!(self.out, "{count:>8}  {}", printable(cause.get(lang))))?)
    }
}

/// Users' text as a spreadsheet's cell. A tab at its end keeps a barcode from becoming a rounded number or a date.
fn as_text(text: &str) -> String {
    let is_plain_number = text.len() < 12 && !text.starts_with('0') && text.bytes().all(|byte| byte.is_ascii_digit());
    let is_numeric = |c: char| c.is_ascii_digit() || "-+/.,:%Ee ".contains(c);
    match escape(text) {
        cell if is_formula(&cell) => format!("'{cell}"),
        cell if !is_plain_number
            && cell.starts_with(|c: char| c.is_ascii_digit() || c == '.')
            && cell.chars().all(is_numeric) =>
        {
            cell + "\t"
        }
        cell => cell,
    }
}
