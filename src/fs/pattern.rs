//! Wildcards, matched in one pass over the text.
//!
//! Bit `i` of the state says that the text so far matches the pattern up to its `i`-th character
//! that is not a star. All bits move at once (the shift-and method), so nothing is tried twice.

use std::{collections::BTreeMap, fmt};

use super::{Case, Path};
use crate::error::{Error, Result};

/// A name or path in which `*` stands for any number of characters, and `?` for one. Neither
/// matches a separator.
///
/// A match takes time linear in the text: one step a character for each 64 characters of pattern.
///
/// ```
/// use terrapage::fs::{Case, Pattern};
///
/// let tiles = Pattern::new("N??E*.hgt", Case::Insensitive)?;
/// assert!(tiles.matches("n47e008.HGT"));
/// assert!(!tiles.matches("N47E/008.hgt"));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone)]
pub struct Pattern {
    case: Case,
    /// For each character, the positions that hold it.
    literals: BTreeMap<char, Bits>,
    /// The positions that hold `?`.
    any: Bits,
    /// The positions that a `*` follows.
    stars: Bits,
    last: usize,
}

type Bits = Vec<u64>;

impl Pattern {
    /// The most characters in a pattern. Few systems allow a path as long.
    pub const LEN_MAX: usize = 4096;

    /// Fails only if `pattern` is longer than [`LEN_MAX`](Self::LEN_MAX).
    pub fn new(pattern: &str, case: Case) -> Result<Self> {
        let len = pattern.chars().count();
        if len > Self::LEN_MAX {
            let limit = Self::LEN_MAX;
            let message = format!("the pattern has {len} characters; the limit is {limit}");
            return Err(Error::invalid_input(message));
        }
        let none = vec![0; len / 64 + 1];
        let (mut literals, mut any, mut stars) = (BTreeMap::new(), none.clone(), none.clone());
        let mut last = 0;
        for c in characters(pattern, case) {
            last += usize::from(c != '*');
            let bits = match c {
                '*' => &mut stars,
                '?' => &mut any,
                _ => literals.entry(c).or_insert_with(|| none.clone()),
            };
            bits[last / 64] |= 1 << (last % 64);
        }
        Ok(Self {
            case,
            literals,
            any,
            stars,
            last,
        })
    }

    /// Whether all of `text` matches. `/` and `\` are the same.
    pub fn matches(&self, text: &str) -> bool {
        let mut state = vec![0_u64; self.any.len()];
        state[0] = 1;
        for c in characters(text, self.case) {
            let literal = self.literals.get(&c);
            let wild = if c == '/' { 0 } else { u64::MAX };
            let mut carry = 0;
            for (index, word) in state.iter_mut().enumerate() {
                let fits = literal.map_or(0, |bits| bits[index]) | (self.any[index] & wild);
                let moved = ((*word << 1) | carry) & fits;
                carry = *word >> 63;
                *word = moved | (*word & self.stars[index] & wild);
            }
        }
        (state[self.last / 64] >> (self.last % 64)) & 1 == 1
    }
}

fn characters(text: &str, case: Case) -> impl Iterator<Item = char> {
    case.folded(text).map(|c| if c == '\\' { '/' } else { c })
}

impl fmt::Debug for Pattern {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Pattern")
            .field("case", &self.case)
            .finish_non_exhaustive()
    }
}

impl Path {
    /// Whether `other` matches this path read as a [`Pattern`], which fails if it is too long for
    /// one. A URL's user information and query do not count.
    pub fn matches(&self, other: &Self, case: Case) -> Result<bool> {
        Ok(Pattern::new(&self.public_text(), case)?.matches(&other.public_text()))
    }
}
