//! `protosniff serve` as another program uses it. The benchmark shares this file.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use serde_json::Value;

const PATIENCE: Duration = Duration::from_secs(900);

/// It is killed when it is dropped.
pub struct Page {
    pub server: Child,
    /// With its port.
    pub host: String,
    pub token: String,
}

impl Page {
    pub fn serve(folder: &Path) -> Self {
        let mut command = Command::new(env!("CARGO_BIN_EXE_protosniff"));
        command.args(["serve", "--no-open"]).current_dir(folder);
        let mut server = command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
        let address = BufReader::new(server.stdout.take().unwrap()).lines().next().expect("an address").unwrap();
        let (host, token) = address.strip_prefix("http://").unwrap().split_once("/?token=").unwrap();
        Self { server, host: host.into(), token: token.into() }
    }

    /// `head` is the method and the route, and `headers` are whole lines. Gives the status and the body.
    pub fn send(&self, head: &str, headers: &str, body: &[u8]) -> (u16, String) {
        let (mut stream, mut reply, length) = (TcpStream::connect(&self.host).unwrap(), Vec::new(), body.len());
        stream.set_read_timeout(Some(PATIENCE)).unwrap();
        let head = format!("{head} HTTP/1.1\r\n{headers}Content-Length: {length}\r\nConnection: close\r\n\r\n");
        // The server may refuse a long body before it has all been sent.
        let _ =
            (stream.write_all(head.as_bytes()).and_then(|()| stream.write_all(body)), stream.read_to_end(&mut reply));
        let reply = String::from_utf8_lossy(&reply);
        (reply[9..12].parse().unwrap(), reply.split_once("\r\n\r\n").unwrap().1.into())
    }

    pub fn headers(&self) -> String {
        format!("Host: {}\r\nAuthorization: Bearer {}\r\nContent-Type: application/json\r\n", self.host, self.token)
    }

    pub fn ask(&self, head: &str, body: &Value) -> (u16, Value) {
        let (status, text) = self.send(head, &self.headers(), body.to_string().as_bytes());
        (status, serde_json::from_str(&text).unwrap_or_else(|_| panic!("{head} gave {status}: {text}")))
    }

    pub fn get(&self, route: &str) -> Value {
        self.expect(&format!("GET /api/{route}"), &Value::Null)
    }

    pub fn post(&self, route: &str, body: &Value) -> Value {
        self.expect(&format!("POST /api/{route}"), body)
    }

    fn expect(&self, head: &str, body: &Value) -> Value {
        let (status, json) = self.ask(head, body);
        assert!((200..300).contains(&status), "{head} gave {status}: {json}");
        json
    }

    /// Gives `run` as it stands once `is_reached`, or once it has ended.
    pub fn wait(&self, run: &Value, is_reached: impl Fn(&Value) -> bool) -> Value {
        let began = Instant::now();
        loop {
            let now = self.get(&format!("runs/{}", run["id"].as_str().unwrap()));
            if is_reached(&now) || now["verdict"] != "running" {
                return now;
            }
            assert!(began.elapsed() < PATIENCE, "{now}");
            std::thread::sleep(Duration::from_millis(50));
        }
    }

    pub fn run(&self, order: &Value) -> Value {
        self.wait(&self.post("runs", order), |_| false)
    }
}

impl Drop for Page {
    fn drop(&mut self) {
        let _ = (self.server.kill(), self.server.wait());
    }
}
