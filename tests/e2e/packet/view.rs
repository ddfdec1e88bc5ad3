use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::process::{Child, Command, Stdio};

use serde_json::Value;

use super::scratch_with_small;
use crate::support::{Scratch, repository};

/// A `simval view` that ends with the test.
struct Viewer {
    process: Child,
    address: String,
}

impl Viewer {
    fn start(scratch: &Scratch, file: &str) -> Self {
        let mut command = scratch.command(&format!("view {file}"));
        let mut process = command.stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
        let url = BufReader::new(process.stdout.take().unwrap()).lines().next().unwrap().unwrap();
        let viewer = Self { process, address: url.trim_start_matches("http://").trim_end_matches('/').to_owned() };
        assert!(viewer.address.starts_with("127.0.0.1:"), "{url}");
        viewer
    }

    /// Sends a request, and reads no answer.
    fn ask(&self, path: &str, host: &str) -> TcpStream {
        let mut stream = TcpStream::connect(&self.address).unwrap();
        write!(stream, "GET {path} HTTP/1.1\r\nHost: {host}\r\nConnection: close\r\n\r\n").unwrap();
        stream
    }

    /// The status and the body.
    fn get_as(&self, path: &str, host: &str) -> (u16, String) {
        let mut response = String::new();
        self.ask(path, host).read_to_string(&mut response).unwrap();
        (response[9..12].parse().unwrap(), response.split_once("\r\n\r\n").unwrap().1.to_owned())
    }

    fn get(&self, path: &str) -> String {
        let (status, body) = self.get_as(path, &self.address);
        assert_eq!(status, 200, "{path}: {body}");
        body
    }
}

impl Drop for Viewer {
    fn drop(&mut self) {
        _ = self.process.kill();
        _ = self.process.wait();
    }
}

#[test]
fn a_stalled_viewer_holds_no_run_up_and_then_gets_every_transmission() {
    let scratch = scratch_with_small();
    let viewer = Viewer::start(&scratch, "run.view");
    assert_eq!(viewer.get("/film"), "null");
    let _stalled = (TcpStream::connect(&viewer.address).unwrap(), viewer.ask("/film", "localhost"));
    let run = scratch.json("run small.toml --view run.view");

    let film = viewer.get(&format!("/film/{}/0", viewer.get("/film")));
    let lines: Vec<Value> = film.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let (header, scenes) = lines.split_first().unwrap();
    assert_eq!(run["transmissions"], scenes.iter().map(|scene| scene["tx"].as_array().unwrap().len()).sum::<usize>());
    let last = scenes.last().unwrap();
    assert_eq!((&last["t"], &last["end"]), (&5.0.into(), &true.into()));
    assert_ne!(last["positions"], header["positions"]);
}

#[test]
fn a_path_with_no_slash_costs_only_its_own_connection() {
    let mut viewer = Viewer::start(&Scratch::new(), "run.view");
    let mut answer = String::new();
    _ = viewer.ask("film", "localhost").read_to_string(&mut answer);
    assert!(!answer.contains("200") && viewer.get("/page.js").contains("film"), "{answer}");
    viewer.process.kill().unwrap();
    let said = std::io::read_to_string(viewer.process.stderr.take().unwrap()).unwrap();
    assert!(!said.contains("panicked"), "{said}");
}

#[test]
fn a_growing_film_is_served_in_whole_lines_and_followed_through_its_renaming() {
    let scratch = Scratch::new();
    let film = std::fs::read_to_string(repository("tests/e2e/packet/version-1.view")).unwrap();
    let header = film.find('\n').unwrap() + 1;
    scratch.write("run.view.part", &film[..header + 10]);
    let viewer = Viewer::start(&scratch, "run.view");
    assert_eq!(viewer.get("/film"), "0");
    assert_eq!(viewer.get("/film/0/0"), film[..header]);
    let extent = || serde_json::from_str::<Value>(&viewer.get("/film/0/extent")).unwrap();
    assert_eq!(extent(), serde_json::json!({"t": 0.0, "end": false}));

    scratch.write("run.view.part", &film);
    std::fs::rename(scratch.path("run.view.part"), scratch.path("run.view")).unwrap();
    assert_eq!(viewer.get(&format!("/film/0/{header}")), film[header..]);
    let last: Value = serde_json::from_str(film.lines().last().unwrap()).unwrap();
    assert_eq!(extent(), serde_json::json!({"t": last["t"], "end": true}));
}

#[test]
fn a_film_grows_only_while_its_run_lives_and_is_replaced_only_by_a_later_one() {
    let scratch = scratch_with_small();
    scratch.ok("run small.toml --view run.view");
    let viewer = Viewer::start(&scratch, "run.view");
    assert_eq!((&*viewer.get("/film"), &*viewer.get("/film/0/state")), ("0", "still"));

    let mut run = scratch.command("run small.toml --view run.view --set seconds=1e9").spawn().unwrap();
    while viewer.get("/film/0/state") != "replaced" {
        assert!(run.try_wait().unwrap().is_none());
    }
    let live = (viewer.get("/film"), viewer.get("/film/1/state"));
    run.kill().unwrap();
    run.wait().unwrap();
    assert_eq!((&*live.0, &*live.1, &*viewer.get("/film/1/state")), ("1", "growing", "still"));
    std::fs::remove_file(scratch.path("run.view.part")).unwrap();
    assert_eq!(viewer.get("/film/1/state"), "still");
}

#[test]
fn the_viewer_serves_only_a_film_and_only_to_this_machines_names() {
    let scratch = scratch_with_small();
    assert!(scratch.fails("view small.toml").contains("small.toml: this is not a recorded view\nhelp: "));
    scratch.write("new.view", "{\"format\":\"simval-view\",\"version\":2}\n");
    assert!(scratch.fails("view new.view").contains("newer format"));

    let viewer = Viewer::start(&scratch, "run.view");
    assert_eq!(viewer.get_as("/", "elsewhere.invalid").0, 403);
    assert_eq!(viewer.get_as("/small.toml", "localhost").0, 404);
    let port = viewer.address.rsplit(':').next().unwrap();
    assert!(scratch.fails(&format!("view run.view --port {port}")).contains("choose another --port"));
}

#[test]
#[ignore = "needs Chromium, and Node.js with playwright-core in NODE_PATH"]
fn the_page_plays_a_live_run_in_chromium() {
    let scratch = scratch_with_small();
    scratch.write("<b>.toml", scratch.read("small.toml"));
    let viewer = Viewer::start(&scratch, "run.view");
    let mut node = Command::new("node");
    node.arg(repository("tests/e2e/packet/view.cjs")).args([env!("CARGO_BIN_EXE_simval"), &viewer.address]);
    let output = node.current_dir(scratch.path("")).output().expect("Node.js is installed");
    assert!(output.stdout.ends_with(b"all passed\n"), "{}", String::from_utf8_lossy(&output.stderr));
}
