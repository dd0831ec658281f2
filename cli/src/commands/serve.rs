use std::path::PathBuf;

use model::error::Result;
use model::text::text;
use page::Server;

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
    pub folder: PathBuf,
    /// The port to listen on, on this computer only [default: any free one]
    #[arg(long, value_name = "N")]
    pub port: Option<u16>,
    /// Do not open a browser
    #[arg(long)]
    pub no_open: bool,
}

impl Args {
    pub fn run(self) -> Result<Status> {
        let (cancel, guard) = super::guard::protect(true)?;
        let server = Server::bind(&self.folder, self.port.unwrap_or(0), guard)?;
        console::print_keeping_status(&format!("{}\n", server.address()))?;
        let words = text!(
            "Keep this window open while you use the page. Ctrl-C stops every run, and then the page.",
            "使用页面期间请保持此窗口打开。按 Ctrl-C 将停止所有试验并关闭页面。"
        );
        console::note(format_args!("{}\n{}", words.en, words.zh));
        if !self.no_open
            && let Err(error) = page::open_in_browser(&server.address())
        {
            console::warn(error);
        }
        server.serve(&cancel).map(|()| Status::Done)
    }
}
