//! What a run tells whoever started it. Events go through a channel, so no screen or pipe can hold the run up.

use std::time::Duration;

use model::notice::Notice;
use model::stream::Record;

use crate::operator::Question;
use crate::record::CaseRecord;

pub enum Event {
    Notice(Notice),
    /// A step has begun, of so many. A simulated run that nobody watches takes no time, and sends none.
    Progress {
        done: usize,
        count: usize,
        name: String,
        time_left: Duration,
    },
    /// It replaces any earlier question.
    Question(Question),
    /// A case has been judged. A fuzz run tells only of those that did not pass.
    Case {
        case: Box<CaseRecord>,
        /// Advisory cases count in this run.
        is_strict: bool,
    },
    /// The meter's reading in A, at a time since the run began. Only a run that is watched live sends it.
    Reading(Duration, f64),
    /// What was said on the device's line, likewise.
    Traffic(Box<Record>),
}
