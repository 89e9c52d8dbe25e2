//! [`Reference`]: a registry and its documentation side by side, and what a name means in them.

mod check;
mod pages;

use std::{collections::BTreeMap, sync::LazyLock};

pub use check::{Finding, FindingKind};

use super::{ConfigDoc, TypeDoc};
use crate::config::{
    ClassType, Diagnostic, EnumType, Field, Function, Registry, Type,
    diagnostic::{closest, did_you_mean},
    document::Blocks,
    types::last_part,
};

static BUILT_IN: LazyLock<TypeDoc> = LazyLock::new(|| {
    let doc = ConfigDoc::from_xml(include_str!("functions.xml")).ok();
    let functions = doc.and_then(|mut doc| doc.remove(Reference::FUNCTIONS));
    functions.expect("functions.xml is valid, and documents the functions")
});

/// The manual of a registry: its structure from the registry, and its words from a [`ConfigDoc`].
///
/// A type is documented under any name that [`Registry::find`] takes. A link whose target is a
/// name, such as `Source`, `Source.offset`, a member of the same type or a function, leads there.
/// The built-in functions come with English texts, which are used where the [`ConfigDoc`] has none.
///
/// ```
/// use terrapage::config::manual::{ConfigDoc, Reference, TypeDoc};
/// use terrapage::config::{ClassType, Registry, Type};
///
/// let mut registry = Registry::new();
/// registry.add(&ClassType::builder("terrain.Grid").required("side", Type::Number).build()?)?;
/// let doc = ConfigDoc::from_iter([TypeDoc::new("Grid", "en", "A square.".parse()?)]);
/// let reference = Reference::new(&registry, &doc);
///
/// let grid = registry.find("Grid")?;
/// assert_eq!(reference.text_of(&grid), Some(&"A square.".parse()?));
/// assert_eq!(reference.text_of_member(&grid, "side"), None);
/// assert!(reference.one("Grid")?.to_text(80).contains("side : number (required)"));
/// assert!(reference.all("Recipes").to_html_page().contains("<p>A square.</p>"));
/// assert!(reference.check().iter().any(|gap| gap.name() == "terrain.Grid.side"));
/// # Ok::<(), terrapage::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Reference<'a> {
    registry: &'a Registry,
    doc: &'a ConfigDoc,
    /// By the names of the topics.
    matched: BTreeMap<String, &'a TypeDoc>,
    language: Option<String>,
}

/// What has a section of its own, and members.
#[derive(Clone, PartialEq)]
enum Topic {
    Class(ClassType),
    Enum(EnumType),
    Functions,
}

/// A topic, or one of its members.
struct Place {
    topic: Topic,
    member: Option<String>,
}

impl<'a> Reference<'a> {
    /// The name of the "type" whose members document the functions.
    pub const FUNCTIONS: &'static str = "functions";

    /// Matches `doc` with `registry`. What does not match is left out, for [`check`](Self::check)
    /// to list.
    pub fn new(registry: &'a Registry, doc: &'a ConfigDoc) -> Self {
        let mut reference = Self {
            registry,
            doc,
            matched: BTreeMap::new(),
            language: None,
        };
        for type_doc in doc.types() {
            if let Ok(topic) = reference.topic(type_doc.name()) {
                let name = topic.name().to_owned();
                reference.matched.entry(name).or_insert(type_doc);
            }
        }
        reference
    }

    /// Prefers this language for members that have several texts, and not that of their type.
    #[must_use]
    pub fn with_language(mut self, language: impl Into<String>) -> Self {
        self.language = Some(language.into());
        self
    }

