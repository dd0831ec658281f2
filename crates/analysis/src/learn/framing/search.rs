//! Proposes accounts, the likeliest first: checks and their places, marks alone, and escapes.

use std::collections::HashSet;
use std::ops::Range;

use model::counting::{Order, commonest, once_each, set_of};

use super::account::{Account, Found, is_whole, left_over};
use super::check::{Checksum, Probe, Rule, Window};
use super::cuts::{self, Cut};
use super::layout::Placement;
use super::measure::{FLAGS, USUAL_ENDS};
use super::view::{Coding, View, Wire};
use super::{tiling, unusual};
use crate::learn::bits::log2;

/// The most bytes between a check and the range of the next.
const SPACING: usize = 10;
/// The rarity, in bits, up to which a check is among the first to be tried.
const COMMON: f32 = 7.0;
/// So many proposals from windows, and as many from cuts, are worked out in full in each round.
const FINALISTS: usize = 4;
const ESCAPES_TRIED: usize = 6;

/// The cheapest of the accounts that are convincing. Without a check, a cheaper way to cut the same number of frames
/// tells against it, however little else speaks for that way.
pub fn best(accounts: &[Account]) -> Option<&Account> {
    let best = cheapest(accounts.iter().filter(|account| account.is_convincing()))?;
    let beats_it = |other: &Account| {
        other.bits() < best.bits()
            && other.share >= 0.9 * best.share
            && other.frames.len() * 10 >= best.frames.len() * 9
    };
    (best.placement.is_checked() || !accounts.iter().any(beats_it)).then_some(best)
}

fn cheapest<'a>(accounts: impl Iterator<Item = &'a Account>) -> Option<&'a Account> {
    accounts.min_by(|one, other| one.bits().total_cmp(&other.bits()))
}

/// The rarer checks are tried only until one explains enough, in fewer bits than `to_beat`.
pub fn checked(view: &View, to_beat: f32) -> Vec<Account> {
    let mut usual = Checksum::usual();
    if matches!(view.coding, Coding::Hex { .. }) {
        usual.extend(Checksum::usual().into_iter().map(|check| Checksum { is_on_wire: true, ..check }));
    }
    // An XOR holds in either order of the bits.
    usual.retain(|check| view.coding != Coding::Reversed || !matches!(check.rule, Rule::Crc(crc) if crc.poly == 1));
    let (common, rare): (Vec<_>, Vec<_>) = usual.into_iter().partition(|check| check.rarity <= COMMON);
    let (wide, narrow): (Vec<_>, Vec<_>) = common.into_iter().partition(|check| check.size > 1);
    let cuts = cuts::all(view);
    let mut accounts = finalists(view, &wide, &cuts);
    // Chance gives narrow checks a great many windows, and bytes with no structure are not worth that time.
    if view.looks_random() {
        return accounts;
    }
    accounts.extend(finalists(view, &narrow, &cuts));
    let is_settled = |accounts: &[Account]| {
        let enough = |best: &Account| {
            best.bits() < to_beat && best.share >= if best.placement.check.size > 1 { 0.6 } else { 0.85 }
        };
        view.coding == Coding::Reversed || best(accounts).is_some_and(enough)
    };
    if !is_settled(&accounts) {
        accounts.extend(finalists(view, &rare, &cuts));
    }
    if !is_settled(&accounts) {
        accounts.extend(finalists(view, &unusual::checks(view, &cuts), &cuts));
    }
    // The bytes between two checks' ranges may close one frame, open the next, or belong to neither.
    for _ in 0..SPACING {
        let Some(best) = best(&accounts) else { break };
        let (probe, bits) = (Probe::new(view, best.placement.check), best.bits());
        let moves =
            [(1, 1), (-1, -1), (0, 1), (-1, 0)].into_iter().filter_map(|(start, end)| best.moved(&probe, start, end));
        let moved: Vec<_> = moves.collect();
        let is_better = moved.iter().any(|other| other.bits() < bits && other.is_convincing());
        accounts.extend(moved);
        if !is_better {
            break;
        }
    }
    accounts
}

