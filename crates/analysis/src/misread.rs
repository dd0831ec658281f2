//! Recognises frames that a UART has read at the wrong rate or polarity.
//!
//! Typical frames are sent to a receiver that is set wrongly in each way in turn, which gives the odds of each
//! byte at each place in a garbled frame. A setting is likely only if it explains the bytes far better than
//! ordinary binary data would.

use capture::logic::uart;
use model::counting::Order;
use model::habits::Parity;
use model::protocol::Protocol;

const USUAL_BAUDS: [u32; 9] = [1200, 2400, 4800, 9600, 14_400, 19_200, 38_400, 57_600, 115_200];
const TRAINING_FRAMES: usize = 240;
const BYTES_JUDGED: usize = 240;
const SENDER_BIT_SAMPLES: f64 = 1000.0;
/// What a setting must gain over ordinary data, in bits: for each byte, and over the different pairs of bytes,
/// since a frame that repeats is no new evidence.
const MIN_GAIN_PER_BYTE: f32 = 1.0;
const MIN_GAIN: f32 = 12.0;
/// The cost in bits of a byte that belongs to no frame.
const STRAY_COST: f32 = 3.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Misread {
    Inverted,
    /// The sender's rate.
    Baud(u32),
}

/// The wrong setting that best explains `bytes`, read at the protocol's rate, and whether it is likely or only possible.
pub fn explain(bytes: &[u8], protocol: &dyn Protocol) -> Option<(Misread, bool)> {
    let baud = protocol.pace().baud;
    let bytes = &bytes[..bytes.len().min(BYTES_JUDGED)];
    let mut pairs: Vec<_> = bytes.windows(2).collect();
    pairs.order_by(Ord::cmp);
    pairs.dedup();
    let rates = USUAL_BAUDS.into_iter().filter(|&rate| rate != baud && rate <= 12 * baud && baud <= 12 * rate);
    let settings = rates.map(Misread::Baud).chain([Misread::Inverted]);
    let gains = settings
        .filter_map(|setting| Some((setting, Model::train(setting, protocol)?.gain(bytes) / bytes.len() as f32)));
    let (setting, gain) = gains.max_by(|a, b| a.1.total_cmp(&b.1))?;
    (gain > 0.0).then_some((setting, gain >= MIN_GAIN_PER_BYTE && gain * pairs.len() as f32 >= MIN_GAIN))
}

/// The odds of a byte in some other binary protocol.
fn ordinary_odds(byte: u8) -> f32 {
    match byte {
        0x00 => 0.25,
        0xFF => 0.05,
        _ => 0.7 / 254.0,
    }
}

#[derive(Clone)]
struct Place {
    counts: [u16; 256],
    total: u16,
    different: u16,
    /// How many garbled frames end here.
    endings: u16,
}

impl Place {
    /// The more kinds of byte were seen here, the likelier one that was not.
    fn gain(&self, byte: u8) -> f32 {
        let unseen = (f32::from(self.different) / f32::from(self.total + self.different)).max(0.02);
        let seen = f32::from(self.counts[usize::from(byte)]) / f32::from(self.total);
        (((1.0 - unseen) * seen + unseen / 256.0) / ordinary_odds(byte)).log2()
    }
}

struct Model(Vec<Place>);

impl Model {
    fn train(setting: Misread, protocol: &dyn Protocol) -> Option<Self> {
        let (mut places, mut edges, mut random) = (Vec::new(), Vec::new(), fastrand::Rng::with_seed(0));
        let (idle_level, ratio) = match setting {
            Misread::Inverted => (false, 1.0),
            Misread::Baud(rate) => (true, f64::from(rate) / f64::from(protocol.pace().baud)),
        };
        for _ in 0..TRAINING_FRAMES {
            edges.clear();
            uart::transmit(&protocol.typical_frame(&mut random)?, 0, SENDER_BIT_SAMPLES, &mut edges);
            let clock_error = 0.985 + 0.03 * random.f64();
            let garbled = uart::receive(Parity::None, idle_level, &edges, SENDER_BIT_SAMPLES * ratio * clock_error);
            let empty = Place { counts: [0; 256], total: 0, different: 0, endings: 0 };
            places.resize(places.len().max(garbled.len()), empty);
            for (index, (place, character)) in places.iter_mut().zip(&garbled).enumerate() {
                let count = &mut place.counts[usize::from(character.byte)];
                place.different += u16::from(*count == 0);
                place.endings += u16::from(index + 1 == garbled.len());
                place.total += 1;
                *count += 1;
            }
        }
        Some(Self(places))
    }

    /// The bits saved by the best way to cut `bytes` into garbled frames and strays.
    fn gain(&self, bytes: &[u8]) -> f32 {
        let mut best = vec![f32::MIN; bytes.len() + 1];
        best[0] = 0.0;
        for start in 0..bytes.len() {
            let mut gain = best[start];
            best[start + 1] = best[start + 1].max(gain - STRAY_COST);
            for (end, (place, &byte)) in (start + 1..).zip(self.0.iter().zip(&bytes[start..])) {
                gain += place.gain(byte);
                if place.endings > 0 || end == bytes.len() {
                    let odds_of_length = f32::from(place.endings.max(1)) / TRAINING_FRAMES as f32;
                    best[end] = best[end].max(gain + odds_of_length.log2());
                }
            }
        }
        best[bytes.len()]
    }
}
