//! The settings of S3 that the usual variables and profiles give.

use super::profile::Profile;
use super::{S3Builder, S3Credentials};
use crate::error::{Error, Result};

/// Where EC2 machines find their metadata service.
const METADATA_ENDPOINT: &str = "http://169.254.169.254";

/// Where Google Cloud Storage speaks S3's protocol.
const GOOGLE_ENDPOINT: &str = "https://storage.googleapis.com";

struct Variables<F>(F);

impl<F: Fn(&str) -> Option<String>> Variables<F> {
    fn get(&self, name: &str) -> Option<String> {
        Some(self.0(name)?.trim().to_owned()).filter(|text| !text.is_empty())
    }

    fn first(&self, names: &[&str]) -> Option<String> {
        names.iter().find_map(|name| self.get(name))
    }

    fn is_on(&self, name: &str) -> Result<bool> {
        match self.get(name).map(|text| text.to_lowercase()).as_deref() {
            Some("true" | "yes" | "on" | "1") => Ok(true),
            Some("false" | "no" | "off" | "0") | None => Ok(false),
            Some(other) => Err(Error::invalid_input(format!(
                "{name} is {other:?}, not true or false"
            ))),
        }
    }

    /// The keys in the variables that start with `prefix`.
    fn keys(&self, prefix: &str) -> Result<Option<S3Credentials>> {
        let [id, secret, token] = ["ACCESS_KEY_ID", "SECRET_ACCESS_KEY", "SESSION_TOKEN"]
            .map(|it| format!("{prefix}_{it}"));
        match (self.get(&id), self.get(&secret)) {
            _ if self.is_on(&format!("{prefix}_NO_SIGN_REQUEST"))? => {
                Ok(Some(S3Credentials::Anonymous))
            }
            (Some(id), Some(secret)) => Ok(Some(S3Credentials::Keys {
                id,
                secret,
                token: self.get(&token),
            })),
            (None, None) => Ok(None),
            _ => Err(Error::invalid_input(format!(
                "set both {id} and {secret}, or neither"
            ))),
        }
    }
}

fn environment(name: &str) -> Option<String> {
    Some(std::env::var_os(name)?.to_string_lossy().into_owned())
}

impl S3Builder {
    /// Takes its settings from the process's environment, as [`from_variables`] lists them.
    ///
    /// [`from_variables`]: Self::from_variables
    pub fn from_env() -> Result<Self> {
        Self::from_variables(environment)
    }

    /// Takes its settings from the variables that `lookup` finds. Space around a value is dropped,
    /// and an empty one is not set.
    ///
    /// | Variable | Sets |
    /// |---|---|
    /// | `AWS_ACCESS_KEY_ID`, `AWS_SECRET_ACCESS_KEY`, `AWS_SESSION_TOKEN` | the keys |
    /// | `AWS_REGION`, or else `AWS_DEFAULT_REGION` | the region |
    /// | `AWS_ENDPOINT_URL_S3`, or else `AWS_ENDPOINT_URL` or `AWS_ENDPOINT` | the endpoint |
    /// | `AWS_PROFILE` | a profile, for what the variables above do not set |
    /// | `AWS_SHARED_CREDENTIALS_FILE`, `AWS_CONFIG_FILE` | where profiles are, if not in `.aws` in `HOME` |
    /// | `AWS_REQUEST_PAYER=requester` | that the [requester pays](Self::requester_pays) |
    /// | `AWS_CA_BUNDLE` | a PEM file of more roots, unless a [client](Self::client) is given |
    /// | `AWS_NO_SIGN_REQUEST=true` | anonymous, even with keys |
    /// | `TERRAPAGE_S3_INSTANCE_METADATA=true` | the machine's role, if there are no keys |
    /// | `AWS_EC2_METADATA_SERVICE_ENDPOINT` | where that is asked for |
    ///
    /// If no variable selects credentials, requests are anonymous. The keys of the profile `default` are then
    /// used only for buckets that refuse an anonymous request.
    ///
    /// Fails if only one of the two keys is set, or a switch is neither true nor false.
    pub fn from_variables(lookup: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let (variables, mut builder) = (Variables(lookup), Self::default());
        let (settings, named) = (&mut builder.settings, variables.get("AWS_PROFILE"));
        let name = named.as_deref().unwrap_or("default");
        // Public data needs no profile, so a fault in one shows only once a request is refused.
        let profile = Profile::read(name, |it| variables.get(it));
        if let Some(advice) = advice_on(&profile, name, named.is_some()) {
            settings.advice_without_keys = advice;
        }
        let profile = profile.unwrap_or_default();
        let of_named = |key: &str| profile.get(key).filter(|_| named.is_some());
        let endpoint =
            variables.first(&["AWS_ENDPOINT_URL_S3", "AWS_ENDPOINT_URL", "AWS_ENDPOINT"]);
        settings.endpoint = endpoint.or_else(|| of_named("endpoint_url"));
        if let Some(region) = variables
            .first(&["AWS_REGION", "AWS_DEFAULT_REGION"])
            .or_else(|| of_named("region"))
        {
            settings.region = region;
        }
        match variables
            .keys("AWS")?
            .or_else(|| profile.keys().filter(|_| named.is_some()))
        {
            Some(keys) => settings.credentials = keys,
            None if variables.is_on("TERRAPAGE_S3_INSTANCE_METADATA")? => {
                let endpoint = variables.get("AWS_EC2_METADATA_SERVICE_ENDPOINT");
                let endpoint = endpoint.unwrap_or_else(|| METADATA_ENDPOINT.into());
                settings.credentials = S3Credentials::InstanceMetadata { endpoint };
            }
            // The keys for one service are not shown to another.
            None if profile.get("endpoint_url").is_some() && settings.endpoint.is_none() => {}
            None => {
                settings.fallback = profile
                    .keys()
                    .filter(|it| it.check().is_ok())
                    .unwrap_or_default()
            }
        }
        settings.requester_pays = variables
            .get("AWS_REQUEST_PAYER")
            .is_some_and(|it| it.eq_ignore_ascii_case("requester"));
        builder.ca_bundle = variables.get("AWS_CA_BUNDLE");
        Ok(builder)
    }

    /// For Google Cloud Storage, with any HMAC keys of the environment.
    pub(crate) fn google_from_env() -> Result<Self> {
        let variables = Variables(environment);
        let endpoint = variables
            .get("STORAGE_EMULATOR_HOST")
            .unwrap_or_else(|| GOOGLE_ENDPOINT.into());
        let keys = variables.keys("GS")?.unwrap_or_default();
        let mut builder = Self::default()
            .endpoint(endpoint)
            .region("auto")
            .credentials(keys);
        builder.settings.scheme = "gs";
        builder.settings.advice_without_keys =
            "no keys were given: set GS_ACCESS_KEY_ID and GS_SECRET_ACCESS_KEY".into();
        Ok(builder)
    }
}

/// Why the profile called `name` gives no keys, if the user may expect some of it.
fn advice_on(profile: &Result<Profile>, name: &str, is_named: bool) -> Option<String> {
    match profile {
        Err(error) => Some(format!("no profile can be read: {error}")),
        Ok(profile) if profile.is_empty() => {
            is_named.then(|| format!("there is no profile {name:?}"))
        }
        Ok(profile) if profile.keys().is_none() => Some(format!(
            "the profile {name:?} has no keys of its own: set those that `aws configure export-credentials --format env` prints"
        )),
        Ok(_) => None,
    }
}
