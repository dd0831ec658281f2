//! Appendix A behind the protocol seam.

use std::sync::Arc;
use std::time::Duration;

use model::audit::Audit;
use model::clues::{DialectSearch, NearMiss};
use model::dashboard::Dashboard;
use model::dialogue::Dialogue;
use model::error::Result;
use model::message::Message;
use model::profile::Profile;
use model::protocol::{Encoded, Pace, Protocol};
use model::relay::Interceptor;
use model::schema::Schema;
use model::stream::{Reader, Tally};
use protosniff_protocol::FRAME_LEN;

use super::meaning::Labels;
use super::{AppendixA, acting, audit, checksums, clues, dashboard, encode, identify, reader, tally, wireshark};

/// Well above an adapter's 16 ms batching, and below the standard's period.
const IDLE: Duration = Duration::from_millis(100);

impl Protocol for AppendixA {
    fn name(&self) -> &str {
        Self::NAME
    }

    fn pace(&self) -> Pace {
        Pace { baud: self.link.baud, period: self.period(), timeout: self.timeout() }
    }

    fn dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Pair::new(self, profile)))
    }

    fn relayed_dialogue(&self, profile: &Profile) -> Result<Arc<dyn Dialogue>> {
        Ok(Arc::new(acting::Pair::new(self, profile).relayed()))
    }

    fn interceptor(&self) -> Box<dyn Interceptor> {
        acting::Pair::new(self, &Profile::default()).interceptor()
    }

    fn settings(&self) -> String {
        checksums::describe(self.link.dialect.checksum())
    }

    fn schema(&self) -> Schema {
        Labels::new(&self.words).into_schema()
    }

    fn reader(self: Arc<Self>) -> Box<dyn Reader> {
        Box::new(reader::FrameReader::new(self))
    }

    fn idle(&self) -> Duration {
        IDLE
    }

    fn encode(&self, message: &Message) -> Result<Encoded> {
        let (frame, dialect) = (encode::frame(message, &self.words)?, &self.link.dialect);
        let warnings = dialect.warnings(frame).iter().map(|warning| warning.to_string()).collect();
        Ok(Encoded { bytes: frame.encode(dialect.checksum()).into(), warnings })
    }

    fn tally(self: Arc<Self>) -> Box<dyn Tally> {
        Box::new(tally::Ranges::new(self))
    }

    fn audit(&self) -> Box<dyn Audit + '_> {
        Box::new(audit::auditor(self))
    }

    fn dashboard(self: Arc<Self>) -> Box<dyn Dashboard> {
        Box::new(dashboard::Handshake::new(self))
    }

    fn shortest_frame(&self) -> usize {
        FRAME_LEN
    }

    fn near_miss(&self, bytes: &[u8]) -> Option<NearMiss> {
        clues::near_miss(bytes, &self.link.dialect)
    }

    fn typical_frame(&self, random: &mut fastrand::Rng) -> Option<Vec<u8>> {
        Some(clues::typical_frame(random))
    }

    fn dialect_search(&self) -> Option<Box<dyn DialectSearch + '_>> {
        Some(Box::new(identify::ChecksumSearch::new(self)))
    }

    fn dissector(&self, profile: &str) -> Result<String> {
        Ok(wireshark::lua(self, profile))
    }
}
