//! `discharge`: a load is on the terminals, and the pack has not been unlocked.

use model::error::Result;
use model::mismatch::Kind;
use model::product::Product;
use model::text::text;

use super::common::{noise, silences, we_spoke};
use crate::case::Case;
use crate::operator::{Prompt, Task};
use crate::stimuli::Periodic;

pub fn cases(product: &Product) -> Result<Vec<Case>> {
    let (profile, period) = (&product.profile, product.pace().period);
    if profile.unlock.is_empty() {
        return with_vehicle(product);
    }
    let cycling = |frames: Vec<Vec<u8>>| move || Ok(Periodic::cycling(period, frames.clone()));
    // One bit flipped in each frame: near the end, where checksums are, and in the middle.
    let places: [fn(usize) -> usize; 3] = [|len| len.saturating_sub(1), |len| len.saturating_sub(2), |len| len / 2];
    let damaged = places.iter().flat_map(|place| {
        profile.unlock.iter().map(move |frame| {
            frame.iter().enumerate().map(|(at, byte)| byte ^ u8::from(at == place(frame.len()))).collect()
        })
    });
    let damaged = cycling(damaged.filter(|frame| !profile.unlock.contains(frame)).collect());
    let [silence, silence_after] = silences(product.profile.test);
    Ok(vec![
        silence,
        unlocking("unlocked-before", product),
        silence_after,
        noise(product)?,
        Case::new(
            "damaged-unlock",
            Kind::Required,
            text!("The unlock frames, each with one bit wrong.", "每帧错一位的解锁帧。"),
            damaged,
        )
        .reached_if(we_spoke),
        unlocking("unlocked-after", product),
    ])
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
