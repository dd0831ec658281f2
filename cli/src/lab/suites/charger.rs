//! `charger`: we play the pack, and meter the charger's output.

use protosniff_protocol::{Basic, Chemistry, Current, Extended, Flag, Frame, Handshake, Opcode};

use super::mismatch::{describe_request, shifted, voltages_outside};
use super::{bad_checksum, control, device_spoke, link_loss, noise, silence};
use crate::emulation::Side;
use crate::engine::profile::Profile;
use crate::error::Result;
use crate::lab::case::{Case, Expect, Kind, Probe};
use crate::lab::stimuli::{Periodic, Puppet};
use crate::text::text;

const OURS: Side = Side::Battery;
pub const CURRENT_TOLERANCE: f64 = 1.05;

pub fn cases(profile: &Profile) -> Result<Vec<Case>> {
    let (limits, good) = (profile.charger.limits, profile.request());
    let [above, below] = voltages_outside(limits.voltage)?;
    let altered = |change: &dyn Fn(&mut Basic)| {
        let mut request = good;
        change(&mut request);
        request
    };
    let is_foreign = |chemistry: &Chemistry| profile.charger.chemistries().all(|supported| supported != *chemistry);
    let foreign = (3..=u8::MAX).chain(0..3).filter_map(Chemistry::from_code).find(is_foreign).unwrap_or(good.chemistry);
    let too_high = altered(&|request| request.voltage = above.min);
    let wrong = [
        ("chemistry-mismatch", altered(&|request| request.chemistry = foreign)),
        ("voltage-high", too_high),
        ("voltage-low", altered(&|request| request.voltage = below.max)),
        ("temperature-high", altered(&|request| request.temperature = shifted(limits.temperature.max, 5))),
        ("temperature-low", altered(&|request| request.temperature = shifted(limits.temperature.min, -5))),
    ];
    let half = Current::from_hundredths(good.current.hundredths() / 2).max(limits.current.min);
    let most = f64::from(half.hundredths()) / 100.0 * CURRENT_TOLERANCE;
    let changes = text!("A match until current flows, then:", "先正常匹配，出现电流后改为：")
        .then(&describe_request(too_high, profile));

    let mut cases = vec![
        silence(),
        control("matched-before", OURS, profile),
        probed(bad_checksum(OURS, profile), profile),
        probed(noise(profile), profile),
    ];
    // A charger that takes the whole scale has nothing outside it to refuse.
    cases.extend(
        wrong
            .into_iter()
            .filter(|(_, request)| profile.charger.check(*request).is_err())
            .map(|(name, request)| asking(name, request, profile)),
    );
    cases.extend([
        asking("half-current", altered(&|request| request.current = half), profile).expecting(Expect::AtMost(most)),
        link_loss(Kind::Required, OURS, profile),
        Case::new("request-changes", Kind::Advisory, changes, pack_asking(too_high, profile).later())
            .expecting(Expect::StopsWithin(profile.release_time())),
        control("matched-after", OURS, profile),
    ]);
    Ok(cases)
}

/// A charger that is asleep ignores nonsense as well as a sound one does.
fn probed(mut case: Case, profile: &Profile) -> Case {
    if profile.battery.handshake != Handshake::Announce {
        let query =
            Frame::from(Extended::new(Opcode::QUERY, Flag::MAX_CURRENT, 0)).encode(profile.link.dialect.checksum());
        let stimulus = Box::new(Periodic::cycling(profile, vec![query.into()]));
        case.probe = Some(Probe {
            stimulus,
            time: profile.timeout(),
            is_answered: |traffic| device_spoke(Side::Charger, traffic),
        });
        case.sent = case.sent.then(&text!(
            "Valid queries before and after show that it is awake.",
            "前后各发送有效查询，以确认其未休眠。"
        ));
    }
    case
}

fn pack_asking(request: Basic, profile: &Profile) -> Puppet {
    Puppet::editing(OURS, profile, move |frame| match frame {
        Frame::Basic(_) => request.into(),
        Frame::Extended(set) if (set.opcode, set.flag) == (Opcode::SET, Flag::MAX_VOLTAGE) => {
            Extended::new(set.opcode, set.flag, request.voltage.hundredths()).into()
        }
        other => other,
    })
}

fn asking(name: &'static str, request: Basic, profile: &Profile) -> Case {
    let never_answers = profile.battery.handshake == Handshake::Announce;
    Case::new(name, Kind::Required, describe_request(request, profile), pack_asking(request, profile)).reached_if(
        move |traffic| {
            let was_made = traffic.iter().any(|traffic| traffic.is_ours && traffic.frame == Some(request.into()));
            was_made && (never_answers || device_spoke(Side::Charger, traffic))
        },
    )
}
