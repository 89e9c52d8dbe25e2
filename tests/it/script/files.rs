//! Scripts as people save them.

use terrapage::{
    ErrorKind,
    config::{Registry, Script, Source, limits::SOURCE_LEN_MAX},
    fs::Path,
    stream::Encoding,
};

use super::{evaluate, shown};
use crate::support::assert_fails;

fn saved(bytes: &[u8]) -> String {
    let script = Script::parse(
        Source::from_bytes("a.tps", bytes).unwrap(),
        &Registry::new(),
    );
    shown(script.and_then(|script| script.evaluate("a")))
}

#[test]
fn encoding_mark_and_line_ends_make_no_difference() {
    use Encoding as E;
    for end in ["\n", "\r\n", "\r"] {
        let text = format!("// Höhen{end}a = <C:\\Zürich\\new>{end} / b;{end}b = '山';");
        for encoding in [E::UTF_8, E::UTF_16LE, E::UTF_16BE, E::UTF_32LE] {
            let bytes = encoding.encode(&text).unwrap();
            assert_eq!(
                saved(&[encoding.bom(), &bytes].concat()),
                "<c:/Zürich/new/山>"
            );
            if encoding != E::UTF_32LE {
                assert_eq!(saved(&bytes), "<c:/Zürich/new/山>");
            }
        }
    }
}

#[test]
fn a_code_page_is_harmless_in_a_comment_and_never_guessed_elsewhere() {
    assert_eq!(saved(b"// H\xF6hen\na = 1;"), "1");
    for text in [
        &b"a = <Z\xFCrich>;"[..],
        b"a = 'Z\xFCrich';",
        b"h\xF6he = 1;",
    ] {
        assert!(saved(text).ends_with("not valid Unicode (save the file as UTF-8)"));
    }
}

#[test]
fn a_windows_path_in_double_quotes_is_never_misread() {
    for text in [
        r#""C:\terrain\new""#,
        r#""C:\data""#,
        r#""C:\users""#,
        r#""D:\""#,
        r#"<a> / "b\new""#,
    ] {
        let path = evaluate(&format!("path({text})"));
        assert_fails(
            path,
            ErrorKind::InvalidInput,
            r"write a path as <C:\terrain>",
        );
    }
}

#[test]
fn only_dotted_paths_start_from_the_script() {
    let folder = tempfile::tempdir().unwrap();
    let top = Path::from_std(folder.path().canonicalize().unwrap());
    let file = folder.path().join("recipes/a.tps");
    std::fs::create_dir(file.parent().unwrap()).unwrap();
    let text = r"a : path[] = [<./a>, <.\b\>, <../c>, './' + 'd', <e>, <.f>, out]; out = <./g>;";
    std::fs::write(&file, text).unwrap();
    let mut script = Script::load(&file, &Registry::new()).unwrap();
    script.set_from_arguments(["out=<h>"]).unwrap();
    let expected = "[<T/recipes/a>, <T/recipes/b/>, <T/c>, <T/recipes/d>, <e>, <.f>, <h>]";
    assert_eq!(
        shown(script.evaluate("a")),
        expected.replace('T', top.as_str())
    );
}

fn in_recipes(text: &str) -> Script {
    let source = Source::new("a.tps", text).with_directory(Path::new("/recipes").unwrap());
    Script::parse(source, &super::host::registry()).unwrap()
}

#[test]
fn a_dotted_string_starts_from_the_script_wherever_it_comes_from() {
    let mut script = in_recipes("name = ''; all : path[] = [name, name + '.hgt', trim(name)];");
    script.set_from_arguments(["name=./n46"]).unwrap();
    let expected = "[</recipes/n46>, </recipes/n46.hgt>, </recipes/n46>]";
    assert_eq!(shown(script.evaluate("all")), expected);
}

#[test]
fn a_script_with_set_members_prints_as_text_that_means_the_same() {
    let mut script = in_recipes("r = Reduce.Mean; n = 1; out = <a>; all = [{Source: <a>}];");
    let all = "all=for x in [<../c>, path('./d')] => {Source: x}";
    script
        .set_from_arguments(["r=Max", "n='2'", "out=./b", all])
        .unwrap();
    let here = Path::from_std(std::env::current_dir().unwrap());
    let above = here.parent().unwrap().join_name("c").unwrap();
    assert_eq!(
        script.get::<Path>("out").unwrap(),
        here.join_name("b").unwrap()
    );
    let paths = script
        .evaluate("all")
        .unwrap()
        .to::<Vec<super::host::Input>>()
        .unwrap();
    assert_eq!(
        (&paths[0].path, paths[1].path.as_str()),
        (&above, "/recipes/d")
    );
    let again = in_recipes(&script.to_string());
    assert_eq!(
        again.evaluate_all().unwrap(),
        script.evaluate_all().unwrap()
    );
}

#[test]
fn a_file_that_cannot_be_read_is_named() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("alps.tps");
    assert_fails(
        Script::load(&file, &Registry::new()),
        ErrorKind::NotFound,
        "alps.tps: ",
    );
    let huge = std::fs::File::create(&file).unwrap();
    huge.set_len(5 * SOURCE_LEN_MAX as u64).unwrap();
    let refusal = "alps.tps: a script may have at most 4 MiB";
    assert_fails(
        Script::load(&file, &Registry::new()),
        ErrorKind::TooLarge,
        refusal,
    );
}
