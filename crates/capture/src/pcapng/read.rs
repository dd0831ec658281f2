//! Reads a recording, as we wrote it or as Wireshark saved it again, in pcapng or plain pcap.

use std::io::Read;
use std::time::Duration;

use model::error::{Error, Result};
use model::medium::Medium;
use pcap_file::DataLink;
use pcap_file::pcap::PcapReader;
use pcap_file::pcapng::blocks::enhanced_packet::{EnhancedPacketBlock, EnhancedPacketOption};
use pcap_file::pcapng::blocks::interface_description::InterfaceDescriptionOption;
use pcap_file::pcapng::blocks::opt_common::CommonOption;
use pcap_file::pcapng::blocks::section_header::{SectionHeaderBlock, SectionHeaderOption};
use pcap_file::pcapng::{Block, PcapNgReader, PcapNgState};

use super::comments::{COMMENT, DESCRIPTION, GAP, NOTE, START, UNTIMED, VERSION};
use crate::{Mark, ONLY, Remarks, Sink, Tally, Time};

const PCAPNG_MAGIC: &[u8] = b"\x0A\x0D\x0D\x0A";
const PCAP_MAGICS: [u32; 2] = [0xA1B2_C3D4, 0xA1B2_3C4D];
/// Room for a header that holds the longest description.
const MAX_BLOCK: usize = 2 << 20;
const MAX_INTERFACES: usize = 1024;

pub fn has_magic(head: &[u8]) -> bool {
    let is_pcap = PCAP_MAGICS
        .iter()
        .any(|magic| head.starts_with(&magic.to_le_bytes()) || head.starts_with(&magic.to_be_bytes()));
    is_pcap || (head.starts_with(PCAPNG_MAGIC) && matches!(head.get(8), None | Some(0x4D | 0x1A)))
}

/// How many bytes [`description`] needs of a file that starts with `head`.
pub fn header_length(head: &[u8]) -> usize {
    let length = match *head {
        _ if !head.starts_with(PCAPNG_MAGIC) => 0,
        [_, _, _, _, a, b, c, d, 0x4D, ..] => u32::from_le_bytes([a, b, c, d]),
        [_, _, _, _, a, b, c, d, 0x1A, ..] => u32::from_be_bytes([a, b, c, d]),
        _ => 0,
    };
    (length as usize).min(MAX_BLOCK)
}

/// What follows `prefix` in each of the section's comments that starts with it.
fn comments<'a>(section: &'a SectionHeaderBlock, prefix: &'a str) -> impl Iterator<Item = &'a str> {
    section.options.iter().filter_map(move |option| match option {
        SectionHeaderOption::Common(CommonOption::Comment(text)) => text.strip_prefix(prefix),
        _ => None,
    })
}

/// The text of the description in a recording's header.
pub fn description(header: &[u8]) -> Option<String> {
    let reader = PcapNgReader::with_capacity(header.get(..header_length(header))?, MAX_BLOCK).ok()?;
    let pieces = comments(reader.section(), DESCRIPTION);
    Some(pieces.collect::<String>()).filter(|text| !text.is_empty())
}

/// The medium of the interfaces at the start of the file. `None` if there is none yet.
pub fn medium(head: &[u8]) -> Option<Medium> {
    if !head.starts_with(PCAPNG_MAGIC) {
        return medium_of(PcapReader::with_capacity(head, MAX_BLOCK).ok()?.header().datalink).ok();
    }
    let mut reader = PcapNgReader::with_capacity(head, MAX_BLOCK).ok()?;
    while let Some(Ok(_)) = reader.next_block() {}
    // Marks have a serial interface, whatever the traffic is.
    let media = reader.interfaces().iter().filter_map(|interface| medium_of(interface.linktype).ok());
    media.max_by_key(|&medium| medium != Medium::Serial)
}

pub fn import(head: &[u8], input: impl Read, sink: &mut dyn Sink, remarks: &mut Remarks) -> Result<()> {
    let mut packets = Packets { sink, zero: None, timed: true, count: 0, shortened: Tally::default(), medium: None };
    let whole = if head.starts_with(PCAPNG_MAGIC) { packets.pcapng(input)? } else { packets.pcap(input)? };
    if !whole {
        remarks.cut_off(format_args!("after packet {}", packets.count));
    }
    packets.shortened.report(
        remarks,
        "shortened packet",
        "bytes are missing, so save it again with no snapshot length",
    );
    Ok(())
}

fn bad_header(error: impl std::fmt::Display) -> Error {
    Error::new(
        format!("its pcap header is cut off or damaged ({error})"),
        "copy the file again, or name its real layout with --format",
    )
}

fn medium_of(link_type: DataLink) -> Result<Medium> {
    Medium::of_link_type(link_type.into()).ok_or_else(|| {
        Error::new(
            format!("it holds {link_type:?} packets, not serial bytes or CAN frames"),
            "export the payload from Wireshark (Follow Stream, as Raw), or record with `protosniff sniff --record`",
        )
    })
}

struct Packets<'a> {
    sink: &'a mut dyn Sink,
    zero: Option<Duration>,
    timed: bool,
    count: u64,
    shortened: Tally,
    /// As the first packet with data was.
    medium: Option<Medium>,
}

