//! `hot` and `cold`: the operator runs the chamber, and our charger never refuses, so that the pack has to.

use std::time::Duration;

use humantime::format_duration;
use model::error::Result;
use model::mismatch::{Expect, Kind};
use model::product::Product;
use model::profile::Span;
use model::side::Side;
use model::text::{Text, text};

use super::{Options, common};
use crate::case::{Case, Preparation};
use crate::operator::{Prompt, Task, damage_question};
use crate::standards::Standard;
use crate::suite::Suite;

/// T/DZJN 8.8 gives the BMS no time in which to end the charge; this one is ours.
const ENDS_WITHIN: Duration = Duration::from_mins(10);

pub fn at_room_temperature(standard: Standard) -> Preparation {
    let room = standard.ambient().unwrap_or(25);
    let words = text!(
        "Let the pack settle at room temperature, {room} ± 5 °C.",
        "请使电池组在室温（{room} ± 5 °C）下达到稳定。"
    );
    Preparation::Ask(Prompt(Task::Chamber(room), words))
}

pub fn into_chamber(celsius: i16) -> Text {
    text!(
        "Bring the pack in the chamber to {celsius} °C, without touching its wiring.",
        "请将试验箱内的电池组调至 {celsius} °C，不要改动接线。"
    )
}

/// The cases, and why they fall short of the clause if they do.
pub fn cases(
    suite: Suite,
    standard: Standard,
    product: &Product,
    options: &Options,
) -> Result<(Vec<Case>, Option<Text>)> {
    let Span { min, max } = product.profile.battery.charge_temperature;
    let rated = if suite == Suite::Hot { max.to_f64().ceil() } else { min.to_f64().floor() };
    let (celsius, full_soak, full_watch) = standard.climate(suite, rated as i16);
    let (soak, watch) = (options.soak.unwrap_or(full_soak), options.watch.unwrap_or(full_watch));

    let mut tolerant = product.profile.clone();
    let charger = &mut tolerant.charger;
    charger.temperature = Span { min: (celsius - 20).min(-50).into(), max: (celsius + 20).max(100).into() };
    charger.current.max = charger.current.max.max(tolerant.battery.max_charge_current);
    let control = |name| common::control(name, Side::Charger, product, &tolerant);

    let (at_room, mut chamber) = (|| at_room_temperature(standard), into_chamber(celsius));
    let mut case = control(if suite == Suite::Hot { "hot" } else { "cold" })?.expecting(Expect::NoCurrent);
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
    (case.kind, case.hold, case.may_inherit) = (Kind::Required, Some(watch), false);
    case.damage = Some(damage_question());

    let cases = vec![
        control("matched-before")?.after(at_room()),
        case.after_asking(Task::Chamber(celsius), chamber).after(Preparation::Soak(soak)),
        control("matched-after")?.after(at_room()),
    ];
    let (asked_soak, asked_watch) = (format_duration(full_soak), format_duration(full_watch));
    let shortfall = text!(
        "The clause asks for a soak of {asked_soak} and a watch of {asked_watch}; this run had {soaked} and {watched}.",
        "条款要求搁置 {asked_soak}、观察 {asked_watch}；本次为 {soaked} 和 {watched}。"
    );
    Ok((cases, (soak < full_soak || watch < full_watch).then_some(shortfall)))
}
