//! Checks that no list holds: any CRC, and sums with a constant. They are solved from pieces that may be frames.
//!
//! A wrong cut only gives a check that then finds no frames, so many cuts are tried.

use describe::crc::{Crc, Parameters};
use model::counting::{Order, commonest, once_each, ranked};

use super::check::{Checksum, Rule, halve, mirror};
use super::cuts::Cut;
use super::view::View;
use crate::learn::bits::Bits;

const PIECES: usize = 32;
const LONGEST_PIECE: usize = 320;
const DIFFERENCES: usize = 12;
/// Of each width.
const KEPT: usize = 5;
/// The most bytes at the front of a piece that its check may leave out.
const SKIPPED: usize = 4;

pub fn checks(view: &View, cuts: &[Cut]) -> Vec<Checksum> {
    let mut found: Vec<_> = cuts.iter().flat_map(|cut| solve(&pieces(view, cut))).collect();
    let worth = |(check, fit): &(Checksum, f32)| 8.0 * fit - check.rarity / 8.0;
    found.order_by(|one, other| worth(other).total_cmp(&worth(one)));
    let mut checks: Vec<Checksum> = Vec::new();
    for (check, _) in found {
        if checks.iter().filter(|kept| kept.size == check.size).count() < KEPT && !checks.contains(&check) {
            checks.push(check);
        }
    }
    checks
}

/// Different pieces, in order, less the constant bytes at their ends. The commonest lengths are the likeliest.
fn pieces<'a>(view: &'a View, cut: &Cut) -> Vec<&'a [u8]> {
    let all = cut.pieces.iter().map(|piece| &view.bytes[piece.clone()]);
    let all = once_each(all.filter(|piece| (3..=LONGEST_PIECE).contains(&piece.len())));
    let lengths = ranked(all.iter().map(|piece| piece.len()));
    let of_length =
        |&(length, _): &(usize, usize)| all.iter().filter(move |piece| piece.len() == length).take(PIECES / 2);
    let mut pieces: Vec<&[u8]> = lengths.iter().flat_map(of_length).take(PIECES).copied().collect();
    while commonest(pieces.iter().filter_map(|piece| piece.last()))
        .is_some_and(|(_, count)| count * 3 > pieces.len() * 2)
    {
        pieces = pieces.iter().filter(|piece| piece.len() > 3).map(|piece| &piece[..piece.len() - 1]).collect();
    }
    pieces.order_by_key(|piece| (piece.len(), *piece));
    pieces
}

/// Each check with how well it fits: the share of the pieces, a little less where they are few.
fn solve(pieces: &[&[u8]]) -> Vec<(Checksum, f32)> {
    let mut found = Vec::new();
    for (size, is_little) in [(1, false), (2, false), (2, true), (4, false), (4, true)] {
        for gap in 0..=2 {
            let split = |piece: &&'_ [u8]| {
                let end = piece.len().checked_sub(size + gap).filter(|&end| end > 0)?;
                Some((piece[..end].to_vec(), Bits::whole(end + gap, size, is_little).get(piece)?))
            };
            let checked: Vec<_> = pieces.iter().filter_map(split).collect();
            let mut rules = if size <= 2 { sums(&checked, size) } else { Vec::new() };
            for is_mirrored in [false, true] {
                let width = 8 * size as u8;
                let crc =
                    |poly| Parameters { width, poly, init: 0, refin: is_mirrored, refout: is_mirrored, xorout: 0 };
                let poly =
                    polynomial(&checked, width, is_mirrored).filter(|&poly| poly != 1 || size == 1 && !is_mirrored);
                rules.extend(poly.into_iter().flat_map(|poly| crcs(&checked, crc(poly))));
            }
            let check =
                |rule, rarity: f32| Checksum { gap, ..Checksum::new(rule, size, is_little, rarity + 2.0 * gap as f32) };
            rules.retain(|(_, _, votes)| *votes >= 4 && votes * 3 >= checked.len());
            found.extend(
                rules
                    .into_iter()
                    .map(|(rule, rarity, votes)| (check(rule, rarity), votes as f32 / (checked.len() + 2) as f32)),
            );
        }
    }
    found
}

/// The bytes before a check, and the check.
type Checked = (Vec<u8>, u64);

/// The commonest result of `residue`, for each number of bytes that may be left out.
fn residues(checked: &[Checked], residue: impl Fn(&[u8], u64) -> u64) -> Vec<(u64, usize)> {
    let all = |skip| {
        checked
            .iter()
            .filter(|(bytes, _)| bytes.len() > skip)
            .map(|(bytes, check)| residue(&bytes[skip..], *check))
            .collect::<Vec<_>>()
    };
    (0..=SKIPPED).filter_map(|skip| commonest(all(skip))).collect()
}

