//! The cookies that servers set, as logins that redirect need them. They live as long as the client.

use std::collections::HashMap;

use cookie_store::CookieStore;
use reqwest::header::{HeaderMap, SET_COOKIE};
use url::Url;

use crate::sys::lock::Mutex;

/// What RFC 6265 asks a client to keep, and more.
const COOKIE_BYTES_MAX: usize = 8 << 10;
const COOKIES_PER_HOST_MAX: usize = 64;
const HOSTS_MAX: usize = 256;

/// A store for each host and port, so that no `Domain` can send a cookie to another.
#[derive(Default)]
pub(super) struct Cookies(Mutex<HashMap<(String, Option<u16>), CookieStore>>);

fn host_of(url: &Url) -> (String, Option<u16>) {
    (
        url.host_str().unwrap_or("").to_owned(),
        url.port_or_known_default(),
    )
}

impl Cookies {
    /// Keeps what an answer from `url` sets.
    pub fn take_from(&self, url: &Url, headers: &HeaderMap) {
        let texts = headers
            .get_all(SET_COOKIE)
            .iter()
            .filter_map(|value| value.to_str().ok());
        for text in texts.filter(|text| text.len() <= COOKIE_BYTES_MAX) {
            let (mut stores, host) = (self.0.lock(), host_of(url));
            // Starting afresh costs a login. Refusing new cookies would bar one for ever.
            if stores.len() >= HOSTS_MAX && !stores.contains_key(&host) {
                stores.clear();
            }
            let store = stores.entry(host).or_default();
            if store.iter_any().count() > COOKIES_PER_HOST_MAX {
                store.clear();
            }
            // Browsers pass over a malformed cookie too.
            let _ = store.parse(text, url);
        }
    }

    /// The cookies to send to `url`, each as `name=value`.
    pub fn for_request(&self, url: &Url) -> Vec<String> {
        let stores = self.0.lock();
        let pairs = stores
            .get(&host_of(url))
            .into_iter()
            .flat_map(|it| it.get_request_values(url));
        pairs
            .map(|(name, value)| format!("{name}={value}"))
            .collect()
    }
}
