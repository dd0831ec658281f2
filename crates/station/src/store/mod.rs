//! The runs of a job: a folder for each, and an index of them. Any number of processes can use one store at once.

pub mod index;
pub mod run;

use std::fs::File;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use capture::folder::Folder;
use capture::{files, hashes};
use index::{Filter, Index, Row};
use lab::trouble::could_not_go_on;
use model::counting::Order;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::excerpt;
use run::{Status, Summary, Ticket};

/// A run of ten minutes leaves about a tenth of this.
const LEAST_ROOM: u64 = 20_000_000;
/// Folders are put into the index so many at a time.
const BATCH: usize = 1000;

pub struct Store {
    pub root: PathBuf,
    notifier: Notifier,
}

/// A run that is on record, and whose folder is ours.
pub struct Begun {
    pub name: String,
    pub ticket: Ticket,
}

impl Store {
    /// Nothing is written until a run begins.
    pub fn new(root: &Path, notifier: &Notifier) -> Self {
        Self { root: std::path::absolute(root).unwrap_or(root.into()), notifier: notifier.clone() }
    }

    /// A file that exists only to be locked. The system frees it if we are killed.
    pub fn lock_file(&self, name: &str) -> Result<File> {
        let path = self.root.join("locks").join(name);
        files::create_folder(&self.root.join("locks"))?;
        File::options()
            .append(true)
            .read(true)
            .create(true)
            .open(&path)
            .map_err(|error| Error::file("create", &path, &error))
    }

    /// Opened for each piece of work, so that it may be deleted between two.
    fn index(&self, is_unwanted: bool) -> Result<Index> {
        // A store that cannot be written can still be read.
        let _alone = self.lock_file("index").inspect(|file| _ = file.lock());
        let (index, is_whole) = Index::open(&self.root, is_unwanted)?;
        if !is_whole {
            self.add_unknown_folders(&index).and_then(|()| index.mark_whole())?;
        }
        Ok(index)
    }

    /// Makes the index anew. It forgets the runs whose folders are gone.
    pub fn rebuild(&self) -> Result<()> {
        if self.root.is_dir() { self.index(true).map(drop) } else { Ok(()) }
    }

    /// A job whose file was renamed would otherwise start afresh, and leave its earlier fails behind.
    pub fn warn_if_renamed(&self, job: &str) -> Result<()> {
        let others = if self.root.is_dir() { self.index(false)?.other_jobs(job)? } else { Vec::new() };
        let is_gone = |other: &&String| !self.root.with_file_name(other).is_file();
        if let Some(other) = others.iter().find(is_gone).map(|other| excerpt(other)) {
            self.notifier.warn(format_args!(
                "the runs in {} are those of another job; if this is `{other}` under a new name, add id = \"{other}\" at its top",
                self.root.display()
            ));
        }
        Ok(())
    }

    /// Takes in the folders that were copied here.
    pub fn look_for_folders(&self) -> Result<()> {
        if self.root.is_dir() { self.add_unknown_folders(&self.index(false)?) } else { Ok(()) }
    }

    fn add_unknown_folders(&self, index: &Index) -> Result<()> {
        let mut found = Vec::new();
        each_run_below(&self.root, "", 2, &mut |name| {
            if !index.has(&name)? {
                found.extend(self.settle(&name).map(|summary| (name, summary)));
            }
            if found.len() < BATCH { Ok(()) } else { index.put(&std::mem::take(&mut found)) }
        })?;
        if found.is_empty() { Ok(()) } else { index.put(&found) }
    }

    /// How a run stands. One that has been killed is closed.
    fn settle(&self, name: &str) -> Option<Summary> {
        let path = path_of(&self.root, name);
        let is_open = || !path.join(hashes::FILE).exists();
        if is_open() {
            // The lock comes first: its holder may not have written the ticket yet.
            match (Folder::take_over(&path), Ticket::read(&path).unwrap_or_default()) {
                (None, ticket) => return ticket.map(Summary::begun),
                (Some(folder), Some(ticket)) if is_open() => {
                    if let Err(error) = run::close(&folder, ticket.lang) {
                        self.notifier.warn(format_args!("a run that was cut short stays open: {error}"));
                    }
                }
                _ => {}
            }
        }
        Summary::read(&path)
    }

