//! Tries the protocols that we know on some bytes.

use std::collections::HashSet;
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use describe::{Described, builtin};
use model::phrases::count;
use model::profile::Profile;
use model::protocol::Protocol;
use model::stream::{Cut, Kind, Line};

/// So many different frames are no accident even under a weak check.
const ENOUGH_DIFFERENT: usize = 3;

static BUILT_IN: LazyLock<Vec<Arc<dyn Protocol>>> = LazyLock::new(|| {
    let described =
        builtin::descriptions().filter(|description| !description.medium.delimits_frames()).filter_map(|description| {
            Some(Arc::new(Described::new(Arc::new(description), &Profile::default()).ok()?) as Arc<dyn Protocol>)
        });
    [appendix_a::default_product().protocol()].into_iter().chain(described).collect()
});

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Fit {
    /// As `--protocol` takes it.
    pub protocol: String,
    bytes: usize,
    frames: u64,
    frame_bytes: usize,
    /// The frames that hold a known message, with nothing odd about it.
    understood: u64,
}

impl Fit {
    /// `None` unless the protocol explains the bytes better than chance would.
    pub fn of(protocol: &Arc<dyn Protocol>, bytes: &[u8]) -> Option<Self> {
        let name = protocol.description().map_or(protocol.name(), |description| &description.origin);
        let mut fit = Self { protocol: name.into(), bytes: bytes.len(), ..Self::default() };
        let (mut reader, mut different) = (protocol.clone().reader(), HashSet::new());
        reader.push(0, bytes);
        while let Some(Cut { offset, raw, kind }) = reader.next(0, Line::Ended, Duration::ZERO) {
            let raw = &bytes[offset as usize..][..raw.len()];
            let mut note = |kind: Kind| {
                // A run of one value passes most sums and XORs.
                if let Kind::Frame(meaning) = kind
                    && raw.iter().any(|&byte| byte != raw[0])
                {
                    fit.frames += 1;
                    fit.frame_bytes += raw.len();
                    fit.understood += u64::from(meaning.name().is_some() && meaning.warnings().is_empty());
                    different.insert(raw);
                }
                Ok(())
            };
            Cut { offset, raw, kind }.understand(&mut *reader, &mut note).ok()?;
        }
        // Another protocol may share a mark and a check with some of its frames, but then no message is known.
        let least_percent = match (different.len() >= ENOUGH_DIFFERENT, fit.understood > 0) {
            (true, true) => 50,
            (false, true) => 75,
            (true, false) => 90,
            (false, false) => return None,
        };
        (fit.frame_bytes * 100 >= fit.bytes * least_percent).then_some(fit)
    }

    /// What was found, in words.
    pub fn evidence(&self) -> String {
        let (frames, bytes) = (count(self.frames, "valid frame"), count(self.bytes as u64, "byte"));
        let (share, understood) = (self.frame_bytes * 100 / self.bytes, self.understood);
        format!("{frames} in {share} % of the first {bytes}, {understood} with a known message")
    }
}

/// The built-in protocol that explains the most, other than the one that was `tried`.
pub fn best_other(bytes: &[u8], tried: &dyn Protocol) -> Option<Fit> {
    let text = |protocol: &dyn Protocol| protocol.description().map(|description| description.text.clone());
    let others = BUILT_IN.iter().filter(|known| text(&***known) != text(tried));
    others.filter_map(|protocol| Fit::of(protocol, bytes)).max_by_key(|fit| (fit.frame_bytes, fit.understood))
}
