//! A registry with its documentation.

use terrapage::ErrorKind;
use terrapage::config::manual::{ConfigDoc, FindingKind, Reference};
use terrapage::config::{ClassType, Function, Registry, Type};

use super::{XML, registry};
use crate::support::assert_fails;

fn with_sample<T>(read: impl FnOnce(Reference<'_>) -> T) -> T {
    read(Reference::new(
        &registry(),
        &ConfigDoc::from_xml(XML).unwrap(),
    ))
}

#[test]
fn a_type_is_shown_with_its_relations_and_all_its_fields() {
    let layer = with_sample(|reference| reference.one("paint.Layer").unwrap().to_text(80));
    let expected = "Layer\n=====\n\nOne part of a picture, such as an Image.\n\n\
        Abstract class: `paint.Layer`\nExtended by: Image\nUsed by: Image.masks\n\n\
        blend : Blend = Blend.Over\n    How it meets what is below.\n";
    assert_eq!(layer, expected);

    let image = with_sample(|reference| reference.with_language("de").one("Image")).unwrap();
    let fields = "Extends: Layer\n\nfile : path (required)\n    Its name ends in `.png`.\n\n\
        blend : Blend = Blend.Over\n    Wie sie über dem Rest liegt.\n\n\
        masks : Layer[] (optional)\n    What hides it.\n\n\
        area : number (computed)\n    Width × height; see abs.\n";
    assert!(image.to_text(80).ends_with(fields), "{}", image.to_text(80));
}

#[test]
fn a_function_or_a_member_is_shown_alone() {
    let text = |name| with_sample(|reference| reference.one(name).unwrap().to_text(80));
    assert!(text("abs").ends_with("=\n\nabs(x : number) : number\n    `-x` if `x < 0`.\n"));
    assert!(text("Blend.Mix").ends_with("=\n\nMix\n    Half of each.\n"));
    assert!(text("functions").contains("\nsqrt(x : number) : number\n"));
}

#[test]
fn an_unknown_name_gets_a_suggestion() {
    for (name, meant) in [
        ("Imago", "Image"),
        ("Image.mask", "masks"),
        ("degree", "degrees"),
    ] {
        let page = with_sample(|reference| reference.one(name));
        assert_fails(
            page,
            ErrorKind::InvalidInput,
            &format!("did you mean `{meant}`?"),
        );
    }
}

#[test]
fn every_link_within_a_page_has_its_section() {
    let pages = with_sample(|reference| [reference.all("Paint"), reference.one("Image").unwrap()]);
    let [all, one] = pages.map(|page| page.to_html_page());
    for page in [&all, &one] {
        for link in page.split("href=\"#").skip(1) {
            let anchor = link.split('"').next().unwrap();
            assert_eq!(
                page.matches(&format!(" id=\"{anchor}\"")).count(),
                1,
                "{anchor}"
            );
        }
        assert!(page.contains("<a href=\"#paint.Image.file\">file</a>"));
    }
    for link in [
        "#paint.Layer\">Layer[]",
        "#paint.Blend.Mix\">Blend.Mix",
        "#functions.abs\">abs",
    ] {
        assert!(all.contains(link), "{link}");
    }
}

fn findings(registry: &Registry, xml: &str) -> Vec<(FindingKind, String)> {
    let all = Reference::new(registry, &ConfigDoc::from_xml(xml).unwrap()).check();
    all.iter()
        .map(|gap| (gap.kind(), gap.to_string()))
        .collect()
}

#[test]
fn a_check_finds_what_is_undocumented_or_unknown() {
    assert_eq!(findings(&registry(), XML), []);
    for (right, wrong, undocumented) in [
        ("paint.Layer", "paint.Layr", "paint.Layer"),
        ("masks", "mask", "paint.Image.masks"),
        ("Over", "Ovr", "paint.Blend.Over"),
    ] {
        let xml = XML.replace(&format!("name=\"{right}\""), &format!("name=\"{wrong}\""));
        let found = findings(&registry(), &xml);
        assert_eq!(found[0].0, FindingKind::Unknown);
        assert!(
            found[0].1.ends_with(&format!("did you mean `{right}`?")),
            "{found:?}"
        );
        assert_eq!(
            found[1],
            (
                FindingKind::Undocumented,
                format!("`{undocumented}` is not documented")
            )
        );
    }
}

#[test]
fn built_in_functions_bring_their_texts_and_their_replacements_do_not() {
    let (mut registry, doc) = (Registry::new(), ConfigDoc::new());
    let text = |registry: &Registry| {
        Reference::new(registry, &doc)
            .one("sqrt")
            .unwrap()
            .to_text(80)
    };
    assert_eq!(Reference::new(&registry, &doc).check(), []);
    assert!(text(&registry).contains("The square root."));
    let own = Function::new("sqrt", &[], Type::Number, |_| Ok(1.into()));
    registry.add_function(own).unwrap();
    assert!(!text(&registry).contains("The square root."));
    let gaps = Reference::new(&registry, &doc).check();
    assert!(gaps.iter().map(|gap| gap.name()).eq(["functions.sqrt"]));
    let misspelt = findings(
        &super::registry(),
        &XML.replace("name=\"abs\"", "name=\"abz\""),
    );
    assert!(matches!(&misspelt[..], [(FindingKind::Unknown, text)] if text.ends_with("`abs`?")));
}

#[test]
fn a_check_finds_bad_links_and_names_that_are_ambiguous_or_repeated() {
    let kinds = |registry: &Registry, xml: &str| -> Vec<_> {
        findings(registry, xml)
            .into_iter()
            .map(|(kind, _)| kind)
            .collect()
    };
    let links = XML
        .replace("Blend.Mix\"", "Blend.Max\"")
        .replace("https:", "javascript:");
    assert_eq!(kinds(&registry(), &links), [FindingKind::BrokenLink; 2]);
    let again = "<type name='paint.Image'><text lang='en'/></type></documentation>";
    assert_eq!(
        kinds(&registry(), &XML.replace("</documentation>", again)),
        [FindingKind::Repeated]
    );

    let mut two_images = registry();
    two_images
        .add(&ClassType::builder("scan.Image").build().unwrap())
        .unwrap();
    assert!(
        findings(&two_images, XML)[0]
            .1
            .ends_with("write `paint.Image` or `scan.Image`")
    );
}
