//! What holds for any path. The fuzzer runs this too.

use terrapage::fs::{Case, Path};

/// Checks the laws on whatever `first` and `second` parse to.
pub fn check(first: &str, second: &str) {
    let ways = |text| {
        [
            Path::new(text),
            Path::from_argument(text),
            Path::from_url(text),
        ]
    };
    for path in ways(first).into_iter().flatten() {
        alone(&path);
        with_text(&path, second);
        (ways(second).iter().flatten()).for_each(|other| with_path(&path, other));
    }
    let native = std::path::Path::new(first);
    if cfg!(unix) && !first.is_empty() {
        let back = Path::from_std(native).to_std().unwrap();
        assert_eq!(
            back.strip_prefix(".").unwrap_or(&back),
            native.strip_prefix(".").unwrap_or(native)
        );
    }
}

/// Whatever made `path`, its text is all that it is.
fn parses_back(path: &Path) {
    if path.as_str().len() <= Path::LEN_MAX {
        assert_eq!(&Path::new(path.as_str()).unwrap(), path);
    }
    assert!(!path.to_string().contains(char::is_control));
}

fn alone(path: &Path) {
    let normalized = path.normalized();
    assert_eq!(normalized.normalized(), normalized);
    assert_eq!(normalized.is_canonical(), path.is_absolute());
    assert!(path.is_relative() || normalized.names().all(Path::is_name));
    assert!(path.to_absolute().is_absolute() && path.to_relative().is_relative());
    assert!(path.with_trailing_separator().is_trailing());
    let made = [
        path.clone(),
        normalized,
        path.to_absolute(),
        path.to_relative(),
        path.with_trailing_separator(),
        path.without_trailing_separator(),
        path.without_root_selector(),
        path.without_suffix('.'),
        path.without_last_chars(2),
    ];
    made.iter().chain(&path.parent()).for_each(parses_back);
    if let Some(parent) = path.parent() {
        assert_eq!(parent.names().count() + 1, path.names().count());
    }
}

fn with_text(path: &Path, text: &str) {
    let made = [
        path.with_last(text),
        path.append_suffix(text),
        path.with_root_selector(text),
    ];
    made.iter().flatten().for_each(parses_back);
    let directory = path.to_absolute().normalized();
    if let Ok(child) = directory.join_name(text) {
        parses_back(&child);
        let below = child.normalized().strip_prefix(&directory, Case::Sensitive);
        assert!(below.is_some());
        // To Windows, a server's share is a root, and has no parent.
        let is_share = cfg!(windows)
            && directory.names().next().is_none()
            && directory.root_selector().is_some();
        if let (Ok(child), Ok(directory), false) = (child.to_std(), directory.to_std(), is_share) {
            assert_eq!(child.parent(), Some(&*directory));
        }
    }
}

fn with_path(path: &Path, other: &Path) {
    let made = [path.join(other), path.resolve(other)];
    let stripped = path.strip_prefix(other, Case::Insensitive);
    made.iter().chain(&stripped).for_each(parses_back);
    // A URL's doubled separators are no names, and so no steps on a way.
    if let Some(way) = path
        .relative_to(other, Case::Sensitive)
        .filter(|_| !path.is_url())
    {
        parses_back(&way);
        let (arrived, target) = (other.join(&way).normalized(), path.normalized());
        assert!(arrived.names().eq(target.names()), "{arrived:?} {target:?}");
    }
}
