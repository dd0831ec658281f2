//! The Lua dissector for a product's protocol.

use crate::engine::product::Product;
use crate::error::{Error, Result};

pub fn lua(product: &Product) -> Result<String> {
    let protocol = product.protocol();
    let missing = || Error::bare(format!("{} has no dissector", protocol.name()));
    protocol.dissector(&product.profile.origin).ok_or_else(missing)
}
