//! The documentation of a set of types, of one type, and of one member.

use std::collections::BTreeMap;

use crate::{config::document::Blocks, guid::Guid};

/// The documentation of some types, by their names.
///
/// ```
/// use terrapage::config::manual::{ConfigDoc, MemberDoc, TypeDoc};
///
/// let offset = MemberDoc::new("offset").with_text("en", "Metres to add.".parse()?);
/// let source = TypeDoc::new("Source", "en", "One file of heights.".parse()?).with_member(offset);
/// let mut doc = ConfigDoc::from_iter([source]);
///
/// let offset = doc.get_mut("Source").and_then(|it| it.member_mut("offset")).unwrap();
/// *offset.text_mut("de") = "Meter, die hinzukommen.".parse()?;
/// assert_eq!(doc.get("Source").unwrap().member("offset").unwrap().texts().len(), 2);
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct ConfigDoc {
    module: Option<Guid>,
    types: BTreeMap<String, TypeDoc>,
}

impl ConfigDoc {
    /// Documents nothing yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// Says which library or plug-in the types belong to.
    #[must_use]
    pub fn with_module(mut self, module: Guid) -> Self {
        self.module = Some(module);
        self
    }

    /// Which library or plug-in the types belong to, if that was said.
    pub fn module(&self) -> Option<Guid> {
        self.module
    }

    /// The documentation under exactly this name.
    pub fn get(&self, name: &str) -> Option<&TypeDoc> {
        self.types.get(name)
    }

    /// The same, to edit.
    pub fn get_mut(&mut self, name: &str) -> Option<&mut TypeDoc> {
        self.types.get_mut(name)
    }

    /// That of each type, in the order of their names.
    pub fn types(&self) -> impl ExactSizeIterator<Item = &TypeDoc> {
        self.types.values()
    }

    /// Adds `doc`, and returns what had its name before.
    pub fn insert(&mut self, doc: TypeDoc) -> Option<TypeDoc> {
        self.types.insert(doc.name.clone(), doc)
    }

    /// Takes out the documentation under `name`.
    pub fn remove(&mut self, name: &str) -> Option<TypeDoc> {
        self.types.remove(name)
    }
}

impl Extend<TypeDoc> for ConfigDoc {
    fn extend<I: IntoIterator<Item = TypeDoc>>(&mut self, docs: I) {
        let named = docs.into_iter().map(|doc| (doc.name.clone(), doc));
        self.types.extend(named);
    }
}

impl FromIterator<TypeDoc> for ConfigDoc {
    fn from_iter<I: IntoIterator<Item = TypeDoc>>(docs: I) -> Self {
        let mut all = Self::new();
        all.extend(docs);
        all
    }
}

/// The documentation of a class and its fields, or of an enum and its items.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TypeDoc {
    name: String,
    language: String,
    text: Blocks,
    members: BTreeMap<String, MemberDoc>,
}

impl TypeDoc {
    /// Documents the type `name` with `text`, which is in `language`, such as `en`.
    pub fn new(name: impl Into<String>, language: impl Into<String>, text: Blocks) -> Self {
        Self {
            name: name.into(),
            language: language.into(),
            text,
            members: BTreeMap::new(),
        }
    }

    /// As [`insert`](Self::insert).
    #[must_use]
    pub fn with_member(mut self, member: MemberDoc) -> Self {
        self.insert(member);
        self
    }

    /// The name of the type.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The language of its text.
    pub fn language(&self) -> &str {
        &self.language
    }

    /// What is said of the type as a whole.
    pub fn text(&self) -> &Blocks {
        &self.text
    }

    /// The same, to edit.
    pub fn text_mut(&mut self) -> &mut Blocks {
        &mut self.text
    }

    /// The documentation of the field or item `name`.
    pub fn member(&self, name: &str) -> Option<&MemberDoc> {
        self.members.get(name)
    }

    /// The same, to edit.
    pub fn member_mut(&mut self, name: &str) -> Option<&mut MemberDoc> {
        self.members.get_mut(name)
    }

    /// That of each member, in the order of their names.
    pub fn members(&self) -> impl ExactSizeIterator<Item = &MemberDoc> {
        self.members.values()
    }

    /// Adds `member`, and returns what had its name before.
    pub fn insert(&mut self, member: MemberDoc) -> Option<MemberDoc> {
        self.members.insert(member.name.clone(), member)
    }

    /// Takes out the member `name`.
    pub fn remove(&mut self, name: &str) -> Option<MemberDoc> {
        self.members.remove(name)
    }
}

/// The documentation of a field, an item or a function, in any number of languages.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MemberDoc {
    name: String,
    texts: BTreeMap<String, Blocks>,
}

impl MemberDoc {
    /// Says nothing of the member `name` yet.
    pub fn new(name: impl Into<String>) -> Self {
        Self {
            name: name.into(),
            texts: BTreeMap::new(),
        }
    }

    /// Adds `text` to what is said in `language`.
    #[must_use]
    pub fn with_text(mut self, language: impl Into<String>, text: Blocks) -> Self {
        self.text_mut(language).extend(text);
        self
    }

    /// The name of the member.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The text in `language`; or else in a kindred one, as `en` is to `en-GB`; or else in any.
    pub fn text(&self, language: &str) -> Option<&Blocks> {
        fn family(language: &str) -> &str {
            language.split(['-', '_']).next().unwrap_or_default()
        }
        let distance = |(other, _): &(&str, &Blocks)| {
            let is_kindred = family(other).eq_ignore_ascii_case(family(language));
            (!other.eq_ignore_ascii_case(language), !is_kindred)
        };
        self.texts().min_by_key(distance).map(|(_, text)| text)
    }

    /// The text in exactly `language`, to edit. It is empty if there was none.
    pub fn text_mut(&mut self, language: impl Into<String>) -> &mut Blocks {
        self.texts.entry(language.into()).or_default()
    }

    /// Each language with its text, in the order of the languages' names.
    pub fn texts(&self) -> impl ExactSizeIterator<Item = (&str, &Blocks)> {
        (self.texts.iter()).map(|(language, text)| (&**language, text))
    }
}
