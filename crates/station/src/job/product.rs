//! Loads the profile, the protocol and the key that a job names.

use std::path::PathBuf;

use model::counting::set_of;
use model::error::{Error, Result};
use model::hex_text::parse_hex;
use model::notice::{Notifier, Severity};
use model::product::Product;
use model::profile::Profile;

use super::{Job, Placed};

impl Job {
    /// Built-in names stay as they are. A path starts from the job, and may be written as Windows does.
    fn locate(&self, name: &Placed<String>) -> PathBuf {
        match catalog::is_builtin(&name.value) {
            true => name.value.clone().into(),
            false => self.path.parent().unwrap_or(&self.path).join(name.value.replace('\\', "/")),
        }
    }

    /// As the job writes them: its profile, its protocol and its key.
    pub fn named_files(&self) -> (&str, Option<&str>, Option<&str>) {
        let [protocol, key] = [&self.protocol, &self.key].map(|name| name.as_ref().map(|name| &*name.value));
        (&self.profile.value, protocol, key)
    }

    /// Without one, a fixture with the pack's own charger learns it.
    pub fn names_protocol(&self) -> bool {
        self.protocol.is_some()
    }

    pub fn profile(&self) -> Result<Profile> {
        let profile = catalog::profile(&self.locate(&self.profile));
        let profile = profile.and_then(|profile| profile.require_device().map(|()| profile));
        profile.map_err(|error| self.blame(&self.profile, error))
    }

    pub fn product(&self, notifier: &Notifier) -> Result<Product> {
        let profile = self.profile()?;
        let standards = self.details.tests.iter().filter_map(|(_, standard)| *standard).filter(|_| profile.has_battery);
        for words in set_of(standards.filter_map(|standard| standard.wrong_chemistry(&profile.battery.chemistry))) {
            notifier.send(Severity::Warning, words);
        }
        let description = match (&self.protocol, &self.key) {
            (Some(protocol), key) => {
                let key = key.as_ref().map(|key| self.key_file(key)).transpose()?;
                catalog::protocol(&self.locate(protocol), key.as_deref())
                    .map_err(|error| self.blame(protocol, error))?
            }
            (None, Some(key)) => {
                self.key_file(key)?;
                return Err(self.blame(key, Error::new("a key needs a protocol", "name its description in `protocol`")));
            }
            (None, None) => None,
        };
        description.iter().flat_map(|it| catalog::warnings(&profile, it, false)).for_each(|words| notifier.warn(words));
        catalog::speaking(profile, description).map_err(|error| self.blame(&self.profile, error))
    }

    /// The line is not quoted where it may hold the key itself.
    fn key_file(&self, key: &Placed<String>) -> Result<PathBuf> {
        let path = self.locate(key);
        if !path.exists() && parse_hex(&key.value).is_ok() {
            let line = self.text[..key.at].matches('\n').count() + 1;
            let cause = format!("{}, line {line}: `key` takes the name of a file, not the key", self.path.display());
            return Err(Error::new(
                cause,
                "put the key in a file of its own, which need not be passed on with the job",
            ));
        }
        catalog::key(&path).map(|_| path).map_err(|error| self.blame(key, error))
    }
}
