//! How one path stands to another.

use super::Path;

/// Whether upper and lower case differ when names are compared.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Case {
    /// They differ.
    #[default]
    Sensitive,
    /// They do not, letter by letter and in any script.
    Insensitive,
}

impl Case {
    pub(in crate::fs) fn folded(self, text: &str) -> impl DoubleEndedIterator<Item = char> {
        text.chars().map(move |c| match self {
            Self::Sensitive => c,
            // By way of upper case, which joins the two Greek sigmas; but ß is not one S.
            Self::Insensitive => {
                let mut upper = c.to_uppercase();
                let upper = upper.next().filter(|_| upper.len() == 0).unwrap_or(c);
                upper.to_lowercase().next().unwrap_or(c)
            }
        })
    }

    fn same(self, a: &str, b: &str) -> bool {
        self.folded(a).eq(self.folded(b))
    }
}

impl Path {
    /// Whether the two paths have the same text, by `case`.
    pub fn equals(&self, other: &Self, case: Case) -> bool {
        case.same(&self.text, &other.text)
    }

    /// This path as seen from the directory `base`. It is unchanged if it is absolute, or has
    /// another root than `base`.
    #[must_use]
    pub fn resolve(&self, base: &Self) -> Self {
        let root = self.root_selector();
        match self.is_absolute() || (root.is_some() && root != base.root_selector()) {
            true => self.clone(),
            false => base.join(self),
        }
    }

    /// How many names the two paths share from their start on, if they have the same start.
    fn shared_names(&self, other: &Self, case: Case) -> Option<usize> {
        let same_start = self.is_absolute() == other.is_absolute()
            && Case::Insensitive.same(self.prefix(), other.prefix());
        let pairs = self.names().zip(other.names());
        same_start.then(|| pairs.take_while(|(a, b)| case.same(a, b)).count())
    }

    /// What follows `prefix`, if this path starts with its names; `.` if nothing does.
    pub fn strip_prefix(&self, prefix: &Self, case: Case) -> Option<Self> {
        let shared = self.shared_names(prefix, case)?;
        (shared == prefix.names().count()).then(|| relative(self.names().skip(shared)))
    }

    /// The relative path that leads from the directory `home` to this one, if there is any.
    ///
    /// ```
    /// use terrapage::fs::{Case, Path};
    ///
    /// let (tile, home) = (Path::new("/data/alps/a.hgt")?, Path::new("/data")?);
    /// let way = tile.relative_to(&home, Case::Sensitive).unwrap();
    /// assert_eq!(way.as_str(), "alps/a.hgt");
    /// assert_eq!(Path::current().join(&way).as_str(), "./alps/a.hgt");
    /// # Ok::<(), terrapage::Error>(())
    /// ```
    pub fn relative_to(&self, home: &Self, case: Case) -> Option<Self> {
        let (target, home) = (self.normalized(), home.normalized());
        target.shared_names(&home, case)?;
        let [mut down, mut up] =
            [&target, &home].map(|path| path.names().filter(|&name| name != ".").peekable());
        while (down.peek().zip(up.peek())).is_some_and(|(a, b)| case.same(a, b)) {
            down.next();
            up.next();
        }
        // The way back from a `..` would need the name of the current directory.
        (up.peek() != Some(&"..")).then(|| relative(up.map(|_| "..").chain(down)))
    }
}

fn relative<'a>(names: impl Iterator<Item = &'a str>) -> Path {
    Path::current().with_body(&names.collect::<Vec<_>>().join("/"))
}
