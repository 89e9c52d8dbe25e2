//! `serve`, asked over plain sockets.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Stdio};
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::time::{Duration, Instant};
use std::{fs, sync::Arc, thread};

use serde_json::{Value, json};

use super::{Sandbox, TILE, ramp, sandbox};
use crate::http::server::{Reply, Server};

/// One that lies within the data.
const INNER: &str = "/terrarium/10/536/357.webp";

struct Served {
    child: Child,
    address: String,
}

struct Answer {
    status: u16,
    head: String,
    body: Vec<u8>,
}

impl Served {
    fn start(sandbox: &Sandbox, arguments: &str) -> Self {
        let mut command = sandbox.command(&format!("serve {arguments} --bind 0 --threads 2"));
        let mut child = command
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let line = BufReader::new(child.stdout.as_mut().unwrap())
            .lines()
            .next()
            .unwrap()
            .unwrap();
        let address = line.split('/').nth(2).unwrap().to_owned();
        assert!(address.starts_with("127.0.0.1:"), "{line}");
        Self { child, address }
    }

    fn send(&self, text: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream
            .set_read_timeout(Some(Duration::from_secs(60)))
            .unwrap();
        stream.write_all(text.as_bytes()).unwrap();
        stream
    }

    /// `rest` is further headers, an empty line and the body.
    fn begin(&self, request: &str, rest: &str) -> TcpStream {
        self.send(&format!(
            "{request} HTTP/1.1\r\nHost: {}\r\nConnection: close\r\n{rest}",
            self.address
        ))
    }

    fn get_with(&self, target: &str, header: &str) -> Answer {
        Answer::of(self.begin(&format!("GET {target}"), &format!("{header}\r\n\r\n")))
    }

    fn get(&self, target: &str) -> Answer {
        self.get_with(target, "Accept: */*")
    }

    fn post(&self, body: &str) -> Answer {
        Answer::of(self.begin(
            "POST /height",
            &format!("Content-Length: {}\r\n\r\n{body}", body.len()),
        ))
    }

    fn metric(&self, name: &str) -> u64 {
        let page = self.get("/metrics").text();
        page.lines()
            .find_map(|line| {
                line.strip_prefix(&format!("terrapage_{name} "))?
                    .parse()
                    .ok()
            })
            .expect(&page)
    }
}

impl Drop for Served {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}

impl Answer {
    fn of(mut stream: TcpStream) -> Self {
        let mut all = Vec::new();
        // A refused body ends in a reset.
        let _ = stream.read_to_end(&mut all);
        let end = all.windows(4).position(|it| it == b"\r\n\r\n").unwrap();
        let head = String::from_utf8(all[..end].to_vec()).unwrap();
        Self {
            status: head[9..12].parse().unwrap(),
            head,
            body: all.split_off(end + 4),
        }
    }

    fn header(&self, name: &str) -> Option<&str> {
        self.head
            .lines()
            .find_map(|line| line.strip_prefix(name)?.strip_prefix(": "))
    }

    fn text(&self) -> String {
        String::from_utf8(self.body.clone()).unwrap()
    }

    fn json(&self) -> Value {
        serde_json::from_slice(&self.body).expect(&self.head)
    }
}

fn eventually(is_done: impl Fn() -> bool) {
    let start = Instant::now();
    while !is_done() {
        assert!(start.elapsed() < Duration::from_secs(60));
        thread::sleep(Duration::from_millis(10));
    }
}

/// Serves the tile, but none of its samples while the flag is set.
fn stalling_origin() -> (Server, Arc<AtomicBool>) {
    let (tile, is_stalled) = (ramp(100), Arc::new(AtomicBool::new(false)));
    let flag = is_stalled.clone();
    let server = Server::start(move |seen| {
        eventually(|| !flag.load(SeqCst));
        if seen.target.ends_with(".hgt") {
            Reply::file(seen, &tile)
        } else {
            Reply::new(404, "")
        }
    });
    (server, is_stalled)
}

