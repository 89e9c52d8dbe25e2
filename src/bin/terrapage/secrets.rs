//! Keeping passwords and tokens out of messages.

use terrapage::fs::Path;

/// `message` less the user information and query of any URL among the arguments. A message may quote
/// a URL that was put where something else belongs.
pub fn without_secrets(message: &str) -> String {
    let mut secrets = Vec::new();
    for argument in std::env::args_os() {
        let argument = argument.to_string_lossy();
        let is_option = argument.starts_with("--");
        let value =
            (argument.split_once('=').filter(|_| is_option)).map_or(&*argument, |(_, value)| value);
        match Path::from_argument(value) {
            Ok(path) if path.is_url() => secrets.push((value.to_owned(), path.to_string())),
            Err(_) if value.contains(['@', '?', '#']) => {
                secrets.push((value.to_owned(), "<URL>".into()))
            }
            _ => {}
        }
    }
    // The longest first, since one may be the start of another.
    secrets.sort_by_key(|(url, _)| std::cmp::Reverse(url.len()));
    let hide = |message: String, (url, shown): &(String, String)| message.replace(url, shown);
    secrets.iter().fold(message.to_owned(), hide)
}
