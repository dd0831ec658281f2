//! Choices that users type and files store by name, such as a suite or a format.

pub struct Choice<T> {
    pub value: T,
    /// The name, and then any aliases.
    pub names: &'static [&'static str],
    /// One line of help, which may be empty.
    pub help: &'static str,
}

pub trait Named: Copy + PartialEq + 'static {
    const CHOICES: &'static [Choice<Self>];

    fn name(self) -> &'static str {
        Self::CHOICES.iter().find(|choice| choice.value == self).map_or("", |choice| choice.names[0])
    }

    /// Case does not matter.
    fn from_name(typed: &str) -> Option<Self> {
        let is_typed = |choice: &&Choice<Self>| choice.names.iter().any(|name| name.eq_ignore_ascii_case(typed));
        Self::CHOICES.iter().find(is_typed).map(|choice| choice.value)
    }
}

/// Declares a [`Named`] enum that is shown and stored by name. A variant is `Battery = "battery" | "pack"`, and its
/// comment is its help.
#[macro_export]
macro_rules! named {
    (pub enum $type:ident { $($(#[doc = $help:literal])? $variant:ident = $($name:literal)|+,)+ }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum $type { $($(#[doc = $help])? $variant,)+ }

        impl $type {
            pub const ALL: [Self; [$($type::$variant),+].len()] = [$(Self::$variant),+];
        }

        impl $crate::named::Named for $type {
            const CHOICES: &[$crate::named::Choice<Self>] = &[$(
                $crate::named::Choice { value: Self::$variant, names: &[$($name),+], help: concat!($($help)?) },
            )+];
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad($crate::named::Named::name(*self))
            }
        }

        impl serde::Serialize for $type {
            fn serialize<S: serde::Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
                serializer.collect_str(self)
            }
        }

        impl<'de> serde::Deserialize<'de> for $type {
            fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
                let name = String::deserialize(deserializer)?;
                let unknown = || serde::de::Error::unknown_variant(&name, &[$($($name),+),+]);
                $crate::named::Named::from_name(&name).ok_or_else(unknown)
            }
        }
    };
}
