//! The code points of Appendix A. They are newtypes, not enums, because vendors add their own.

use core::fmt;

macro_rules! code {
    (
        $(#[$doc:meta])* $name:ident($repr:ty), $unknown:literal,
        $($constant:ident = $code:literal $text:literal),+
    ) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name($repr);

        impl $name {
            $(
                #[doc = concat!("`", $text, "`, code ", stringify!($code), ".")]
                pub const $constant: Self = Self($code);
            )+

            /// Every code that Appendix A assigns.
            pub const STANDARD: &'static [Self] = &[$(Self::$constant),+];

            /// The code on the wire.
            #[inline]
            pub const fn code(self) -> $repr {
                self.0
            }

            /// Our name for the code, if Appendix A assigns it.
            #[inline]
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($text),)+
                    _ => None,
                }
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self.name() {
                    Some(name) => f.write_str(name),
                    None => write!(f, $unknown, self.0),
                }
            }
        }
    };
}

code!(
    /// The cell chemistry in a basic frame.
    Chemistry(u8), "0x{:02x}",
    NICD = 0x00 "nicd", NIMH = 0x01 "nimh", LEAD_ACID = 0x02 "lead-acid",
    NMC = 0x03 "nmc", LFP = 0x04 "lfp", LMO = 0x05 "lmo"
);

code!(
    /// What an extended frame does.
    Opcode(u16), "0x{:04x}",
    NULL = 0x0000 "null", QUERY = 0x0001 "query", RESPONSE = 0x0002 "response",
    SET = 0x0003 "set", DONE = 0x0004 "done", TEST = 0xFFFF "test"
);

code!(
    /// What an extended frame is about.
    Flag(u16), "0x{:04x}",
    NULL = 0x0000 "null",
    MIN_VOLTAGE = 0x0001 "min-voltage", MAX_VOLTAGE = 0x0002 "max-voltage",
    MIN_CURRENT = 0x0003 "min-current", MAX_CURRENT = 0x0004 "max-current",
    MIN_TEMPERATURE = 0x0005 "min-temperature", MAX_TEMPERATURE = 0x0006 "max-temperature",
    TEST = 0xFFFF "test"
);

impl Chemistry {
    /// Any code but `0xFF`, which marks an extended frame.
    #[inline]
    pub const fn from_code(code: u8) -> Option<Self> {
        if code == 0xFF { None } else { Some(Self(code)) }
    }
}

impl Opcode {
    /// Any code, assigned or not.
    #[inline]
    pub const fn from_code(code: u16) -> Self {
        Self(code)
    }
}

impl Flag {
    /// The six limits, in the order of their codes.
    pub const LIMITS: [Self; 6] = [
        Self::MIN_VOLTAGE,
        Self::MAX_VOLTAGE,
        Self::MIN_CURRENT,
        Self::MAX_CURRENT,
        Self::MIN_TEMPERATURE,
        Self::MAX_TEMPERATURE,
    ];

    /// Any code, assigned or not.
    #[inline]
    pub const fn from_code(code: u16) -> Self {
        Self(code)
    }
}

/// One bit for each chemistry code.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct ChemistrySet([u8; 32]);

impl ChemistrySet {
    pub const EMPTY: Self = Self([0; 32]);

    pub fn insert(&mut self, chemistry: Chemistry) {
        if let Some(bits) = self.0.get_mut(usize::from(chemistry.0 / 8)) {
            *bits |= 1 << (chemistry.0 % 8);
        }
    }

    #[inline]
    pub fn contains(&self, chemistry: Chemistry) -> bool {
        let bits = self.0.get(usize::from(chemistry.0 / 8));
        bits.is_some_and(|bits| bits & (1 << (chemistry.0 % 8)) != 0)
    }
}