#[test]
fn tiles_are_those_that_convert_writes_and_manifests_lead_to_them() {
    let sandbox = sandbox();
    let served = Served::start(&sandbox, TILE);
    for (flags, target, media_type) in [
        ("terrarium --zoom 10", INNER, "image/webp"),
        (
            "terrain-rgb --zoom 8 --tile-format png",
            "/terrain-rgb/8/134/89.png",
            "image/png",
        ),
        (
            "quantized-mesh --zoom 0-8",
            "/mesh/8/268/195.terrain",
            "application/vnd.quantized-mesh",
        ),
    ] {
        assert!(
            sandbox
                .command(&format!("convert {TILE} -o out --force --tiles {flags}"))
                .output()
                .unwrap()
                .status
                .success()
        );
        let answer = served.get(&format!("{target}?v=1.0.0"));
        assert!(
            answer.body == sandbox.read(&format!("out/{}", target.splitn(3, '/').last().unwrap())),
            "{target}"
        );
        assert!(
            answer
                .header("content-type")
                .unwrap()
                .starts_with(media_type)
        );
    }
    let written: Value = serde_json::from_slice(&sandbox.read("out/layer.json")).unwrap();
    assert_eq!(
        served.get("/mesh/layer.json").json()["available"][8],
        written["available"][8]
    );
    let manifest = served.get("/terrain-rgb/tiles.json?format=png").json();
    assert_eq!(
        manifest["tiles"][0],
        format!(
            "http://{}/terrain-rgb/{{z}}/{{x}}/{{y}}.png",
            served.address
        )
    );
    assert_eq!(
        (
            &manifest["encoding"],
            &manifest["maxzoom"],
            &manifest["tileSize"]
        ),
        (&json!("mapbox"), &json!(10), &json!(512))
    );
    assert!(
        served
            .get("/hillshade/10/536/357.png")
            .body
            .starts_with(b"\x89PNG")
    );
    assert_eq!(served.get("/health").status, 200);
    assert_eq!(
        served.metric(r#"requests_total{route="/health",status="200"}"#),
        1
    );
}

#[test]
fn heights_come_singly_and_in_batches() {
    let sandbox = sandbox();
    let served = Served::start(&sandbox, &format!("{TILE} --source-unit ft"));
    assert_eq!(
        served.get("/height?lon=8.75&lat=47.5").json(),
        json!({"lon": 8.75, "lat": 47.5, "height": 304.8})
    );
    assert_eq!(
        served.post("\u{feff}[[8, 47.5], [0, 0]]").json(),
        json!({"heights": [30.48, null]})
    );
    assert_eq!(served.post("[]").json(), json!({"heights": []}));
    for body in [
        "",
        "[[1]]",
        "{\"lon\": 8}",
        "[[47.5, 188]]",
        &"[".repeat(100_000),
    ] {
        assert_eq!(served.post(body).status, 400, "{body:.20}");
    }
    assert_eq!(
        served
            .post(&json!(vec![[8, 47]; 10_001]).to_string())
            .status,
        413
    );
    assert_eq!(
        Answer::of(served.begin("POST /height", "Content-Length: 99999999999\r\n\r\n[")).status,
        413
    );
}

#[test]
fn heights_of_inputs_in_several_systems_are_their_own_and_stalled_uploads_keep_no_batch_out() {
    let sandbox = sandbox();
    fs::write(
        sandbox.path("far.asc"),
        "ncols 1\nnrows 1\nxllcorner 499000\nyllcorner 0\ncellsize 2000\n5",
    )
    .unwrap();
    let served = Served::start(&sandbox, &format!("far.asc {TILE} --source-crs 32615"));
    let _stalled = Vec::from_iter(
        (0..20).map(|_| served.begin("POST /height", "Transfer-Encoding: chunked\r\n\r\n")),
    );
    assert_eq!(
        served.post("[[-93, 0.01], [8.75, 47.5], [0, 0]]").json(),
        json!({"heights": [5.0, 1000.0, null]})
    );
}

#[test]
fn bad_requests_get_a_status_and_name_no_file() {
    let sandbox = sandbox();
    fs::create_dir_all(sandbox.path("modules/maplibre-gl/dist")).unwrap();
    for name in [
        "modules/maplibre-gl/dist/maplibre-gl.js",
        "modules/secret.js",
    ] {
        fs::write(sandbox.path(name), "script").unwrap();
    }
    let served = Served::start(&sandbox, &format!("{TILE} --assets modules"));
    for (target, status) in [
        ("/terrarium/3/8/0.png", 404),
        ("/terrarium/3/-1/0.png", 404),
        ("/terrarium/99/0/0.png", 404),
        ("/terrarium/3/99999999999/0.png", 404),
        ("/terrarium/3/0/0.png", 404),
        ("/terrarium/3/4/2.jpg", 404),
        ("/terrarium/3/x/2.png", 400),
        ("/mesh/0/2/0.terrain", 404),
        ("/mesh/0/0/0.terrain", 200),
        ("/height?lon=8", 400),
        ("/height?lon=NaN&lat=0", 400),
        ("/N47E008.hgt", 404),
        ("/assets/maplibre-gl/dist/maplibre-gl.js", 200),
        ("/assets/secret.js", 404),
        ("/assets/maplibre-gl/dist/../../secret.js", 404),
        ("/assets/maplibre-gl/dist/%2e%2e/%2e%2e/secret.js", 404),
    ] {
        assert_eq!(served.get(target).status, status, "{target}");
    }
    assert_eq!(
        served
            .get_with("/health", &format!("Cookie: {}", "a".repeat(40_000)))
            .status,
        431
    );
    assert!(
        served
            .get("/")
            .text()
            .contains("src=\"assets/maplibre-gl/dist/maplibre-gl.js\"")
    );
    sandbox.refuses(
        &format!("serve {TILE} --bind {}", served.address),
        1,
        "cannot listen on",
    );
    sandbox.refuses(
        &format!("serve {TILE} --assets ."),
        1,
        "give the node_modules folder",
    );
    sandbox.refuses(
        &format!("serve {TILE} --cors example.org"),
        2,
        "a scheme and a host",
    );
}

#[test]
fn names_and_credits_stay_text() {
    let sandbox = sandbox();
    fs::create_dir(sandbox.path("a&amp;b")).unwrap();
    fs::rename(sandbox.path(TILE), sandbox.path("a&amp;b").join(TILE)).unwrap();
    let served = Served::start(&sandbox, "a&amp;b --attribution </script><b>me</b>");
    for target in ["/", "/cesium", "/terrarium/tiles.json", "/mesh/layer.json"] {
        let text = served.get(target).text();
        assert!(
            text.contains("&lt;b&gt;me") && !text.contains("<b>"),
            "{text}"
        );
    }
    assert!(
        served
            .get("/")
            .text()
            .contains("<title>a&amp;amp;b</title>")
    );
}

#[test]
fn other_origins_are_let_in_only_by_flag() {
    let sandbox = sandbox();
    let allowed = |served: &Served, origin| {
        served
            .get_with("/terrarium/0/1/1.png", &format!("Origin: {origin}"))
            .header("access-control-allow-origin")
            .map(str::to_owned)
    };
    assert_eq!(
        allowed(&Served::start(&sandbox, TILE), "https://a.example"),
        None
    );
    let served = Served::start(
        &sandbox,
        &format!("{TILE} --cors https://a.example/ --public-url https://t.example/dem/"),
    );
    assert_eq!(
        ["https://a.example", "https://b.example"].map(|it| allowed(&served, it)),
        [Some("https://a.example".into()), None]
    );
    assert_eq!(
        served.get("/terrarium/tiles.json").json()["tiles"][0],
        "https://t.example/dem/terrarium/{z}/{x}/{y}.webp"
    );
}

#[test]
fn update_changes_the_tiles_that_it_touches_and_only_their_tags() {
    let sandbox = sandbox();
    sandbox.text(&format!("convert {TILE} -o a.tpg"));
    let served = Served::start(&sandbox, "a.tpg --max-age 5");
    let is_unchanged = |target: &'static str| {
        let first = served.get(target);
        assert_eq!(first.header("cache-control"), Some("public, max-age=5"));
        let (served, condition) = (
            &served,
            format!(
                "If-None-Match: \"other\", W/{}",
                first.header("etag").unwrap()
            ),
        );
        move || served.get_with(target, &condition).status == 304
    };
    let (patched, beside) = (
        is_unchanged(INNER),
        is_unchanged("/terrarium/10/535/358.webp"),
    );
    assert!(patched() && beside());
    fs::write(
        sandbox.path("p.asc"),
        "ncols 2\nnrows 2\nxllcorner 8.6\nyllcorner 47.6\ncellsize 0.01\n7 7\n7 7",
    )
    .unwrap();
    sandbox.noted("update a.tpg p.asc --source-crs 4326");
    eventually(|| served.get("/height?lon=8.61&lat=47.61").json()["height"] == 7.0);
    assert!(!patched() && beside());
}

