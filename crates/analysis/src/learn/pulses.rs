//! The single wire, whose syncs show where each frame starts. That leaves the bit order and the check to find.

use std::collections::BTreeMap;
use std::ops::Range;

use describe::limits::LAYOUTS;
use model::counting::{constant, set_of};
use model::phrases::count;
use model::pulses::Pulses;

use super::framing::{Found, Wire};
use super::sample::Sample;
use super::traffic::{Form, Traffic};

/// A check of one byte at the end of a frame.
#[derive(Clone, Copy)]
struct TailCheck {
    is_sum: bool,
    /// The first byte that it covers.
    from: usize,
}

/// The checks that documents give for this wire. So few are tried that a single frame says something.
const CHECKS: [TailCheck; 3] =
    [TailCheck { is_sum: true, from: 0 }, TailCheck { is_sum: false, from: 0 }, TailCheck { is_sum: false, from: 1 }];
/// A sum is tried in both bit orders. An XOR holds in both or in neither.
const TRIES: f64 = 4.0;

impl TailCheck {
    fn holds(self, frame: &[u8]) -> bool {
        let Some((&last, covered)) = frame.split_last().filter(|_| frame.len() >= 3) else { return false };
        let add = |check: u8, byte: &u8| if self.is_sum { check.wrapping_add(*byte) } else { check ^ byte };
        // A run of one value passes most sums and XORs.
        frame.iter().any(|&byte| byte != last) && covered[self.from..].iter().fold(0, add) == last
    }

    /// The check that holds in at least two of three frames, and in how many.
    fn find(bytes: &[u8], places: &[Range<usize>]) -> Option<(Self, usize)> {
        let held = |check: Self| places.iter().filter(|&place| check.holds(&bytes[place.clone()])).count();
        let best = CHECKS.into_iter().rev().map(|check| (check, held(check))).max_by_key(|(_, held)| *held);
        best.filter(|(_, held)| *held > 0 && held * 3 >= places.len() * 2)
    }
}

/// Each frame came as a chunk of its own.
fn places(wire: &Wire) -> Vec<Range<usize>> {
    let bounds = Vec::from_iter(wire.breaks.iter().copied());
    bounds.windows(2).map(|pair| pair[0]..pair[1]).collect()
}

/// The timings of a pulse-coded sample. It came with the lowest bit first, and is turned round if a check says so.
pub fn settle_bit_order(sample: &mut Sample) -> Option<Pulses> {
    let (pulses, wire) = (sample.pulses?, sample.wire());
    let reversed: Vec<_> = wire.bytes.iter().map(|byte| byte.reverse_bits()).collect();
    let held = |bytes: &[u8]| TailCheck::find(bytes, &places(&wire)).map(|(_, held)| held);
    // Every known variant with an XOR sends the highest bit first.
    let is_xor = TailCheck::find(&reversed, &places(&wire)).is_some_and(|(check, _)| !check.is_sum);
    let is_msb_first = held(&reversed) > held(&wire.bytes) || (is_xor && held(&reversed) == held(&wire.bytes));
    if is_msb_first {
        sample.reverse_bits();
    }
    Some(Pulses { is_msb_first, ..pulses })
}

/// One layout for each length, for a capture with too few different frames for the general search.
pub(super) fn traffic(sample: &Sample, wire: &Wire) -> Option<Traffic> {
    let places = sample.pulses.map(|_| places(wire))?;
    let (check, _) = TailCheck::find(&wire.bytes, &places)?;
    let mut by_length = BTreeMap::<_, Vec<_>>::new();
    for place in places.into_iter().filter(|place| check.holds(&wire.bytes[place.clone()])) {
        by_length.entry(place.len()).or_default().push(place);
    }
    let (mut text, mut forms, mut found) = (String::from("\n[frame]\n"), Vec::new(), Vec::new());
    let kind = if check.is_sum { "sum8" } else { "xor8" };
    for (layout, (length, places)) in by_length.into_iter().take(LAYOUTS).enumerate() {
        let mark = constant(places.iter().map(|place| wire.bytes[place.start]));
        let first = match mark {
            Some(mark) => format!("{{ bytes = \"{mark:02X}\" }}, "),
            None => "{ name = \"first\", type = \"u8\" }, ".into(),
        };
        let (name, over) = (format!("of-{length}-bytes"), if check.from == 0 { "" } else { ", over = \"data..\"" });
        text += &format!(
            "{name} = [{first}{{ name = \"data\", size = {} }}, {{ check = \"{kind}\"{over} }}]\n",
            length - 2
        );
        forms.push(Form { name, head: 1, tail: 1, ..Form::default() });
        found.extend(places.into_iter().map(|place| Found { layout, bytes: wire.bytes[place.clone()].into(), place }));
    }
    let frames = sample.frames(wire, found);
    let different = set_of(frames.iter().map(|frame| &*frame.bytes)).len();
    let chance = match different {
        1 => format!(". Chance would give that once in {}, so capture for longer to confirm it", 256.0 / TRIES),
        _ => String::new(),
    };
    let summary = vec![
        "The syncs show where each frame starts".into(),
        format!("The check is {kind}, which holds in {}{chance}", count(different as u64, "different frame")),
    ];
    Some(Traffic { text, summary, is_checked: true, forms, channels: sample.channels.clone(), frames })
}

/// The `link` of a description.
pub(super) fn link(pulses: Pulses) -> String {
    format!(
        "# The timings are measured. Only a sum or a CRC shows the bit order; an XOR holds in both.\nlink = {{ {} }}\n",
        pulses.keys()
    )
}
