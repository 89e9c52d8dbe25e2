//! Background tasks, cancelling, and calls from inside an async runtime.

use std::{sync::mpsc, thread, time::Duration};

use terrapage::http::{Client, HttpFile, Task};
use terrapage::{ErrorKind, File, file::ReadRequest};

use super::server::{Reply, Server, Then};
use super::{builder, fails, open, read, serve_noise};

/// Far less than the client's time-out and the server's `Retry-After`.
const PROMPTLY: Duration = Duration::from_secs(20);

fn patient_client(connections: usize) -> Client {
    let settings = builder().timeout(Duration::from_secs(3600));
    settings.connections(connections).build().unwrap()
}

fn slow_server() -> Server {
    Server::start(|seen| match seen.target.as_str() {
        "/silent" => Reply::nothing(Then::Stall),
        "/stalled" => Reply::new(200, [0; 100]).halved(Then::Stall),
        "/busy" => Reply::new(503, "").with("Retry-After", 59),
        _ => Reply::new(200, "tile"),
    })
}

#[track_caller]
fn assert_cancelled(mut task: Task<Vec<u8>>) {
    assert!(task.wait_for(PROMPTLY) && task.is_finished());
    fails(task.wait(), ErrorKind::Cancelled, "cancelled");
}

#[test]
fn cancel_ends_requests_in_every_state_and_the_client_works_on() {
    let (server, client) = (slow_server(), patient_client(2));
    // The last one queues for a connection.
    let busy = slow_server();
    let urls = [
        busy.url("/busy"),
        server.url("/silent"),
        server.url("/stalled"),
        server.url("/queued"),
    ];
    let mut tasks = urls.map(|url| client.spawn_get(&url));
    server.await_requests(2);
    assert!(!tasks.iter_mut().any(Task::is_finished));
    client.cancel();
    let later = client.spawn_get_text(&server.url("/"));
    tasks.into_iter().for_each(assert_cancelled);
    assert_eq!(later.wait().unwrap(), "tile");
    assert!(server.seen().iter().all(|seen| seen.target != "/queued"));
}

#[test]
fn cancel_ends_a_whole_batch_on_another_thread_and_the_file_works_on() {
    let server = Server::start(|seen| match seen.number {
        1 | 2 => Reply::nothing(Then::Stall),
        _ => Reply::file(seen, &[7; 1000]),
    });
    let client = patient_client(2);
    let file = HttpFile::open(&client, &server.url("/")).unwrap();
    let (done, outcome) = mpsc::channel();
    thread::spawn(move || {
        let mut bytes = [[0]; 25];
        let requests = bytes.iter_mut().zip((1..).step_by(2));
        let mut batch: Vec<_> = requests
            .map(|(byte, at)| ReadRequest::new(byte, at))
            .collect();
        file.read_batch(&mut batch);
        let results: Vec<_> = batch.into_iter().map(ReadRequest::into_result).collect();
        done.send((file, results)).unwrap();
    });
    server.await_requests(3);
    client.cancel();
    let (file, results) = outcome.recv_timeout(PROMPTLY).unwrap();
    for result in results {
        fails(result, ErrorKind::Cancelled, "cancelled");
    }
    assert_eq!(read(&file, 5, 2).unwrap(), [7, 7]);
}

#[test]
fn task_that_is_cancelled_or_dropped_gives_up_its_connection() {
    let (server, client) = (slow_server(), patient_client(1));
    let [first, second, mut third] =
        ["/silent", "/silent", "/"].map(|target| client.spawn_get(&server.url(target)));
    server.await_requests(1);
    first.cancel();
    assert_cancelled(first);
    server.await_requests(2);
    drop(second);
    assert!(third.wait_for(PROMPTLY));
    assert_eq!(third.wait().unwrap(), b"tile");
}

#[test]
fn dropping_the_last_handle_cancels_what_is_pending() {
    let (server, client) = (slow_server(), patient_client(1));
    let mut task = client.clone().spawn_get(&server.url("/silent"));
    server.await_requests(1);
    assert!(!task.is_finished());
    drop(client);
    assert_cancelled(task);
}

#[test]
fn client_is_made_used_and_dropped_inside_an_async_runtime() {
    let (server, contents) = serve_noise(1000);
    let runtime = tokio::runtime::Builder::new_current_thread()
        .build()
        .unwrap();
    let task = runtime.spawn(async move {
        let file = open(&server);
        // More calls than the runtime lets a task make of its own channels without yielding.
        (0..300)
            .map(|offset| read(&file, offset, 1).unwrap()[0])
            .collect::<Vec<_>>()
    });
    assert_eq!(runtime.block_on(task).unwrap(), contents[..300]);
}
