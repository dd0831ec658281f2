//! How each terminal program introduces its bytes.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::{tag, tag_no_case, take_till, take_until};
use nom::character::complete::{alpha1, char, one_of, space0, u64 as number};
use nom::combinator::{eof, opt, rest, value};
use nom::multi::many1_count;
use nom::sequence::preceded;

use crate::capture::stamp::{self, Parsed, Stamp};
use crate::capture::{Format, RECEIVED, SENT};

pub struct Header<'a> {
    pub stamp: Option<Stamp>,
    pub channel: &'static str,
    pub payload: &'a str,
    /// The tool says that what follows is text, not hex.
    pub is_text: bool,
    /// How many bytes follow, where the tool says so and other text follows them.
    pub length: Option<u64>,
}

pub const TOOLS: [Format; 5] = [Format::Sscom, Format::Uartassist, Format::Esphome, Format::Socat, Format::Xcom];

pub fn parse(tool: Format, line: &str) -> Option<Header<'_>> {
    let parsed = match tool {
        Format::Sscom => sscom(line),
        Format::Uartassist => uartassist(line),
        Format::Esphome => esphome(line),
        Format::Socat => socat(line),
        _ => labelled(line),
    };
    parsed.ok().map(|(_, header)| header)
}

fn header<'a>(stamp: Option<Stamp>, channel: &'static str, payload: &'a str) -> Header<'a> {
    Header { stamp, channel, payload: payload.trim(), is_text: false, length: None }
}

/// `[10:21:17.968]收←◆46 FF`, or `IN←◆` and `OUT→◇`.
fn sscom(line: &str) -> Parsed<'_, Header<'_>> {
    let received = value(RECEIVED, (alt((tag("收"), tag_no_case("IN"))), tag("←◆")));
    let sent = value(SENT, (alt((tag("发"), tag_no_case("OUT"))), tag("→◇")));
    (opt(stamp::leading), alt((received, sent)), rest)
        .map(|(stamp, channel, payload)| header(stamp, channel, payload))
        .parse(line)
}

/// `[2026-03-04 10:21:17.968]# RECV HEX>`, `# RECV HEX/11 <<<`, `# SEND HEX TO 192.168.1.7 :8080>`.
fn uartassist(line: &str) -> Parsed<'_, Header<'_>> {
    let channel = alt((value(RECEIVED, tag_no_case("RECV")), value(SENT, tag_no_case("SEND"))));
    let (line, (stamp, _, _, channel, _, mode)) =
        (opt(stamp::leading), char('#'), space0, channel, space0, alpha1).parse(line)?;
    let (payload, _) = (take_till(|c| c == '<' || c == '>'), many1_count(one_of("<>"))).parse(line)?;
    Ok(("", Header { is_text: !mode.eq_ignore_ascii_case("HEX"), ..header(stamp, channel, payload) }))
}

/// `[10:21:17][D][uart_debug:114]: <<< 46:FF`.
fn esphome(line: &str) -> Parsed<'_, Header<'_>> {
    let channel = alt((value(RECEIVED, tag("<<<")), value(SENT, tag(">>>"))));
    let (line, (stamp, _)) = (opt(stamp::leading), take_until("[uart_debug")).parse(line)?;
    let (payload, channel) = preceded(take_till(|c| c == '<' || c == '>'), channel).parse(line)?;
    // Logs saved from the dashboard spell out the colour reset.
    Ok(("", header(stamp, channel, payload.trim_end_matches("\\033[0m").trim_end_matches("[0m"))))
}

/// Any line of an ESPHome log, so that a long start-up does not hide the format.
pub fn is_esphome_line(line: &str) -> bool {
    let mut level = (opt(stamp::leading), char('['), one_of("EWIDCV"), tag("]["), take_until("]:"));
    level.parse(line).is_ok()
}

/// `> 2026/03/04 10:21:17.000968000  length=9 from=0 to=8`. The arrow shows flow from the first address or to it.
fn socat(line: &str) -> Parsed<'_, Header<'_>> {
    let channel = alt((value(RECEIVED, char('>')), value(SENT, char('<'))));
    let (_, (channel, _, stamp, _, length)) = (channel, space0, stamp::leading, tag("length="), number).parse(line)?;
    Ok(("", Header { length: Some(length), ..header(Some(stamp.with_socat_fraction()), channel, "") }))
}

/// XCOM's `RX：46 FF`, and the many home-made logs that put a direction in front of the hex.
fn labelled(line: &str) -> Parsed<'_, Header<'_>> {
    let received = alt((tag_no_case("RXD"), tag_no_case("RX"), tag_no_case("RECV"), tag("接收"), tag("收")));
    let sent = alt((tag_no_case("TXD"), tag_no_case("TX"), tag_no_case("SEND"), tag("发送"), tag("发")));
    let channel = alt((value(RECEIVED, received), value(SENT, sent)));
    let end = alt((preceded(space0, many1_count(one_of(":]<>-←→"))), eof.map(|_| 0), many1_count(one_of(" \t,"))));
    let unit = || (space0, alt((tag_no_case("bytes"), tag("字节"))));
    let bracketed_count = (space0, one_of("(["), number, opt(unit()), one_of(")]")).map(drop);
    let count = alt((bracketed_count, (space0, number, unit()).map(drop)));
    (opt(stamp::leading), opt(one_of("[,")), channel, opt(count), end, rest)
        .map(|(stamp, _, channel, _, _, payload)| header(stamp, channel, payload))
        .parse(line)
}
