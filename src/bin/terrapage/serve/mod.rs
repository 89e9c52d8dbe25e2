//! `terrapage serve`: web tiles and heights over HTTP, made on demand.

mod assets;
mod connections;
mod heights;
mod metrics;
mod pages;
mod reply;
mod revision;
mod routes;
mod tiles;
mod watch;

use std::net::{Ipv4Addr, SocketAddr, TcpListener, ToSocketAddrs};
use std::{ffi::OsString, fmt, path::PathBuf, sync::Arc};

use anyhow::{Context, Result};
use axum::http::{HeaderValue, Uri};
use parking_lot::RwLock;
use serde::Serialize;

use crate::flags::convert::{open_geoid, parse_error};
use crate::flags::read::{Lists, ReadFlags, parse_number};
use crate::report::Format;
use crate::resources::Resources;
use crate::{access, failure, progress, size::Size, warnings};
use assets::Assets;
use metrics::Metrics;
use revision::{Loader, Revision};
use tiles::TileStore;

/// Half of it is for tiles, and must hold a few of the largest.
const CACHE_BYTES_MIN: usize = 8 << 20;

/// Serve tiles for MapLibre and Cesium, hillshades and heights, made on demand from any input
#[derive(clap::Args, Debug)]
#[command(allow_negative_numbers = true, after_help = EXAMPLES)]
#[command(mut_arg("cache", |it| it.help("Memory for pages and finished tiles, half each, 8MiB or more")))]
pub struct Args {
    /// Files, folders, wildcards or URLs; later ones win where they have data
    #[arg(required_unless_present = "lists", value_name = "INPUT")]
    inputs: Vec<OsString>,
    #[command(flatten)]
    lists: Lists,
    #[command(flatten)]
    resources: Resources,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    http: HttpFlags,
    #[command(flatten)]
    tiles: LayerFlags,
    #[command(flatten)]
    read: ReadFlags,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "The server")]
struct HttpFlags {
    /// The address and the port to listen on; 0.0.0.0 lets other machines in, and port 0 takes a free one
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1:8080", value_parser = parse_address)]
    bind: SocketAddr,
    /// Let the pages of this origin use it, such as https://example.org, or * for all; may be repeated
    #[arg(long, value_name = "ORIGIN", value_parser = parse_origin)]
    cors: Vec<HeaderValue>,
    /// How long clients may keep an answer before they ask whether it has changed
    #[arg(long, value_name = "SECONDS", default_value_t = 60)]
    max_age: u32,
    /// Where clients reach it, as behind a proxy [default: the host that each request names]
    #[arg(long, value_name = "URL", value_parser = parse_url)]
    public_url: Option<String>,
    /// A node_modules folder with maplibre-gl and cesium, for the previews [default: they come from the web]
    #[arg(long, value_name = "DIR")]
    assets: Option<PathBuf>,
}

#[derive(clap::Args, Debug)]
#[command(next_help_heading = "Tiles")]
struct LayerFlags {
    /// The pixels along a picture's side [default: 512]
    #[arg(long, value_name = "N")]
    tile_size: Option<u32>,
    /// Let encoding change no height by more than so many metres [default: it follows the zoom]
    #[arg(long, value_name = "E", value_parser = parse_error)]
    max_error: Option<f64>,
    /// The height that voids get
    #[arg(long, value_name = "METRES", default_value_t = 0.0, allow_hyphen_values = true, value_parser = parse_number)]
    void_height: f64,
    /// Whom the maps credit, as plain text [default: whom the inputs do]
    #[arg(long, value_name = "TEXT")]
    attribution: Option<String>,
    /// A grid of the geoid's heights, such as egm96_15.gtx, to put the meshes on the ellipsoid
    #[arg(long, value_name = "GRID")]
    geoid: Option<OsString>,
}

const EXAMPLES: &str = "\
Examples:
  terrapage serve alps.tpg
  terrapage serve srtm/ lidar.tif --geoid egm96_15.gtx --bind 0.0.0.0:8080 --cors '*'

Routes:
  /  /cesium                        Previews
  /terrarium/{z}/{x}/{y}.webp       Or .png; also /terrain-rgb and /hillshade, each with a /tiles.json
  /mesh/layer.json                  Quantized meshes
  /height?lon=86.925&lat=27.988     Or POST [[lon, lat], ...]
  /metrics  /health";

