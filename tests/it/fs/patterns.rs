//! Wildcards.

use terrapage::fs::{Case, Pattern};

use super::{path, wildcard_model};

#[test]
fn wildcards_match_within_a_name() {
    for (pattern, text, expected) in [
        ("", "", true),
        ("*", "", true),
        ("?", "", false),
        ("?", "é", true),
        ("*.hgt", "a.hgt.hgt", true),
        ("*.hgt", "a.hgt.zip", false),
        ("*.hgt", "alps/a.hgt", false),
        ("alps?a", "alps/a", false),
        (r"*\*.hgt", "alps/a.hgt", true),
        ("[a]", "a", false),
    ] {
        assert_eq!(wildcard_model::check(pattern, text), expected, "{pattern}");
    }
}

#[test]
fn case_is_ignored_only_when_asked() {
    let (wildcard, tile) = (path("C:/ΟΔΟΣ/*.hgt"), path(r"c:\οδος\A.HGT"));
    assert!(wildcard.is_wildcard() && !tile.is_wildcard());
    assert!(wildcard.matches(&tile, Case::Insensitive).unwrap());
    assert!(!wildcard.matches(&tile, Case::Sensitive).unwrap());
    assert!(!path("https://host/a?key").is_wildcard());
}

#[test]
fn patterns_of_several_words_agree_with_the_model() {
    let (mut random, mut matched) = (fastrand::Rng::with_seed(8), 0);
    for _ in 0..500 {
        let len = random.usize(..200);
        let text: String = (0..len)
            .filter_map(|_| random.choice(['a', 'a', 'é', '/']))
            .collect();
        let blurred = |c: char| match random.u8(..) {
            0 => "a".into(),
            1..20 if c != '/' => "?".into(),
            20..40 if c != '/' => "*".into(),
            40..50 => format!("{c}*"),
            _ => c.to_string(),
        };
        let pattern: String = text.chars().map(blurred).collect();
        matched += usize::from(wildcard_model::check(&pattern, &text));
    }
    assert!((100..480).contains(&matched), "{matched}");
}

/// Backtracking would not finish this.
#[test]
fn longest_pattern_of_stars_is_matched_and_a_longer_one_refused() {
    let longest = "*a".repeat(Pattern::LEN_MAX / 2 - 1) + "*b";
    let pattern = Pattern::new(&longest, Case::Sensitive).unwrap();
    assert!(!pattern.matches(&"a".repeat(50_000)));
    assert!(pattern.matches(&("a".repeat(50_000) + "b")));
    let error = Pattern::new(&(longest + "c"), Case::Sensitive).unwrap_err();
    assert!(error.to_string().contains("the limit is 4096"));
}
