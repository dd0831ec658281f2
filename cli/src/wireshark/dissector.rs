//! The Lua dissector for a product's protocol.

use crate::engine::described::wireshark;
use crate::engine::product::Product;
use crate::error::{Error, Result};

pub fn lua(product: &Product) -> Result<String> {
    let protocol = product.protocol();
    if let Some(description) = protocol.description() {
        return wireshark::lua(description);
    }
    let missing = || Error::bare(format!("{} has no dissector", protocol.name()));
    protocol.dissector(&product.profile.origin).ok_or_else(missing)
}
