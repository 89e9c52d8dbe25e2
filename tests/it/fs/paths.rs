//! Paths as text.

use terrapage::ErrorKind;
use terrapage::fs::{Case, Path};

use super::{path, path_laws};

/// `None` is written as the empty text.
#[track_caller]
fn check<T: Into<Option<Path>>>(operation: impl Fn(Path) -> T, cases: &[(&str, &str)]) {
    for &(input, expected) in cases {
        let result = operation(path(input)).into();
        assert_eq!(
            result.as_ref().map_or("", Path::as_str),
            expected,
            "{input}"
        );
    }
}

#[test]
fn separators_and_roots_have_one_spelling() {
    check(
        |path| path,
        &[
            (r"C:\Alps\\west/", "c:/Alps/west/"),
            ("C:a", "c:a"),
            ("c://a", "c:/a"),
            ("///a", "/a"),
            (":a:b", ":a:b"),
            (r"\\Server\share", "//Server/share"),
            ("HTTP://host", "http://host/"),
            (r"http://host/a//b\c?x=//\", r"http://host/a//b/c?x=//\"),
        ],
    );
}

#[test]
fn parts_are_told_apart() {
    for (text, root, host, first, last) in [
        (r"C:\a\b\", Some("c:"), None, Some("a"), Some("b")),
        (r"c:\", Some("c:"), None, None, None),
        ("/a:b", None, None, Some("a:b"), Some("a:b")),
        ("//nas/a", Some("//nas"), Some("nas"), Some("a"), Some("a")),
        (
            "https://u:p@[::1]:80/a/b?c/d",
            Some("https:"),
            Some("[::1]:80"),
            Some("a"),
            Some("b"),
        ),
    ] {
        let path = path(text);
        assert_eq!((path.root_selector(), path.host()), (root, host));
        assert_eq!((path.first(), path.last()), (first, last));
    }
    assert!(path("c:a").is_relative() && path("a/").is_trailing());
    assert!(path("a.hgt.ZIP/").has_suffix(".hgt.zip", Case::Insensitive));
    assert!(!path("a.hgt.ZIP").has_suffix(".zip", Case::Sensitive));
    assert!(!path("a/b").has_suffix("a/b", Case::Sensitive));
    assert_eq!(path("a.b/c").suffix('.'), None);
    assert!(path("É/a").equals(&path(r"é\A"), Case::Insensitive) && path("É") != path("é"));
}

#[test]
fn malformed_path_names_the_cause_and_no_secret() {
    for (text, cause) in [
        ("", "is empty"),
        ("a\nb", "line break at character 2"),
        ("https://host/?secret\r\nHost: x", "line break"),
        ("https:/me:secret@host/a", "no host"),
        ("gs:/bucket/a?secret", "no host"),
        ("http://me:secret@/a", "no host"),
        ("s3://me:secret/more@bucket/a", "%2F"),
        (&"a".repeat(65_537), "the limit is 65536"),
    ] {
        let error = Path::new(text).unwrap_err();
        let message = error.to_string();
        assert_eq!(error.kind(), ErrorKind::InvalidInput);
        assert!(
            message.contains(cause) && !message.contains("secret"),
            "{message}"
        );
    }
}

#[test]
fn secrets_of_a_url_are_kept_and_never_shown() {
    for (text, shown) in [
        (
            "https://me:se@cret@host:8/a?secret#secret",
            "https://host:8/a",
        ),
        ("s3://secret@host?secret", "s3://host/"),
        ("https://me:123/secret@host/a?secret", "https://...@host/a"),
        ("https://me:123?secret@host/a", "https://..."),
        ("https://me:123#secret@host/a", "https://..."),
        ("https://host/3@2x.png", "https://host/3@2x.png"),
    ] {
        let url = path(text);
        assert_eq!(url.to_string(), shown);
        assert_eq!(format!("{url:?}"), format!("{shown:?}"));
    }
    let sibling = path("https://me:pw@host/a/b?key")
        .with_last("c d?#")
        .unwrap();
    assert_eq!(
        sibling.to_url().unwrap(),
        "https://me:pw@host/a/c%20d%3F%23?key"
    );
}

#[test]
fn names_are_added_and_removed() {
    check(
        |other| path(r"c:\d\").join(&other),
        &[
            ("a/b/", "c:/d/a/b/"),
            (r"\a", "c:/d/a"),
            ("e:a", "c:/d/a"),
            ("e:/", "c:/d/"),
        ],
    );
    check(
        |path| path.parent(),
        &[
            ("c:/a/b/", "c:/a"),
            ("c:/a", "c:/"),
            ("c:/", ""),
            ("a", ""),
            ("c:a", "c:"),
            ("s3://b/k", "s3://b/"),
            ("s3://b", ""),
        ],
    );
    check(
        |path| path.with_last("x:y").ok(),
        &[("a/b/", "a/x:y"), ("/", "/x:y"), ("a", "./x:y")],
    );
    check(|path| path.with_last("").ok(), &[("a/b", "a"), ("a", ".")]);
    for no_name in ["", ".", "..", "a/b", r"a\b", "a\n"] {
        assert!(path("/d").join_name(no_name).is_err(), "{no_name}");
    }
}

#[test]
fn suffixes_belong_to_the_last_name() {
    check(
        |path| path.append_suffix(".bak").ok(),
        &[
            ("d/", "d.bak"),
            ("c:/", "c:/.bak"),
            ("http://h/a?k", "http://h/a.bak?k"),
        ],
    );
    check(
        |path| path.without_suffix('.'),
        &[
            ("a.hgt.zip", "a.hgt"),
            ("d.x/", "d"),
            ("d.x/a", "d.x/a"),
            ("d/...x", "d/...x"),
            ("d/..", "d/.."),
        ],
    );
    check(
        |path| path.without_last_chars(3),
        &[
            ("d/café!", "d/ca"),
            ("d/abc", "d"),
            ("d/a", "d"),
            ("/", "/"),
        ],
    );
}

#[test]
fn forms_are_converted() {
    check(
        |path| path.normalized(),
        &[
            ("a/./b/../c/", "a/c"),
            ("../a/../..", "../.."),
            ("/../a", "/a"),
            ("a/..", "."),
            ("http://h/../a//b/?k", "http://h/a//b/?k"),
        ],
    );
    check(|path| path.to_absolute(), &[("c:a", "c:/a"), ("/a", "/a")]);
    check(
        |path| path.to_relative(),
        &[("c:/a", "c:a"), ("/", "."), ("http://h/a?k", "a")],
    );
    check(
        |path| path.with_trailing_separator(),
        &[("a", "a/"), ("c:", "c:./")],
    );
    check(
        |path| path.without_trailing_separator(),
        &[("a/", "a"), ("c:/", "c:/")],
    );
    check(
        |path| path.without_root_selector(),
        &[("c:/a", "/a"), ("http://h/a?k", "/a")],
    );
    check(
        |path| path.with_root_selector("D").ok(),
        &[
            ("c:a", "d:a"),
            ("//nas/a", "//D/a"),
            ("http://h/a?k", "d:/a"),
        ],
    );
    check(
        |path| path.with_root_selector("https:").ok(),
        &[("http://h/a?k", "https://h/a?k"), ("/a", "")],
    );
    check(
        |path| path.with_root_selector(r"\\nas").ok(),
        &[("c:/a", "//nas/a")],
    );
}

#[test]
fn one_path_is_seen_from_another() {
    let home = path("c:/a/b");
    check(
        |path| path.resolve(&home),
        &[
            ("../x", "c:/a/b/../x"),
            ("c:x", "c:/a/b/x"),
            ("d:x", "d:x"),
            ("/x", "/x"),
        ],
    );
    check(
        |path| path.strip_prefix(&home, Case::Insensitive),
        &[
            ("c:/A/b/x", "x"),
            ("c:/a/b/", "."),
            ("c:/a/bx", ""),
            ("c:a/b/x", ""),
        ],
    );
    check(
        |path| path.relative_to(&home, Case::Sensitive),
        &[
            ("c:/a/x", "../x"),
            ("c:/A/b", "../../A/b"),
            ("c:/a/./b", "."),
            ("d:/a", ""),
        ],
    );
    check(
        |home| path("x").relative_to(&home, Case::Sensitive),
        &[(".", "x"), ("..", "")],
    );
}

#[test]
fn file_urls_name_local_paths() {
    for (text, url) in [
        ("/a b/#1%?", "file:///a%20b/%231%25%3F"),
        ("c:/a", "file:///c:/a"),
        ("/c:/a", "file:///c%3A/a"),
        ("//Nas/a/", "file://Nas/a/"),
    ] {
        assert_eq!(path(text).to_url().unwrap(), url);
        assert_eq!(Path::from_argument(url).unwrap(), path(text));
    }
    assert_eq!(Path::from_url("FILE://localhost/a?b").unwrap(), path("/a"));
    assert!(Path::from_url("file:///a%2F..").is_err() && Path::from_url("a/b").is_err());
    assert!(path("a").to_url().is_err() && path("mem:/a").to_url().is_err());
    assert!(path("http://h/a").to_std().is_err());
}

#[test]
fn well_known_directories_are_canonical() {
    assert!(Path::temp().unwrap().is_canonical());
    let home = std::env::home_dir().map(|home| Path::from_std(home).normalized());
    assert_eq!(Path::home().ok(), home);
    assert_eq!(
        [Path::current(), Path::up(), Path::root()],
        [".", "..", "/"].map(path)
    );
}

#[test]
#[cfg(feature = "serde")]
fn path_is_serialised_as_its_whole_text() {
    let (url, json) = (path("https://me@host/a?key"), r#""https://me@host/a?key""#);
    assert_eq!(serde_json::to_string(&url).unwrap(), json);
    assert_eq!(serde_json::from_str::<Path>(json).unwrap(), url);
    assert!(serde_json::from_str::<Path>(r#""a\n""#).is_err());
}

#[test]
fn random_paths_keep_the_laws() {
    let pieces = [
        "/", "/", "//", "\\", ".", "..", ":", "a", "É", "c:", "http://", "file:", "@", "?", "%2e",
        "\u{EF2F}", "\u{EF5C}",
    ];
    let mut random = fastrand::Rng::with_seed(7);
    let mut text =
        || String::from_iter((0..random.usize(..7)).filter_map(|_| random.choice(pieces)));
    for _ in 0..20_000 {
        path_laws::check(&text(), &text());
    }
}