/// A check finds frames in two ways: its windows follow each other, or it holds in the pieces of a cut.
fn finalists(view: &View, checks: &[Checksum], cuts: &[Cut]) -> Vec<Account> {
    let (mut spaced, mut placed) = (Vec::new(), Vec::new());
    for &check in checks {
        let probe = Probe::new(view, check);
        let (windows, gains) = (probe.windows(), tiling::gains(&probe));
        for spacing in 0..=SPACING {
            let tiles: Vec<_> = tiling::tile(windows, &gains, spacing, 0).into_iter().map(|at| windows[at]).collect();
            spaced.push((promise(&probe, &tiles, spacing), check, spacing));
        }
        for cut in cuts {
            placed.extend(cut.placements(&probe).into_iter().map(|(promise, placement)| (promise, placement, cut)));
        }
    }
    spaced.order_by(|one, other| other.0.total_cmp(&one.0));
    placed.order_by(|one, other| other.0.total_cmp(&one.0));
    placed.dedup_by_key(|(_, placement, _)| *placement);
    let mut accounts = Vec::new();
    for &(_, check, spacing) in spaced.iter().take(FINALISTS).filter(|(promise, ..)| *promise > 0.0) {
        // The bytes between two windows may close one frame or open the next.
        let probe = Probe::new(view, check);
        let gains = tiling::gains(&probe);
        let split = |opening| {
            Account::tiled(&probe, &gains, Placement { check, opening, closing: spacing - opening, padding: None })
        };
        let mut splits: Vec<_> = (0..=spacing).map(split).collect();
        splits.order_by(|one, other| one.bits().total_cmp(&other.bits()));
        accounts.extend(
            splits
                .iter()
                .filter(|account| account.cost.check > 0.0)
                .take(2)
                .map(|account| account.regrown(&probe, 0.0).pruned(&probe)),
        );
    }
    for (_, placement, cut) in placed.iter().take(FINALISTS).filter(|(promise, ..)| *promise > 0.0) {
        let probe = Probe::new(view, placement.check);
        accounts.push(
            Account::of(view, *placement, &cut.frames(&probe, placement), 0.0).regrown(&probe, 0.0).pruned(&probe),
        );
    }
    accounts
}

/// A quick estimate of what an account of these tiles would save. Each value of the check counts once, and one that
/// follows no other frame could have started anywhere.
fn promise(probe: &Probe, tiles: &[Window], spacing: usize) -> f32 {
    let (Probe { view, check, .. }, mut values) = (probe, HashSet::from([0]));
    let new = (0..tiles.len()).filter(|&at| view.is_new[tiles[at].end - 1] && values.insert(tiles[at].value));
    let bits = |at: usize| {
        let stray = if at == 0 { 0 } else { tiles[at].start.saturating_sub(tiles[at - 1].end + spacing) };
        let freedom = if stray == 0 { 0.0 } else { (log2(stray) + 2.0).min(7.0) };
        check.strength(tiles[at].value).max(if check.size > 1 { 9.0 } else { 0.0 }) - freedom
    };
    let sizes: f32 = set_of(tiles.iter().map(|tile| tile.end - tile.start)).into_iter().map(log2).sum();
    let share =
        tiles.iter().map(|tile| tile.end - tile.start + spacing).sum::<usize>() as f32 / view.bytes.len() as f32;
    (new.map(bits).sum::<f32>() - sizes - check.rarity - spacing as f32) * share.min(1.0)
}

