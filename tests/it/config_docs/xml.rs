//! Documentation as XML.

use std::{fs, io, net::TcpListener};

use terrapage::config::manual::ConfigDoc;
use terrapage::stream::{DataStream, Encoding};
use terrapage::{ErrorKind, Result};

use super::{XML, as_people_save, assert_printable, mutants};
use crate::support::assert_fails;

fn read(bytes: &[u8]) -> Result<ConfigDoc> {
    ConfigDoc::read_xml(DataStream::from_bytes(bytes).with_name("docs.xml"))
}

#[test]
fn the_module_types_members_and_languages_are_read() {
    let doc = ConfigDoc::from_xml(XML).unwrap();
    assert_eq!(
        doc.module().unwrap().to_string(),
        "{0f8fad5b-d9cb-469f-a165-70867728950e}"
    );
    assert!(
        doc.types()
            .map(|doc| doc.name())
            .eq(["Blend", "Image", "functions", "paint.Layer"])
    );
    let blend = doc.get("paint.Layer").unwrap().member("blend").unwrap();
    let said = |language| blend.text(language).unwrap().to_text(80);
    assert_eq!(said("de"), "Wie sie über dem Rest liegt.\n");
    assert_eq!(said("EN-gb"), "How it meets what is below.\n");
    assert_eq!(said("fr"), said("de"));
}

#[test]
fn a_file_reads_the_same_however_it_was_saved() {
    let mut files = as_people_save(XML);
    let legacy = XML.replace("UTF-8", "windows-1252");
    files.push(Encoding::WINDOWS_1252.encode(&legacy).unwrap());
    files.push(XML.replace("UTF-8", "utf-16").into());
    files.push(format!("\n{}", XML.replace('"', "'")).into());
    let clean = ConfigDoc::from_xml(XML).unwrap();
    for file in files {
        assert_eq!(read(&file).unwrap(), clean);
    }
    let undeclared = read(&Encoding::WINDOWS_1252.encode(XML).unwrap()).unwrap_err();
    assert!(undeclared.to_string().contains("line 7"), "{undeclared}");
}

#[test]
fn a_breach_of_the_structure_is_named_with_its_place() {
    let text = "<text lang='en'/>";
    for (inside, column, cause) in [
        ("<typ/>".to_owned(), 1, "did you mean `type`?"),
        ("stray".into(), 1, "expected `<type>`, found text"),
        (
            format!("<type>{text}</type>"),
            1,
            "needs the attribute `name`",
        ),
        (
            format!("<type name=' '>{text}</type>"),
            1,
            "`name` is empty",
        ),
        (
            format!("<type name='A' name='B'>{text}</type>"),
            1,
            "`name` is given twice",
        ),
        ("<type name='A'/>".into(), 1, "needs a `<text>`"),
        (
            "<type name='A'><text/></type>".into(),
            16,
            "needs the attribute `lang`",
        ),
        (
            "<type name='A'><field name='a'/></type>".into(),
            16,
            "one `<text>`, and then",
        ),
        (
            format!("<type name='A'>{text}{text}</type>"),
            33,
            "one `<text>`, and then",
        ),
        (
            format!("<type name='A'>{text}</type>").repeat(2),
            40,
            "type `A` is documented twice",
        ),
        (
            format!("<type name='A'>{text}{0}{0}</type>", "<field name='a'/>"),
            50,
            "field `a` is",
        ),
        (
            "<type name='A'><text lang='en'><h1/></text></type>".into(),
            32,
            "found `<h1>`",
        ),
        ("\x1B".into(), 1, "U+001B"),
        (
            "</documentation><documentation>".into(),
            17,
            "found `<documentation>`",
        ),
    ] {
        let xml = format!("<documentation>\r\n{inside}</documentation>");
        let message = read(xml.as_bytes()).unwrap_err().to_string();
        let has_place = message.contains(&format!("docs.xml:2:{column}\n"));
        assert!(has_place && message.contains(cause), "{inside}: {message}");
    }
    for (xml, cause) in [
        ("", "the end of the file"),
        ("<documentation guid='7'/>", "not a GUID"),
    ] {
        assert_fails(read(xml.as_bytes()), ErrorKind::InvalidInput, cause);
    }
}

