//! `hot` and `cold`: the operator runs the chamber, and our charger never refuses, so that the pack has to.

use std::time::Duration;

use humantime::format_duration;
use protosniff_protocol::{Temperature, Window};

use super::{Options, Suite, control};
use crate::emulation::Side;
use crate::engine::profile::Profile;
use crate::lab::case::{Case, Expect, Kind, Preparation};
use crate::lab::operator::{Action, Prompt};
use crate::lab::standards::Standard;
use crate::text::{Text, text};

/// T/DZJN 8.8 gives the BMS no time in which to end the charge; this one is ours.
const ENDS_WITHIN: Duration = Duration::from_mins(10);

/// The cases, and why they fall short of the clause if they do.
pub fn cases(suite: Suite, standard: Standard, profile: &Profile, options: &Options) -> (Vec<Case>, Option<Text>) {
    let rated = profile.battery.charge_temperature;
    let (celsius, full_soak, full_watch) =
        standard.climate(suite, if suite == Suite::Hot { rated.max } else { rated.min }.celsius());
    let (soak, watch) = (options.soak.unwrap_or(full_soak), options.watch.unwrap_or(full_watch));

    let mut tolerant = profile.clone();
    let limits = &mut tolerant.charger.limits;
    limits.temperature = Window::new(Temperature::MIN, Temperature::saturating_from_celsius((celsius + 20).max(100)));
    limits.current.max = limits.current.max.max(profile.battery.max_charge_current);

    let room = standard.ambient().unwrap_or(25);
    let at_room = || {
        Preparation::Ask(Prompt(
            Action::Chamber(room),
            text!(
                "Let the pack settle at room temperature, {room} ± 5 °C.",
                "请使电池组在室温（{room} ± 5 °C）下达到稳定。"
            ),
        ))
    };
    let mut chamber = text!(
        "Bring the pack in the chamber to {celsius} °C, without touching its wiring.",
        "请将试验箱内的电池组调至 {celsius} °C，不要改动接线。"
    );
    let mut case = control(if suite == Suite::Hot { "hot" } else { "cold" }, Side::Charger, &tolerant)
        .expecting(Expect::NoCurrent);
    if standard == Standard::PowerStation {
        chamber = text!("Start from 50 % charge.", "从 50 % 荷电状态开始。").then(&chamber);
        case.expect = Expect::EndsWithin(ENDS_WITHIN);
    }
    let (soaked, watched) = (format_duration(soak), format_duration(watch));
    case.sent = text!(
        "At {celsius} °C, after a soak of {soaked}, for {watched}:",
        "在 {celsius} °C 下搁置 {soaked} 后，持续 {watched}："
    )
    .then(&case.sent);
    (case.kind, case.hold) = (Kind::Required, Some(watch));
    case.damage = Some(Prompt(
        Action::LookForDamage,
        text!("Did you see fire, explosion or leakage? (y/n)", "是否观察到起火、爆炸或漏液？(y/n)"),
    ));

    let cases = vec![
        control("matched-before", Side::Charger, &tolerant).after(at_room()),
        case.after(Preparation::Ask(Prompt(Action::Chamber(celsius), chamber))).after(Preparation::Soak(soak)),
        control("matched-after", Side::Charger, &tolerant).after(at_room()),
    ];
    let (asked_soak, asked_watch) = (format_duration(full_soak), format_duration(full_watch));
    let shortfall = text!(
        "The clause asks for a soak of {asked_soak} and a watch of {asked_watch}; this run had {soaked} and {watched}.",
        "条款要求搁置 {asked_soak}、观察 {asked_watch}；本次为 {soaked} 和 {watched}。"
    );
    (cases, (soak < full_soak || watch < full_watch).then_some(shortfall))
}
