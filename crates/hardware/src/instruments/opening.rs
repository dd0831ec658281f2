//! First contact with an instrument: who it is, which queries it knows, and whether it takes its set-up.

use model::encoding::decode;
use model::error::{Error, Result};
use model::notice::Notifier;
use model::phrases::excerpt;
use model::profile::instruments::{Command, Connection};

use super::guard::Guard;
use super::line::Line;
use super::{Probe, Query, reply};
use crate::link::Address;

/// No error queue is longer than this.
const MOST_ERRORS: usize = 32;

impl Line {
    pub fn connect(
        address: &Address,
        connection: &Connection,
        guard: Option<&Guard>,
        notifier: &Notifier,
    ) -> Result<Self> {
        let mut line = Self::open(address, connection, guard, notifier)?;
        line.identify()?;
        Ok(line)
    }

    fn identify(&mut self) -> Result<()> {
        let reply = self.connection.identity.clone().and_then(|query| self.query(&query.text).ok());
        self.identity = reply.map(|reply| decode(&reply).trim().to_owned());
        self.check_model(&self.connection)
    }

    /// Refuses a model that the commands of `connection` do not suit.
    pub fn check_model(&self, connection: &Connection) -> Result<()> {
        let Connection { right_models, wrong_models, preset, .. } = connection;
        let is_among = |models: &[String]| {
            models.iter().any(|model| self.identity.as_ref().is_some_and(|it| it.starts_with(model)))
        };
        let is_unlisted = connection.identity.is_some() && !right_models.is_empty() && !is_among(right_models);
        match &self.identity {
            _ if !is_unlisted && !is_among(wrong_models) => Ok(()),
            Some(identity) => Err(Error::new(
                format!("{} is model {}, which the preset `{preset}` does not suit", self.address, excerpt(identity)),
                "name this model's preset in the profile, or give its own commands and `right_models`",
            )),
            None => Err(Error::new(
                format!("{} does not say which model it is, and the preset `{preset}` suits only some", self.address),
                "check its cable, its baud rate and its address",
            )),
        }
    }

    pub fn describe(&self) -> String {
        let Connection { identity: query, preset, .. } = &self.connection;
        let unknown = || query.as_ref().map_or(format!("preset {preset}"), |it| format!("no answer to {}", it.text));
        format!("{} ({})", self.identity.clone().unwrap_or_else(unknown), self.address)
    }

    /// Tries `command`, and forgets it unless `read` makes sense of the answer.
    pub fn probe<T>(
        &mut self,
        query: Query,
        command: &mut Option<Command>,
        read: impl Fn(&Command, &[u8]) -> Option<T>,
    ) -> (Probe, Option<T>) {
        let text = command.as_ref().map(|command| command.text.clone()).unwrap_or_default();
        let answer = command.as_ref().and_then(|command| read(command, &self.try_query(&command.text)?));
        *command = command.take().filter(|_| answer.is_some());
        (Probe { query, command: text, is_answered: answer.is_some() }, answer)
    }

    /// Empties the error queue, and gives its first entry.
    pub fn take_error(&mut self, errors: Option<&Command>) -> Option<String> {
        let query = &errors?.text;
        let entries = (0..MOST_ERRORS).map_while(|_| reply::queued_error(&decode(&self.try_query(query)?)).flatten());
        entries.reduce(|first, _| first)
    }

    /// Sends the set-up, and forgets the query of errors if that is not answered.
    pub fn set_up(&mut self, connection: &mut Connection) -> Result<Opening> {
        let command = self.connection.identity.as_ref().map(|query| query.text.clone()).unwrap_or_default();

        let (errors, _) =
            self.probe(Query::Errors, &mut connection.errors, |_, reply| reply::queued_error(&decode(reply)));
        self.take_error(connection.errors.as_ref());
        let mut refusal = None;
        for command in &connection.setup {
            self.send(command)?;
            refusal = refusal.or(self.take_error(connection.errors.as_ref()).map(|error| (command.clone(), error)));
        }
        // It may answer only once its set-up has put it under remote control.
        if self.identity.is_none() && !connection.setup.is_empty() {
            self.identify()?;
        }
        let identity = Probe { query: Query::Identity, command, is_answered: self.identity.is_some() };
        Ok(Opening { probes: vec![identity, errors], refusal })
    }
}

pub struct Opening {
    pub probes: Vec<Probe>,
    /// The first command of the set-up that left an error, and that error.
    pub refusal: Option<(String, String)>,
}