impl Packets<'_> {
    /// Whether the file was whole.
    fn pcap(&mut self, input: impl Read) -> Result<bool> {
        let mut reader = PcapReader::with_capacity(input, MAX_BLOCK).map_err(bad_header)?;
        let medium = medium_of(reader.header().datalink)?;
        while let Some(packet) = reader.next_packet() {
            let Ok(packet) = packet else { return Ok(false) };
            let time = self.time(packet.timestamp());
            self.data((ONLY.into(), medium), time, packet.data(), packet.orig_len())?;
        }
        Ok(true)
    }

    fn pcapng(&mut self, input: impl Read) -> Result<bool> {
        let mut reader = PcapNgReader::with_capacity(input, MAX_BLOCK).map_err(bad_header)?;
        self.section(reader.section())?;
        while let Some(block) = reader.next_block() {
            match block {
                Err(_) => return Ok(false),
                Ok((_, state)) if state.interfaces().len() > MAX_INTERFACES => {
                    return Err(Error::new(
                        format!("it has more than {MAX_INTERFACES} interfaces"),
                        "check that it is a recording",
                    ));
                }
                Ok((Block::EnhancedPacket(packet), state)) => self.packet(&packet, state)?,
                Ok((Block::SimplePacket(packet), state)) => {
                    self.count += 1;
                    self.data(label(state, 0)?, None, &packet.data, packet.original_len)?;
                }
                Ok((Block::Packet(packet), state)) => {
                    let time = self.time(packet.timestamp);
                    self.data(label(state, packet.interface_id.into())?, time, &packet.data, packet.original_len)?;
                }
                Ok(_) => {}
            }
        }
        Ok(true)
    }

    fn section(&mut self, section: &SectionHeaderBlock) -> Result<()> {
        let mut words = comments(section, COMMENT).next().unwrap_or_default().split_whitespace();
        if let Some(version) =
            words.next().and_then(|word| word.parse::<u32>().ok()).filter(|&version| version > VERSION)
        {
            return Err(Error::new(format!("it is a version {version} recording"), "open it with a newer protosniff"));
        }
        let times = words.next().unwrap_or_default();
        self.timed = times != UNTIMED;
        self.zero = times.strip_prefix(START).and_then(|nanos| nanos.parse().ok()).map(Duration::from_nanos);
        Ok(())
    }

    fn time(&mut self, timestamp: Duration) -> Time {
        // A merged or time-shifted file may start before the zero that we wrote.
        let zero =
            *self.zero.insert(self.zero.filter(|&zero| self.count > 0 || zero <= timestamp).unwrap_or(timestamp));
        if self.count == 0
            && let Ok(start) = jiff::Timestamp::UNIX_EPOCH.checked_add(zero)
        {
            self.sink.start(start);
        }
        self.count += 1;
        self.timed.then(|| timestamp.saturating_sub(zero))
    }

    fn data(&mut self, (channel, medium): Interface, time: Time, bytes: &[u8], original_length: u32) -> Result<()> {
        if *self.medium.get_or_insert(medium) != medium {
            return Err(Error::new("it holds both CAN frames and serial bytes", "save each kind to a file of its own"));
        }
        let (bytes, is_whole) = medium.unpack(bytes, original_length as usize);
        if !bytes.is_empty() {
            self.sink.bytes(&channel, time, &bytes)?;
        }
        if is_whole {
            return Ok(());
        }
        self.shortened.add(|| format!("is number {}", self.count));
        self.sink.mark(time, Mark::Gap { channel: channel.into(), reason: "the packet was shortened".into() })
    }

    fn packet(&mut self, packet: &EnhancedPacketBlock, state: &PcapNgState) -> Result<()> {
        let ((channel, medium), time) = (label(state, packet.interface_id as usize)?, self.time(packet.timestamp));
        if !packet.data.is_empty() {
            return self.data((channel, medium), time, &packet.data, packet.original_len);
        }
        for option in &packet.options {
            let EnhancedPacketOption::Common(CommonOption::Comment(text)) = option else { continue };
            if let Some(reason) = text.strip_prefix(GAP) {
                self.sink.mark(time, Mark::Gap { channel: channel.to_string(), reason: reason.into() })?;
            } else if let Some(note) = text.strip_prefix(NOTE) {
                self.sink.mark(time, Mark::Note(note.into()))?;
            }
        }
        Ok(())
    }
}

/// Its channel and its medium.
type Interface<'a> = (std::borrow::Cow<'a, str>, Medium);

fn label(state: &PcapNgState, index: usize) -> Result<Interface<'_>> {
    let interface = state.interfaces().get(index).ok_or_else(|| bad_header("a packet has no interface"))?;

    let name = interface.options.iter().find_map(|option| match option {
        InterfaceDescriptionOption::IfName(name) => Some(name.as_ref().into()),
        _ => None,
    });
    Ok((
        name.unwrap_or_else(|| if index == 0 { ONLY.into() } else { index.to_string().into() }),
        medium_of(interface.linktype)?,
    ))
}
