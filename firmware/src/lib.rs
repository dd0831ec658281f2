//! The C face of `protosniff-protocol`, and the only crate of the project with unsafe code.
//!
//! Doc comments on public items become the header's. The contract of every function is at the top of that header.

#![no_std]
#![warn(missing_docs)]
#![allow(clippy::missing_safety_doc, reason = "one contract covers every function")]
#![cfg_attr(not(test), deny(clippy::indexing_slicing, clippy::unwrap_used, clippy::expect_used, clippy::panic))]

#[cfg(not(target_os = "none"))]
extern crate std;

pub mod battery;
pub mod charger;
#[cfg(not(target_os = "none"))]
pub mod check;
mod clock;
pub mod frame;
pub mod framer;
pub mod link;
mod pointer;
pub mod status;
#[cfg(test)]
mod tests;
mod units;

/// No path leads here: `.ci/firmware` links every function without an `abort`.
#[cfg(target_os = "none")]
#[panic_handler]
fn panic(_: &core::panic::PanicInfo) -> ! {
    unsafe extern "C" {
        /// cbindgen:ignore
        safe fn abort() -> !;
    }
    abort()
}
