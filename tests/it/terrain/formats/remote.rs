//! Elevation files and their sidecars on a web server.

use terrapage::progress::Progress;

use super::files::ESRI_HEADER;
use super::labelled::{check_is_clean_grid, samples};
use super::{assert_refused, opener, path};
use crate::http::server::{Reply, Server};

#[test]
fn sidecars_are_found_beside_a_url_whose_query_is_no_wildcard() {
    let server = Server::start(|seen| match seen.target.as_str() {
        "/dem/a.bil?key=1" | "/dem/b.bil" => Reply::file(seen, &samples()),
        "/dem/a.HDR?key=1" => Reply::file(seen, ESRI_HEADER.as_bytes()),
        "/dem/a.prj?key=1" => Reply::file(seen, b"<html>Welcome</html>"),
        // As a bucket answers for a key that it lacks.
        _ => Reply::new(403, ""),
    });
    let find = |target| opener().find(&[path(&server.url(target))], &Progress::default());
    let map = find("/dem/a.bil?key=1").unwrap().maps.remove(0);
    assert_eq!(map.description().crs, None);
    check_is_clean_grid(Ok(map));
    assert_refused(find("/dem/b.bil"), "b.bil", "b.hdr is missing");
}