/// The accounts that have marks and sizes, and no check.
pub fn unchecked(view: &View) -> Vec<Account> {
    let probe = Probe::new(view, Checksum::NONE);
    let bare = |padding| Placement { check: Checksum::NONE, opening: 0, closing: 0, padding };
    let account = |mut places: Vec<Range<usize>>, padding| {
        let is_end = |at: &usize| {
            if view.coding == Coding::Plain { USUAL_ENDS.contains(&view.bytes[*at]) } else { view.is_bare[*at] }
        };
        let ends = places.iter().map(|place| (place.start + 2..place.end).rev().take(2).take_while(is_end).count());
        let closing =
            commonest(ends).filter(|(_, count)| count * 4 >= places.len() * 3).map_or(0, |(closing, _)| closing);
        let placement = Placement { closing, ..bare(padding) };
        places.retain(|place| is_whole(view, &placement, place));
        let first = Some(Account::of(view, placement, &places, 0.0)).filter(|first| first.share >= 0.4)?;
        Some(first.regrown(&probe, 0.0)).filter(|account| account.share >= 0.7 && !account.is_glued())
    };
    let mut accounts = Vec::new();
    for cut in cuts::all(view) {
        accounts
            .extend(cut.paddings.iter().filter_map(|&padding| account(cut.frames(&probe, &bare(padding)), padding)));
    }
    // A cut may be at a constant beside the mark.
    let likeliest =
        [cheapest(accounts.iter()), cheapest(accounts.iter().filter(|account| account.has_telling_length()))];
    let shifts = likeliest.into_iter().flatten().filter(|account| account.placement.padding.is_none());
    let shifted = shifts.flat_map(|it| [-3, -2, -1, 1, 2, 3].map(|by| account(it.moved_places(view, by, by), None)));
    accounts.extend(shifted.flatten().collect::<Vec<_>>());
    accounts
}

/// Most frames need no escape, so they are found without one. Gives the cheapest account, with an escape or not.
pub fn with_escapes(wire: &Wire, plain: Account) -> Account {
    let marks = plain.layouts.iter().flat_map(|layout| [layout.start_mark.first(), layout.end_mark.last()]);
    let marks = once_each(marks.flatten().copied());
    let is_whole = plain.share >= 1.0 && plain.layouts.len() == 1 && plain.has_telling_length();
    if plain.coding != Coding::Plain || plain.placement.padding.is_some() || !(1..=2).contains(&marks.len()) || is_whole
    {
        return plain;
    }
    let shows_mark = |found: &&Found| found.bytes[1..found.bytes.len() - 1].iter().any(|byte| marks.contains(byte));
    let may_hide_marks = plain.frames.iter().filter(shows_mark).count() * 4 <= plain.frames.len();
    let escapes = if may_hide_marks { wire.escapes(&marks) } else { Vec::new() };
    // A real escape is a usual one, or is in the frames that did not hold, or else it has at least spoilt many lengths.
    let rest = left_over(wire, &plain.frames);
    let with_use = |coding| {
        let uses = wire.uses(&coding);
        ((coding.price() < 8.0, rest.uses(&coding) * 100 / uses.max(1), uses), coding)
    };
    let mut escapes: Vec<_> = escapes.into_iter().map(with_use).collect();
    escapes.order_by_key(|(uses, _)| std::cmp::Reverse(*uses));
    // Two flags in a row are the end of one frame and the start of the next.
    let doubled = marks
        .iter()
        .filter(|mark| !FLAGS.contains(mark))
        .map(|&mark| Coding::Escaped(vec![(mark, [mark; 2])]))
        .filter(|coding| wire.uses(coding) > 0);
    let mut best = plain.clone();
    for coding in doubled.chain(escapes.into_iter().map(|(_, coding)| coding)).take(ESCAPES_TRIED) {
        let view = View::new(wire, coding);
        for is_on_wire in [false, true].into_iter().take(1 + usize::from(plain.placement.is_checked())) {
            let account = plain.regrown(&Probe::new(&view, Checksum { is_on_wire, ..plain.placement.check }), 0.0);
            if account.bits() < best.bits() && account.frames.iter().any(|found| found.place.len() > found.bytes.len())
            {
                best = account;
            }
        }
        if best.coding != Coding::Plain && best.share >= 0.995 {
            break;
        }
    }
    best
}
