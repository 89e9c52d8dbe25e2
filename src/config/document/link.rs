//! [`Link`], and the rule for where one may lead.

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};

const SAFE_STARTS: [&str; 4] = ["#", "https://", "http://", "mailto:"];

/// What would end a URL, or be read as something else, in HTML, Markdown or a terminal.
const ENCODED: &AsciiSet = &{
    let (mut set, mut rest) = (CONTROLS.add(b' '), b"\"'<>()\\`{}|^".as_slice());
    while let [byte, others @ ..] = rest {
        (set, rest) = (set.add(*byte), others);
    }
    set
};

/// Words that lead somewhere.
///
/// ```
/// use terrapage::config::document::Link;
///
/// assert!(Link::new("https://example.org/srtm", "SRTM").is_safe());
/// assert!(!Link::new("JavaScript:alert(1)", "SRTM").is_safe());
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Link {
    /// Where it leads.
    pub target: String,
    /// The words. If there are none, the target is shown.
    pub text: String,
}

impl Link {
    /// A link to `target`. It may be any text: only a safe one is ever shown as a link.
    pub fn new(target: impl Into<String>, text: impl Into<String>) -> Self {
        Self {
            target: target.into(),
            text: text.into(),
        }
    }

    /// Whether the target is an `http`, `https` or `mailto` URL, a `#fragment`, or a relative
    /// path whose first name has only letters, digits and `._~-`.
    pub fn is_safe(&self) -> bool {
        let target = self.target.trim_ascii();
        let starts_with = |start: &&str| {
            (target.get(..start.len())).is_some_and(|own| own.eq_ignore_ascii_case(start))
        };
        // No reader can make a scheme or a host of such a name, whatever it strips or decodes.
        let first_name = target.split(['/', '?', '#']).next().unwrap_or_default();
        let is_plain = |c: char| c.is_alphanumeric() || "._~-".contains(c);
        SAFE_STARTS.iter().any(starts_with)
            || (!first_name.is_empty() && first_name.chars().all(is_plain))
    }

    /// The target in printable ASCII, if it is safe.
    pub(super) fn url(&self) -> Option<String> {
        self.is_safe().then(|| encode(self.target.trim_ascii()))
    }

    /// What the reader sees.
    pub(crate) fn label(&self) -> &str {
        match self.text.trim_ascii() {
            "" => &self.target,
            _ => &self.text,
        }
    }
}

pub(super) fn encode(url: &str) -> String {
    utf8_percent_encode(url, ENCODED).to_string()
}
