//! `/height`: the heights of the inputs at longitudes and latitudes, in metres.

use std::{sync::Arc, time::Duration};

use axum::body::{Body, HttpBody};
use axum::extract::{Query, Request, State, rejection::QueryRejection};
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use futures_util::StreamExt;
use serde::Deserialize;
use serde_json::json;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::{task, time};

use super::Server;
use super::reply::{JSON, Refusal};
use crate::failure::say;

const PLACES_MAX: usize = 10_000;
const BODY_BYTES_MAX: usize = 1 << 20;
const BODY_WAIT_MAX: Duration = Duration::from_secs(10);

/// Requests that wait or are at work, and the bytes of their bodies.
const WAITING_MAX: usize = 256;
const BODIES_BYTES_MAX: usize = 16 << 20;

/// So much of each body does not count, so that a few large ones cannot keep out the usual ones.
const BODY_BYTES_FREE: usize = 16 << 10;

pub struct Queue {
    waiting: Arc<Semaphore>,
    bytes: Arc<Semaphore>,
}

impl Default for Queue {
    fn default() -> Self {
        Self {
            waiting: Arc::new(Semaphore::new(WAITING_MAX)),
            bytes: Arc::new(Semaphore::new(BODIES_BYTES_MAX)),
        }
    }
}

#[derive(Deserialize)]
pub struct Place {
    lon: f64,
    lat: f64,
}

pub async fn one(
    State(server): State<Arc<Server>>,
    headers: HeaderMap,
    query: Result<Query<Place>, QueryRejection>,
) -> Result<Response, Refusal> {
    let Query(Place { lon, lat }) =
        query.map_err(|_| Refusal::bad("give two numbers, as in /height?lon=86.925&lat=27.988"))?;
    let heights = find(&server, vec![(lon, lat)], Vec::new()).await?;
    Ok(server.reply(
        &headers,
        JSON,
        json!({"lon": lon, "lat": lat, "height": heights[0]}).to_string(),
    ))
}

pub async fn many(
    State(server): State<Arc<Server>>,
    request: Request,
) -> Result<Response, Refusal> {
    let body = time::timeout(
        BODY_WAIT_MAX,
        receive(request.into_body(), &server.heights.bytes),
    )
    .await;
    let (body, room) =
        body.map_err(|_| Refusal::new(StatusCode::REQUEST_TIMEOUT, "the body came too slowly"))??;
    let places = serde_json::from_slice::<Vec<(f64, f64)>>(
        body.strip_prefix("\u{feff}".as_bytes()).unwrap_or(&body),
    );
    let places = places.map_err(|cause| {
        Refusal::bad(format!(
            "send JSON such as [[86.925, 27.988], [86.93, 27.99]]: {:.200}",
            cause.to_string()
        ))
    })?;
    if places.len() > PLACES_MAX {
        return Err(too_large());
    }
    drop(body);
    let heights = find(&server, places, room).await?;
    Ok((
        [(header::CONTENT_TYPE, JSON)],
        json!({"heights": heights}).to_string(),
    )
        .into_response())
}

/// All of `body`, and its share of `room`, which is taken as its bytes come.
async fn receive(
    body: Body,
    room: &Arc<Semaphore>,
) -> Result<(Vec<u8>, Vec<OwnedSemaphorePermit>), Refusal> {
    if body.size_hint().lower() > BODY_BYTES_MAX as u64 {
        return Err(too_large());
    }
    let (mut parts, mut bytes, mut permits) = (body.into_data_stream(), Vec::new(), Vec::new());
    while let Some(part) = parts.next().await {
        bytes.extend_from_slice(&part.map_err(|_| Refusal::bad("the body breaks off"))?);
        if bytes.len() > BODY_BYTES_MAX {
            return Err(too_large());
        }
        while bytes.len() > (permits.len() + 1) * BODY_BYTES_FREE {
            permits.push(
                Arc::clone(room)
                    .try_acquire_many_owned(BODY_BYTES_FREE as u32)
                    .map_err(|_| Refusal::busy())?,
            );
        }
    }
    Ok((bytes, permits))
}

fn too_large() -> Refusal {
    Refusal::new(
        StatusCode::PAYLOAD_TOO_LARGE,
        format!("a batch has at most {PLACES_MAX} places and {BODY_BYTES_MAX} bytes"),
    )
}

/// The work keeps its `room` and its place in the queue even if its client has gone.
async fn find(
    server: &Server,
    places: Vec<(f64, f64)>,
    room: Vec<OwnedSemaphorePermit>,
) -> Result<Vec<Option<f64>>, Refusal> {
    if let Some((lon, lat)) = places
        .iter()
        .find(|(lon, lat)| !(lon.abs() <= 360.0 && lat.abs() <= 90.0))
    {
        return Err(Refusal::bad(format!(
            "{lon:?}, {lat:?} is no longitude and latitude; the longitude comes first"
        )));
    }
    let (place, revision) = (
        Arc::clone(&server.heights.waiting)
            .try_acquire_owned()
            .map_err(|_| Refusal::busy())?,
        server.revision(),
    );
    let work = task::spawn_blocking(move || {
        let _held = (place, room);
        let to_millimetres = |height: f64| (height * 1e3).round() / 1e3;
        revision
            .heights(&places)
            .map(|all| all.into_iter().map(|it| it.map(to_millimetres)).collect())
    });
    let heights = work.await.map_err(|_| {
        Refusal::new(
            StatusCode::INTERNAL_SERVER_ERROR,
            "the heights could not be read",
        )
    })?;
    Ok(heights.inspect_err(|error| say("warning", error))?)
}
