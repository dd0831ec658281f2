//! Takes over the terminal, and gives it back exactly once on every way out.

use std::io::{self, IsTerminal, Stdout};
use std::sync::atomic::{AtomicBool, Ordering};

use model::error::{Error, Result};
use ratatui::backend::CrosstermBackend;
use ratatui::crossterm::terminal::{self, EnterAlternateScreen, LeaveAlternateScreen};
use ratatui::crossterm::{cursor, execute};
use ratatui::{Frame, Terminal};

static IS_TAKEN: AtomicBool = AtomicBool::new(false);

/// Call it before a port or a file is opened.
pub fn require_terminal() -> Result<()> {
    if io::stdout().is_terminal() {
        return Ok(());
    }
    Err(Error::new(
        "--tui needs a terminal, and standard output is not one",
        "leave out the pipe or redirection and save with --record FILE, or leave out --tui",
    ))
}

fn unusable(error: io::Error) -> Error {
    Error::new(format!("cannot use the terminal: {error}"), "try another terminal, or leave out --tui")
}

pub struct Screen(Terminal<CrosstermBackend<Stdout>>);

impl Screen {
    pub fn take() -> Result<Self> {
        let screen = Self(Terminal::new(CrosstermBackend::new(io::stdout())).map_err(unusable)?);
        // The message of a panic, on any thread, must land on the normal screen.
        let report = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            give_back();
            report(panic);
        }));
        terminal::enable_raw_mode().map_err(unusable)?;
        IS_TAKEN.store(true, Ordering::SeqCst);
        execute!(io::stdout(), EnterAlternateScreen, terminal::Clear(terminal::ClearType::All)).map_err(unusable)?;
        Ok(screen)
    }

    pub fn draw(&mut self, render: impl FnOnce(&mut Frame)) -> Result<()> {
        // Held throughout, so that a panic elsewhere cannot give the terminal back in the middle of a picture.
        let _drawing = io::stdout().lock();
        if !IS_TAKEN.load(Ordering::SeqCst) {
            return Err(Error::new("the live view was closed by a crash", "report the message above"));
        }
        self.0.draw(render).map(drop).map_err(unusable)
    }

    /// Makes the next draw write every cell. `Terminal::clear` would ask for the cursor, and wait on the key reader.
    pub fn clear(&mut self) -> Result<()> {
        let _drawing = io::stdout().lock();
        if !IS_TAKEN.load(Ordering::SeqCst) {
            return Ok(());
        }
        self.0.size().and_then(|size| self.0.resize(size.into())).map_err(unusable)
    }
}

impl Drop for Screen {
    fn drop(&mut self) {
        give_back();
    }
}

fn give_back() {
    let _no_drawing = io::stdout().lock();
    if IS_TAKEN.swap(false, Ordering::SeqCst) {
        let _ = execute!(io::stdout(), LeaveAlternateScreen, cursor::Show);
        let _ = terminal::disable_raw_mode();
    }
}
