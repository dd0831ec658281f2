//! The SQLite index of a store. Nothing is in it that its folders do not hold, so any other version is simply made anew.

use std::path::{Path, PathBuf};
use std::time::Duration;

use model::error::{Error, Result};
use model::named::Named;
use rusqlite::types::Value;
use rusqlite::{Connection, ErrorCode, params, params_from_iter};

use super::run::{Status, Summary};

pub const FILE: &str = "index.sqlite";
const VERSION: u32 = 1;
/// Rows are read so many at a time, so that a slow reader never holds a writer up.
const PAGE: usize = 500;
const PATIENCE: Duration = Duration::from_secs(60);

/// `summary` is JSON. The other columns repeat what is searched for.
const TABLES: &str = "
    DROP TABLE IF EXISTS runs;
    CREATE TABLE runs (
        folder TEXT PRIMARY KEY, started INTEGER NOT NULL, local TEXT NOT NULL, sample TEXT, test TEXT NOT NULL,
        job TEXT NOT NULL, fixture TEXT, status TEXT NOT NULL, summary TEXT NOT NULL
    );
    CREATE INDEX by_time ON runs (started, folder);
    CREATE INDEX by_sample ON runs (sample, started, folder);
    CREATE INDEX by_status ON runs (status, started, folder);
    CREATE INDEX tries ON runs (sample, test, started, folder) WHERE status IN ('pass', 'fail');";

/// The other tries of the same sample at the same test that ended in a pass or a fail.
const TRIES: &str = "FROM runs AS try INDEXED BY tries
    WHERE try.sample = runs.sample AND try.test = runs.test AND try.status IN ('pass', 'fail')";

pub struct Index {
    connection: Connection,
    path: PathBuf,
}

/// Which runs are wanted. The default is all.
#[derive(Clone, Default)]
pub struct Filter {
    /// This job's runs, and those of no job.
    pub job: Option<String>,
    pub sample: Option<String>,
    /// A part of the sample's name, in either case.
    pub search: Option<String>,
    pub fixture: Option<String>,
    pub status: Option<Status>,
    /// By the lab's clock.
    pub since: Option<jiff::civil::DateTime>,
    pub before: Option<jiff::civil::DateTime>,
    /// Only so many of the latest.
    pub last: Option<u32>,
}

pub struct Row {
    /// From the store's own folder.
    pub folder: String,
    pub summary: Summary,
    /// The sample had passed or failed this test before.
    pub is_retest: bool,
    /// The last of its tries that passed or failed was a pass.
    pub passed_in_the_end: bool,
}

/// A row's place in the order of time.
pub type Cursor = (i64, String);

/// A day or a time as a user writes it for a [`Filter`].
pub fn local_time(typed: &str) -> Result<jiff::civil::DateTime> {
    typed.trim().parse().map_err(|_| Error::new("not a day or a time", "write 2026-12-01, or \"2026-12-01 08:00\""))
}

impl Filter {
    fn conditions(&self) -> (String, Vec<Value>) {
        let local = |time: jiff::civil::DateTime| time.strftime("%Y-%m-%d %H:%M:%S").to_string();
        let all = [
            (" AND job IN ('', ?)", self.job.clone()),
            (" AND sample = ?", self.sample.clone()),
            (" AND instr(lower(sample), lower(?))", self.search.clone()),
            (" AND fixture = ?", self.fixture.clone()),
            (" AND status = ?", self.status.map(|status| status.name().into())),
            (" AND local >= ?", self.since.map(local)),
            (" AND local < ?", self.before.map(local)),
        ];
        all.into_iter().filter_map(|(condition, value)| Some((condition, Value::Text(value?)))).unzip()
    }
}

impl Index {
    /// Says too whether it is whole. If it is not, or `is_unwanted`, it has been emptied, and is to be filled and then
    /// marked whole. The caller keeps other processes from doing the same.
    pub fn open(store: &Path, is_unwanted: bool) -> Result<(Self, bool)> {
        let path = store.join(FILE);
        let open = || {
            let connection = Connection::open(&path)?;
            connection.busy_timeout(PATIENCE)?;
            let version: u32 = connection.pragma_query_value(None, "user_version", |row| row.get(0))?;
            Ok::<_, rusqlite::Error>((connection, version == VERSION && !is_unwanted))
        };
        let emptied = |(connection, is_whole): (Connection, bool)| {
            if !is_whole {
                connection.execute_batch(&format!("BEGIN IMMEDIATE; PRAGMA user_version = 0; {TABLES} COMMIT;"))?;
            }
            Ok((connection, is_whole))
        };
        let opened = match open().and_then(emptied) {
            Err(error) if is_damage(&error) && std::fs::remove_file(&path).is_ok() => open().and_then(emptied),
            opened => opened,
        };
        opened
            .map_err(|error| trouble(&path, &error))
            .map(|(connection, is_whole)| (Self { connection, path }, is_whole))
    }

    fn ask<T>(&self, work: impl FnOnce(&Connection) -> rusqlite::Result<T>) -> Result<T> {
        work(&self.connection).map_err(|error| trouble(&self.path, &error))
    }

