//! Records as packets on Wireshark's capture pipe, which takes only the machine's own byte order.

use std::io::Write;
use std::time::{Duration, SystemTime};

use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::{InterfaceDescriptionBlock, InterfaceDescriptionOption};
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::{PcapNgBlock, PcapNgWriter};
use pcap_file::{DataLink, Endianness};

use crate::capture::{Mark, Time};
use crate::error::{Error, Result};
use crate::stream::{Consumer, Entry};

pub struct Pipe<W> {
    out: W,
    blocks: PcapNgWriter<Vec<u8>>,
    channels: &'static [&'static str],
    start: Duration,
}

fn unwritable(error: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write pcapng: {error}"), "check this computer's clock")
}

impl<W: Write> Pipe<W> {
    pub fn new(out: W, channels: &'static [&'static str]) -> Result<Self> {
        let blocks = PcapNgWriter::with_endianness(Vec::new(), Endianness::native()).map_err(unwritable)?;
        let mut pipe = Self { out, blocks, channels, start: SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default() };
        for &channel in channels {
            let mut interface = InterfaceDescriptionBlock::new(DataLink::USER0, 0);
            interface.options.push(InterfaceDescriptionOption::IfName(channel.into()));
            pipe.send(interface)?;
        }
        Ok(pipe)
    }

    fn send<'a>(&mut self, block: impl PcapNgBlock<'a>) -> Result<()> {
        self.blocks.write_pcapng_block(block).map_err(unwritable)?;
        Ok(self.out.write_all(&std::mem::take(self.blocks.get_mut()))?)
    }

    fn packet(&mut self, channel: &str, time: Time, bytes: &[u8], comment: Option<String>) -> Result<()> {
        let comment = comment.map(|text| EnhancedPacketOption::Common(CommonOption::Comment(text.into())));
        self.send(EnhancedPacketBlock {
            interface_id: self.channels.iter().position(|known| *known == channel).unwrap_or_default() as u32,
            timestamp: self.start + time.unwrap_or_default(),
            original_len: bytes.len() as u32,
            data: bytes.into(),
            options: comment.into_iter().collect(),
        })
    }
}

impl<W: Write> Consumer for Pipe<W> {
    fn entry(&mut self, entry: &Entry) -> Result<()> {
        self.packet(entry.channel, entry.time, entry.raw, None)
    }

    fn mark(&mut self, time: Time, _offset: u64, mark: &Mark) -> Result<()> {
        match mark {
            Mark::Gap { channel, reason } => self.packet(channel, time, &[], Some(format!("gap: {reason}"))),
            Mark::Note(text) => self.packet("", time, &[], Some(format!("note: {text}"))),
        }
    }
}
