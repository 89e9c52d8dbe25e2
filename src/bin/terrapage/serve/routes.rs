//! Which request gets what.

use std::sync::Arc;

use axum::extract::{MatchedPath, Path, Request, State};
use axum::http::{HeaderMap, HeaderValue, Method, Uri, header, uri::Authority};
use axum::middleware::{self, Next};
use axum::response::{IntoResponse, Response};
use axum::{Router, routing::get};
use terrapage::terrain::web::TileKind;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};

use super::reply::{JSON, Refusal};
use super::revision::LAYERS;
use super::{Server, assets, heights, metrics, pages};

pub fn router(server: &Arc<Server>, origins: Vec<HeaderValue>) -> Router {
    let mut router = Router::new()
        .route("/", get(pages::maplibre))
        .route("/cesium", get(pages::cesium))
        .route("/assets/{*name}", get(assets::get))
        .route("/height", get(heights::one).post(heights::many))
        .route("/metrics", get(metrics::get))
        .route(
            "/health",
            get(async || ([(header::CACHE_CONTROL, "no-store")], "ok\n")),
        )
        .fallback(async || {
            Refusal::absent("there is no such route; `terrapage serve --help` lists them")
        });
    for (name, kind) in LAYERS {
        let manifest =
            get(move |State(server), uri, headers| manifest(server, (name, kind), uri, headers));
        let own = if kind == TileKind::QuantizedMesh {
            "layer.json"
        } else {
            "tiles.json"
        };
        router = router.route(&format!("/{name}/{own}"), manifest).route(
            &format!("/{name}/{{z}}/{{x}}/{{y}}"),
            get(move |State(server), Path(place), request| tile(server, kind, place, request)),
        );
    }
    if !origins.is_empty() {
        let allowed = if origins.iter().any(|it| it == "*") {
            AllowOrigin::any()
        } else {
            AllowOrigin::list(origins)
        };
        let cors = CorsLayer::new()
            .allow_origin(allowed)
            .allow_methods([Method::GET, Method::POST]);
        router = router.layer(
            cors.allow_headers(AllowHeaders::mirror_request())
                .expose_headers([header::ETAG]),
        );
    }
    router
        .layer(middleware::from_fn_with_state(Arc::clone(server), count))
        .with_state(Arc::clone(server))
}

async fn count(State(server): State<Arc<Server>>, request: Request, next: Next) -> Response {
    // The pattern, so that requests cannot add series.
    let route = request
        .extensions()
        .get::<MatchedPath>()
        .map_or("other", MatchedPath::as_str)
        .to_owned();
    let response = next.run(request).await;
    server.metrics.count_request(route, response.status());
    response
}

async fn tile(
    server: Arc<Server>,
    kind: TileKind,
    (zoom, x, file): (String, String, String),
    request: Request,
) -> Result<Response, Refusal> {
    let (revision, (y, extension)) = (
        server.revision(),
        file.split_once('.').unwrap_or((&file, "")),
    );
    let unknown =
        || Refusal::absent("a picture's name ends in .webp or .png, and a mesh's in .terrain");
    revision.check_has(kind)?;
    let layer = revision.layer(kind, Some(extension)).ok_or_else(unknown)?;
    if ![&zoom, &x, y].iter().all(|it| {
        !it.is_empty()
            && it
                .trim_start_matches('-')
                .bytes()
                .all(|byte| byte.is_ascii_digit())
    }) {
        return Err(Refusal::bad(
            "a tile's zoom, column and row are whole numbers",
        ));
    }
    let place = (|| Some((zoom.parse().ok()?, x.parse().ok()?, y.parse().ok()?)))();
    let Some((zoom, x, y)) = place.filter(|&(zoom, x, y)| layer.tileset.contains(zoom, x, y))
    else {
        return Err(Refusal::absent(
            "that tile lies outside the world, or beyond its last zoom",
        ));
    };
    let tile = server.store.get(layer, zoom, x, y).await?;
    // For this status, clients show the tile above it.
    Ok(match tile.bytes.is_empty() {
        true => (
            [(header::CACHE_CONTROL, server.cache_control.clone())],
            Refusal::absent("that tile has no data"),
        )
            .into_response(),
        false => server.reply_tagged(
            request.headers(),
            layer.tileset.media_type(),
            tile.etag,
            tile.bytes,
        ),
    })
}

async fn manifest(
    server: Arc<Server>,
    (name, kind): (&str, TileKind),
    uri: Uri,
    headers: HeaderMap,
) -> Result<Response, Refusal> {
    let format = uri.query().and_then(|query| {
        query
            .split('&')
            .find_map(|pair| pair.strip_prefix("format="))
    });
    let revision = server.revision();
    revision.check_has(kind)?;
    let layer = revision
        .layer(kind, format)
        .ok_or_else(|| Refusal::bad("a picture's format is webp or png"))?;
    // Cesium resolves a relative URL, and MapLibre does not.
    let base = match (kind, &server.public_url) {
        (TileKind::QuantizedMesh, _) => String::new(),
        (_, Some(url)) => format!("{url}/{name}/"),
        (_, None) => format!("http://{}/{name}/", host_of(&headers)?),
    };
    Ok(server.reply(&headers, JSON, layer.tileset.manifest(&base)))
}

fn host_of(headers: &HeaderMap) -> Result<Authority, Refusal> {
    let host = headers
        .get(header::HOST)
        .and_then(|it| Authority::try_from(it.as_bytes()).ok());
    host.filter(|it| !it.as_str().contains('@'))
        .ok_or_else(|| Refusal::bad("the request names no host"))
}