    pub fn mark_whole(&self) -> Result<()> {
        self.ask(|connection| connection.pragma_update(None, "user_version", VERSION))
    }

    /// A run that has ended never goes back to running, whichever process writes last.
    pub fn put(&self, runs: &[(String, Summary)]) -> Result<()> {
        self.ask(|connection| {
            connection.execute_batch("BEGIN IMMEDIATE")?;
            for (folder, summary @ Summary { ticket, status, .. }) in runs {
                let verb = if *status == Status::Running { "IGNORE" } else { "REPLACE" };
                let started = ticket.started.parse::<jiff::Timestamp>().map_or(0, |time| time.as_microsecond());
                let job = ticket.job.as_deref().unwrap_or_default();
                let test = format!("{job}/{}", ticket.test());
                let json =
                    serde_json::to_string(summary).map_err(|it| rusqlite::Error::ToSqlConversionFailure(it.into()))?;
                let row = params![
                    folder,
                    started,
                    ticket.started_locally,
                    ticket.sample,
                    test,
                    job,
                    ticket.fixture,
                    status.name(),
                    json
                ];
                connection
                    .prepare_cached(&format!("INSERT OR {verb} INTO runs VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)"))?
                    .execute(row)?;
            }
            connection.execute_batch("COMMIT")
        })
    }

    pub fn has(&self, folder: &str) -> Result<bool> {
        self.ask(|connection| connection.prepare_cached("SELECT 1 FROM runs WHERE folder = ?")?.exists([folder]))
    }

    /// The jobs that have runs here, if `job` has none.
    pub fn other_jobs(&self, job: &str) -> Result<Vec<String>> {
        let sql = "SELECT DISTINCT job FROM runs WHERE job != '' ORDER BY job";
        self.ask(|connection| match connection.prepare("SELECT 1 FROM runs WHERE job = ?")?.exists([job])? {
            true => Ok(Vec::new()),
            false => connection.prepare(sql)?.query_map([], |row| row.get(0))?.collect(),
        })
    }

    /// Where to start reading: before the first row that `filter` wants.
    pub fn start(&self, filter: &Filter) -> Result<Cursor> {
        let ((conditions, values), earliest) = (filter.conditions(), (i64::MIN, String::new()));
        let Some(last) = filter.last else { return Ok(earliest) };
        let sql = format!(
            "SELECT started, folder FROM runs WHERE 1{conditions} ORDER BY started DESC, folder DESC LIMIT 1 OFFSET {last}"
        );
        self.ask(|connection| {
            let mut statement = connection.prepare(&sql)?;
            let mut rows = statement.query_map(params_from_iter(values), |row| Ok((row.get(0)?, row.get(1)?)))?;
            rows.next().unwrap_or(Ok(earliest))
        })
    }

    /// The next rows, oldest first. Moves `cursor` past them.
    pub fn page(&self, filter: &Filter, cursor: &mut Cursor) -> Result<Vec<Row>> {
        let (conditions, values) = filter.conditions();
        let sql = format!(
            "SELECT started, folder, summary,
                EXISTS (SELECT 1 {TRIES} AND (try.started, try.folder) < (runs.started, runs.folder)),
                'pass' = coalesce((SELECT try.status {TRIES} ORDER BY try.started DESC, try.folder DESC LIMIT 1), status)
            FROM runs WHERE (started, folder) > (?, ?){conditions} ORDER BY started, folder LIMIT {PAGE}"
        );
        let values = [cursor.0.into(), cursor.1.clone().into()].into_iter().chain(values);
        let read = |row: &rusqlite::Row| {
            *cursor = (row.get(0)?, row.get(1)?);
            let summary = serde_json::from_str(&row.get::<_, String>(2)?)
                .map_err(|it| rusqlite::Error::FromSqlConversionFailure(2, rusqlite::types::Type::Text, it.into()))?;
            Ok(Row { folder: cursor.1.clone(), summary, is_retest: row.get(3)?, passed_in_the_end: row.get(4)? })
        };
        self.ask(|connection| connection.prepare_cached(&sql)?.query_map(params_from_iter(values), read)?.collect())
    }
}

fn is_damage(error: &rusqlite::Error) -> bool {
    matches!(error.sqlite_error_code(), Some(ErrorCode::NotADatabase | ErrorCode::DatabaseCorrupt))
}

fn trouble(path: &Path, error: &rusqlite::Error) -> Error {
    let hint = match error.sqlite_error_code() {
        Some(ErrorCode::DiskFull | ErrorCode::SystemIoFailure) => "check the disk and its free space",
        Some(ErrorCode::DatabaseBusy | ErrorCode::DatabaseLocked) => "close the program that has it open",
        Some(ErrorCode::ReadOnly | ErrorCode::CannotOpen) => "check that you can write to its folder",
        _ => "delete it; it is then made again from the runs' folders",
    };
    Error::new(format!("cannot use {}: {error}", path.display()), hint)
}
