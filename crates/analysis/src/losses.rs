//! Signs that a capture has lost bytes.

use model::phrases::count;

/// A frame that is cut at each end of a short capture is no reason to warn.
const LEAST_NOISE: u64 = 48;
/// With fewer bytes, any value may be missing by chance.
const LEAST_SAMPLE: usize = 100;
/// The line ends, which viewers drop, and XON and XOFF, which a port with flow control takes for itself.
const SUSPECTS: [&[u8]; 3] = [&[0x0D], &[0x0A], &[0x11, 0x13]];

/// Says so if over a fifth of the bytes are in no valid frame.
pub fn much_noise(bytes: u64, frame_bytes: u64) -> Option<String> {
    let noise = bytes.saturating_sub(frame_bytes);
    (noise >= LEAST_NOISE && 5 * noise > bytes).then(|| {
        format!(
            "{} % of {} are in no valid frame, so messages are missing; check the wiring and the program that captured them, or whether another protocol shares the line",
            noise * 100 / bytes,
            count(bytes, "byte")
        )
    })
}

/// Names a byte value that never occurs in binary data, although the values around it do.
pub fn missing_value(sample: &[u8]) -> Option<String> {
    let mut counts = [0_usize; 256];
    sample.iter().for_each(|&byte| counts[usize::from(byte)] += 1);
    let is_missed = |&value: &u8| {
        let at = usize::from(value);
        counts[at] == 0 && counts[at - 2..=at + 2].iter().sum::<usize>() >= 4
    };
    let absent = Vec::from_iter((0..=u8::MAX).filter(|&value| counts[usize::from(value)] == 0));
    // Where every other value is common, any one that is absent stands out.
    let stands_out = absent.len() == 1 && counts.iter().filter(|&&seen| seen < 4).count() <= 4;
    let suspects = SUSPECTS.into_iter().find(|values| values.iter().all(is_missed));
    let value = suspects.map(|values| values[0]).or(absent.first().copied().filter(|_| stands_out))?;
    (sample.len() >= LEAST_SAMPLE && super::pattern::text(sample).is_none()).then(|| {
        format!(
            "the byte {value:02X} never occurs in the first {}; some viewers and ports drop such a byte, so capture again as raw bytes, with flow control off",
            count(sample.len() as u64, "byte")
        )
    })
}
