//! The kinds of bug that simulated firmware can have.

use model::tamper::Target;

use crate::meaning::Topic;

/// Firmware with one bug.
#[derive(Clone, Debug)]
pub struct Mutant {
    /// What the bug is in, a colon, and its kind: `maker:only-byte-1`.
    pub name: String,
    pub mutation: Mutation,
}

#[derive(Clone, Debug)]
pub enum Mutation {
    /// In comparing any number of this topic.
    Number(Topic, Comparison),
    /// In comparing the fields with these ids, which hold an identity, a proof or a chemistry.
    Code(Vec<usize>, Comparison),
    /// In the check with this id, or in every check.
    Check(Option<usize>, Comparison),
    /// The check with this id may be left out.
    MissingCheck(usize),
    /// The device goes on without these messages, which are all that carry some claim.
    OptionalStep(Vec<Target>, Skip),
    /// The device takes a frame of its own for the peer's that has the same fields.
    TakesOwnFrames,
}

/// What a flawed comparison takes, besides all that a sound one does. Bytes count from the most significant.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Dropped,
    OnlyByte(usize),
    SkipsByte(usize),
    TakesHigher,
    TakesLower,
    TakesZero,
    TakesOnes,
    /// The difference from the device's own value is kept in eight bits.
    WrapsDifference,
    /// Both values are kept in eight bits.
    WrapsValues,
    /// A number of so many bits is read as signed.
    Signed(u32),
}

/// When a device stops waiting for a step.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Skip {
    AfterWait,
    /// When a later message comes, as firmware does that notes only the wrong ones.
    OnLaterMessage,
}

impl Comparison {
    pub(crate) fn name(self) -> String {
        match self {
            Self::Dropped => "dropped".into(),
            Self::OnlyByte(at) => format!("only-byte-{at}"),
            Self::SkipsByte(at) => format!("skips-byte-{at}"),
            Self::TakesHigher => "takes-higher".into(),
            Self::TakesLower => "takes-lower".into(),
            Self::TakesZero => "takes-zero".into(),
            Self::TakesOnes => "takes-ones".into(),
            Self::WrapsDifference => "wraps-difference".into(),
            Self::WrapsValues => "wraps-values".into(),
            Self::Signed(_) => "signed".into(),
        }
    }

    /// Each comparison of one byte out of several.
    pub(crate) fn single_bytes(size: usize) -> impl Iterator<Item = Self> {
        (0..size).filter(move |_| size > 1).map(Self::OnlyByte)
    }

    pub(crate) fn takes(self, heard: &[u8], right: &[u8]) -> bool {
        let is_right = |at| heard.get(at) == right.get(at);
        match self {
            Self::OnlyByte(only) => is_right(only),
            Self::SkipsByte(skipped) => (0..right.len()).all(|at| at == skipped || is_right(at)),
            Self::TakesHigher => heard > right,
            Self::TakesLower => heard < right,
            Self::TakesZero => heard.iter().all(|&byte| byte == 0),
            Self::TakesOnes => heard.iter().all(|&byte| byte == 0xFF),
            other => other == Self::Dropped,
        }
    }
}

impl Mutant {
    pub fn new(subject: &str, kind: &str, mutation: Mutation) -> Self {
        Self { name: format!("{subject}:{kind}"), mutation }
    }

    /// The mutants of a check of `size` bytes.
    pub fn of_check(name: &str, id: usize, size: usize, can_be_missing: bool) -> Vec<Self> {
        let kinds = [Comparison::Dropped, Comparison::TakesZero, Comparison::TakesOnes];
        let kinds = kinds.into_iter().chain(Comparison::single_bytes(size));
        let missing = can_be_missing.then(|| Self::new(name, "missing", Mutation::MissingCheck(id)));
        kinds.map(|kind| Self::new(name, &kind.name(), Mutation::Check(Some(id), kind))).chain(missing).collect()
    }
}
