//! Accepting connections, with limits on their number and on how long a client may stall, and closing them cleanly.

use std::collections::HashMap;
use std::time::{Duration, Instant};
use std::{net, pin::pin, sync::Arc};

use anyhow::Result;
use axum::Router;
use futures_util::FutureExt;
use hyper::server::conn::http1;
use hyper::service::{Service, service_fn};
use hyper::{Method, Request, body::Incoming};
use hyper_util::rt::{TokioIo, TokioTimer};
use hyper_util::{server::graceful::GracefulShutdown, service::TowerToHyperService};
use parking_lot::Mutex;
use tokio::net::{TcpListener, TcpStream};
use tokio::task::{self, AbortHandle, JoinSet};
use tokio::time;
use tokio_io_timeout::TimeoutStream;

use super::metrics::Metrics;

/// With the inputs' files, it stays within the usual limit of 1024 descriptors.
const CONNECTIONS_MAX: usize = 768;

/// The longest wait for a request's headers, which also limits an idle connection, and the longest wait for a
/// client to take any more of an answer.
const HEAD_WAIT_MAX: Duration = Duration::from_secs(10);
const WRITE_WAIT_MAX: Duration = Duration::from_secs(20);

/// At the limit of connections, one that has been idle for this long is closed to make room for a new one.
const IDLE_MIN: Duration = Duration::from_secs(1);

const HEAD_BYTES_MAX: usize = 16 << 10;
const SHUTDOWN_WAIT_MAX: Duration = Duration::from_secs(5);
const PAUSE: Duration = Duration::from_millis(20);

/// Serves until `stop`, and then finishes the answers that are under way.
pub async fn serve(
    listener: net::TcpListener,
    router: Router,
    metrics: &Metrics,
    stop: impl Future<Output = ()>,
) -> Result<()> {
    listener.set_nonblocking(true)?;
    let (listener, mut stop, mut open) = (
        TcpListener::from_std(listener)?,
        pin!(stop),
        Open::default(),
    );
    loop {
        metrics.connections.set(open.tasks.len() as i64);
        tokio::select! {
            biased;
            () = &mut stop => break,
            Some(ended) = open.tasks.join_next_with_id() => drop(open.idle_since.remove(&ended.map_or_else(|it| it.id(), |it| it.0))),
            accepted = listener.accept(), if open.tasks.len() <= CONNECTIONS_MAX => match accepted {
                Ok((stream, _)) => open.add(stream, router.clone()),
                // Descriptors may have run out.
                Err(_) => open.make_room().await,
            },
            () = async {}, if open.tasks.len() > CONNECTIONS_MAX => open.make_room().await,
        }
    }
    drop(listener);
    let _ = time::timeout(SHUTDOWN_WAIT_MAX, open.closing.shutdown()).await;
    Ok(())
}

/// Since when a connection has waited for its client. `None` while its client waits for us.
type IdleSince = Arc<Mutex<Option<Instant>>>;

#[derive(Default)]
struct Open {
    tasks: JoinSet<()>,
    idle_since: HashMap<task::Id, (AbortHandle, IdleSince)>,
    closing: GracefulShutdown,
}

impl Open {
    fn add(&mut self, stream: TcpStream, router: Router) {
        let _ = stream.set_nodelay(true);
        let mut stream = TimeoutStream::new(stream);
        stream.set_write_timeout(Some(WRITE_WAIT_MAX));
        let (router, idle_since) = (
            TowerToHyperService::new(router),
            Arc::new(Mutex::new(Some(Instant::now()))),
        );
        let clock = Arc::clone(&idle_since);
        let service = service_fn(move |request: Request<Incoming>| {
            // The body of any other may come slowly.
            *clock.lock() = (request.method() != Method::GET).then(Instant::now);
            let (answer, clock) = (router.call(request), Arc::clone(&clock));
            answer.inspect(move |_| *clock.lock() = Some(Instant::now()))
        });
        let mut http = http1::Builder::new();
        http.timer(TokioTimer::new())
            .header_read_timeout(HEAD_WAIT_MAX)
            .max_buf_size(HEAD_BYTES_MAX);
        let connection = self
            .closing
            .watch(http.serve_connection(TokioIo::new(Box::pin(stream)), service));
        // A client that breaks off is no fault of the server.
        let task = self.tasks.spawn(async { drop(connection.await) });
        self.idle_since.insert(task.id(), (task, idle_since));
    }

    /// Closes the connection that has been idle the longest, or else waits a little.
    async fn make_room(&mut self) {
        let times = self
            .idle_since
            .iter()
            .filter_map(|(&id, (_, time))| time.lock().zip(Some(id)));
        let idle = times
            .min_by_key(|it| it.0)
            .filter(|it| it.0.elapsed() >= IDLE_MIN);
        match idle.and_then(|(_, id)| self.idle_since.remove(&id)) {
            Some((task, _)) => {
                task.abort();
                while !task.is_finished() {
                    task::yield_now().await;
                }
            }
            None => time::sleep(PAUSE).await,
        }
    }
}
