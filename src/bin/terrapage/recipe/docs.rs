//! `terrapage recipe docs`: the reference of the recipe types and functions.

use std::io::{self, Write};
use std::path::PathBuf;

use anyhow::Result;
use terrapage::config::manual::{ConfigDoc, Reference};

use super::types;
use crate::flags::convert::Overwrite;
use crate::output::OutputFile;
use crate::{failure, report};

/// Compiled from `reference.xml` by the test below.
const COMPILED: &[u8] = include_bytes!("reference.bcd");

/// The columns of a terminal that nobody has resized.
const TEXT_WIDTH: usize = 80;

/// Show the reference of the types and functions that recipes are written in
#[derive(clap::Args, Debug)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A type, a field such as Source.offset, a function, or `functions` [default: everything]
    #[arg(value_name = "TYPE")]
    name: Option<String>,
    /// Write a web page in place of the text
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,
    #[command(flatten)]
    overwrite: Overwrite,
}

const EXAMPLES: &str = "\
Examples:
  terrapage recipe docs Source
  terrapage recipe docs --html recipes.html";

pub fn run(args: Args) -> Result<()> {
    let (registry, doc) = (types::registry()?, ConfigDoc::from_bytes(COMPILED)?);
    let reference = Reference::new(&registry, &doc);
    let document = match &args.name {
        Some(name) => reference.one(name).map_err(failure::usage)?,
        None => reference.all("Terrapage recipes"),
    };
    let text = match &args.html {
        Some(page) => {
            let file = OutputFile::check(page, args.overwrite, &[])?;
            file.write(|writer| Ok(writer.write_all(document.to_html_page().as_bytes())?))?;
            format!("Wrote {}.\n", page.display())
        }
        None => document.to_text(TEXT_WIDTH),
    };
    report::written(io::stdout().write_all(text.as_bytes()))
}

#[cfg(test)]
mod tests {
    use super::{COMPILED, ConfigDoc, Reference, types};

    const REGENERATE: &str = "TERRAPAGE_REGENERATE=1 cargo test --bin terrapage recipe::docs";

    fn written() -> ConfigDoc {
        ConfigDoc::from_xml(include_str!("reference.xml")).unwrap()
    }

    #[test]
    fn the_embedded_reference_is_compiled_from_the_xml() {
        if std::env::var_os("TERRAPAGE_REGENERATE").is_some() {
            let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/src/bin/terrapage/recipe");
            return written().save(format!("{folder}/reference.bcd")).unwrap();
        }
        let is_current = written().to_bytes().unwrap() == COMPILED;
        assert!(is_current, "reference.bcd is stale; run `{REGENERATE}`");
    }

    #[test]
    fn every_type_field_and_function_is_documented() {
        let (registry, doc) = (types::registry().unwrap(), written());
        let findings = Reference::new(&registry, &doc).check();
        let findings = Vec::from_iter(findings.iter().map(ToString::to_string)).join("\n");
        assert!(
            findings.is_empty(),
            "{findings}\nmend reference.xml, then run `{REGENERATE}`"
        );
    }
}
