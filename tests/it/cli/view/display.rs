//! A real window on an Xvfb of the test's own, driven with xdotool and seen with ImageMagick.
//! `TERRAPAGE_SCREENSHOTS` names a folder in which to keep what was seen.

use std::io::{BufRead, BufReader};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};
use std::{fs, path::Path, thread};

use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt, EventMask};

use crate::cli::Sandbox;
use crate::cli::terrains::{Picture, Rgb, SIDE, hills, is_green, r32};

struct Process(Child);

impl Drop for Process {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}

#[track_caller]
fn eventually<T>(what: &str, mut look: impl FnMut() -> Option<T>) -> T {
    let start = Instant::now();
    loop {
        if let Some(found) = look() {
            return found;
        }
        assert!(
            start.elapsed() < Duration::from_secs(60),
            "never saw {what}"
        );
        thread::sleep(Duration::from_millis(100));
    }
}

struct Session {
    viewer: Process,
    display: String,
    window: String,
    _server: Process,
    _sandbox: Sandbox,
}

impl Session {
    fn start() -> Self {
        let mut server = Command::new("Xvfb");
        server.args("-displayfd 1 -nolisten tcp -noreset -screen 0 800x600x24".split(' '));
        let mut server = Process(server.stdout(Stdio::piped()).spawn().expect("Xvfb"));
        let number = BufReader::new(server.0.stdout.take().unwrap())
            .lines()
            .next();
        let display = format!(":{}", number.unwrap().unwrap());

        let sandbox = Sandbox::with("hills.r32", &r32(SIDE, hills));
        let mut viewer = sandbox.command("view hills.r32 --resolution 400x240");
        viewer
            .env("DISPLAY", &display)
            .env("WINIT_X11_SCALE_FACTOR", "1");
        viewer
            .env_remove("WAYLAND_DISPLAY")
            .env_remove("WAYLAND_SOCKET");
        let mut session = Self {
            viewer: Process(viewer.spawn().unwrap()),
            display,
            window: String::new(),
            _server: server,
            _sandbox: sandbox,
        };
        let found = eventually("the window", || {
            session.run("xdotool search --onlyvisible --name hills.r32")
        });
        session.window = String::from_utf8(found).unwrap().trim().to_owned();
        // With no window manager, nobody else gives the focus.
        session.xdotool("windowfocus --sync WINDOW");
        session
    }

    fn run(&self, line: &str) -> Option<Vec<u8>> {
        let line = line.replace("WINDOW", &self.window);
        let (program, arguments) = line.split_once(' ').unwrap();
        let mut command = Command::new(program);
        command
            .args(arguments.split(' '))
            .env("DISPLAY", &self.display);
        let output = command.output().expect(program);
        output.status.success().then_some(output.stdout)
    }

    #[track_caller]
    fn xdotool(&self, arguments: &str) {
        self.run(&format!("xdotool {arguments}")).expect(arguments);
    }

    /// The first picture that passes `test`, and has stayed as it is for a while.
    #[track_caller]
    fn sees(&self, what: &str, test: impl Fn(&Picture) -> bool) -> Picture {
        let (mut last, mut repeats) = (None, 0);
        let (png, picture) = eventually(what, || {
            let png = self.run("import -window WINDOW png24:-")?;
            let picture = Picture::decode(png.clone());
            repeats = if last.as_ref() == Some(&picture.pixels) {
                repeats + 1
            } else {
                0
            };
            last = Some(picture.pixels.clone());
            (repeats >= 3 && test(&picture)).then_some((png, picture))
        });
        if let Some(folder) = std::env::var_os("TERRAPAGE_SCREENSHOTS") {
            fs::write(Path::new(&folder).join(format!("{what}.png")), png).unwrap();
        }
        picture
    }

    /// Sends what a window manager does for a click on the close button.
    fn ask_to_close(&self) {
        let (server, _) = x11rb::connect(Some(&self.display)).unwrap();
        let atom = |name: &str| {
            server
                .intern_atom(false, name.as_bytes())
                .unwrap()
                .reply()
                .unwrap()
                .atom
        };
        let (window, request) = (
            self.window.parse().unwrap(),
            [atom("WM_DELETE_WINDOW"), 0, 0, 0, 0],
        );
        let event = ClientMessageEvent::new(32, window, atom("WM_PROTOCOLS"), request);
        server
            .send_event(false, window, EventMask::NO_EVENT, event)
            .unwrap()
            .check()
            .unwrap();
    }

    #[track_caller]
    fn ends_well(mut self) {
        assert!(eventually("the end", || self.viewer.0.try_wait().unwrap()).success());
    }
}

fn is_ink(pixel: &Rgb) -> bool {
    *pixel == [0xf4, 0xf4, 0xec]
}

#[test]
#[ignore = "needs Xvfb, xdotool and ImageMagick"]
fn window_follows_keys_mouse_and_resizing_and_closes() {
    let session = Session::start();
    session.sees("overlay", |it| {
        it.share(is_ink) > 0.01 && it.share(is_green) > 0.1
    });
    session.xdotool("key h");
    let home = session.sees("home", |it| it.share(is_ink) < 0.001);
    assert_eq!(home.size, (400, 240));

    for (what, actions) in [
        ("forward", "keydown w sleep 1 keyup w"),
        ("turned", "keydown Left sleep 1 keyup Left"),
        (
            "dragged",
            "mousemove 200 120 sleep 0.2 mousedown 1 mousemove 260 90 sleep 0.2 mouseup 1",
        ),
        ("wheel", "mousemove 200 120 click 4 click 4"),
        ("toured", "key t sleep 1 key t"),
    ] {
        session.xdotool(actions);
        session.sees(what, |it| *it != home);
        session.xdotool("key r");
        session.sees("home", |it| *it == home);
    }

    session.xdotool("key l");
    session.sees("levels", |it| it.share(is_green) < 0.05);
    session.xdotool("key l windowsize WINDOW 333 301");
    session.sees("resized", |it| {
        it.size == (333, 301) && it.share(is_green) > 0.1
    });
    session.ask_to_close();
    session.ends_well();
}

#[test]
#[ignore = "needs Xvfb, xdotool and ImageMagick"]
fn escape_quits_in_mid_flight() {
    let session = Session::start();
    session.xdotool("key t keydown w sleep 0.3 key Escape");
    session.ends_well();
}
