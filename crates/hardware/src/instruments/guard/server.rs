//! The guard's own process.

use std::io::{Read, Write};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::time::{Duration, Instant};

use bytes::BytesMut;
use model::error::{Error, Result};
use model::habits::LinkSettings;
use model::notice::{Notifier, Severity};
use model::text::{Text, text};

use super::messages::{FREEZE, Reply, Request, TICK, Target, receive, send};
use crate::instruments::ledger::Ledger;
use crate::instruments::line::Line;
use crate::instruments::program_supply::ProgramSupply;
use crate::instruments::supply::RealSupply;
use crate::instruments::{Guarded, Supply};
use crate::link::{Address, Clock, Link};

/// Serves one run until it ends, and makes its supply safe unless it ended in good order.
/// `terminal` hears only of what happens once the run can no longer tell anyone. It may block.
pub fn serve(input: impl Read + Send + 'static, mut output: impl Write, terminal: Notifier) -> Result<()> {
    let (sender, requests) = mpsc::channel();
    std::thread::spawn(move || receive(input).try_for_each(|request| sender.send(request)));
    let mut server = Server::default();
    let Some(mishap) = server.attend(&requests, &mut output) else { return Ok(()) };

    let (notifier, notices) = Notifier::queued();
    let (is_shown, shown) = mpsc::channel::<()>();
    std::thread::spawn(move || {
        notices.iter().for_each(|notice: model::notice::Notice| terminal.send(notice.severity, notice.text));
        drop(is_shown);
    });
    let result = server.make_safe(&mishap, notifier);
    // A paused terminal must not keep this process alive.
    let _ = shown.recv_timeout(Duration::from_secs(1));
    result
}

#[derive(Default)]
struct Server {
    target: Option<Target>,
    ledger: Ledger,
    link: Option<Box<dyn Link>>,
}

impl Server {
    /// Gives what happened to the run, unless it ended in good order.
    fn attend(&mut self, requests: &Receiver<Request>, output: &mut impl Write) -> Option<Text> {
        let (notifier, notices) = Notifier::queued();
        let mut silence = Duration::ZERO;
        while silence < FREEZE {
            let began = Instant::now();
            match requests.recv_timeout(TICK) {
                Ok(Request::Finish) => return None,
                Ok(Request::Heartbeat) => silence = Duration::ZERO,
                Ok(request) => {
                    let failed =
                        |it: Error| Reply::Failed { cause: it.cause().into(), hint: it.hint().map(Into::into) };
                    let reply = self.carry_out(request, &notifier).map_or_else(failed, Reply::Done);
                    let _ = notices.try_iter().map(Reply::Notice).chain([reply]).try_for_each(|it| send(output, &it));
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return Some(text!("the run was killed", "试验进程被强行终止")),
            }
            let is_watched = self.target.is_some() && self.ledger.is_hazardous();
            silence = if is_watched { silence + began.elapsed().min(2 * TICK) } else { Duration::ZERO };
        }
        let _ = send(output, &Reply::TookOver);
        Some(text!("the run froze", "试验进程失去响应"))
    }

    fn carry_out(&mut self, request: Request, notifier: &Notifier) -> Result<Vec<u8>> {
        let mut heard = BytesMut::new();
        match (request, &mut self.link, &self.target) {
            (Request::Arm(target), ..) => self.target = Some(target),
            (Request::Update(ledger), ..) => self.ledger = ledger,
            (Request::Open { address, baud }, ..) => {
                self.link = Some(address.parse::<Address>()?.open(&LinkSettings::plain(baud), notifier)?);
            }
            (Request::Close, ..) => self.link = None,
            (Request::Read(wait), Some(link), _) => link.read(wait.min(TICK), &mut heard)?,
            (Request::Write(bytes), Some(link), _) => link.write(&bytes)?,
            (Request::Switch(on), _, Some(Target::Program(program))) => program.switch(on, notifier)?,
            _ => return Err(Error::bare("the supply's guard is not connected")),
        }
        Ok(heard.into())
    }

    fn make_safe(self, mishap: &Text, notifier: Notifier) -> Result<()> {
        let supply: Box<dyn Supply> = match self.target {
            None => return Ok(()),
            Some(Target::Program(program)) => {
                Box::new(ProgramSupply { program, guard: None, notifier: notifier.clone() })
            }
            Some(Target::Instrument { address, identity, commands }) => {
                let line = Line::inherit(address.parse()?, &commands.connection, identity, self.link, &notifier);
                Box::new(RealSupply::inherit(line, *commands))
            }
        };
        let mut supply = Guarded::new(supply, &Clock::real(), &notifier).inheriting(self.ledger);
        supply.make_safe()?;
        let Text { en, zh } = mishap;
        let done = match supply.supply.confirms() {
            true => text!("{en}, so its guard switched the supply off", "{zh}，守护进程已关闭电源"),
            false => text!(
                "{en}, so its guard told the supply to switch off; check that it did",
                "{zh}，守护进程已发出关闭电源的指令，请确认电源已关闭"
            ),
        };
        notifier.send(Severity::Warning, done);
        Ok(())
    }
}
