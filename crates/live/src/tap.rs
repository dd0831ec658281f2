//! Live traffic, recorded and decoded with the same times.

use std::sync::Arc;
use std::time::Duration;

use capture::pcapng::Recorder;
use model::chunks::{Mark, Sink};
use model::decoder::Decoder;
use model::error::Result;
use model::protocol::Protocol;
use model::stream::Consumer;

pub struct Tap<C> {
    pub decoder: Decoder<C>,
    pub(crate) protocol: Arc<dyn Protocol>,
    recorder: Option<Recorder>,
    now: Duration,
}

impl<C: Consumer> Tap<C> {
    pub fn new(protocol: Arc<dyn Protocol>, consumer: C, recorder: Option<Recorder>) -> Self {
        let mut decoder = Decoder::new(protocol.clone(), consumer, true);
        decoder.pauses_after_writes = protocol.has_untold_lengths();
        Self { decoder, protocol, recorder, now: Duration::ZERO }
    }

    /// Two threads stamp bytes, so a stamp may be a little older than the last. Time never goes back here.
    fn advance(&mut self, time: Duration) -> Duration {
        self.now = self.now.max(Duration::from_micros(time.as_micros() as u64));
        self.now
    }

    pub fn bytes(&mut self, channel: &str, time: Duration, bytes: &[u8]) -> Result<()> {
        if bytes.is_empty() {
            return Ok(());
        }
        let time = Some(self.advance(time));
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.bytes(channel, time, bytes))?;
        self.decoder.bytes(channel, time, bytes)
    }

    pub fn mark(&mut self, time: Duration, mark: Mark) -> Result<()> {
        let time = Some(self.advance(time));
        self.recorder.as_mut().map_or(Ok(()), |recorder| recorder.mark(time, mark.clone()))?;
        self.decoder.mark(time, mark)
    }

    pub fn tick(&mut self, time: Duration) -> Result<()> {
        let time = self.advance(time);
        self.decoder.tick(time)
    }

    pub fn finish(&mut self) -> Result<()> {
        self.recorder.as_mut().map_or(Ok(()), Recorder::finish)?;
        self.decoder.finish()
    }
}
