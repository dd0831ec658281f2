//! The routes that read a job's stored runs, and issue its certificate.

use axum::extract::{Query, State};
use axum::http::header::{CONTENT_DISPOSITION, CONTENT_TYPE};
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use axum::{Json, Router};
use lab::record::{CaseRecord, RunRecord};
use lab::suite::Suite;
use lab::titles;
use model::named::Named;
use model::notice::Notifier;
use model::text::{Lang, Text, text};
use serde::Deserialize;
use serde_json::{Value, json};
use station::archive::Archive;
use station::certificate::Certificate;
use station::integrity::Verified;
use station::job::Job;
use station::store::Store;
use station::store::index::{Filter, Row, local_time};
use station::store::run::{self, Status, Summary};
use station::table::{Form, Table};
use station::yields::{Tally, Yields};

use crate::reply::{Refusal, Reply, blocking};
use crate::served::Served;

const USUAL_ROWS: u32 = 100;
const MOST_ROWS: u32 = 5000;

pub fn routes(served: &Served) -> Router {
    Router::new()
        .route("/api/results", get(rows))
        .route("/api/results.csv", get(csv))
        .route("/api/yield", get(yields))
        .route("/api/result", get(one))
        .route("/api/result.html", get(page))
        .route("/api/report", post(certificate))
        .with_state(served.clone())
}

/// Which runs. Its keys are part of the HTTP interface.
#[derive(Deserialize)]
struct Wanted {
    job: String,
    sample: Option<String>,
    search: Option<String>,
    fixture: Option<String>,
    verdict: Option<Status>,
    since: Option<String>,
    before: Option<String>,
    last: Option<u32>,
    lang: Option<Lang>,
}

impl Wanted {
    fn open(self, served: &Served) -> Reply<(Job, Store, Filter)> {
        let (Self { job, sample, search, fixture, verdict: status, since, before, last, .. }, quiet) =
            (self, Notifier::default());
        let (job, [since, before]) =
            (served.job(&job)?, [since, before].map(|it| it.as_deref().map(local_time).transpose()));
        let filter =
            Filter { job: Some(job.id.clone()), sample, search, fixture, status, since: since?, before: before?, last };
        let store = Store::new(&job.results(), &quiet);
        Ok((job, store, filter))
    }
}

/// A case is `advisory` only if it cannot decide the verdict.
pub fn case_json(CaseRecord { name, kind, verdict, reason, .. }: &CaseRecord, is_strict: bool) -> Value {
    json!({ "name": name, "title": titles::of(name), "verdict": verdict, "advisory": !kind.counts(is_strict), "reason": reason })
}

fn row(folder: &str, summary: &Summary) -> Value {
    let Summary { ticket, status, reason, cause, duration, is_simulated, .. } = summary;
    json!({
        "folder": folder, "sample": ticket.sample, "suite": ticket.suite, "standard": ticket.standard, "fixture": ticket.fixture,
        "operator": ticket.operator, "started": ticket.started, "local_time": ticket.local_time(),
        "verdict": status.name(), "words": summary.status_text(), "cause": cause, "reason": reason,
        "title": Suite::from_name(&ticket.suite).map(Suite::title), "duration": duration, "simulated": is_simulated,
    })
}

async fn rows(State(served): State<Served>, Query(mut wanted): Query<Wanted>) -> Reply {
    if *wanted.last.get_or_insert(USUAL_ROWS) > MOST_ROWS {
        return Err(Refusal::mistake(text!(
            "At most {MOST_ROWS} runs are listed at once. Narrow the search, or export the table.",
            "一次最多列出 {MOST_ROWS} 条记录。请缩小范围，或导出表格。"
        )));
    }
    blocking(move || {
        let ((_, store, filter), mut rows) = (wanted.open(&served)?, Vec::new());
        store.each(&filter, &mut |Row { folder, summary, is_retest, .. }| {
            rows.push_mut(row(&folder, &summary))["retest"] = is_retest.into();
            Ok(())
        })?;
        Ok(Json(json!({ "runs": rows })))
    })
    .await
}

async fn csv(State(served): State<Served>, Query(wanted): Query<Wanted>) -> Reply<impl IntoResponse> {
    blocking(move || {
        let (lang, (job, store, filter), mut bytes) = (wanted.lang, wanted.open(&served)?, Vec::new());
        let mut table = Table::new(&mut bytes, Form::Csv, lang.unwrap_or(job.lang));
        table.begin_runs()?;
        store.each(&filter, &mut |row| table.run(&store.root, &row))?;
        Ok((
            [(CONTENT_TYPE, "text/csv; charset=utf-8"), (CONTENT_DISPOSITION, "attachment; filename=results.csv")],
            bytes,
        ))
    })
    .await
}

