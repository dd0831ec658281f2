//! The profile that `identify` prints: its reasons as comments, then its settings.

use std::collections::BTreeSet;

use model::phrases::count;
use protosniff_protocol::{Checksum, Extended, Frame, LinkConfig};

use super::search::{Fit, Seen};
use crate::vocabulary::{Terms, Vocabulary};
use crate::{AppendixA, alignment, checksums};

const CANDIDATES_SHOWN: usize = 8;
/// As many opcodes or flags as a dialect holds, less one for a negotiation.
const MAX_CODES: usize = 31;

#[derive(Default)]
pub struct Fragment {
    pub comments: Vec<String>,
    pub settings: String,
}

impl Fragment {
    /// `line` must hold no line break.
    pub fn comment(&mut self, line: impl AsRef<str>) {
        self.comments.push(line.as_ref().into());
    }

    pub fn identified(&mut self, fit: &Fit, total: u64) {
        let (name, Fit { times, different, .. }) = (checksums::describe(fit.checksum), fit);
        self.comment(format!("Identified: {name} fits {times} of {total} frames, {different} of them different."));
        if fit.checksum.algorithm().is_some() {
            self.comment(
                "At one frame length, init and final xor cannot be told apart: other pairs give the same bytes.",
            );
        }
    }

    pub fn candidates(&mut self, candidates: &[Fit], different: usize) {
        let (frames, fitting) =
            (count(different as u64, "different frame"), count(candidates.len() as u64, "candidate"));
        self.comment(format!("The evidence is not enough: {frames}, and {fitting} for the checksum:"));
        for fit in candidates.iter().take(CANDIDATES_SHOWN) {
            self.comment(format!("  {} fits {} of {different}", checksums::describe(fit.checksum), fit.different));
        }
        if candidates.len() > CANDIDATES_SHOWN {
            self.comment(format!("  and {} more", candidates.len() - CANDIDATES_SHOWN));
        }
        self.comment("The setting below is only a guess, the first of these.");
        self.comment("Next, capture five or more different frames: the handshake as the charger is plugged in,");
        self.comment("or a charge during which the voltage, current and temperature change.");
    }

    pub fn link(&mut self, checksum: Checksum, profile: &AppendixA) {
        self.settings += &format!("\n[link]\nchecksum = {}\n", checksums::to_toml(checksum));
        if profile.link.baud != LinkConfig::default().baud {
            self.settings += &format!("baud = {}\n", profile.link.baud);
        }
    }

    /// Whether a profile can describe the change.
    pub fn change(&mut self, to: Checksum, offer: Option<Extended>) -> bool {
        let Some(Extended { flag, data, .. }) = offer else {
            self.comment("Two checksums are in use and no set or done explains it; the setting below is the first.");
            self.comment("Next, capture from before the charger is plugged in, or identify each device alone.");
            return false;
        };
        self.comment("The checksum changes midway; the last set or done on a vendor's flag is taken for the cause.");
        let (flag, to) = (flag.code(), checksums::to_toml(to));
        self.settings +=
            &format!("\n[negotiate]\nchecksum = {{ flag = 0x{flag:04x}, data = 0x{data:04x}, to = {to} }}\n");
        true
    }

    /// Declares the codes in `frames` that Appendix A does not assign.
    pub fn dialect<'a>(&mut self, frames: impl Iterator<Item = &'a Seen>, profile: &AppendixA) {
        let [mut chemistries, mut opcodes, mut flags] = [const { BTreeSet::new() }; 3];
        for frame in frames.filter_map(|seen| alignment::fields(&seen.window)) {
            match frame {
                Frame::Basic(basic) => chemistries.extend([u16::from(basic.chemistry.code())]),
                Frame::Extended(frame) => {
                    opcodes.insert(frame.opcode.code());
                    flags.insert(frame.flag.code());
                }
                _ => {}
            }
        }
        let (standard, words) = (Vocabulary::default(), &profile.words);
        let lists = [
            self.list("chemistries", chemistries, &standard.chemistries, &words.chemistries),
            self.list("opcodes", opcodes, &standard.opcodes, &words.opcodes),
            self.list("flags", flags, &standard.flags, &words.flags),
        ]
        .concat();
        if !lists.is_empty() {
            self.settings +=
                "\n[dialect]\n# Codes that Appendix A does not assign. Ask the vendor for their names and units.\n";
            self.settings += &lists;
        }
    }

    fn list(&mut self, key: &str, mut codes: BTreeSet<u16>, standard: &Terms, declared: &Terms) -> String {
        codes.retain(|&code| standard.get(code).is_none());
        if codes.len() > MAX_CODES {
            self.comment(format!("{} unassigned {key} are too many to be codes, so none is declared.", codes.len()));
            codes.clear();
        }
        let row = |&code: &u16| {
            let number = standard.name(code);
            let name =
                declared.get(code).map_or_else(|| format!("{}-{number}", standard.kind), |term| term.name.clone());
            format!("    {{ code = {number}, name = \"{name}\" }},\n")
        };
        let rows: String = codes.iter().map(row).collect();
        if rows.is_empty() { rows } else { format!("{key} = [\n{rows}]\n") }
    }
}
