//! `/metrics`: what the server has done, for Prometheus.

use std::sync::Arc;

use axum::extract::State;
use axum::http::{StatusCode, header};
use axum::response::IntoResponse;
use prometheus_client::encoding::{EncodeLabelSet, text};
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::metrics::{counter::Counter, family::Family, gauge::Gauge};
use prometheus_client::registry::{Metric, Registry};

use super::Server;

#[derive(Clone, Debug, PartialEq, Eq, Hash, EncodeLabelSet)]
struct Labels {
    route: String,
    status: u16,
}

pub struct Metrics {
    requests: Family<Labels, Counter>,
    pub hits: Counter,
    pub misses: Counter,
    pub making: Histogram,
    pub tile_bytes: Gauge,
    pub connections: Gauge,
    pub reloads: Counter,
    registry: Registry,
}

impl Metrics {
    pub fn new() -> Self {
        fn add<M: Metric + Clone>(registry: &mut Registry, name: &str, help: &str, metric: M) -> M {
            registry.register(name, help, metric.clone());
            metric
        }
        let mut all = Registry::with_prefix("terrapage");
        let seconds = Histogram::new(exponential_buckets(0.001, 4.0, 8));
        Self {
            requests: add(
                &mut all,
                "requests",
                "Requests that were answered",
                Family::default(),
            ),
            hits: add(
                &mut all,
                "tile_hits",
                "Requests for a tile that was ready",
                Counter::default(),
            ),
            misses: add(
                &mut all,
                "tile_misses",
                "Requests for a tile that was not",
                Counter::default(),
            ),
            making: add(
                &mut all,
                "tile_making_seconds",
                "The time that each new tile took",
                seconds,
            ),
            tile_bytes: add(
                &mut all,
                "tile_bytes",
                "The finished tiles in memory",
                Gauge::default(),
            ),
            connections: add(
                &mut all,
                "connections",
                "Open connections",
                Gauge::default(),
            ),
            reloads: add(
                &mut all,
                "reloads",
                "Times that changed inputs were opened again",
                Counter::default(),
            ),
            registry: all,
        }
    }

    pub fn count_request(&self, route: String, status: StatusCode) {
        self.requests
            .get_or_create(&Labels {
                route,
                status: status.as_u16(),
            })
            .inc();
    }
}

pub async fn get(State(server): State<Arc<Server>>) -> impl IntoResponse {
    let mut page = String::new();
    text::encode(&mut page, &server.metrics.registry).expect("a string takes any text");
    let media_type = "application/openmetrics-text; version=1.0.0; charset=utf-8";
    (
        [
            (header::CONTENT_TYPE, media_type),
            (header::CACHE_CONTROL, "no-store"),
        ],
        page,
    )
}
