//! What kind of record a message on a CAN bus becomes: a classic frame, a CAN FD frame, or a transport's message.

use model::can::{self, CLASSIC_LENGTH, HEAD};
use model::error::{Error, Result};

use crate::dialogue::script::Script;
use crate::{Description, MessageType};

impl Description {
    /// Fails if a rule sends a message that no frame can hold.
    pub fn check_sizes(&self) -> Result<()> {
        let sent = self.scripts.iter().flatten().flat_map(Script::sent).map(|index| &self.messages[index]);
        sent.filter(|_| self.medium.delimits_frames()).try_for_each(|message| {
            let sure = message.fields.iter().map(|&id| &self.fields[id]).take_while(|field| !field.is_optional);
            let in_a_row = sure.filter(|field| field.start_bit.is_none());
            let bits: usize = in_a_row.filter_map(|field| field.fixed_bits(&self.fields)).sum();
            let place = format!("{}, line {}: `{}`", self.origin, message.line, message.name);
            self.finish_record(message, &mut vec![0; HEAD + bits.div_ceil(8)]).map_err(|error| error.at(place))
        })
    }

    /// Fills up the data in `record` with zeros, and marks its kind.
    pub(super) fn finish_record(&self, message: &MessageType, record: &mut Vec<u8>) -> Result<()> {
        let size = message.length.max(record.len() - HEAD);
        record.resize(HEAD + size, 0);
        match size {
            _ if self.transport.as_ref().is_some_and(|it| it.joins(message.can_id(), size)) => {
                record[can::JOINED_AT] = 1
            }
            ..=CLASSIC_LENGTH => {}
            // Only a stated `length` shows that a size between those of CAN FD is meant to be filled up.
            _ if self.transport.is_none() && (can::LENGTHS.contains(&size) || is_fd_length(message.length)) => {
                record.resize(HEAD + can::length_for(size), 0);
                record[5] |= can::FD;
            }
            _ => {
                return Err(Error::new(
                    format!("it has {size} bytes, and a CAN frame holds {CLASSIC_LENGTH}"),
                    "give `link` a transport that carries it, \"j1939\" or \"iso-tp\"; for CAN FD, give the message a `length` of 12, 16, 20, 24, 32, 48 or 64",
                ));
            }
        }
        Ok(())
    }
}

fn is_fd_length(length: usize) -> bool {
    length > CLASSIC_LENGTH && can::LENGTHS.contains(&length)
}
