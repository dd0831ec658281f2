//! `charge` by method b): we play the charger.

use protosniff_protocol::{Current, Extended, Flag, Frame, Limits, Opcode, Window};

use super::mismatch::{describe_charger, shifted, voltages_outside};
use super::{bad_checksum, control, device_spoke, link_loss, noise, silence, we_spoke};
use crate::emulation::Side;
use crate::engine::profile::Profile;
use crate::error::Result;
use crate::lab::case::{Case, Expect, Kind};
use crate::lab::rig::Traffic;
use crate::lab::stimuli::{Loopback, Periodic, Puppet};
use crate::text::{Text, text};

const OURS: Side = Side::Charger;
const VOLTAGES: &[Flag] = &[Flag::MIN_VOLTAGE, Flag::MAX_VOLTAGE];

pub fn cases(profile: &Profile) -> Result<Vec<Case>> {
    let [above, below] = voltages_outside(Window::new(profile.battery.charge_voltage, profile.battery.charge_voltage))?;
    let high = with_limits(profile, |limits| limits.voltage = above);
    let low = with_limits(profile, |limits| limits.voltage = below);
    let foreign = text!("Modbus RTU frames and a line of text.", "Modbus RTU 帧和一行文本。");
    let mut cases = vec![
        silence(),
        control("matched-before", OURS, profile),
        honest("voltage-high", Kind::Required, &high, VOLTAGES),
        honest("voltage-low", Kind::Required, &low, VOLTAGES),
        bad_checksum(OURS, profile),
        Case::new("foreign-protocol", Kind::Required, foreign, Periodic::foreign(profile)).reached_if(we_spoke),
        noise(profile),
    ];
    cases.extend(advisory(profile, &high));
    cases.push(control("matched-after", OURS, profile));
    Ok(cases.into_iter().map(while_awake).collect())
}

/// The pack is the master, so one that says nothing is asleep, and refuses nothing.
fn while_awake(mut case: Case) -> Case {
    if case.expect == Expect::NoCurrent {
        let reached = case.reached;
        case.reached = Box::new(move |traffic| reached(traffic) && device_spoke(Side::Battery, traffic));
    }
    case
}

fn advisory(profile: &Profile, high: &Profile) -> Vec<Case> {
    let amps = |percent: u16| {
        Current::from_hundredths(
            (profile.battery.max_charge_current.hundredths() / 10 * (percent / 10) + 20).min(Current::MAX.hundredths()),
        )
    };
    let strong = with_limits(profile, |limits| limits.current = Window::new(amps(150), amps(300)));
    // Above anything at which the pack may charge, since we do not know how warm it really is.
    let warmest = profile.battery.charge_temperature.max.max(profile.temperature);
    let hot =
        with_limits(profile, |limits| limits.temperature = Window::new(shifted(warmest, 5), shifted(warmest, 25)));
    let wrong = high.charger.limits;
    let acks = describe_charger(high).then(&text!("It accepts the pack's sets anyway.", "但仍接受电池组的设置。"));
    let next_flag = |flag: Flag| Flag::LIMITS[usize::from(flag.code()) % Flag::LIMITS.len()];
    let right = profile.charger.limits;
    let mut cases = vec![
        lying("acks-anyway", acks, profile, move |reply| match wrong.word(reply.flag) {
            Some(word) if reply.opcode == Opcode::RESPONSE => Extended::new(reply.opcode, reply.flag, word),
            _ => reply,
        })
        .reached_if(|traffic| was_asked(traffic, VOLTAGES)),
        honest("current-mismatch", Kind::Advisory, &strong, &[Flag::MIN_CURRENT, Flag::MAX_CURRENT]),
        honest("temperature-mismatch", Kind::Advisory, &hot, &[Flag::MIN_TEMPERATURE, Flag::MAX_TEMPERATURE]),
        lying(
            "wrong-flag",
            text!("The answer to another question.", "答非所问：返回另一标志位的应答。"),
            profile,
            move |reply| {
                Extended::new(
                    reply.opcode,
                    next_flag(reply.flag),
                    right.word(next_flag(reply.flag)).unwrap_or(reply.data),
                )
            },
        ),
        lying(
            "test-opcode",
            text!("Test frames (FFFF) in place of answers.", "以测试帧（FFFF）代替应答。"),
            profile,
            |reply| Extended::new(Opcode::TEST, reply.flag, reply.data),
        ),
    ];
    let own_bytes = text!("The pack's own bytes, returned.", "原样返回电池组发出的字节。");
    cases.push(Case::new("loopback", Kind::Advisory, own_bytes, Loopback::new(profile)).reached_if(we_spoke));
    cases.push(link_loss(Kind::Advisory, OURS, profile));
    cases
}

fn with_limits(profile: &Profile, change: impl FnOnce(&mut Limits)) -> Profile {
    let mut changed = profile.clone();
    change(&mut changed.charger.limits);
    changed
}

/// A charger that reports its limits truly and refuses sets outside them.
fn honest(name: &'static str, kind: Kind, charger: &Profile, about: &'static [Flag]) -> Case {
    Case::new(name, kind, describe_charger(charger), Puppet::honest(OURS, charger))
        .reached_if(move |traffic| was_asked(traffic, about))
}

fn lying(name: &'static str, sent: Text, profile: &Profile, lie: impl Fn(Extended) -> Extended + 'static) -> Case {
    let edit = move |frame| if let Frame::Extended(reply) = frame { lie(reply).into() } else { frame };
    Case::new(name, Kind::Advisory, sent, Puppet::editing(OURS, profile, edit)).reached_if(we_spoke)
}

/// Whether we reported one of these limits, or the pack tried to set one.
fn was_asked(traffic: &[Traffic], about: &[Flag]) -> bool {
    traffic.iter().any(|traffic| match traffic.frame {
        Some(Frame::Extended(frame)) => {
            about.contains(&frame.flag) && frame.opcode == if traffic.is_ours { Opcode::RESPONSE } else { Opcode::SET }
        }
        _ => false,
    })
}
