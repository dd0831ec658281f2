//! Finds the frames in a stream of bytes, knowing nothing of its protocol.
//!
//! `search` proposes rival accounts of the bytes, and `measure` says how many bits each takes to write them down. The
//! cheapest is taken, if it beats chance by far. Those that come close are named, with what would decide.

mod account;
pub mod check;
mod cuts;
mod grouping;
mod layout;
mod measure;
mod rivals;
mod search;
mod sizes;
mod text;
mod tiling;
mod unusual;
mod view;

pub use account::Found;
use account::{Account, left_over};
use check::Probe;
use describe::limits::LAYOUTS;
use layout::Layout;
use model::counting::{Order, once_each};
use search::with_escapes;
pub use view::Wire;
use view::{Coding, View};

/// A protocol may have so many different checks.
const MOST_CHECKS: usize = 3;

pub struct Framing {
    coding: Coding,
    layouts: Vec<Layout>,
    pub frames: Vec<Found>,
    /// What else would fit, and what would decide, in sentences without their full stops.
    pub rivals: Vec<String>,
    /// Its measure.
    bits: f32,
}

impl Framing {
    /// `None` if no account is convincing.
    pub fn find(wire: &Wire) -> Option<Self> {
        let part = wire.varied_part();
        let is_lower = part.bytes.iter().filter(|byte| byte.is_ascii_lowercase()).count() * 50 > part.bytes.len();
        let codings = part.is_hex_text().then_some(Coding::Hex { is_lower }).into_iter();
        let (mut checked, mut unchecked) = (Vec::new(), Vec::new());
        for coding in codings.chain([Coding::Plain, Coding::Reversed]) {
            let view = View::new(&part, coding);
            // Lines of text have marks too, but they are likelier a log that was read as bytes than a protocol.
            if matches!(view.coding, Coding::Hex { .. }) || view.coding == Coding::Plain && !part.is_text() {
                unchecked.extend(search::unchecked(&view));
            }
            let mut found = search::checked(&view, search::best(&unchecked).map_or(f32::MAX, Account::bits));
            if search::best(&found).is_none() {
                // So many frames may hold an escape that the others are not convincing.
                let likeliest = found.iter().max_by(|one, other| one.cost.check.total_cmp(&other.cost.check));
                found.extend(likeliest.filter(|it| it.cost.check > 0.0).map(|it| with_escapes(&part, it.clone())));
            }
            checked.extend(found);
            if search::best(&checked).is_some() {
                break;
            }
        }
        let finalists = [&checked, &unchecked]
            .map(|accounts| search::best(accounts).map(|best| (Self::completed(best, wire), best)));
        let (framing, best) =
            finalists.into_iter().flatten().min_by(|one, other| one.0.bits.total_cmp(&other.0.bits))?;
        let mut rivals = rivals::sentences(&part, best, checked.iter().chain(&unchecked));
        rivals.extend(rivals::unseen_escape(&framing.coding, &framing.frames));
        Some(Self { rivals, ..framing })
    }

    /// Takes an account of a part to the whole. What it leaves may hold an escape that is rare, or another check.
    fn completed(account: &Account, wire: &Wire) -> Self {
        let grown = |account: &Account, wire: &Wire| {
            let view = View::new(wire, account.coding.clone());
            let probe = Probe::new(&view, account.placement.check);
            account.regrown(&probe, 0.0).pruned(&probe)
        };
        let (mut account, is_checked) = (with_escapes(wire, grown(account, wire)), account.placement.is_checked());
        let coding = account.coding.clone();
        let mut framing = Self { coding, layouts: Vec::new(), frames: Vec::new(), rivals: Vec::new(), bits: 0.0 };
        framing.add(&account);
        for _ in 1..MOST_CHECKS {
            let rest = left_over(wire, &framing.frames);
            if !is_checked || rest.size() * 25 < wire.size() {
                break;
            }
            let others = search::checked(&View::new(&rest.varied_part(), framing.coding.clone()), f32::MAX);
            let Some(other) = search::best(&others) else { break };
            framing.bits -= account.cost.gaps;
            account = grown(other, &rest);
            framing.add(&account);
        }
        framing
    }

    fn add(&mut self, account: &Account) {
        for used in
            once_each(account.frames.iter().map(|found| found.layout)).into_iter().take(LAYOUTS - self.layouts.len())
        {
            let (own, layout) = (account.frames.iter().filter(|found| found.layout == used), self.layouts.len());
            self.frames.extend(own.map(|found| Found { layout, ..found.clone() }));
            self.layouts.push(account.layouts[used].clone());
        }
        self.frames.order_by_key(|found| found.place.start);
        self.bits += account.bits();
    }

    pub fn is_checked(&self) -> bool {
        self.layouts.iter().all(|layout| layout.placement.is_checked())
    }

    /// Whether a check or a length bears it out. Marks alone also repeat in bytes that were read at a wrong baud rate.
    pub fn is_firm(&self) -> bool {
        self.is_checked() || self.layouts.iter().all(|layout| layout.length().is_some())
    }
}
