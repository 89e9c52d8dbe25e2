//! The profiles in the AWS command's `credentials` and `config` files.

use std::{collections::HashMap, path::PathBuf};

use ini::{Ini, ParseOption};

use super::S3Credentials;
use crate::error::{Error, ErrorKind, Result};
use crate::http::settings_file;

/// The settings of one profile.
#[derive(Default)]
pub(super) struct Profile(HashMap<String, String>);

impl Profile {
    /// Reads the profile called `name` from the files that the variables lead to. It is empty if there is none.
    pub fn read(name: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let home = variable("HOME")
            .or_else(|| variable("USERPROFILE"))
            .map(PathBuf::from);
        let mut settings = HashMap::new();
        // The later file wins.
        for (own, file) in [
            ("AWS_CONFIG_FILE", "config"),
            ("AWS_SHARED_CREDENTIALS_FILE", "credentials"),
        ] {
            let given = variable(own).unwrap_or_else(|| format!("~/.aws/{file}"));
            let path = match given.strip_prefix("~/") {
                Some(rest) => home.as_ref().map(|home| home.join(rest)),
                None => Some(given.into()),
            };
            let Some(path) = path else { continue };
            let text = settings_file::read(&path)?.unwrap_or_default();
            let ini = parse(&text).map_err(|error| error.context(path.display()))?;
            let is_own = |section: &str| {
                section
                    .trim()
                    .trim_start_matches("profile ")
                    .trim()
                    .trim_matches('"')
                    == name
            };
            let sections = ini
                .iter()
                .filter(|(section, _)| section.is_some_and(is_own));
            let pairs = sections
                .flat_map(|(_, pairs)| pairs.iter())
                .filter(|(_, value)| !value.is_empty());
            settings.extend(pairs.map(|(key, value)| (key.to_lowercase(), value.to_owned())));
        }
        Ok(Self(settings))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn get(&self, key: &str) -> Option<String> {
        self.0.get(key).cloned()
    }

    /// Its keys, if it has its own. Those of a profile with a role are only for assuming that.
    pub fn keys(&self) -> Option<S3Credentials> {
        Some(S3Credentials::Keys {
            id: self
                .get("aws_access_key_id")
                .filter(|_| self.get("role_arn").is_none())?,
            secret: self.get("aws_secret_access_key")?,
            token: self.get("aws_session_token"),
        })
    }
}

fn parse(text: &str) -> Result<Ini> {
    let options = ParseOption {
        enabled_escape: false,
        ..ParseOption::default()
    };
    // The parser takes a comment only at the start of a line.
    let text = Vec::from_iter(text.lines().map(str::trim)).join("\n");
    let malformed = |line: usize| {
        Error::new(
            ErrorKind::Corrupt,
            format!("near line {line}: expected `[profile]` or `key = value`"),
        )
    };
    let ini = Ini::load_from_str_opt(&text, options).map_err(|error| malformed(error.line))?;
    // It joins a line without a value to the next key.
    match ini
        .iter()
        .flat_map(|(_, pairs)| pairs.iter())
        .find_map(|(key, _)| key.split_once('\n'))
    {
        Some((stray, _)) => Err(malformed(
            1 + text.lines().take_while(|&line| line != stray).count(),
        )),
        None => Ok(ini),
    }
}
