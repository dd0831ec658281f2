//! The two ends of a link.

crate::named! {
    pub enum Side {
        /// The pack's protection board
        Battery = "battery" | "pack",
        /// The charger
        Charger = "charger",
    }
}

impl Side {
    pub fn other(self) -> Self {
        if self == Self::Battery { Self::Charger } else { Self::Battery }
    }
}
