//! Scripts: files of members, checked as a whole and evaluated on demand.

mod compile;
mod member;
mod order;

use std::{fmt, ops::Range};

pub use member::Member;

use super::{
    check::Variables,
    diagnostic::{Diagnostic, Diagnostics, did_you_mean},
    eval::{Budget, Evaluator, Outcome},
    limits::DEFAULT_STEPS_MAX,
    source::{Source, Span},
    syntax::Expression,
    types::{Registry, Type},
    value::{FromValue, Value},
};
use crate::sys::lock::Mutex;

/// A script whose syntax, names and types are right. It prints as source text, without comments.
///
/// Making one evaluates nothing. A member is evaluated once, when it or one that names it is first
/// asked for. That holds even if it is named in a branch that is not taken: it then takes its steps
/// and calls its functions, but its failure is no error.
///
/// Threads take turns to evaluate, so a host's function must not ask the script that calls it.
///
/// ```
/// use terrapage::config::{Registry, Script};
///
/// let text = "bytes = 2 * side ** 2; side : number = 1201;";
/// let mut script = Script::parse(text, &Registry::new())?;
/// assert_eq!(script.get::<u64>("bytes")?, 2_884_802);
/// script.set_from_arguments(["side=3601"])?;
/// assert_eq!(script.get::<u64>("bytes")?, 25_934_402);
/// # Ok::<(), terrapage::Error>(())
/// ```
pub struct Script {
    whole: Span,
    registry: Registry,
    members: Vec<Member>,
    variables: Variables,
    steps_max: u64,
    /// `None` until something is evaluated.
    progress: Mutex<Option<Progress>>,
}

struct Progress {
    outcomes: Vec<Option<Outcome>>,
    budget: Budget,
}

impl Script {
    /// Reads a file with [`Source::load`], and parses and checks it.
    pub fn load(
        path: impl AsRef<std::path::Path>,
        registry: &Registry,
    ) -> Result<Self, Diagnostics> {
        Self::parse(Source::load(path)?, registry)
    }

    /// Parses and checks a [`Source`], or just a `&str`.
    pub fn parse(source: impl Into<Source>, registry: &Registry) -> Result<Self, Diagnostics> {
        Self::parse_expecting(source, registry, &[])
    }

    /// As [`parse`](Self::parse), with the types of the members that the host is going to read.
    /// The script then need not state them. It need not have those members either.
    pub fn parse_expecting(
        source: impl Into<Source>,
        registry: &Registry,
        expected: &[(&str, Type)],
    ) -> Result<Self, Diagnostics> {
        let whole = source.into().into_span()?;
        let (members, variables) = compile::compile(&whole, registry, expected)?;
        Ok(Self {
            whole,
            registry: registry.clone(),
            members,
            variables,
            steps_max: DEFAULT_STEPS_MAX,
            progress: Mutex::new(None),
        })
    }

    /// Sets the steps that all members together may take: [`DEFAULT_STEPS_MAX`] unless set.
    #[must_use]
    pub fn with_steps_max(mut self, steps: u64) -> Self {
        self.steps_max = steps;
        *self.progress.lock() = None;
        self
    }

    /// Gives members other values, each from a `name=value` as it follows `--set` on a command line.
    ///
    /// A member keeps its type. For a string or a path, the value is plain text; for others, and
    /// for a path in angle brackets, it is an expression. For a class with a shorthand, it is
    /// read as that field is, unless it is in braces. On failure, nothing has changed.
    ///
    /// Relative paths start from the current directory, and one that starts with `./` or `../` is
    /// made absolute. A string is only text, and means what it would mean in the script.
    pub fn set_from_arguments(
        &mut self,
        assignments: impl IntoIterator<Item = impl AsRef<str>>,
    ) -> Result<(), Diagnostics> {
        let assignments = assignments.into_iter();
        let changes = Diagnostics::gather(assignments.map(|one| self.replacement(one.as_ref())))?;
        let swap = |(at, new)| (at, std::mem::replace(&mut self.members[at], new));
        let replaced: Vec<(usize, Member)> = changes.into_iter().map(swap).collect();
        let mut errors = Diagnostics::new();
        order::sorted(&self.members, &self.registry, &mut errors);
        if errors.is_empty() {
            *self.progress.lock() = None;
        } else {
            for (at, old) in replaced.into_iter().rev() {
                self.members[at] = old;
            }
        }
        errors.into_result()
    }

    /// The text and its name.
    pub fn source(&self) -> &Source {
        self.whole.source()
    }

    /// The members, in the order in which they are written.
    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The member of this name.
    pub fn member(&self, name: &str) -> Option<&Member> {
        Some(&self.members[self.variables.number(name)?])
    }

    fn number(&self, name: &str) -> Result<usize, Diagnostic> {
        self.variables.number(name).ok_or_else(|| {
            Diagnostic::new(format!("{} has no member `{name}`", self.source().name()))
                .with_any_help(did_you_mean(name, self.variables.names()))
        })
    }

    /// The nodes that overlap `range` of the script, as [`Expression::find_at`] gives them.
    pub fn find_at(&self, range: Range<usize>) -> Vec<&Expression> {
        let values = self.members.iter().map(Member::expression);
        let own = values.filter(|value| std::ptr::eq(value.span().source(), self.source()));
        own.flat_map(|value| value.find_at(range.clone())).collect()
    }

    /// The value of a member.
    pub fn evaluate(&self, name: &str) -> Result<Value, Diagnostics> {
        self.outcome(self.number(name)?)
    }

    /// The value of a member as a Rust value.
    pub fn get<T: FromValue>(&self, name: &str) -> Result<T, Diagnostics> {
        self.evaluate(name)?.to()
    }

    /// The values of all members, in their order, or the errors of all.
    pub fn evaluate_all(&self) -> Result<Vec<Value>, Diagnostics> {
        Diagnostics::gather((0..self.members.len()).map(|at| self.outcome(at)))
    }

    /// Evaluates what `wanted` refers to first, in any branch and from a list, so that a chain takes
    /// no stack. The failure of such a member counts only if its value comes to be used.
    fn outcome(&self, wanted: usize) -> Outcome {
        let mut progress = self.progress.lock();
        let Progress { outcomes, budget } = progress.get_or_insert_with(|| Progress {
            outcomes: vec![None; self.members.len()],
            budget: Budget::new(self.steps_max),
        });
        let visit = |at: usize| (at, self.members[at].references.iter());
        let mut trail = vec![visit(wanted)];
        loop {
            if let Some(outcome) = &outcomes[wanted] {
                return outcome.clone();
            }
            let (at, references) = trail.last_mut().expect("`wanted` is the last to leave");
            if let Some((next, _)) = references.find(|(to, _)| outcomes[*to].is_none()) {
                trail.push(visit(*next));
                continue;
            }
            let code = &self.members[*at].code;
            outcomes[*at] = Some(Evaluator::new(&self.registry, outcomes, budget).run(code));
            trail.pop();
        }
    }
}

impl fmt::Display for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut members = self.members.iter();
        members.try_for_each(|member| writeln!(f, "{member}"))
    }
}

impl fmt::Debug for Script {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (name, count) = (self.source().name(), self.members.len());
        write!(f, "Script({name}, {count} members)")
    }
}