    /// Visits the runs oldest first, each as it stands now.
    pub fn each(&self, filter: &Filter, visit: &mut dyn FnMut(Row) -> Result<()>) -> Result<()> {
        if !self.root.is_dir() {
            return Ok(());
        }
        let index = self.index(false)?;
        let each = |filter: &Filter, visit: &mut dyn FnMut(Row) -> Result<()>| {
            let mut cursor = index.start(filter)?;
            loop {
                let rows = index.page(filter, &mut cursor)?;
                if rows.is_empty() {
                    return Ok(());
                }
                rows.into_iter().try_for_each(&mut *visit)?;
            }
        };
        let running = Filter { status: Some(Status::Running), ..Filter::default() };
        // A full disk must not keep anyone from reading the results.
        if let Err(error) = each(&running, &mut |row| self.catch_up(&index, row)) {
            self.notifier.warn(format_args!("a run that has ended may still show as running: {error}"));
        }
        each(filter, visit)
    }

    /// Brings the row of a run that was killed up to date.
    fn catch_up(&self, index: &Index, Row { folder, summary, .. }: Row) -> Result<()> {
        let path = path_of(&self.root, &folder);
        // A run that was killed between its row and its ticket gets the ticket now.
        if let Some(ours) = Folder::take_over(&path).filter(|_| path.is_dir() && !run::is_run(&path)) {
            summary.ticket.write(&ours)?;
        }
        let gone = || (!path.is_dir()).then(|| Summary::cut_short(summary.ticket));
        let ended = self.settle(&folder).or_else(gone).filter(|summary| summary.status != Status::Running);
        ended.map_or(Ok(()), |summary| index.put(&[(folder, summary)]))
    }

    /// Puts a run on record. A folder's name is its time, and never the sample's name.
    pub fn begin(&self, ticket: Ticket) -> Result<(Begun, Folder)> {
        let local = ticket.started_locally.replace(':', "");
        let (day, time) = (&local[..10], &local[11..17]);
        files::create_folder(&self.root.join(day))?;
        self.check_room()?;
        let index = self.index(false)?;
        for number in 1.. {
            let name = format!("{day}/{time}-{number}");
            let path = path_of(&self.root, &name);
            match std::fs::create_dir(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => continue,
                made => made.map_err(|error| Error::file("create", &path, &error))?,
            }
            // The index may know a run of this name whose folder is gone.
            if index.has(&name)? {
                continue;
            }
            let folder = Folder::new(&path, false, &[])?;
            folder.claim()?;
            // The row comes before the ticket, so that no kill leaves a run that the index does not know.
            index.put(&[(name.clone(), Summary::begun(ticket.clone()))])?;
            ticket.write(&folder)?;
            return Ok((Begun { name, ticket }, folder));
        }
        Err(Error::bare("no name is left for the run's folder"))
    }

    fn check_room(&self) -> Result<()> {
        let Some(free) = fs4::available_space(&self.root).ok().filter(|free| *free < LEAST_ROOM) else { return Ok(()) };
        let (free, least) = (free / 1_000_000, LEAST_ROOM / 1_000_000);
        let cause =
            format!("the disk of {} is full: {free} MB are free, and a run needs {least} MB", self.root.display());
        Err(Error::new(cause, "free some disk space; nothing was tested"))
    }

    /// Closes the run's folder, and then indexes it. `error` is why it gave no verdict.
    pub fn finish(&self, Begun { name, mut ticket }: Begun, folder: &Folder, error: Option<&Error>) -> Result<Summary> {
        if let Some(error) = error {
            ticket.error = Some(could_not_go_on(error));
            ticket.write(folder)?;
        }
        run::close(folder, ticket.lang)?;
        let gone = || Error::new(format!("{} has gone", folder.dir().display()), "test the sample again");
        let summary = Summary::read(folder.dir()).ok_or_else(gone)?;
        self.index(false)?.put(&[(name, summary.clone())]).map(|()| summary)
    }
}

/// A run's name has `/` on every system, and its path has the system's own separator.
pub fn path_of(root: &Path, name: &str) -> PathBuf {
    root.join(name).components().collect()
}

/// Visits the name of each folder with a run, from `name` down to `depth` levels below it.
pub fn each_run_below(root: &Path, name: &str, depth: u32, visit: &mut dyn FnMut(String) -> Result<()>) -> Result<()> {
    let path = path_of(root, name);
    if run::is_run(&path) {
        return visit(name.into());
    } else if depth == 0 {
        return Ok(());
    }
    let entries = std::fs::read_dir(&path).map_err(|error| Error::file("read", &path, &error))?;
    let folders = entries.flatten().filter(|entry| entry.path().is_dir());
    let mut inner: Vec<_> = folders.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    inner.order_by(String::cmp);
    let below = |inner: String| if name.is_empty() { inner } else { format!("{name}/{inner}") };
    inner.into_iter().try_for_each(|inner| each_run_below(root, &below(inner), depth - 1, visit))
}
