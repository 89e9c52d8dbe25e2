//! Wildcards by the textbook's table, to compare with. The fuzzer runs this too.

use terrapage::fs::{Case, Pattern};

/// Checks that the two agree, and returns what they say.
pub fn check(pattern: &str, text: &str) -> bool {
    let compiled = |case| Pattern::new(pattern, case);
    let (Ok(exact), Ok(loose)) = (compiled(Case::Sensitive), compiled(Case::Insensitive)) else {
        assert!(pattern.chars().count() > Pattern::LEN_MAX);
        return false;
    };
    let expected = by_table(&pattern.replace('\\', "/"), &text.replace('\\', "/"));
    assert_eq!(exact.matches(text), expected, "{pattern:?} on {text:?}");
    assert!(!expected || loose.matches(&text.to_ascii_uppercase()));
    expected
}

fn by_table(pattern: &str, text: &str) -> bool {
    let text: Vec<_> = text.chars().collect();
    // Whether the pattern so far matches the first `i` characters.
    let mut row: Vec<_> = (0..=text.len()).map(|i| i == 0).collect();
    for wanted in pattern.chars() {
        let mut next = vec![wanted == '*' && row[0]];
        for (i, &c) in text.iter().enumerate() {
            next.push(match wanted {
                '*' => row[i + 1] || (next[i] && c != '/'),
                '?' => row[i] && c != '/',
                _ => row[i] && c == wanted,
            });
        }
        row = next;
    }
    row[text.len()]
}
