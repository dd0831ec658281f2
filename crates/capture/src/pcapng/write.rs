//! Writes a recording, each packet in one write, so that a killed run leaves whole packets.

use std::io::{self, Write};
use std::time::{Duration, SystemTime};

use model::chunks::RecordedProtocol;
use model::error::{Error, Result};
use model::medium::Medium;
use pcap_file::pcapng::PcapNgWriter;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{
    InterfaceDescriptionBlock, InterfaceDescriptionOption, InterfaceTsResolution,
};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::{DataLink, Endianness};

use super::comments::{COMMENT, DESCRIPTION, GAP, NOTE, START, UNTIMED, VERSION};
use crate::{Mark, ONLY, Sink, Time};

/// An option holds at most 65,535 bytes.
const LONGEST_PIECE: usize = 60_000;

pub struct Recorder {
    out: Box<dyn Write>,
    /// Made at the first packet, when it is known whether the capture has times.
    blocks: Option<PcapNgWriter<Vec<u8>>>,
    start: Duration,
    channels: Vec<Interface>,
    description: String,
    medium: Medium,
}

struct Interface {
    name: String,
    medium: Medium,
    /// The start of a CAN frame whose rest has not come.
    held: Vec<u8>,
}

fn unwritable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write pcapng: {error}"), "check the capture's times, or convert to another format")
}

impl Recorder {
    pub fn new(out: impl Write + 'static, RecordedProtocol { description, medium }: RecordedProtocol) -> Self {
        let (out, description) = (Box::new(out), description.into());
        Self { out, blocks: None, start: Duration::ZERO, channels: Vec::new(), description, medium }
    }

    /// A recording whose time zero was `elapsed` ago. It is a valid file before the first byte arrives.
    pub fn live(
        out: impl Write + 'static,
        protocol: RecordedProtocol,
        channels: &[&str],
        elapsed: Duration,
    ) -> Result<Self> {
        let mut recorder = Self::new(out, protocol);
        recorder.start = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().saturating_sub(elapsed);
        channels.iter().try_for_each(|channel| recorder.interface(channel, true, protocol.medium).map(drop))?;
        recorder.drain()?;
        Ok(recorder)
    }

    pub fn finish(&mut self) -> Result<()> {
        if self.channels.is_empty() {
            self.interface(ONLY, false, self.medium)?;
        }
        self.drain()?;
        Ok(self.out.flush()?)
    }

    fn blocks(&mut self, timed: bool) -> Result<&mut PcapNgWriter<Vec<u8>>> {
        match &mut self.blocks {
            Some(blocks) => Ok(blocks),
            empty => {
                let times = if timed { format!("{START}{}", self.start.as_nanos()) } else { UNTIMED.into() };
                let comment = |text: String| SectionHeaderOption::Common(CommonOption::Comment(text.into()));
                let program =
                    SectionHeaderOption::UserApplication(concat!("protosniff ", env!("CARGO_PKG_VERSION")).into());
                let mut options = vec![comment(format!("{COMMENT} {VERSION} {times}")), program];
                let mut rest = &*self.description;
                while !rest.is_empty() {
                    let piece;
                    (piece, rest) = rest.split_at(rest.floor_char_boundary(LONGEST_PIECE));
                    options.push(comment(format!("{DESCRIPTION}{piece}")));
                }
                // Wireshark's capture pipe takes only the machine's own byte order.
                let section = SectionHeaderBlock { options, endianness: Endianness::native(), ..Default::default() };
                Ok(empty.insert(PcapNgWriter::with_section_header(Vec::new(), section).map_err(unwritable)?))
            }
        }
    }

    fn interface(&mut self, channel: &str, timed: bool, medium: Medium) -> Result<u32> {
        if let Some(index) = self.channels.iter().position(|known| known.name == channel && known.medium == medium) {
            return Ok(index as u32);
        }
        let nanoseconds = InterfaceTsResolution::new(false, 9).map_err(unwritable)?;
        let mut block = InterfaceDescriptionBlock::new(DataLink::from(medium.link_type()), 0);
        block.options = vec![
            InterfaceDescriptionOption::IfName(channel.into()),
            InterfaceDescriptionOption::IfTsResol(nanoseconds),
        ];
        self.blocks(timed)?.write_pcapng_block(block).map_err(unwritable)?;
        self.channels.push(Interface { name: channel.into(), medium, held: Vec::new() });
        Ok(self.channels.len() as u32 - 1)
    }

    fn packet(&mut self, channel: &str, time: Time, bytes: &[u8], comment: Option<String>) -> Result<()> {
        let medium = if comment.is_none() { self.medium } else { Medium::Serial };
        let option = comment.map(|text| EnhancedPacketOption::Common(CommonOption::Comment(text.into())));
        let block = EnhancedPacketBlock {
            interface_id: self.interface(channel, time.is_some(), medium)?,
            timestamp: self.start.saturating_add(time.unwrap_or_default()),
            original_len: bytes.len() as u32,
            data: bytes.into(),
            options: Vec::from_iter(option),
        };
        self.blocks(time.is_some())?.write_pcapng_block(block).map_err(unwritable)?;
        Ok(self.drain()?)
    }

    fn drain(&mut self) -> io::Result<()> {
        let Some(blocks) = &mut self.blocks else { return Ok(()) };
        self.out.write_all(blocks.get_ref())?;
        blocks.get_mut().clear();
        Ok(())
    }
}

impl Sink for Recorder {
    fn start(&mut self, at: jiff::Timestamp) {
        if self.blocks.is_none() {
            self.start = at.as_duration().try_into().unwrap_or_default();
        }
    }

    fn bytes(&mut self, channel: &str, time: Time, bytes: &[u8]) -> Result<()> {
        let index = self.interface(channel, time.is_some(), self.medium)? as usize;
        let all = [&self.channels[index].held, bytes].concat();
        let mut rest = &all[..];
        while let Some(packet) = self.medium.take_packet(&mut rest) {
            self.packet(channel, time, &packet, None)?;
        }
        self.channels[index].held = rest.into();
        Ok(())
    }

    fn mark(&mut self, time: Time, mark: Mark) -> Result<()> {
        let (channel, comment) = match mark {
            Mark::Gap { channel, reason } => (channel, format!("{GAP}{reason}")),
            Mark::Note(text) => {
                (self.channels.first().map_or(ONLY, |first| &first.name).into(), format!("{NOTE}{text}"))
            }
        };
        self.packet(&channel, time, &[], Some(comment))
    }
}
