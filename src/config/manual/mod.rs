//! What people have written about the types of a registry.
//!
//! A [`ConfigDoc`] is written as XML, or built in code, and is stored as a `.bcd` file, which a
//! program loads, or embeds with `ConfigDoc::from_bytes(include_bytes!(..))`.
//!
//! ```
//! use terrapage::config::manual::ConfigDoc;
//!
//! let doc = ConfigDoc::from_xml(
//!     r#"<documentation>
//!          <type name="Source">
//!            <text lang="en">One file of heights.</text>
//!            <field name="offset"><text lang="en">Metres to <i>add</i>.</text></field>
//!          </type>
//!        </documentation>"#,
//! )?;
//! let stored = ConfigDoc::from_bytes(&doc.to_bytes()?)?;
//! let offset = stored.get("Source").unwrap().member("offset").unwrap();
//! assert_eq!(offset.text("en").unwrap().to_markdown(), "Metres to *add*.\n");
//! # Ok::<(), terrapage::Error>(())
//! ```

mod bcd;
mod files;
mod model;
mod reference;
mod xml;

pub use model::{ConfigDoc, MemberDoc, TypeDoc};
pub use reference::{Finding, FindingKind, Reference};

#[cfg(doctest)]
#[doc = include_str!("../../../docs/config-docs.md")]
struct Manual;