#[test]
fn tile_is_made_once_and_more_load_than_it_can_take_is_refused_while_hits_go_on() {
    let (sandbox, (origin, is_stalled)) = (Sandbox::new(), stalling_origin());
    let served = Served::start(
        &sandbox,
        &format!(
            "{} --tile-size 64 --timeout 60",
            origin.url(&format!("/{TILE}"))
        ),
    );
    let (known, new) = (
        "/terrarium/13/4290/2850.webp",
        "/terrarium/13/4290/2875.webp",
    );
    assert_eq!(served.get(known).status, 200);
    is_stalled.store(true, SeqCst);
    let mut waiting = Vec::from_iter((0..256).map(|_| served.begin(&format!("GET {new}"), "\r\n")));
    eventually(|| served.metric("tile_misses_total") == 257);
    let refused = served.get(new);
    assert_eq!(
        (
            refused.status,
            refused.header("retry-after"),
            served.get(known).status
        ),
        (503, Some("1"), 200)
    );
    // Those that vanish give up their places, the first among them.
    waiting.drain(..100);
    eventually(|| served.metric("connections") <= 158);
    waiting.push(served.begin(&format!("GET {new}"), "\r\n"));
    is_stalled.store(false, SeqCst);
    assert!(
        waiting
            .into_iter()
            .all(|stream| Answer::of(stream).status == 200)
    );
    assert_eq!(served.metric("tile_making_seconds_count"), 2);
}

