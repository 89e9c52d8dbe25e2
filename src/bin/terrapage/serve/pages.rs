//! The previews: a MapLibre map in 3D, and a Cesium globe.

use std::sync::Arc;

use axum::{extract::State, http::HeaderMap, response::Response};
use maud::{DOCTYPE, PreEscaped, html};
use terrapage::terrain::web::TileKind;

use super::{Server, assets};

struct Library {
    name: &'static str,
    /// Its folder among the assets, and its script there.
    local: (&'static str, &'static str),
    /// That folder as its makers publish it, and the digests of the script and the style if they are known.
    published: (&'static str, Option<[&'static str; 2]>),
    style: &'static str,
    /// Ours, which sets up the view.
    script: &'static str,
    /// The way to the other preview, and its name.
    link: (&'static str, &'static str),
}

const MAPLIBRE: Library = Library {
    name: "MapLibre",
    local: assets::MAPLIBRE,
    published: (
        "https://unpkg.com/maplibre-gl@5.24.2/dist",
        Some([
            "sha384-X6kbdejl82fAIaiA17OIV7LfhWyT6rQvwuUjE6h1+vcrMM+DMjVkzy6lgHDrNksF",
            "sha384-uTttxo/aOKbdE5RlD/SPzSDoDmNvGlUYPjONi2MN/b7c9HPSvW07OIuyP7uL6jxK",
        ]),
    ),
    style: "maplibre-gl.css",
    script: include_str!("maplibre.js"),
    link: ("cesium", "On a globe, in Cesium"),
};

const CESIUM: Library = Library {
    name: "Cesium",
    local: assets::CESIUM,
    published: (
        "https://cesium.com/downloads/cesiumjs/releases/1.140/Build/Cesium",
        None,
    ),
    style: "Widgets/widgets.css",
    script: include_str!("cesium.js"),
    link: ("./", "As a map, in MapLibre"),
};

pub async fn maplibre(State(server): State<Arc<Server>>, headers: HeaderMap) -> Response {
    server.reply(
        &headers,
        "text/html; charset=utf-8",
        page(&server, &MAPLIBRE),
    )
}

pub async fn cesium(State(server): State<Arc<Server>>, headers: HeaderMap) -> Response {
    server.reply(&headers, "text/html; charset=utf-8", page(&server, &CESIUM))
}

/// Its links are relative, so it works behind a proxy at any path.
fn page(server: &Server, library: &Library) -> String {
    let (folder, digests) = match server
        .assets
        .as_ref()
        .is_some_and(|it| it.has(library.local))
    {
        true => (format!("assets/{}", library.local.0), None),
        false => (library.published.0.to_owned(), library.published.1),
    };
    let (revision, cross_origin) = (server.revision(), digests.and(Some("anonymous")));
    let bounds = revision
        .layer(TileKind::Terrarium, None)
        .or(revision.layer(TileKind::QuantizedMesh, None))
        .map(|layer| layer.tileset.bounds());
    let edges = bounds.map(|it| format!("[{},{},{},{}]", it.west, it.south, it.east, it.north));
    let page = html! {
        (DOCTYPE)
        html lang="en" {
            head {
                meta charset="utf-8";
                meta name="viewport" content="width=device-width, initial-scale=1";
                title { (revision.name) }
                link rel="icon" href="data:,";
                link rel="stylesheet" href={ (folder) "/" (library.style) } integrity=[digests.map(|it| it[1])] crossorigin=[cross_origin];
                style { (PreEscaped(include_str!("page.css"))) }
            }
            body {
                div #view data-bounds=[edges] {}
                header {
                    h1 { (revision.name) }
                    @if let Some(credit) = &revision.attribution { p { (credit) } }
                    p #status { (library.name) " has not loaded. Without the web, start the server with --assets." }
                    a href=(library.link.0) { (library.link.1) }
                }
                script src={ (folder) "/" (library.local.1) } integrity=[digests.map(|it| it[0])] crossorigin=[cross_origin] {}
                script type="module" { (PreEscaped(library.script)) }
            }
        }
    };
    page.into_string()
}
