//! The XML of GDAL's `.aux.xml` and `.vrt` files, read as a stream, so that only what is used takes memory.

use std::io::Read;

use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::{Context, corrupt, header::number};
use crate::error::{Error, ErrorKind, Result};

/// GDAL's files nest 6 deep.
const DEPTH_MAX: usize = 32;

/// The text and the elements that are kept may take this much, as may one piece of text that is not.
const KEPT_BYTES_MAX: usize = 16 << 20;

/// Histograms, tables of classes and ArcGIS's history can be long, and say nothing of heights.
const SKIPPED: [&str; 6] = [
    "Histograms",
    "GDALRasterAttributeTable",
    "ColorTable",
    "CategoryNames",
    "GCPList",
    "GeodataXform",
];

#[derive(Default)]
pub(in crate::terrain) struct Element {
    pub name: String,
    attributes: Vec<(String, String)>,
    text: String,
    pub children: Vec<Element>,
}

impl Element {
    /// Reads the file and returns its root element. `sift` is given each other element as it ends, after the
    /// elements that enclose it, and returns `None` to keep it out of the tree.
    pub fn read(
        context: &Context,
        mut sift: impl FnMut(&[Self], Self) -> Result<Option<Self>>,
    ) -> Result<Self> {
        let mut reader =
            quick_xml::Reader::from_reader(context.stream()?.read_saved_text()?.take(0));
        let config = reader.config_mut();
        // People paste URLs with their bare `&`.
        (config.expand_empty_elements, config.allow_dangling_amp) = (true, true);
        // Each open element comes with the bytes that were kept before it.
        let (mut open, mut marks, mut kept, mut buffer) =
            (Vec::<Self>::new(), Vec::new(), 0, Vec::new());
        loop {
            buffer.clear();
            reader.get_mut().set_limit(KEPT_BYTES_MAX as u64);
            let event = reader.read_event_into(&mut buffer).map_err(damaged)?;
            kept += event.len() + size_of::<Self>();
            if kept > KEPT_BYTES_MAX || open.len() > DEPTH_MAX {
                let message = format!(
                    "its XML nests more than {DEPTH_MAX} deep, or describes itself in more than 16 MiB"
                );
                return Err(Error::new(ErrorKind::TooLarge, message));
            }
            let text = match event {
                Event::Start(tag) => {
                    open.push(Self::of(&tag)?);
                    marks.push(kept - tag.len() - size_of::<Self>());
                    continue;
                }
                Event::End(_) => {
                    let (element, mark) = open
                        .pop()
                        .zip(marks.pop())
                        .ok_or_else(|| damaged("a tag closes nothing"))?;
                    if open.is_empty() {
                        return Ok(element);
                    }
                    let is_skipped = open.iter().any(|it| SKIPPED.contains(&it.name.as_str()));
                    match (if is_skipped {
                        None
                    } else {
                        sift(&open, element)?
                    })
                    .zip(open.last_mut())
                    {
                        Some((element, parent)) => parent.children.push(element),
                        None => kept = mark,
                    }
                    continue;
                }
                Event::Text(text)
                    if text.trim_ascii().is_empty()
                        && open.last().is_none_or(|it| it.text.is_empty()) =>
                {
                    kept -= text.len() + size_of::<Self>();
                    continue;
                }
                Event::Text(text) => lossy(&text),
                Event::CData(text) => lossy(&text),
                Event::GeneralRef(name) => unescaped(&format!("&{};", lossy(&name))),
                Event::Eof => return Err(corrupt("its XML breaks off; it may be cut short")),
                _ => continue,
            };
            if let Some(element) = open.last_mut() {
                element.text += &text;
            }
        }
    }

    fn of(tag: &BytesStart<'_>) -> Result<Self> {
        let mut element = Self {
            name: lossy(tag.name().as_ref()),
            ..Self::default()
        };
        for attribute in tag.html_attributes().with_checks(false) {
            let attribute = attribute.map_err(damaged)?;
            element.attributes.push((
                lossy(attribute.key.as_ref()),
                unescaped(&lossy(&attribute.value)),
            ));
        }
        Ok(element)
    }

    /// As in GDAL, names match in any letter case.
    pub fn is(&self, name: &str) -> bool {
        self.name.eq_ignore_ascii_case(name)
    }

    pub fn attribute(&self, name: &str) -> Option<&str> {
        let found = self
            .attributes
            .iter()
            .find(|(own, _)| own.eq_ignore_ascii_case(name));
        found.map(|(_, value)| value.trim())
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.is(name))
    }

    pub fn text(&self) -> &str {
        self.text.trim()
    }

    /// The attribute or the child called `name`, unless it is absent or empty.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.attribute(name)
            .or(self.child(name).map(Self::text))
            .filter(|text| !text.is_empty())
    }

    /// That [value](Self::value), which must be a number.
    pub fn number(&self, name: &str) -> Result<Option<f64>> {
        let parse = |text| {
            number(text).ok_or_else(|| corrupt(format!("its {name}, {text:?}, is not a number")))
        };
        self.value(name).map(parse).transpose()
    }
}

fn lossy(bytes: &[u8]) -> String {
    String::from_utf8_lossy(bytes).into_owned()
}

/// No entity but XML's own is known, so none can name a file or multiply.
fn unescaped(text: &str) -> String {
    unescape(text).map_or_else(|_| text.to_owned(), Into::into)
}

#[cold]
fn damaged(cause: impl std::fmt::Display) -> Error {
    corrupt(format!("its XML is damaged: {cause}"))
}
