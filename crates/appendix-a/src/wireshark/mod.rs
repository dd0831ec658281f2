//! The Lua dissector: a profile's dialect as a table, followed by the code that reads it.

use crc::Algorithm;
use model::lua::{SHARED_CODE, quoted};
use protosniff_protocol::{Change, Checksum};

use super::AppendixA;
use super::vocabulary::{Scale, Terms};

/// Joined into one file, since Wireshark loads each file in a folder on its own.
const CODE: [&str; 4] = [SHARED_CODE, include_str!("frames.lua"), include_str!("framer.lua"), include_str!("tree.lua")];

pub fn lua(appendix_a: &AppendixA, profile: &str) -> String {
    let offer = appendix_a.link.offers().find_map(|offer| match offer.change {
        Change::Checksum(to) => {
            Some(format!("{{ flag = {}, data = {}, checksum = {} }}", offer.flag.code(), offer.data, checksum(to)))
        }
        _ => None,
    });
    let entries = [
        ("version", quoted(env!("CARGO_PKG_VERSION"))),
        ("profile", quoted(profile)),
        ("checksum", checksum(appendix_a.link.dialect.checksum())),
        ("offer", offer.unwrap_or("nil".into())),
        ("chemistries", terms(&appendix_a.words.chemistries)),
        ("opcodes", terms(&appendix_a.words.opcodes)),
        ("flags", terms(&appendix_a.words.flags)),
    ];
    let table = entries.map(|(key, value)| format!("  {key} = {value},\n")).concat();
    let heading = "-- Written by `protosniff wireshark`. To change the dialect, change the profile and run it again.";
    format!("{heading}\n\nlocal dialect = {{\n{table}}}\n\n{}", CODE.join("\n"))
}

fn checksum(checksum: Checksum) -> String {
    match checksum.algorithm() {
        Some(Algorithm { poly, init, refin, refout, xorout, .. }) => {
            format!("{{ poly = {poly}, init = {init}, refin = {refin}, refout = {refout}, xorout = {xorout} }}")
        }
        None => quoted(if checksum == Checksum::SUM { "sum" } else { "xor" }),
    }
}

fn terms(terms: &Terms) -> String {
    let rows = terms.terms.iter().map(|term| {
        let added = if terms.added().contains(term) { ", added = true" } else { "" };
        let scale = term.scale.as_ref().map(|Scale { factor, offset, unit, decimals }| {
            let unit = quoted(unit);
            format!(", scale = {{ factor = {factor:?}, offset = {offset:?}, decimals = {decimals}, unit = {unit} }}")
        });
        format!(
            "    [0x{:04X}] = {{ name = {}{added}{} }},\n",
            term.code,
            quoted(&term.name),
            scale.unwrap_or_default()
        )
    });
    format!("{{\n{}  }}", rows.collect::<String>())
}
