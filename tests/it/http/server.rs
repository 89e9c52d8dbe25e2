//! A small HTTP server on 127.0.0.1 that answers as a test says, faults included.

use std::io::{self, BufRead, BufReader, Read, Write};
use std::net::{SocketAddr, TcpListener, TcpStream};
use std::ops::Range;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::thread;
use std::time::{Duration, Instant};

/// A request as the server got it.
#[derive(Clone, Debug)]
pub struct Seen {
    /// How many came before it.
    pub number: usize,
    pub connection: usize,
    pub time: Instant,
    pub method: String,
    pub target: String,
    pub headers: Vec<(String, String)>,
}

impl Seen {
    pub fn header(&self, name: &str) -> Option<&str> {
        let mut headers = self.headers.iter();
        Some(&headers.find(|(key, _)| key.eq_ignore_ascii_case(name))?.1)
    }

    pub fn range(&self) -> Option<Range<usize>> {
        let (first, last) = self
            .header("range")?
            .strip_prefix("bytes=")?
            .split_once('-')?;
        Some(first.parse().ok()?..last.parse::<usize>().ok()? + 1)
    }
}

/// What follows the bytes of a reply.
#[derive(Clone, Copy, PartialEq)]
pub enum Then {
    KeepAlive,
    Close,
    /// Nothing, until the client hangs up.
    Stall,
    /// A byte every few milliseconds, until the client hangs up.
    Trickle,
    /// Bytes as fast as they go, until the client hangs up.
    Flood,
}

pub struct Reply {
    /// With 0, nothing is sent.
    pub status: u16,
    pub headers: Vec<(&'static str, String)>,
    pub body: Vec<u8>,
    pub then: Then,
}

impl Reply {
    pub fn new(status: u16, body: impl Into<Vec<u8>>) -> Self {
        let body = body.into();
        Self {
            status,
            headers: vec![("Content-Length", body.len().to_string())],
            body,
            then: Then::KeepAlive,
        }
    }

    pub fn nothing(then: Then) -> Self {
        Self::new(0, "").then(then)
    }

    /// What a sound server makes of a request for `contents`.
    pub fn file(seen: &Seen, contents: &[u8]) -> Self {
        let len = contents.len();
        match seen.range() {
            None => Self::new(200, contents),
            Some(range) if range.start >= len => {
                Self::new(416, "no such range").with("Content-Range", format!("bytes */{len}"))
            }
            Some(range) => Self::part(contents, range.start..range.end.min(len)),
        }
    }

    pub fn part(contents: &[u8], range: Range<usize>) -> Self {
        let stated = format!("bytes {}-{}/{}", range.start, range.end - 1, contents.len());
        Self::new(206, &contents[range]).with("Content-Range", stated)
    }

    pub fn with(self, name: &'static str, value: impl ToString) -> Self {
        let mut reply = self.without(name);
        reply.headers.push((name, value.to_string()));
        reply
    }

    pub fn without(mut self, name: &str) -> Self {
        self.headers.retain(|(key, _)| *key != name);
        self
    }

    pub fn then(self, then: Then) -> Self {
        Self { then, ..self }
    }

    /// Sends half of the body that it announces.
    pub fn halved(mut self, then: Then) -> Self {
        self.body.truncate(self.body.len() / 2);
        self.then(then)
    }
}

pub trait Wire: Read + Write {}
impl<T: Read + Write> Wire for T {}

pub struct Server {
    address: SocketAddr,
    scheme: &'static str,
    seen: Arc<Mutex<Vec<Seen>>>,
    stopped: Arc<AtomicBool>,
}

impl Server {
    pub fn start(answer: impl Fn(&Seen) -> Reply + Send + Sync + 'static) -> Self {
        Self::over("http", |socket| Box::new(socket), answer)
    }

    /// `wrap` may put TLS on each connection.
    pub fn over(
        scheme: &'static str,
        wrap: impl Fn(TcpStream) -> Box<dyn Wire + Send> + Send + 'static,
        answer: impl Fn(&Seen) -> Reply + Send + Sync + 'static,
    ) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server = Self {
            address: listener.local_addr().unwrap(),
            scheme,
            seen: Arc::default(),
            stopped: Arc::default(),
        };
        let (log, stopped, answer) = (
            server.seen.clone(),
            server.stopped.clone(),
            Arc::new(answer),
        );
        thread::spawn(move || {
            let sockets = listener.incoming().take_while(|_| !stopped.load(SeqCst));
            for (connection, socket) in sockets.flatten().enumerate() {
                let _ = socket.set_nodelay(true);
                let (wire, log, answer) = (wrap(socket), log.clone(), answer.clone());
                thread::spawn(move || converse(wire, connection, &log, &*answer));
            }
        });
        server
    }

    pub fn url(&self, target: &str) -> String {
        format!("{}://{}{target}", self.scheme, self.address)
    }

    pub fn seen(&self) -> Vec<Seen> {
        self.seen.lock().unwrap().clone()
    }

    pub fn await_requests(&self, count: usize) {
        let start = Instant::now();
        while self.seen.lock().unwrap().len() < count {
            assert!(start.elapsed().as_secs() < 60, "only {:#?}", self.seen());
            thread::sleep(Duration::from_millis(1));
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.stopped.store(true, SeqCst);
        let _ = TcpStream::connect(self.address);
    }
}

fn converse(
    wire: Box<dyn Wire + Send>,
    connection: usize,
    log: &Mutex<Vec<Seen>>,
    answer: &dyn Fn(&Seen) -> Reply,
) -> io::Result<()> {
    let mut wire = BufReader::new(wire);
    while let Some(mut seen) = read_request(&mut wire, connection) {
        let mut log = log.lock().unwrap();
        seen.number = log.len();
        log.push(seen.clone());
        drop(log);
        let reply = answer(&seen);
        let out = wire.get_mut();
        if reply.status != 0 {
            let line = |(name, value): &(_, _)| format!("{name}: {value}\r\n");
            let headers: String = reply.headers.iter().map(line).collect();
            let head = format!("HTTP/1.1 {} Status\r\n{headers}\r\n", reply.status);
            let body = if seen.method == "HEAD" {
                &[][..]
            } else {
                &reply.body
            };
            out.write_all(&[head.as_bytes(), body].concat())?;
            out.flush()?;
        }
        match reply.then {
            Then::KeepAlive => {}
            Then::Close => break,
            Then::Stall => return io::copy(&mut wire, &mut io::sink()).map(drop),
            Then::Flood => return io::copy(&mut io::repeat(b'x').take(1 << 30), out).map(drop),
            Then::Trickle => {
                for _ in 0..10_000 {
                    out.write_all(b"x")?;
                    thread::sleep(Duration::from_millis(10));
                }
            }
        }
    }
    Ok(())
}

fn read_request(wire: &mut impl BufRead, connection: usize) -> Option<Seen> {
    let mut lines = wire.lines().map_while(Result::ok);
    let first = lines.next()?;
    let mut words = first.split(' ').map(String::from);
    let split = |line: String| line.split_once(": ").map(|(a, b)| (a.into(), b.into()));
    Some(Seen {
        number: 0,
        connection,
        time: Instant::now(),
        method: words.next()?,
        target: words.next()?,
        headers: lines.map_while(split).collect(),
    })
}
