//! What was added, removed and changed between two trees.

use std::{
    collections::{BTreeSet, HashMap},
    fmt,
};

use super::{ApiEntry, ApiName};
use crate::config::document::printable;

/// The differences between two trees. It prints as a line for each, the breaking ones first.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ApiDiff<'a> {
    changes: Vec<Change<'a>>,
}

/// One difference. An entry that is added or removed is one change with all its children.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Change<'a> {
    /// The names that lead to the entry, without that of the root unless it is the entry.
    path: Vec<&'a ApiName>,
    before: Option<&'a ApiEntry>,
    after: Option<&'a ApiEntry>,
}

/// What has happened to an entry. It prints as a word in lower case.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum ChangeKind {
    /// Only the new tree has it.
    Added,
    /// Only the old tree has it.
    Removed,
    /// Its tags, its types or its value differ; or, for the root, its name.
    Changed,
}

impl ApiEntry {
    /// How `new` differs from this tree. The order of children and of tags makes no difference.
    pub fn diff<'a>(&'a self, new: &'a Self) -> ApiDiff<'a> {
        let mut diff = ApiDiff {
            changes: Vec::new(),
        };
        if !is_alike(self, new) {
            diff.record(&[], Some(self), Some(new));
        }
        diff.compare_children(&mut Vec::new(), self, new);
        diff.changes.sort_by_key(|change| !change.is_breaking());
        diff
    }
}

impl<'a> ApiDiff<'a> {
    /// All differences, the breaking ones first.
    pub fn changes(&self) -> &[Change<'a>] {
        &self.changes
    }

    /// Whether the trees describe the same API.
    pub fn is_empty(&self) -> bool {
        self.changes.is_empty()
    }

    /// Whether any change [is breaking](Change::is_breaking).
    pub fn is_breaking(&self) -> bool {
        self.changes.iter().any(Change::is_breaking)
    }

    fn compare_children(
        &mut self,
        path: &mut Vec<&'a ApiName>,
        old: &'a ApiEntry,
        new: &'a ApiEntry,
    ) {
        let named = new.children().iter().map(|child| (child.name(), child));
        let mut unmatched: HashMap<_, _> = named.collect();
        for before in old.children() {
            let Some(after) = unmatched.remove(before.name()) else {
                self.record(path, Some(before), None);
                continue;
            };
            if !is_alike(before, after) {
                self.record(path, Some(before), Some(after));
            }
            path.push(before.name());
            self.compare_children(path, before, after);
            path.pop();
        }
        for after in new.children() {
            if unmatched.contains_key(after.name()) {
                self.record(path, None, Some(after));
            }
        }
    }

    fn record(
        &mut self,
        parents: &[&'a ApiName],
        before: Option<&'a ApiEntry>,
        after: Option<&'a ApiEntry>,
    ) {
        let name = before.or(after).map(ApiEntry::name);
        self.changes.push(Change {
            path: parents.iter().copied().chain(name).collect(),
            before,
            after,
        });
    }
}

/// Whether they are the same apart from their children.
fn is_alike(old: &ApiEntry, new: &ApiEntry) -> bool {
    (old.name(), old.types(), old.value()) == (new.name(), new.types(), new.value())
        && BTreeSet::from_iter(old.tags()) == BTreeSet::from_iter(new.tags())
}

impl<'a> Change<'a> {
    /// What has happened.
    pub fn kind(&self) -> ChangeKind {
        match (self.before, self.after) {
            (None, _) => ChangeKind::Added,
            (_, None) => ChangeKind::Removed,
            _ => ChangeKind::Changed,
        }
    }

    /// The full names that lead from the root to the entry, such as `Source.offset`.
    pub fn path(&self) -> String {
        let names: Vec<_> = self.path.iter().map(|name| name.full()).collect();
        names.join(".")
    }

    /// The entry in the old tree.
    pub fn before(&self) -> Option<&'a ApiEntry> {
        self.before
    }

    /// The entry in the new tree.
    pub fn after(&self) -> Option<&'a ApiEntry> {
        self.after
    }

    /// Whether what worked with the old API may fail with the new one: the entry is removed or
    /// changed, or is added with the tag [`required`](ApiEntry::REQUIRED).
    pub fn is_breaking(&self) -> bool {
        self.before.is_some() || (self.after).is_some_and(|new| new.has_tag(ApiEntry::REQUIRED))
    }
}

impl fmt::Display for ChangeKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Added => "added",
            Self::Removed => "removed",
            Self::Changed => "changed",
        })
    }
}

/// One line, which is fit for a terminal.
impl fmt::Display for Change<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let details = |entry: &ApiEntry| entry.details().chars().map(printable).collect::<String>();
        let warning = if self.is_breaking() { "breaking: " } else { "" };
        write!(f, "{warning}{} {}", self.kind(), self.path())?;
        match (self.before, self.after) {
            (Some(old), Some(new)) => {
                let line = |entry: &ApiEntry| entry.name().full() + &*details(entry);
                write!(f, " from `{}` to `{}`", line(old), line(new))
            }
            (old, new) => f.write_str(&old.or(new).map(details).unwrap_or_default()),
        }
    }
}

impl fmt::Display for ApiDiff<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        (self.changes.iter()).try_for_each(|change| writeln!(f, "{change}"))
    }
}
