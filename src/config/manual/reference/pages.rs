//! The documents of a [`Reference`].

use std::iter;

use super::{Place, Reference, Topic, linked_name};
use crate::{
    config::{
        Field, FieldKind, Type,
        document::{Block, Blocks, Document, Inline, Inlines, Link, Section},
    },
    error::Result,
};

impl Reference<'_> {
    /// A document of every type and function, with links between them.
    pub fn all(&self, title: &str) -> Document {
        let page = Page {
            reference: self,
            only: None,
        };
        let mut document = page.blank(title);
        for topic in self.topics() {
            let section = Section::new(&*page.heading(&topic), page.summary(&topic));
            document.sections.push(section.with_anchor(topic.name()));
            document.sections.extend(page.members(&topic));
        }
        document
    }

    /// A document of the type `name`, or of the functions if that is [`Self::FUNCTIONS`]. The
    /// name of one function, or one such as `Source.offset`, gives that member alone.
    ///
    /// The error for an unknown name suggests the closest one.
    pub fn one(&self, name: &str) -> Result<Document> {
        let place = self
            .place(name, &Topic::Functions)
            .ok_or_else(|| self.unknown(name))?;
        let page = Page {
            reference: self,
            only: Some(&place),
        };
        let mut document = page.blank(&page.heading(&place.topic));
        match &place.member {
            Some(member) => document.sections.push(page.member(&place.topic, member)),
            None => {
                document.intro = page.summary(&place.topic);
                document.sections.extend(page.members(&place.topic));
            }
        }
        Ok(document)
    }
}

struct Page<'a> {
    reference: &'a Reference<'a>,
    /// All that the page shows, unless that is everything.
    only: Option<&'a Place>,
}

impl Page<'_> {
    fn blank(&self, title: &str) -> Document {
        let first = self.reference.matched.values().next();
        let mut document = Document::new(title);
        document.language = (self.reference.language.clone())
            .or_else(|| first.map(|doc| doc.language().to_owned()));
        document
    }

    fn heading(&self, topic: &Topic) -> String {
        (topic.ty()).map_or_else(|| "Functions".to_owned(), |ty| self.short_name(&ty))
    }

    fn summary(&self, topic: &Topic) -> Blocks {
        let mut blocks = self.linked(self.reference.topic_text(topic), topic);
        if let Some(ty) = topic.ty() {
            blocks.push(Block::Paragraph(self.relations(&ty)));
        }
        blocks
    }

    /// What kind of type `ty` is, and a line for each way in which others relate to it.
    fn relations(&self, ty: &Type) -> Inlines {
        let registry = self.reference.registry;
        let kind = match ty.as_class() {
            Some(class) if class.is_abstract() => "Abstract class: ",
            Some(_) => "Class: ",
            None => "Enum: ",
        };
        let mut lines = Inlines::from([text(kind), Inline::Code(ty.to_string())]);
        let mut add_line = |label: &str, links: Vec<Inline>| {
            for (index, link) in links.into_iter().enumerate() {
                match index {
                    0 => lines.extend([Inline::Break, text(label), link]),
                    _ => lines.extend([text(", "), link]),
                }
            }
        };
        if let Some(class) = ty.as_class() {
            let bases = class.lineage().skip(1);
            add_line(
                "Extends: ",
                bases.map(|base| self.type_link(&base.ty())).collect(),
            );
            let subclasses = registry.subclasses(class);
            add_line(
                "Extended by: ",
                subclasses.map(|sub| self.type_link(&sub.ty())).collect(),
            );
        }
        let usage = |field: &Field| {
            let owner = self.reference.topic(field.owner()).ok()?;
            let label = format!("{}.{}", self.heading(&owner), field.name());
            Some(
                self.link(
                    self.reference
                        .place(&owner.member_name(field.name()), &owner),
                    label,
                ),
            )
        };
        add_line("Used by: ", registry.usages(ty).filter_map(usage).collect());
        lines
    }

    fn members(&self, topic: &Topic) -> Vec<Section> {
        let names = self.reference.members(topic).into_iter();
        names.map(|name| self.member(topic, name)).collect()
    }

    fn member(&self, topic: &Topic, name: &str) -> Section {
        let mut heading = Inlines::from([Inline::Bold(name.to_owned())]);
        match topic {
            Topic::Class(class) => {
                heading.extend(
                    class
                        .field(name)
                        .into_iter()
                        .flat_map(|field| self.field(field)),
                );
            }
            Topic::Functions => {
                let signature = self
                    .reference
                    .registry
                    .function(name)
                    .map(ToString::to_string);
                heading.extend(signature.and_then(|whole| whole.strip_prefix(name).map(text)));
            }
            Topic::Enum(_) => {}
        }
        let body = match self.reference.member_text(topic, name) {
            Some((blocks, author)) => self.linked(Some(blocks), &author),
            None => Blocks::new(),
        };
        (Section::new(heading, body).minor()).with_anchor(topic.member_name(name))
    }

    /// What follows the name of `field` in its heading.
    fn field(&self, field: &Field) -> Vec<Inline> {
        let mut parts = vec![text(" : "), self.type_link(field.ty())];
        match (
            field.kind(),
            field.default_value().filter(|value| !value.is_null()),
        ) {
            (FieldKind::Required, _) => parts.push(text(" (required)")),
            (FieldKind::Virtual, _) => parts.push(text(" (computed)")),
            (FieldKind::Optional, None) => parts.push(text(" (optional)")),
            (FieldKind::Optional, Some(default)) => {
                let default = default.to_string();
                // A script needs no module before the item of an enum.
                let item =
                    (field.ty().as_enum()).and_then(|items| default.strip_prefix(items.name()));
                let short = item.map(|item| self.short_name(field.ty()) + item);
                parts.extend([text(" = "), Inline::Code(short.unwrap_or(default))]);
            }
        }
        parts
    }

    /// `blocks`, which were written about `within`, with each link to a name led to its section.
    fn linked(&self, blocks: Option<&Blocks>, within: &Topic) -> Blocks {
        let mut blocks = blocks.cloned().unwrap_or_default();
        blocks.edit_inlines(|inline| {
            if let Inline::Link(link) = inline
                && let Some(name) = linked_name(&link.target)
            {
                *inline = self.link(self.reference.place(name, within), link.label().to_owned());
            }
        });
        blocks
    }

    fn type_link(&self, ty: &Type) -> Inline {
        let element = ty.levels().find_map(Type::name);
        let topic = element.and_then(|name| self.reference.topic(name).ok());
        self.link(topic.map(Place::from), self.short_name(ty))
    }

    /// A link if `place` has a section on this page, and otherwise just the words.
    fn link(&self, place: Option<Place>, label: String) -> Inline {
        let is_here = |place: &Place| {
            self.only.is_none_or(|only| {
                only.topic == place.topic && only.member.is_none() && place.member.is_some()
            })
        };
        let Some(Place { topic, member }) = place.filter(is_here) else {
            return Inline::Text(label);
        };
        let parts: Vec<_> = iter::once(topic.name()).chain(member.as_deref()).collect();
        Inline::Link(Link::new(format!("#{}", parts.join(".")), label))
    }

    fn short_name(&self, ty: &Type) -> String {
        self.reference.registry.short_name(ty, &[], None)
    }
}

fn text(text: &str) -> Inline {
    Inline::Text(text.to_owned())
}
