use std::io::Write;
use std::path::{Path, PathBuf};

use capture::files::Draft;
use model::error::{Error, Result};
use model::notice::Severity;
use model::text::{Lang, text};
use station::archive::Archive;
use station::certificate::Certificate;
use station::pdf;

use super::Status;
use super::arguments::choice;
use crate::console;

/// Issue a certificate and its annex from stored runs, as HTML or PDF
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff job > job.toml
  protosniff run job.toml --sample \"SN 0001\"
  protosniff report job.toml --out draft.html --draft
  protosniff report job.toml --out report.pdf --lang zh

A report that is issued again after a change becomes a numbered amendment.")]
pub struct Args {
    /// A job, or the folders of runs, or both
    #[arg(required = true, value_name = "JOB|FOLDER")]
    sources: Vec<PathBuf>,
    /// The .html or .pdf file to write
    #[arg(long, value_name = "FILE")]
    out: PathBuf,
    /// Replace that file, even if it is no report of which a copy is kept
    #[arg(long)]
    force: bool,
    /// The report's language [default: the job's]
    #[arg(long, ignore_case = true, value_parser = choice::<Lang>())]
    lang: Option<Lang>,
    /// Only this sample; give it once for each [default: all]
    #[arg(long = "sample", value_name = "ID", allow_hyphen_values = true, value_parser = super::arguments::trimmed)]
    samples: Vec<String>,
    /// Mark it as a draft, and do not count it as issued
    #[arg(long)]
    draft: bool,
    /// Why the report is amended, if it is
    #[arg(long, value_name = "TEXT")]
    reason: Option<String>,
    /// The Edge or Chrome that prints a PDF [default: the one that is installed]
    #[arg(long, value_name = "PROGRAM")]
    browser: Option<PathBuf>,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        console::speak_as_job(&self.sources);
        let extension = self.out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
        let browser = match &*extension {
            "html" | "htm" => None,
            "pdf" => Some(self.browser.map_or_else(pdf::find_browser, Ok)?),
            _ => {
                return Err(Error::new(format!("{} is neither .html nor .pdf", self.out.display()), "end its name so"));
            }
        };
        let archive = Archive::open(&self.sources, &console::notifier())?;
        let lang = self.lang.or(archive.job.as_ref().map(|job| job.lang)).unwrap_or(Lang::En);
        let certificate = Certificate::prepare(&archive, &self.samples, lang, self.draft, self.reason)?;
        archive.check_not_stored(&self.out)?;

        // From here on Ctrl-C only stops the browser, so that no temporary file is left.
        let cancel = crate::signals::catch()?;
        let draft = Draft::new(&self.out, self.force || certificate.ledger.has_copy_of(&self.out))?;
        let (page, beside) = (&certificate.page, draft.temporary_path().parent().unwrap_or(Path::new(".")));
        let document =
            browser.map_or(Ok(page.clone().into()), |browser| pdf::print(&browser, page, beside, &cancel))?;
        draft.file()?.write_all(&document)?;
        certificate.record(&document, &extension)?;
        draft.keep()?;

        let blanks = certificate.blanks.join(", ");
        if !blanks.is_empty() {
            console::warn(format_args!("the report has blanks, which these keys of a job fill: {blanks}"));
        }
        let (kind, heading) =
            (if self.draft { lang.pick("a draft of ", "草稿，") } else { "" }, certificate.heading(lang));
        let (out, verdict) = (self.out.display(), certificate.verdict.text().get(lang).to_owned());
        let words = text!("wrote {out}: {kind}{heading}, {verdict}", "已写入 {out}：{kind}{heading}，{verdict}");
        console::tell(Severity::Note, words);
        Ok(Status::Done)
    }
}