#[test]
fn several_mistakes_are_reported_at_a_time() {
    let xml = XML.replace("<hr/>", "<rule/>").replace("lang=\"de\"", "");
    let message = ConfigDoc::from_xml(&xml).unwrap_err().to_string();
    assert!(
        message.contains("XML:7:7") && message.contains("XML:18:7"),
        "{message}"
    );
}

#[test]
fn nothing_that_the_xml_names_is_fetched_or_expanded() {
    let server = TcpListener::bind("127.0.0.1:0").unwrap();
    server.set_nonblocking(true).unwrap();
    let url = format!("http://{}/docs", server.local_addr().unwrap());
    let folder = tempfile::tempdir().unwrap();
    let local = folder.path().join("local.txt");
    fs::write(&local, "from a file").unwrap();
    let doubling = (1..40).map(|n| format!("<!ENTITY e{n} '&e{0};&e{0};'>", n - 1));
    let with_text = |text: &str| {
        ConfigDoc::from_xml(&format!(
            "<!DOCTYPE documentation PUBLIC '-//DOCS//EN' '{url}' [<!ENTITY e0 'x'>{}\
             <!ENTITY far SYSTEM '{url}'><!ENTITY near SYSTEM '{}'><!ENTITY % p SYSTEM '{url}'>%p;]>\
             <?xml-stylesheet href='{url}'?><documentation xsi:noNamespaceSchemaLocation='{url}'>\
             <type name='A'><text lang='en'>{text}</text></type></documentation>",
            doubling.clone().collect::<String>(),
            local.display()
        ))
    };
    assert_eq!(with_text("plain").unwrap().types().len(), 1);
    for entity in ["&e39;", "&far;", "&near;"] {
        assert_fails(with_text(entity), ErrorKind::InvalidInput, "never expanded");
    }
    assert_eq!(
        server.accept().unwrap_err().kind(),
        io::ErrorKind::WouldBlock
    );
}

#[test]
fn an_endless_stream_is_refused() {
    let stream = DataStream::from_reader(io::repeat(b' ')).with_name("endless");
    assert_fails(ConfigDoc::read_xml(stream), ErrorKind::TooLarge, "endless");
}

#[test]
fn compiling_writes_a_whole_file_or_none() {
    let folder = tempfile::tempdir().unwrap();
    let (input, other) = (folder.path().join("docs.xml"), folder.path().join("other"));
    assert_fails(
        ConfigDoc::compile(&input, None),
        ErrorKind::NotFound,
        "docs.xml",
    );
    fs::write(&input, XML).unwrap();
    let doc = ConfigDoc::load_xml(&input).unwrap();
    let output = ConfigDoc::compile(&input, None).unwrap();
    assert_eq!(output, folder.path().join("docs.bcd"));
    assert_eq!(ConfigDoc::compile(&input, Some(&other)).unwrap(), other);
    assert_fails(
        ConfigDoc::compile(&input, Some(&input)),
        ErrorKind::InvalidInput,
        "replace",
    );
    assert_fails(
        ConfigDoc::load(&input),
        ErrorKind::Corrupt,
        "docs.xml: this is XML",
    );

    fs::write(&input, &XML[..200]).unwrap();
    assert_fails(
        ConfigDoc::compile(&input, None),
        ErrorKind::InvalidInput,
        "docs.xml:4:",
    );
    assert_eq!(ConfigDoc::load(&output).unwrap(), doc);
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 3);
}

#[test]
fn damaged_xml_is_refused_or_compiles() {
    for bytes in mutants(XML.as_bytes(), 400) {
        match read(&bytes) {
            Ok(doc) => assert_eq!(
                ConfigDoc::from_bytes(&doc.to_bytes().unwrap()).unwrap(),
                doc
            ),
            Err(error) => assert_printable(&error.to_string()),
        }
    }
}
