//! A page printed to PDF by the browser that the user has.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use capture::files;
use model::cancel::CancelToken;
use model::error::{Error, Result};
use model::phrases::excerpt;

const PATIENCE: Duration = Duration::from_secs(300);
/// Older ones leave the margins empty, and with them the report's number and the count of its pages.
const OLDEST: u32 = 131;
const ON_PATH: [&str; 7] =
    ["msedge", "chrome", "microsoft-edge", "google-chrome", "google-chrome-stable", "chromium", "chromium-browser"];
const INSTEAD: &str = "or write an .html file, and print that from a browser";

/// Edge comes first, since every Windows has it.
pub fn find_browser() -> Result<PathBuf> {
    let roots = ["ProgramFiles(x86)", "ProgramFiles", "LocalAppData"].map(std::env::var_os);
    let windows = [r"Microsoft\Edge\Application\msedge.exe", r"Google\Chrome\Application\chrome.exe"];
    let windows = windows.iter().flat_map(|path| roots.iter().flatten().map(move |root| Path::new(root).join(path)));
    let mac = ["Microsoft Edge", "Google Chrome", "Chromium"]
        .map(|name| format!("/Applications/{name}.app/Contents/MacOS/{name}"));
    let folders: Vec<_> = std::env::split_paths(&std::env::var_os("PATH").unwrap_or_default()).collect();
    let on_path = ON_PATH.iter().flat_map(|name| {
        let name = format!("{name}{}", std::env::consts::EXE_SUFFIX);
        folders.iter().filter(|folder| folder.is_absolute()).map(move |folder| folder.join(&name))
    });
    windows.chain(mac.map(PathBuf::from)).chain(on_path).find(|path| path.is_file()).ok_or_else(|| {
        Error::new(
            "a PDF needs Edge or Chrome, and neither was found",
            format!("install one, name it with --browser, {INSTEAD}"),
        )
    })
}

/// The browser works in a folder inside `beside`, since one that is confined, as a snap is, may not see the temporary folder.
pub fn print(browser: &Path, page: &str, beside: &Path, cancel: &CancelToken) -> Result<Vec<u8>> {
    let work = tempfile::Builder::new().prefix("protosniff-").tempdir_in(beside);
    let work = work.map_err(|error| Error::file("write to", beside, &error.kind().into()))?;
    let root = std::path::absolute(work.path())?;
    let [html, pdf, profile, log] = ["report.html", "report.pdf", "browser", "log"].map(|name| root.join(name));
    files::write(&html, page)?;
    let valued = |flag: &str, path: &Path| [flag.as_ref(), path.as_os_str()].join("=".as_ref() as &std::ffi::OsStr);
    let mut command = Command::new(browser);
    command.args(["--headless", "--disable-gpu", "--no-first-run", "--no-pdf-header-footer", "--disable-extensions"]);
    command.args(["--disable-background-networking", "--disable-component-update", "--disable-sync"]);
    // As root it does not start otherwise. The page is our own, and has no script.
    #[cfg(unix)]
    command
        .args(html.metadata().is_ok_and(|it| std::os::unix::fs::MetadataExt::uid(&it) == 0).then_some("--no-sandbox"));
    command.arg(valued("--user-data-dir", &profile)).arg(valued("--print-to-pdf", &pdf)).arg(&html);
    command.stdin(Stdio::null()).stdout(Stdio::null()).stderr(files::create(&log, false)?);

    let fail = |what: String| {
        Error::new(format!("{} {what}", browser.display()), format!("name Edge or Chrome with --browser, {INSTEAD}"))
    };
    let (mut child, began) =
        (command.spawn().map_err(|error| fail(format!("did not start: {error}")))?, Instant::now());
    while child.try_wait()?.is_none() {
        if began.elapsed() > PATIENCE || cancel.is_cancelled() {
            let _ = (child.kill(), child.wait());
            return Err(fail("had not made the PDF when it was stopped".into()));
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    let bytes = std::fs::read(&pdf).ok().filter(|bytes| bytes.starts_with(b"%PDF")).ok_or_else(|| {
        let said = std::fs::read_to_string(&log).unwrap_or_default();
        fail(format!("made no PDF. {}", excerpt(said.lines().last().unwrap_or_default())).trim().into())
    })?;
    match version(&bytes).filter(|version| *version < OLDEST) {
        Some(version) => Err(Error::new(
            format!("{} is of version {version}, which cannot number the pages", browser.display()),
            format!("update it to version {OLDEST} or later"),
        )),
        None => Ok(bytes),
    }
}

/// The browser names itself in the PDF, as `Skia/PDF m131`.
fn version(pdf: &[u8]) -> Option<u32> {
    let head = String::from_utf8_lossy(&pdf[..pdf.len().min(8192)]);
    head.split_once("Skia/PDF m")?.1.split(')').next()?.parse().ok()
}
