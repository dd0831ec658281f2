//! The threads that runs and decoders work on.

use model::error::Error;

use crate::reply::Reply;

/// The stack of the main thread on Linux, where the command line does the same work.
pub const STACK_BYTES: usize = 8 << 20;

pub fn spawn(work: impl FnOnce() + Send + 'static) -> Reply<()> {
    let spawned = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(work);
    Ok(spawned.map(drop).map_err(|error| Error::bare(error.to_string()))?)
}
