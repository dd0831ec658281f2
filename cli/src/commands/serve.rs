use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::ExitCode;

use model::error::Result;
use model::notice::Severity;
use model::text::{Text, text};
use page::Server;
use ratatui::crossterm::cursor;

use super::Status;
use crate::console;

/// Open the bench page: the whole job in a browser, in Chinese and English
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff serve
  protosniff serve D:\\jobs\\alder --port 8642 --no-open

The first line on stdout is the page's address, with its token. Ctrl-C stops every run, and then the page.")]
pub struct Args {
    /// The folder of the jobs and their results. It is made if it is missing
    #[arg(default_value = ".")]
    folder: PathBuf,
    /// The port to listen on, on this computer only [default: any free one]
    #[arg(long, value_name = "N")]
    port: Option<u16>,
    /// Do not open a browser
    #[arg(long)]
    no_open: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (cancel, guard) = super::guard::protect(true)?;
        let server = Server::bind(&self.folder, self.port.unwrap_or(0), guard)?;
        console::print_keeping_status(&format!("{}\n", server.address()))?;
        let in_both =
            |severity, Text { en, zh }| console::tell(severity, Text::untranslated(format_args!("{en}\n{zh}")));
        in_both(
            Severity::Note,
            text!(
                "Keep this window open while you use the page. Ctrl-C stops every run, and then the page.",
                "使用页面期间请保持此窗口打开。按 Ctrl-C 将停止所有试验并关闭页面。"
            ),
        );
        if !self.no_open && page::open_in_browser(&server.address()).is_err() {
            in_both(
                Severity::Warning,
                text!(
                    "No browser could be started. Open the address above in one.",
                    "无法启动浏览器，请在浏览器中打开上面的地址。"
                ),
            );
        }
        server.serve(&cancel)?.into_iter().for_each(|alarm| console::tell(Severity::Danger, alarm));
        Ok(Status::Done)
    }
}

/// A double-click on Windows gives no arguments, and a console in which nothing has been typed.
pub fn after_double_click() -> Option<ExitCode> {
    let is_bare = cfg!(windows) && std::env::args_os().len() == 1 && std::io::stdout().is_terminal();
    let home = std::env::home_dir().filter(|_| is_bare && cursor::position().is_ok_and(|at| at == (0, 0)))?;
    // The program's own folder may be a temporary one, into which a zip file was opened.
    let Err(error) = (Args { folder: home.join("protosniff"), port: None, no_open: false }).run() else {
        return Some(ExitCode::SUCCESS);
    };
    console::error(&error);
    // The console closes with the program, and the error with it.
    console::say(console::STRONG, ">>>", "Press Enter. 请按回车键。");
    let _ = std::io::stdin().read_line(&mut String::new());
    Some(ExitCode::from(2))
}