/// What all requests share.
struct Server {
    revision: RwLock<Arc<Revision>>,
    store: TileStore,
    heights: heights::Queue,
    metrics: Arc<Metrics>,
    assets: Option<Assets>,
    cache_control: HeaderValue,
    public_url: Option<String>,
}

impl Server {
    fn revision(&self) -> Arc<Revision> {
        Arc::clone(&self.revision.read())
    }
}

#[derive(Serialize)]
struct Listening {
    url: String,
}

pub fn run(args: Args) -> Result<()> {
    let (threads, bytes, http) = (
        args.resources.threads(),
        args.resources.cache.in_memory(),
        args.http,
    );
    if bytes < CACHE_BYTES_MIN {
        return Err(failure::usage(format_args!(
            "a server needs a cache of {} or more",
            Size(CACHE_BYTES_MIN as u64)
        )));
    }
    args.tiles.check().map_err(failure::usage)?;
    let assets = http.assets.as_deref().map(Assets::index).transpose()?;
    let listener =
        TcpListener::bind(http.bind).with_context(|| format!("cannot listen on {}", http.bind))?;
    let (pages, metrics) = (
        Resources {
            cache: Size(bytes as u64 / 2),
            ..args.resources
        }
        .build_cache()?,
        Arc::new(Metrics::new()),
    );
    let store = TileStore::new(bytes / 2, threads, &metrics)?;
    let geoid = args
        .tiles
        .geoid
        .as_ref()
        .map(|grid| open_geoid(grid, &access::opener(&pages)))
        .transpose()?;
    let loader = Loader {
        inputs: args.lists.before(&args.inputs, &access::opener(&pages))?,
        read: args.read,
        tiles: args.tiles,
        geoid,
        pages,
    };
    let server = Arc::new(Server {
        revision: RwLock::new(Arc::new(progress::shown(|progress| {
            loader.load(&store, progress)
        })?)),
        store,
        heights: heights::Queue::default(),
        metrics,
        assets,
        cache_control: format!("public, max-age={}", http.max_age).try_into()?,
        public_url: http.public_url,
    });
    warnings::check()?;
    warnings::be_lenient();
    watch::start(Arc::clone(&server), loader)?;
    let runtime = tokio::runtime::Builder::new_multi_thread()
        .worker_threads(threads)
        .max_blocking_threads(threads + 1)
        .enable_all()
        .build()?;
    let served = runtime.block_on(async {
        // First, so that whoever has read the address can stop it cleanly.
        let stop = crate::sys::termination()?;
        args.format.print_with_warnings(&Listening {
            url: format!("http://{}/", listener.local_addr()?),
        })?;
        connections::serve(
            listener,
            routes::router(&server, http.cors),
            &server.metrics,
            stop,
        )
        .await
    });
    // Nobody waits for what is still being made.
    runtime.shutdown_background();
    served
}

impl fmt::Display for Listening {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Serving on {} until Ctrl-C.", self.url)
    }
}

/// A port alone is one of this machine only.
fn parse_address(text: &str) -> Result<SocketAddr, &'static str> {
    let local = text
        .trim()
        .trim_start_matches(':')
        .parse()
        .ok()
        .map(|port| (Ipv4Addr::LOCALHOST, port).into());
    let named = || {
        text.trim()
            .to_socket_addrs()
            .ok()?
            .min_by_key(SocketAddr::is_ipv6)
    };
    local
        .or_else(named)
        .ok_or("give an address and a port, as in 127.0.0.1:8080")
}

/// Without a slash at the end.
fn parse_url(text: &str) -> Result<String, &'static str> {
    let is_plain = |url: &Uri| {
        url.scheme().is_some() && url.query().is_none() && !text.contains(['#', '{', '}'])
    };
    let url = text
        .trim()
        .parse()
        .ok()
        .filter(is_plain)
        .ok_or("give a URL such as https://example.org/terrain")?;
    Ok(url.to_string().trim_end_matches('/').to_owned())
}

fn parse_origin(text: &str) -> Result<HeaderValue, &'static str> {
    let origin = if text == "*" {
        Some(text.to_owned())
    } else {
        parse_url(text)
            .ok()
            .filter(|url| url.matches('/').count() == 2)
    };
    origin
        .and_then(|it| it.to_ascii_lowercase().try_into().ok())
        .ok_or("give a scheme and a host, such as https://example.org, or *")
}
