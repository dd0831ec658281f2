use std::ffi::OsString;
use std::io::Write;
use std::path::PathBuf;

use lab::sim::Port;
use model::error::{Error, Result};
use model::product::Product;
use model::profile::Profile;
use report::wireshark::folders::Folders;
use report::wireshark::install;

use super::Status;
use crate::{console, extcap};

/// Teach Wireshark to decode the link and to capture it live
#[derive(clap::Args)]
#[command(after_help = "Example:\n  protosniff wireshark install")]
pub struct Args {
    #[command(subcommand)]
    action: WiresharkCommand,
}

#[derive(clap::Subcommand)]
enum WiresharkCommand {
    Install(Install),
    /// Print the Lua dissector
    #[command(after_help = "Example:\n  protosniff wireshark dissector --profile sodium-48v")]
    Dissector(Dialect),
    #[command(hide = true)]
    Extcap(Extcap),
}

impl Args {
    pub fn run(self) -> Result<Status> {
        match self.action {
            WiresharkCommand::Install(args) => args.run()?,
            WiresharkCommand::Dissector(dialect) => {
                let product = dialect.load()?;
                print(&product.protocol().dissector(&product.profile.origin)?)?
            }
            WiresharkCommand::Extcap(args) => args.run()?,
        }
        Ok(Status::Done)
    }
}

/// The program's arguments. Wireshark starts a capture interface with options only, so it is given its subcommand.
pub fn command_line() -> Vec<OsString> {
    let mut words: Vec<_> = std::env::args_os().collect();
    let starts = |word: &OsString, prefix: &str| word.as_encoded_bytes().starts_with(prefix.as_bytes());
    if words.get(1).is_some_and(|first| starts(first, "--")) && words.iter().any(|word| starts(word, "--extcap-")) {
        words.splice(1..1, ["wireshark".into(), "extcap".into()]);
    }
    words
}

fn print(text: &str) -> Result<()> {
    Ok(std::io::stdout().write_all(text.as_bytes())?)
}

#[derive(clap::Args)]
struct Dialect {
    /// The profile whose checksum, codes and scales Wireshark is to use
    #[arg(long, short, value_name = "P")]
    profile: Option<PathBuf>,
    /// A built-in protocol or a description file [default: Appendix A]
    #[arg(long, value_name = "NAME|FILE")]
    protocol: Option<PathBuf>,
}

impl Dialect {
    fn load(&self) -> Result<Product> {
        let profile = self.profile.as_deref().map_or_else(|| Ok(Profile::default()), catalog::profile)?;
        catalog::speaking(profile, self.protocol.as_deref().map_or(Ok(None), |name| catalog::protocol(name, None))?)
    }
}

/// Install the dissector and the live capture interface, in place of any earlier ones
#[derive(clap::Args)]
#[command(after_help = "Examples:
  protosniff wireshark install
  protosniff wireshark install --protocol jbd
  protosniff wireshark install --profile sodium-48v --plugin-folder plugins --extcap-folder extcap")]
struct Install {
    #[command(flatten)]
    dialect: Dialect,
    /// Where the dissector goes [default: Wireshark's personal Lua plugins]
    #[arg(long, value_name = "DIR")]
    plugin_folder: Option<PathBuf>,
    /// Where the capture interface goes [default: Wireshark's personal extcap folder]
    #[arg(long, value_name = "DIR")]
    extcap_folder: Option<PathBuf>,
}

impl Install {
    fn run(self) -> Result<()> {
        let product = self.dialect.load()?;
        let folders = match (self.plugin_folder, self.extcap_folder) {
            (Some(plugins), Some(extcap)) => Folders { plugins, extcap },
            (plugins, extcap) => {
                let found = personal_folders()?;
                Folders { plugins: plugins.unwrap_or(found.plugins), extcap: extcap.unwrap_or(found.extcap) }
            }
        };
        // The files must agree with each other, so a signal does not cut this short.
        crate::signals::catch()?;
        for (purpose, path) in install::install(&product, &folders)? {
            print(&format!("{purpose:<19}{}\n", path.display()))?;
        }
        console::note("restart Wireshark, and look for the interface \"Battery-charger link\"");
        Ok(())
    }
}

fn personal_folders() -> Result<Folders> {
    let hint = "compare with Help > About Wireshark > Folders, and name them with --plugin-folder and --extcap-folder";
    let usual = || {
        Folders::usual()
            .inspect(|_| console::warn(format_args!("no tshark to ask, so using the folders of Wireshark 4.2; {hint}")))
    };
    Folders::from_tshark().or_else(usual).ok_or_else(|| Error::new("cannot find your home folder", hint))
}

/// The capture interface, as Wireshark calls it
#[derive(clap::Args)]
#[command(after_help = "Example:\n  protosniff wireshark extcap --extcap-interfaces")]
struct Extcap {
    /// List the interface
    #[arg(long)]
    extcap_interfaces: bool,
    /// List its link type
    #[arg(long)]
    extcap_dlts: bool,
    /// List its options
    #[arg(long)]
    extcap_config: bool,
    /// Wireshark's version, which makes no difference
    #[arg(long, num_args = 0..=1)]
    extcap_version: Option<Option<String>>,
    /// The interface; there is only one
    #[arg(long)]
    extcap_interface: Option<String>,
    /// A capture filter, which is refused
    #[arg(long, allow_hyphen_values = true)]
    extcap_capture_filter: Option<String>,
    /// Capture
    #[arg(long, requires = "fifo")]
    capture: bool,
    /// The pipe to capture to
    #[arg(long)]
    fifo: Option<PathBuf>,
    /// The port to listen to
    #[arg(long)]
    port: Option<String>,
    /// A second port
    #[arg(long)]
    port2: Option<String>,
    /// The baud rate
    #[arg(long, value_parser = clap::value_parser!(u32).range(50..=4_000_000))]
    baud: Option<u32>,
}

const NO_FILTERS: &str = "this interface has no capture filters";

impl Extcap {
    fn run(self) -> Result<()> {
        if self.extcap_interfaces {
            print(extcap::INTERFACES)
        } else if self.extcap_dlts {
            print(extcap::LINK_TYPES)
        } else if self.extcap_config {
            print(&extcap::options(&install::installed_product(None)?))
        } else if let Some(pipe) = self.fifo.as_ref().filter(|_| self.capture) {
            extcap::capture(pipe, self.ports(), &install::installed_product(self.baud)?)
        } else {
            // Wireshark is checking a filter, and takes silence for approval.
            print(if self.has_filter() { NO_FILTERS } else { "" })
        }
    }

    fn has_filter(&self) -> bool {
        self.extcap_capture_filter.as_ref().is_some_and(|filter| !filter.trim().is_empty())
    }

    fn ports(&self) -> Result<Vec<Port>> {
        if self.has_filter() {
            return Err(Error::new(NO_FILTERS, "clear it, and use a display filter such as protosniff.voltage > 50"));
        }
        let first = self.port.clone().or_else(extcap::default_port);
        let named = [&first, &self.port2].into_iter().flatten().map(|port| port.trim());
        let ports: Vec<_> = named.filter(|port| !port.is_empty()).map(str::parse).collect::<Result<_>>()?;
        let hint = "set it in the interface's options, or give tshark -o extcap.protosniff.port:COM3";
        if ports.is_empty() { Err(Error::new("no port was named", hint)) } else { Ok(ports) }
    }
}