fn sums(checked: &[Checked], size: usize) -> Vec<(Rule, f32, usize)> {
    let best = |negate: bool| {
        let plus = |bytes: &[u8], check: u64| {
            let sum = bytes.iter().map(|&byte| u64::from(byte)).sum();
            if negate { check.wrapping_neg() } else { check }.wrapping_sub(sum) & Bits::whole(0, size, false).mask()
        };
        // The constant can stand in for any bytes that never change, but another pack may have others there.
        let (plus, votes) = residues(checked, plus).into_iter().rev().max_by_key(|(_, votes)| *votes)?;
        Some((Rule::Sum { plus, negate }, 6.0 + 8.0 * size as f32, votes))
    };
    [false, true].into_iter().filter_map(best).collect()
}

/// With frames of one length, any first value fits with some last mask. So one of the two is taken to be plain.
fn crcs(checked: &[Checked], bare: Parameters) -> Vec<(Rule, f32, usize)> {
    let (ones, mut found) = (u64::MAX >> (64 - bare.width), Vec::new());
    for plain in [0, ones] {
        let (from_zero, from_plain) = (Crc::new(bare), Crc::new(Parameters { init: plain, ..bare }));
        let init = |bytes: &[u8], check: u64| {
            let left = check ^ plain ^ from_zero.of(bytes);
            let left = if bare.refout { mirror(left, bare.width) } else { left };
            (0..8 * bytes.len()).fold(left, |value, _| halve(value, &bare))
        };
        let inits = residues(checked, init).into_iter();
        found.extend(inits.map(|(init, votes)| (Parameters { init, xorout: plain, ..bare }, votes)));
        let masks = residues(checked, |bytes, check| check ^ from_plain.of(bytes)).into_iter();
        found.extend(masks.map(|(xorout, votes)| (Parameters { init: plain, xorout, ..bare }, votes)));
    }
    let odd = |crc: &Parameters| [crc.init, crc.xorout].iter().filter(|&&value| value != 0 && value != ones).count();
    found.order_by_key(|(crc, votes)| (std::cmp::Reverse(*votes), odd(crc), crc.xorout != 0));
    let rarity = |crc: &Parameters| 6.0 + f32::from(crc.width) * (usize::from(crc.poly != 1) + odd(crc)) as f32;
    found.into_iter().take(1).map(|(crc, votes)| (Rule::Crc(crc), rarity(&crc), votes)).collect()
}

/// The difference of two frames of one length is a multiple of the polynomial, whatever the first value and last mask.
fn polynomial(checked: &[Checked], width: u8, is_mirrored: bool) -> Option<u64> {
    let difference = |pair: &[Checked]| {
        let check = pair[0].1 ^ pair[1].1;
        let check = if is_mirrored { mirror(check, width) } else { check };
        let body = pair[0].0.iter().zip(&pair[1].0).map(|(one, other)| one ^ other);
        let body = body.map(|byte| if is_mirrored { byte.reverse_bits() } else { byte });
        let bytes: Vec<_> = check.to_le_bytes().into_iter().take(usize::from(width / 8)).chain(body.rev()).collect();
        odd_part(bytes.chunks(8).map(|word| word.iter().rfold(0, |all, &byte| all << 8 | u64::from(byte))).collect())
    };
    let pairs = checked.windows(2).filter(|pair| pair[0].0.len() == pair[1].0.len());
    let differences: Vec<_> = pairs.map(difference).filter(|words| !words.is_empty()).take(DIFFERENCES).collect();
    let from = |at: usize| {
        let mut divisor = differences[at].clone();
        differences[at + 1..].iter().take(4).find_map(|next| {
            divisor = common_divisor(std::mem::take(&mut divisor), next.clone());
            (divisor.len() == 1 && divisor[0] >> width == 1).then(|| divisor[0] ^ 1 << width)
        })
    };
    commonest((0..differences.len()).filter_map(from)).filter(|(_, votes)| *votes >= 2).map(|(poly, _)| poly)
}

/// A polynomial, lowest word first, without its factors of x.
fn odd_part(mut words: Vec<u64>) -> Vec<u64> {
    words.drain(..words.iter().take_while(|&&word| word == 0).count());
    if let Some(shift @ 1..) = words.first().map(|word| word.trailing_zeros()) {
        for at in 0..words.len() {
            words[at] = words[at] >> shift | words.get(at + 1).map_or(0, |next| next << (64 - shift));
        }
    }
    while words.pop_if(|word| *word == 0).is_some() {}
    words
}

fn common_divisor(mut one: Vec<u64>, mut other: Vec<u64>) -> Vec<u64> {
    while !one.is_empty() && !other.is_empty() {
        if (one.len(), one.last()) < (other.len(), other.last()) {
            std::mem::swap(&mut one, &mut other);
        }
        one.iter_mut().zip(&other).for_each(|(word, theirs)| *word ^= theirs);
        one = odd_part(one);
    }
    if one.is_empty() { other } else { one }
}
