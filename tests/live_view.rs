//! The live view's hold on the terminal. What it draws is tested beside its code.

use crate::support::Scratch;

#[test]
fn without_a_terminal_it_refuses_before_touching_anything() {
    let scratch = Scratch::new();
    for command in ["sniff sim:pack", "emulate charger sim:pack"] {
        scratch.run(&format!("{command} --tui --record r.pcapng")).exits(2).says("--tui needs a terminal");
        scratch.run(&format!("{command} --tui --output csv")).exits(2).says("cannot be used with");
    }
    assert!(!scratch.path("r.pcapng").exists());
}

#[cfg(unix)]
mod on_a_terminal {
    use std::fs::File;
    use std::io::{Read, Write};
    use std::net::TcpListener;
    use std::process::{Child, Command};
    use std::time::Duration;

    use serialport::{SerialPort, TTYPort};

    use crate::support::Scratch;
    use crate::support::live::{kill, wait_until};

    const ENTER: &str = "\x1b[?1049h";
    const LEAVE: &str = "\x1b[?1049l";

    struct Window {
        child: Child,
        near: TTYPort,
        far: TTYPort,
        shown: Vec<u8>,
        first_modes: Vec<u8>,
    }

    fn open(port: &TTYPort) -> File {
        File::options().read(true).write(true).open(port.name().unwrap()).unwrap()
    }

    fn stty(port: &TTYPort, arguments: &str) -> Vec<u8> {
        let output = Command::new("stty").args(arguments.split(' ')).stdin(open(port)).output().unwrap();
        assert!(output.status.success());
        output.stdout
    }

    impl Window {
        fn start(scratch: &Scratch, line: &str) -> Self {
            let (mut near, far) = TTYPort::pair().unwrap();
            near.set_timeout(Duration::from_millis(10)).unwrap();
            stty(&far, "sane rows 24 cols 80");
            let first_modes = stty(&far, "-g");
            let child = scratch.command(line).stdin(open(&far)).stdout(open(&far)).stderr(open(&far)).spawn().unwrap();
            let mut window = Self { child, near, far, shown: Vec::new(), first_modes };
            window.wait_for(ENTER);
            assert_ne!(stty(&window.far, "-g"), window.first_modes);
            window
        }

        fn read(&mut self) -> String {
            // It ends in a timeout, with what has come so far.
            let _ = self.near.read_to_end(&mut self.shown);
            String::from_utf8_lossy(&self.shown).into()
        }

        fn wait_for(&mut self, text: &str) {
            wait_until(text, || self.read().contains(text));
        }

        /// Checks the exit status and the terminal, and gives what was printed after the view.
        fn ends_restored(mut self, status: i32) -> String {
            self.wait_for(LEAVE);
            assert_eq!(self.child.wait().unwrap().code(), Some(status));
            assert_eq!(stty(&self.far, "-g"), self.first_modes);
            let after = self.read().split_once(LEAVE).unwrap().1.to_owned();
            assert!(after.contains("\x1b[?25h") && !after.contains(LEAVE), "{after:?}");
            after
        }
    }

    impl Drop for Window {
        fn drop(&mut self) {
            let _ = self.child.kill();
            let _ = self.child.wait();
        }
    }

    #[test]
    fn keys_and_signals_restore_it() {
        let scratch = Scratch::new();
        for key in ["q", "\x03"] {
            let mut window = Window::start(&scratch, "sniff sim:pack --tui");
            window.near.write_all(key.as_bytes()).unwrap();
            window.ends_restored(0);
        }
        for signal in ["INT", "TERM"] {
            let window = Window::start(&scratch, "emulate charger sim:pack --tui");
            kill(signal, window.child.id());
            window.ends_restored(0);
        }
    }

    #[test]
    fn an_error_is_printed_once_it_is_restored() {
        let scratch = Scratch::new();
        let server = TcpListener::bind("127.0.0.1:0").unwrap();
        let window = Window::start(&scratch, &format!("emulate charger tcp://{} --tui", server.local_addr().unwrap()));
        drop(server.accept().unwrap());
        assert!(window.ends_restored(2).contains("the far end closed it"));
    }
}
