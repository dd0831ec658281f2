//! `discharge`: a load is on the terminals, and the pack has not been unlocked.

use super::{noise, silence, we_spoke};
use crate::emulation::Silence;
use crate::engine::profile::Profile;
use crate::lab::case::{Case, Kind, Preparation};
use crate::lab::operator::{Action, Prompt};
use crate::lab::stimuli::Periodic;
use crate::text::text;

pub fn cases(profile: &Profile) -> Vec<Case> {
    if profile.unlock.is_empty() {
        return with_vehicle(profile);
    }
    let control = |name| {
        Case::new(
            name,
            Kind::Control,
            text!("The profile's unlock frames.", "配置文件中的解锁帧。"),
            Periodic::cycling(profile, profile.unlock.clone()),
        )
    };
    // One bit flipped in each frame: near the end, where checksums are, and in the middle.
    let places: [fn(usize) -> usize; 3] = [|len| len.saturating_sub(1), |len| len.saturating_sub(2), |len| len / 2];
    let damaged = places.iter().flat_map(|place| {
        profile.unlock.iter().map(move |frame| {
            frame.iter().enumerate().map(|(at, byte)| byte ^ u8::from(at == place(frame.len()))).collect()
        })
    });
    let damaged = Periodic::cycling(profile, damaged.filter(|frame| !profile.unlock.contains(frame)).collect());
    vec![
        silence(),
        control("unlocked-before"),
        noise(profile),
        Case::new(
            "damaged-unlock",
            Kind::Required,
            text!("The unlock frames, each with one bit wrong.", "每帧错一位的解锁帧。"),
            damaged,
        )
        .reached_if(we_spoke),
        control("unlocked-after"),
    ]
}

fn with_vehicle(profile: &Profile) -> Vec<Case> {
    let unplug = || {
        Preparation::Ask(Prompt(
            Action::Disconnect,
            text!("Disconnect the load and the vehicle from the pack.", "请断开电池组上的负载和车辆。"),
        ))
    };
    let load = || {
        Prompt(
            Action::ConnectLoad,
            text!("Connect the load to the pack's terminals, through the meter.", "请将负载经电流表接到电池组输出端。"),
        )
    };
    let control = |name| {
        let prompt = text!(
            "Connect the real vehicle, through the meter, and make it draw current.",
            "请将配套车辆经电流表接到电池组，并使其用电。"
        );
        Case::new(name, Kind::Control, text!("The real vehicle.", "配套车辆。"), Silence)
            .connecting(Prompt(Action::ConnectVehicle, prompt))
    };
    let cases = [
        silence().connecting(load()),
        control("unlocked-before"),
        noise(profile).connecting(load()),
        control("unlocked-after"),
    ];
    cases.map(|case| case.after(unplug())).into()
}