async fn yields(State(served): State<Served>, Query(wanted): Query<Wanted>) -> Reply {
    blocking(move || {
        // The yield of only the passes, or of only the fails, would mislead.
        let (job, store, filter) = Wanted { verdict: None, ..wanted }.open(&served)?;
        let mut yields = Yields::new(&job.shifts);
        store.each(&filter, &mut |row| { yields.add(&row); Ok(()) })?;
        let tally = |(_, suite, tally): (_, &str, &Tally)| {
            let reasons: Value = tally.reasons().iter().take(3).map(|(cause, count)| json!({ "cause": cause, "count": count })).collect();
            json!({
                "suite": suite, "samples": tally.samples, "runs": tally.runs, "undecided": tally.undecided, "reasons": reasons,
                "passed_at_once": tally.passed_at_once, "first_pass_yield": tally.share(tally.passed_at_once),
                "passed_in_the_end": tally.passed_in_the_end, "final_yield": tally.share(tally.passed_in_the_end),
            })
        };
        Ok(Json(json!({ "yields": yields.tallies().filter(|(shift, ..)| shift.is_none()).map(tally).collect::<Value>() })))
    })
    .await
}

#[derive(Deserialize)]
struct Stored {
    folder: String,
    lang: Option<Lang>,
}

impl Stored {
    /// Refuses a run that has no record, or whose files are not as they were.
    fn read(&self, served: &Served) -> Reply<(Summary, RunRecord)> {
        let (name, mut found) = (format!("results/{}", self.folder), Verified::default());
        let path = served.path(&name)?;
        let files = path.read_dir().into_iter().flatten().flatten();
        files
            .map(|file| served.path(&format!("{name}/{}", file.file_name().display())))
            .try_for_each(|path| path.map(drop))?;
        let summary = Summary::read(&path).filter(|summary| summary.digest.is_some() || summary.ticket.job.is_none());
        let summary = summary.ok_or_else(|| {
            Refusal::missing(text!("There is no such run, or it is still going.", "没有此试验，或试验仍在进行。"))
        })?;
        found.check(&path, None, None).and_then(|_| found.require_whole())?;
        let record = run::record(&path)?.ok_or_else(|| Refusal::missing(summary.reason.clone()))?;
        Ok((summary, record))
    }
}

async fn one(State(served): State<Served>, Query(stored): Query<Stored>) -> Reply {
    blocking(move || {
        let (summary, record) = stored.read(&served)?;
        let case = |case| case_json(case, record.is_strict());
        let [en, zh] =
            Lang::ALL.map(|lang| record.ending.accepts.iter().flat_map(move |it| report::accepts::rows(it, lang)));
        let accepts = en.zip(zh).map(|(en, zh)| {
            json!({ "title": Text { en: en.0.into(), zh: zh.0.into() }, "words": Text { en: en.1, zh: zh.1 } })
        });
        let mut json = row(&stored.folder, &summary);
        (json["cases"], json["accepts"]) = (record.cases.iter().map(case).collect(), accepts.collect());
        Ok(Json(json))
    })
    .await
}

/// A run's page is made anew from the record, so that it is in the reader's language and no stored file is served as a page.
async fn page(State(served): State<Served>, Query(stored): Query<Stored>) -> Reply<Html<String>> {
    blocking(move || Ok(Html(report::html::lab::render(&stored.read(&served)?.1, stored.lang.unwrap_or(Lang::En)))))
        .await
}

/// Its keys are part of the HTTP interface.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Issue {
    job: String,
    #[serde(default)]
    samples: Vec<String>,
    lang: Option<Lang>,
    #[serde(default)]
    draft: bool,
    reason: Option<String>,
}

async fn certificate(State(served): State<Served>, Json(issue): Json<Issue>) -> Reply {
    blocking(move || {
        let (job, (notifier, notices)) = (served.job(&issue.job)?, Notifier::queued());
        let (lang, reason) = (issue.lang.unwrap_or(job.lang), issue.reason.filter(|reason| !reason.trim().is_empty()));
        let made = Certificate::prepare(&Archive::open(&[job.path], &notifier)?, &issue.samples, lang, issue.draft, reason)?;
        made.record(made.page.as_bytes(), "html")?;
        let warnings: Vec<_> = notices.try_iter().map(|notice| notice.text).collect();
        Ok(Json(json!({ "html": made.page, "heading": made.heading(lang), "verdict": made.verdict, "blanks": made.blanks, "warnings": warnings })))
    })
    .await
}
