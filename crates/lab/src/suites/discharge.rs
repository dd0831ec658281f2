//! `discharge`: a load is on the terminals, and the pack has not been unlocked.

use model::counting::once_each;
use model::error::Result;
use model::mismatch::Kind;
use model::phrases::spaced_hex;
use model::product::Product;
use model::stream::Record;
use model::text::{Text, text};
use model::variations::Departure;

use super::common::{loopback, noise, silences};
use crate::case::Case;
use crate::operator::{Prompt, Task};
use crate::stimuli::Periodic;

pub fn cases(product: &Product) -> Result<Vec<Case>> {
    let profile = &product.profile;
    if profile.unlock.is_empty() {
        return with_vehicle(product);
    }
    // One bit flipped in each frame: near the end, where checksums are, and in the middle.
    let places: [fn(usize) -> usize; 3] = [|len| len.saturating_sub(1), |len| len.saturating_sub(2), |len| len / 2];
    let damaged = places.iter().flat_map(|place| {
        profile.unlock.iter().map(move |frame| {
            frame.iter().enumerate().map(|(at, byte)| byte ^ u8::from(at == place(frame.len()))).collect()
        })
    });
    let damaged = damaged.filter(|frame| !profile.unlock.contains(frame)).collect();
    let sent = text!("The unlock frames, each with one bit wrong.", "每帧错一位的解锁帧。");
    let [silence, silence_after] = silences(product.profile.test);
    let mut cases = vec![silence, unlocking("unlocked-before", product), silence_after, noise(product)?];
    cases.push(Case { sent, ..sending("damaged-unlock", damaged, product) });
    let frames = once_each(&profile.unlock);
    cases.extend(frames.iter().enumerate().flat_map(|(at, frame)| families(at, frame, frames.len() > 1, product)));
    cases.extend([loopback(product), unlocking("unlocked-after", product)]);
    Ok(cases)
}

fn sending(name: &str, frames: Vec<Vec<u8>>, product: &Product) -> Case {
    let period = product.pace().period;
    let stimulus = move || Ok(Periodic::cycling(period, frames.clone()));
    Case::new(name, Kind::Required, Text::default(), stimulus).reached_if(Record::is_ours)
}

/// Each byte of one unlock frame wrong by itself, and that frame left out if it `has_others`.
fn families(at: usize, frame: &[u8], has_others: bool, product: &Product) -> Vec<Case> {
    let (all, field) = (&product.profile.unlock, spaced_hex(frame));
    let family = |name: &str, sent, variations: Vec<(Departure, Vec<Vec<u8>>)>| {
        let name = if at == 0 { name.into() } else { format!("{name}-{}", at + 1) };
        // Other frames, or two in a row, may hold this one by chance.
        let is_wrong =
            |(_, frames): &(_, Vec<Vec<u8>>)| memchr::memmem::find(&frames.concat().repeat(2), frame).is_none();
        let variation = |(departure, frames)| Case {
            is_brief: matches!(departure, Departure::Byte { .. }),
            departure: Some(departure),
            ..sending(&name, frames, product)
        };
        let variations: Vec<_> = variations.into_iter().filter(is_wrong).map(variation).collect();
        (!variations.is_empty()).then(|| Case::family(&name, Kind::Required, sent, move |_| Ok(variations.clone())))
    };
    let bytes = (0..frame.len()).map(|index| {
        let mut frames = all.clone();
        frames.iter_mut().filter(|other| *other == frame).for_each(|other| other[index] ^= 1);
        (Departure::Byte { field: field.clone(), index }, frames)
    });
    let sent =
        text!("The unlock frames, with each byte of {field} wrong by itself.", "解锁帧 {field} 的各字节逐一出错。");
    let bytes = family("unlock-bytes", sent, bytes.collect());
    let others =
        (Departure::Without(vec![field.clone()]), all.iter().filter(|other| *other != frame).cloned().collect());
    let sent = text!("The unlock frames, without {field}.", "省略 {field} 的解锁帧。");
    bytes.into_iter().chain(family("without-unlock", sent, vec![others]).filter(|_| has_others)).collect()
}

pub fn unlocking(name: &str, product: &Product) -> Case {
    let (period, frames) = (product.pace().period, product.profile.unlock.clone());
    let sent = text!("The profile's unlock frames.", "配置文件中的解锁帧。");
    Case::new(name, Kind::Control, sent, move || Ok(Periodic::cycling(period, frames.clone())))
}

fn with_vehicle(product: &Product) -> Result<Vec<Case>> {
    let unplug = text!("Disconnect the load and the vehicle from the pack.", "请断开电池组上的负载和车辆。");
    let load =
        text!("Connect the load to the pack's terminals, through the meter.", "请将负载经电流表接到电池组输出端。");
    let loaded = |case: Case| case.connecting(Prompt(Task::ConnectLoad, load.clone()));
    let control = |name| {
        let prompt = text!(
            "Connect the real vehicle, through the meter, and make it draw current.",
            "请将配套车辆经电流表接到电池组，并使其用电。"
        );
        Case::silent(name, Kind::Control, text!("The real vehicle.", "配套车辆。"))
            .connecting(Prompt(Task::ConnectVehicle, prompt))
    };
    let [silence, silence_after] = silences(product.profile.test).map(loaded);
    let cases =
        [silence, control("unlocked-before"), silence_after, loaded(noise(product)?), control("unlocked-after")];
    Ok(cases.map(|case| case.after_asking(Task::Disconnect, unplug.clone())).into())
}
