//! Supplies that may still be on. Each alarm is a file until somebody acknowledges it, so that it outlives the server.

use std::path::PathBuf;

use capture::files;
use model::error::Result;
use model::text::{Text, text};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use station::json_file;

use crate::reply::{Refusal, Reply};
use crate::served::Served;

const FOLDER: &str = "results/alarms";
const VERSION: u32 = 1;

/// Its serde form is a stored format, and part of the HTTP interface.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Alarm {
    version: u32,
    pub id: String,
    /// Neither is known of an alarm whose file cannot be read. It then holds up every fixture.
    pub job: Option<String>,
    pub fixture: Option<String>,
    /// By the lab's clock.
    pub since: String,
    pub text: Text,
}

pub struct Alarms {
    folder: PathBuf,
    standing: Mutex<Vec<Alarm>>,
}

impl Alarm {
    pub fn new(job: &str, fixture: &str, text: Text) -> Self {
        let now = jiff::ZonedDateTime::now();
        let id = format!(
            "{}-{:08x}",
            now.timestamp().as_second(),
            getrandom::u32().unwrap_or(now.subsec_nanosecond() as u32)
        );
        let since = now.strftime("%Y-%m-%d %H:%M:%S").to_string();
        Self { version: VERSION, id, job: Some(job.into()), fixture: Some(fixture.into()), since, text }
    }
}

impl Alarms {
    /// Reads the alarms that an earlier server left.
    pub fn load(served: &Served) -> Reply<Self> {
        let folder = served.path(FOLDER)?;
        let read = |name: String| {
            let text = text!("An alarm was raised, and its file cannot be read.", "曾有报警，但其文件无法读取。");
            let alarm = json_file::read(&folder.join(&name), VERSION).unwrap_or(Alarm { text, ..Alarm::default() });
            Alarm { id: name[..name.len() - ".json".len()].into(), ..alarm }
        };
        Ok(Self { standing: Mutex::new(served.list(FOLDER, &["json"]).into_iter().map(read).collect()), folder })
    }

    pub fn standing(&self) -> Vec<Alarm> {
        self.standing.lock().clone()
    }

    /// Writes the alarm that the next server is to show, if this one ends before it can [`Self::erase`] it.
    pub fn write(&self, alarm: &Alarm) -> Result<()> {
        files::create_folder(&self.folder)?;
        json_file::write(&self.folder.join(format!("{}.json", alarm.id)), true, alarm)
    }

    /// A file that cannot be removed only raises its alarm again.
    pub fn erase(&self, id: &str) {
        let _ = std::fs::remove_file(self.folder.join(format!("{id}.json")));
    }

    /// Shows it at once, and then writes it.
    pub fn raise(&self, alarm: Alarm) -> Result<()> {
        let is_alike = |it: &Alarm| (&it.job, &it.fixture, &it.text) == (&alarm.job, &alarm.fixture, &alarm.text);
        let mut standing = self.standing.lock();
        if standing.iter().any(is_alike) {
            return Ok(());
        }
        standing.push(alarm.clone());
        drop(standing);
        self.write(&alarm)
    }

    pub fn acknowledge(&self, id: &str) -> Reply<()> {
        let taken = self.standing.lock().extract_if(.., |alarm| alarm.id == id).next();
        let alarm = taken.ok_or_else(|| Refusal::missing(text!("That alarm no longer stands.", "该报警已解除。")))?;
        self.erase(&alarm.id);
        Ok(())
    }

    /// Two jobs may call one bench by two names, so an alarm holds up every fixture but the other ones of its own job.
    pub fn require_none(&self, job: &str, fixture: &str) -> Reply<()> {
        let concerns = |alarm: &Alarm| alarm.job.as_deref() != Some(job) || alarm.fixture.as_deref() == Some(fixture);
        match self.standing.lock().iter().any(concerns) {
            false => Ok(()),
            true => Err(Refusal::conflict(text!(
                "A supply may still be on. Switch it off, and acknowledge the alarm first.",
                "电源可能仍未关闭。请先断电并确认报警。"
            ))),
        }
    }
}
