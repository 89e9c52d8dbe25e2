//! Where documentation and its registry do not match.

use std::fmt;

use super::{Reference, Topic, linked_name};
use crate::config::{
    diagnostic::closest,
    document::{Blocks, Inline},
    flaw::quoted,
    manual::TypeDoc,
};

/// A gap or a mistake in documentation. It prints as one line.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Finding {
    kind: FindingKind,
    name: String,
    message: String,
}

/// What is wrong with documentation.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum FindingKind {
    /// The registry has a type, field, item or function of which nothing is said.
    Undocumented,
    /// Something is documented that the registry lacks, or under a name that several types have.
    Unknown,
    /// A type is documented under two of its names.
    Repeated,
    /// A link leads to a name that the registry lacks, or is not safe.
    BrokenLink,
}

impl Finding {
    fn new(kind: FindingKind, name: &str, what: impl fmt::Display) -> Self {
        Self {
            kind,
            name: name.to_owned(),
            message: format!("{} {what}", quoted(name)),
        }
    }

    /// What is wrong.
    pub fn kind(&self) -> FindingKind {
        self.kind
    }

    /// Where it is wrong, such as `terrain.Source.offset` or `functions.abs`.
    pub fn name(&self) -> &str {
        &self.name
    }
}

impl fmt::Display for Finding {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl Reference<'_> {
    /// All that is undocumented, unknown, repeated or wrongly linked. An empty text counts as
    /// none. An inherited field needs a text only in the class that declares it, and a built-in
    /// function needs none.
    pub fn check(&self) -> Vec<Finding> {
        let mut findings = Vec::new();
        for doc in self.doc.types() {
            match self.topic(doc.name()) {
                Ok(topic) => self.check_doc(doc, &topic, &mut findings),
                Err(error) => {
                    let help = error
                        .help()
                        .map(|help| format!("; {help}"))
                        .unwrap_or_default();
                    let what = format!("is documented, but {}{help}", error.message());
                    findings.push(Finding::new(FindingKind::Unknown, doc.name(), what));
                }
            }
        }
        for topic in self.topics() {
            let gap =
                |name: &str| Finding::new(FindingKind::Undocumented, name, "is not documented");
            if topic != Topic::Functions && self.topic_text(&topic).is_none() {
                findings.push(gap(topic.name()));
            }
            for member in self.members(&topic) {
                if declares(&topic, member) && self.member_text(&topic, member).is_none() {
                    findings.push(gap(&topic.member_name(member)));
                }
            }
        }
        findings
    }

    fn check_doc(&self, doc: &TypeDoc, topic: &Topic, findings: &mut Vec<Finding>) {
        let first = self.matched[topic.name()].name();
        if first != doc.name() {
            let what = format!("is also documented as {}", quoted(first));
            findings.push(Finding::new(FindingKind::Repeated, doc.name(), what));
        }
        self.check_links(doc.text(), topic, topic.name(), findings);
        let known = self.members(topic);
        for member in doc.members() {
            let name = topic.member_name(member.name());
            if !known.contains(&member.name()) {
                let near = closest(member.name(), known.iter().copied());
                let help = near.map(|near| format!("; did you mean `{near}`?"));
                let what = format!(
                    "is documented, but does not exist{}",
                    help.unwrap_or_default()
                );
                findings.push(Finding::new(FindingKind::Unknown, &name, what));
            }
            for (_, text) in member.texts() {
                self.check_links(text, topic, &name, findings);
            }
        }
    }

    fn check_links(&self, text: &Blocks, within: &Topic, name: &str, findings: &mut Vec<Finding>) {
        text.clone().edit_inlines(|inline| {
            let Inline::Link(link) = inline else { return };
            let fault = match linked_name(&link.target) {
                Some(name) if self.place(name, within).is_none() => "does not exist",
                None if !link.is_safe() => "is not a safe target",
                _ => return,
            };
            let what = format!("links to {}, which {fault}", quoted(&link.target));
            findings.push(Finding::new(FindingKind::BrokenLink, name, what));
        });
    }
}

fn declares(topic: &Topic, member: &str) -> bool {
    match topic {
        Topic::Class(class) => class
            .field(member)
            .is_some_and(|field| field.owner() == class.name()),
        _ => true,
    }
}
