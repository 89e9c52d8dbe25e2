//! The logins of a `.netrc` file.

use std::path::PathBuf;
use std::{collections::HashMap, env, io, sync::OnceLock};

use url::Url;

use super::settings_file;
use crate::error::{Error, ErrorKind, Result};

/// Where a client finds the users and passwords of hosts.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Netrc {
    /// Reads the file that the variable `NETRC` names, or else `.netrc` or `_netrc` in the home folder, if
    /// there is one.
    #[default]
    Environment,
    /// Reads no file.
    Off,
    /// Reads the file at this path.
    File(PathBuf),
}

pub(super) struct Logins {
    source: Netrc,
    /// Read at the first request, and kept by the host in lower case.
    by_host: OnceLock<HashMap<String, netrc::Authenticator>>,
}

impl Logins {
    pub fn new(source: Netrc) -> Self {
        let by_host = OnceLock::new();
        Self { source, by_host }
    }

    /// The user and the password for the host of `url`.
    pub fn of(&self, url: &Url) -> Option<(&str, &str)> {
        // Most requests need no login, so a file that cannot be read stops none.
        let unusable = |error: Error| {
            error.context("its logins are not used").warn();
            HashMap::new()
        };
        let by_host = self
            .by_host
            .get_or_init(|| self.read().unwrap_or_else(unusable));
        let login = by_host.get(url.host_str()?.trim_matches(['[', ']']))?;
        Some((&login.login, &login.password))
    }

    fn read(&self) -> Result<HashMap<String, netrc::Authenticator>> {
        let at_home = || {
            [".netrc", "_netrc"]
                .into_iter()
                .find_map(|name| Some(env::home_dir()?.join(name)).filter(|it| it.exists()))
        };
        let path = match &self.source {
            Netrc::Environment => (env::var_os("NETRC").filter(|it| !it.is_empty()))
                .map(PathBuf::from)
                .or_else(at_home),
            Netrc::Off => None,
            Netrc::File(path) => Some(path.clone()),
        };
        let Some(path) = path else {
            return Ok(HashMap::new());
        };
        let missing =
            || Error::from(io::Error::from(io::ErrorKind::NotFound)).context(path.display());
        let text = settings_file::read(&path)?.ok_or_else(missing)?;
        // The parser takes the words of some comments for settings.
        let lines = text
            .lines()
            .filter(|line| !line.trim_start().starts_with('#'));
        // Its error quotes a word, which may be a password.
        let parsed: netrc::Netrc = Vec::from_iter(lines).join("\n").parse().map_err(|_| {
            Error::new(ErrorKind::Corrupt, "it has a word that is no setting")
                .with_remedy("write `machine HOST login USER password PASSWORD`, with double quotes around spaces")
                .context(path.display())
        })?;
        // `default` would give a password to whichever host a file or a redirect names.
        let named = parsed
            .hosts
            .into_iter()
            .filter(|(host, _)| host != "default");
        Ok(named
            .map(|(host, login)| (host.to_lowercase(), login))
            .collect())
    }
}