    /// What is said of an enum or a class, as for an editor's tooltip.
    pub fn text_of(&self, ty: &Type) -> Option<&'a Blocks> {
        self.topic_text(&Topic::of(ty)?)
    }

    /// What is said of an item of an enum or a field of a class, there or in a base class.
    pub fn text_of_member(&self, ty: &Type, member: &str) -> Option<&'a Blocks> {
        Some(self.member_text(&Topic::of(ty)?, member)?.0)
    }

    fn topics(&self) -> impl Iterator<Item = Topic> {
        let types = self.registry.types().filter_map(Topic::of);
        types.chain([Topic::Functions])
    }

    fn topic(&self, name: &str) -> Result<Topic, Diagnostic> {
        if name == Self::FUNCTIONS {
            return Ok(Topic::Functions);
        }
        Topic::of(&self.registry.find(name)?).ok_or_else(|| {
            Diagnostic::new(format!(
                "`{name}` is part of the language, not an enum or a class"
            ))
        })
    }

    fn members<'t>(&'t self, topic: &'t Topic) -> Vec<&'t str> {
        match topic {
            Topic::Class(class) => class.fields().iter().map(Field::name).collect(),
            Topic::Enum(items) => items.items().collect(),
            Topic::Functions => self.registry.functions().map(Function::name).collect(),
        }
    }

    /// What `name` means in a text about `within`.
    fn place(&self, name: &str, within: &Topic) -> Option<Place> {
        let member = |topic: Topic, name: &str| {
            let member = Some(name.to_owned());
            let exists = self.members(&topic).contains(&name);
            exists.then_some(Place { topic, member })
        };
        let qualified = || {
            let (topic, name) = name.rsplit_once('.')?;
            member(self.topic(topic).ok()?, name)
        };
        (self.topic(name).ok().map(Place::from))
            .or_else(qualified)
            .or_else(|| member(within.clone(), name))
            .or_else(|| member(Topic::Functions, name))
    }

    /// Why `name` is no place, with the type, member or function that is closest to it.
    fn unknown(&self, name: &str) -> Diagnostic {
        if let Some((owner, member)) = name.rsplit_once('.')
            && let Ok(topic) = self.topic(owner)
        {
            let help = did_you_mean(member, self.members(&topic).into_iter());
            return Diagnostic::new(format!("`{owner}` has no member `{member}`"))
                .with_any_help(help);
        }
        let types = self.registry.types().filter_map(Type::name).map(last_part);
        let functions = self.members(&Topic::Functions);
        let near = closest(name, types.chain(functions.iter().copied()));
        match (
            self.topic(name),
            near.filter(|near| functions.contains(near)),
        ) {
            (Err(error), None) => error,
            (_, near) => Diagnostic::new(format!("there is no type or function `{name}`"))
                .with_any_help(near.map(|near| format!("did you mean `{near}`?"))),
        }
    }

    fn topic_text(&self, topic: &Topic) -> Option<&'a Blocks> {
        let own = self.matched.get(topic.name()).map(|doc| doc.text());
        let built_in = || (*topic == Topic::Functions).then(|| BUILT_IN.text());
        own.filter(|text| !text.is_empty()).or_else(built_in)
    }

    /// The text, and the topic that it was written for: a field may have that of a base class.
    fn member_text(&self, topic: &Topic, member: &str) -> Option<(&'a Blocks, Topic)> {
        let mut lineage = std::iter::successors(Some(topic.clone()), |topic| match topic {
            Topic::Class(class) => class.base().cloned().map(Topic::Class),
            _ => None,
        });
        let own = lineage.find_map(|topic| {
            let doc: &'a TypeDoc = self.matched.get(topic.name())?;
            let language = self.language.as_deref().unwrap_or(doc.language());
            let text = doc.member(member)?.text(language)?;
            (!text.is_empty()).then_some((text, topic))
        });
        own.or_else(|| {
            let function = self.registry.function(member)?;
            let text = BUILT_IN.member(member)?.text(BUILT_IN.language())?;
            (*topic == Topic::Functions && function.is_built_in())
                .then_some((text, Topic::Functions))
        })
    }
}

impl Topic {
    fn of(ty: &Type) -> Option<Self> {
        let class = ty.as_class().cloned().map(Self::Class);
        class.or_else(|| ty.as_enum().cloned().map(Self::Enum))
    }

    fn ty(&self) -> Option<Type> {
        match self {
            Self::Class(class) => Some(class.ty()),
            Self::Enum(items) => Some(items.ty()),
            Self::Functions => None,
        }
    }

    fn name(&self) -> &str {
        match self {
            Self::Class(class) => class.name(),
            Self::Enum(items) => items.name(),
            Self::Functions => Reference::FUNCTIONS,
        }
    }

    fn member_name(&self, member: &str) -> String {
        format!("{}.{member}", self.name())
    }
}

impl From<Topic> for Place {
    fn from(topic: Topic) -> Self {
        Self {
            topic,
            member: None,
        }
    }
}

/// The name that a link's `target` is, unless it is a URL or a path.
fn linked_name(target: &str) -> Option<&str> {
    let target = target.trim_ascii();
    let is_name = target.starts_with('#') || !target.contains([':', '/']);
    is_name.then(|| target.trim_start_matches('#'))
}
