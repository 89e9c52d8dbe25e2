//! An order of members in which each comes after those that it refers to. Nothing here recurses.

use super::Member;
use crate::config::{
    diagnostic::{Diagnostic, Diagnostics},
    limits::REFERENCE_CHAIN_MAX,
    types::Registry,
};

#[derive(Clone, Copy)]
enum Visit {
    Pending,
    /// It is at this place of the trail.
    Open(usize),
    /// The longest chain that starts from it has this many members.
    Done(usize),
}

/// A member on the way from where the search started, and how many of its references are followed.
struct Stop {
    member: usize,
    followed: usize,
}

/// The order. Cycles and overlong chains go to `errors`.
pub(super) fn sorted(
    members: &[Member],
    registry: &Registry,
    errors: &mut Diagnostics,
) -> Vec<usize> {
    let mut visits = vec![Visit::Pending; members.len()];
    let (mut order, mut trail) = (Vec::with_capacity(members.len()), Vec::<Stop>::new());
    let mut starts = 0..members.len();
    while !errors.should_stop() {
        let next = match trail.last_mut() {
            None => starts.next(),
            Some(stop) => {
                stop.followed += 1;
                let references = &members[stop.member].references;
                references.get(stop.followed - 1).map(|(to, _)| *to)
            }
        };
        match next.map(|member| (member, visits[member])) {
            Some((member, Visit::Pending)) => {
                visits[member] = Visit::Open(trail.len());
                let followed = 0;
                trail.push(Stop { member, followed });
            }
            Some((_, Visit::Open(place))) => errors.add(cycle(members, &trail[place..], registry)),
            Some((_, Visit::Done(_))) => {}
            None => {
                let Some(Stop { member, .. }) = trail.pop() else {
                    break;
                };
                let len = errors.keep(chain_len(&members[member], &visits));
                visits[member] = Visit::Done(len.unwrap_or(0));
                order.push(member);
            }
        }
    }
    order
}

fn chain_len(member: &Member, visits: &[Visit]) -> Result<usize, Diagnostic> {
    let lens = member.references.iter().map(|(to, _)| match visits[*to] {
        Visit::Done(len) => len,
        _ => 0,
    });
    let len = 1 + lens.max().unwrap_or(0);
    if len <= REFERENCE_CHAIN_MAX {
        return Ok(len);
    }
    let message = format!("this starts a chain of more than {REFERENCE_CHAIN_MAX} references");
    Err(Diagnostic::limit(message).at(member.span()))
}

/// The error for a `trail` whose last member refers to its first.
fn cycle(members: &[Member], trail: &[Stop], registry: &Registry) -> Diagnostic {
    /// Enough to find the cycle by.
    const NAMED_MAX: usize = 8;

    let named = trail.iter().take(NAMED_MAX);
    let mut names: Vec<_> = named.map(|stop| members[stop.member].name()).collect();
    let (first, last) = (names[0], &trail[trail.len() - 1]);
    names.extend((trail.len() > NAMED_MAX).then_some("..."));
    let way = names.join(" -> ");
    let (_, span) = &members[last.member].references[last.followed - 1];
    let help = names.iter().find_map(|name| {
        let items = registry
            .enums()
            .find(|items| items.ordinal(name).is_some())?;
        let owner = registry.short_name(&items.ty(), &[], None);
        Some(format!("for the enum's item, write `{owner}.{name}`"))
    });
    let error = Diagnostic::new(format!("`{first}` depends on itself: {way} -> {first}"));
    error.with_any_help(help).at(span)
}