#[cfg(target_os = "linux")]
#[test]
fn clients_that_stall_on_every_connection_keep_no_other_out() {
    // In a process of its own, since it takes most of the usual limit of descriptors.
    let sandbox = sandbox();
    let served = Served::start(&sandbox, TILE);
    let script = format!(
        "for _ in $(seq 800); do exec {{fd}}<>/dev/tcp/{}; printf 'GET /hea' >&$fd; done; echo; read",
        served.address.replace(':', "/")
    );
    let mut command = std::process::Command::new("bash");
    let mut stallers = command
        .args(["-c", &script])
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .spawn()
        .unwrap();
    stallers
        .stdout
        .as_mut()
        .unwrap()
        .read_exact(&mut [0])
        .unwrap();
    assert_eq!(served.get(INNER).status, 200);
    assert!(served.metric("connections") <= 769);
    stallers.wait().unwrap();
}

#[cfg(unix)]
#[test]
fn signal_lets_an_answer_finish_and_ends_it_cleanly() {
    let (sandbox, (origin, is_stalled)) = (Sandbox::new(), stalling_origin());
    let mut served = Served::start(&sandbox, &origin.url(&format!("/{TILE}")));
    is_stalled.store(true, SeqCst);
    let (waiting, _idle) = (
        served.begin(&format!("GET {INNER}"), "\r\n"),
        served.send(""),
    );
    eventually(|| served.metric("tile_misses_total") == 1);
    std::process::Command::new("sh")
        .args(["-c", &format!("kill -TERM {}", served.child.id())])
        .status()
        .unwrap();
    eventually(|| TcpStream::connect(&served.address).is_err());
    is_stalled.store(false, SeqCst);
    assert_eq!(Answer::of(waiting).status, 200);
    assert!(served.child.wait().unwrap().success());
}

#[test]
fn strict_server_starts_without_a_geoid() {
    let served = Served::start(&sandbox(), &format!("{TILE} --strict"));
    assert_eq!(served.get("/mesh/layer.json").status, 200);
}

#[test]
fn ground_beyond_web_mercator_is_served_as_meshes_and_heights() {
    let sandbox = Sandbox::with("S89E008.hgt", &ramp(100));
    let served = Served::start(&sandbox, "S89E008.hgt");
    let statuses = [
        "/mesh/0/1/0.terrain",
        "/height?lon=8.5&lat=-88.5",
        "/terrarium/tiles.json",
        INNER,
    ];
    assert_eq!(
        statuses.map(|it| served.get(it).status),
        [200, 200, 404, 404]
    );
}
