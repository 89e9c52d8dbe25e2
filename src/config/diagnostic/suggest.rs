//! The name that somebody probably meant.

/// Comparing two names takes the product of their lengths, and nobody types one longer than this.
const COMPARED_LEN_MAX: usize = 64;

/// The first of the `known` names that are fewest edits from `name`, if at most a third differs.
pub(in crate::config) fn closest<'a>(
    name: &str,
    known: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    if name.len() > COMPARED_LEN_MAX {
        return None;
    }
    let (name, edits_max) = (name.to_lowercase(), name.len().max(3) / 3);
    let near = known
        .into_iter()
        .filter(|other| other.len().abs_diff(name.len()) <= edits_max);
    near.map(|other| (strsim::osa_distance(&name, &other.to_lowercase()), other))
        .filter(|&(edits, _)| edits <= edits_max && edits < name.len())
        .min_by_key(|&(edits, _)| edits)
        .map(|(_, other)| other)
}

/// Help for an unknown `name`: the closest known one, or else a list of the first few.
pub(in crate::config) fn did_you_mean<'a>(
    name: &str,
    known: impl Iterator<Item = &'a str> + Clone,
) -> Option<String> {
    /// About as many as fit a line.
    const LISTED_MAX: usize = 10;

    if let Some(other) = closest(name, known.clone()) {
        return Some(format!("did you mean `{other}`?"));
    }
    let listed: Vec<_> = known.take(LISTED_MAX + 1).collect();
    let is_short = (1..=LISTED_MAX).contains(&listed.len());
    is_short.then(|| format!("expected one of `{}`", listed.join("`, `")))
}
