//! The routes and the guard, on a loopback port that each test opens.

use std::io::{Read, Write};
use std::net::{Ipv4Addr, TcpStream};

use certes_api::Options;
use certes_server::http::{Backend, Server, ServerOptions, parse_token};
use certes_server::{Journal, ReplyOptions};

use crate::{COURSES, SELECT_SOLVERS, load, no_warning};

struct Client {
    address: String,
}

struct Response {
    status: u16,
    head: String,
    body: String,
}

/// Starts a server that keeps one configuration open. It ends with the process.
fn serve(token: Option<&str>) -> Client {
    let backend = Backend {
        is_followed: false,
        base: load(COURSES),
        options: Options::default(),
        replies: ReplyOptions::default(),
        journal: Journal::in_memory().unwrap(),
        warn: Box::new(no_warning),
    };
    let options = ServerOptions {
        address: (Ipv4Addr::LOCALHOST, 0).into(),
        token: token.map(str::to_owned),
        host_names: vec!["allowed.example".to_owned()],
        most_open: 1,
        title: "courses".to_owned(),
    };
    let server = Server::bind(backend, options).unwrap();
    // A token that the caller chose is not in the link.
    let address = server.link().strip_prefix("http://").unwrap().strip_suffix('/').unwrap().to_owned();
    std::thread::spawn(|| server.run());
    Client { address }
}

impl Client {
    /// Sends a request such as `GET /`. Its `Host` is the server's address, unless `headers` has another.
    fn send(&self, request: &str, headers: &str, body: &str) -> Response {
        let mut head = format!("{request} HTTP/1.1\r\nConnection: close\r\nContent-Length: {}\r\n", body.len());
        if !headers.contains("Host:") {
            head += &format!("Host: {}\r\n", self.address);
        }
        head.extend(headers.lines().flat_map(|line| [line, "\r\n"]));
        let mut stream = TcpStream::connect(&self.address).unwrap();
        stream.write_all(format!("{head}\r\n{body}").as_bytes()).unwrap();
        let mut text = String::new();
        stream.read_to_string(&mut text).unwrap();
        let (head, body) = text.split_once("\r\n\r\n").unwrap();
        Response { status: head.split(' ').nth(1).unwrap().parse().unwrap(), head: head.into(), body: body.into() }
    }

    /// Creates a configuration, and returns the start of a request to it.
    fn create(&self) -> String {
        let response = self.send("POST /api/configurations", "", "");
        assert_eq!(response.status, 201);
        let reply: serde_json::Value = serde_json::from_str(&response.body).unwrap();
        format!("POST /api/configurations/{}", reply["configuration"].as_str().unwrap())
    }
}

#[test]
fn each_file_of_the_page_and_the_outline_are_served() {
    let client = serve(None);
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/page")).unwrap() {
        let entry = entry.unwrap();
        let name = entry.file_name().into_string().unwrap().replace("index.html", "");
        if name != "tsconfig.json" {
            let response = client.send(&format!("GET /{name}"), "", "");
            assert_eq!(response.body, std::fs::read_to_string(entry.path()).unwrap(), "{name}");
            assert!(response.head.contains("content-security-policy: default-src 'self'"));
        }
    }
    let outline = client.send("GET /api/outline", "", "").body;
    assert!(outline.starts_with(r#"{"status": "ok", "title": "courses", "symbols": [{"name": "#), "{outline}");
    assert!(outline.contains(r#""types": {"Course": [{"value": "logic", "spelling": "logic"}, "#), "{outline}");
}

#[test]
fn configurations_are_separate_and_survive_being_closed() {
    let client = serve(None);
    let [first, second] = [client.create(), client.create()];
    let facts = |configuration| client.send(configuration, "", r#"{"op": "facts"}"#).body;
    assert_eq!(client.send(&first, "", SELECT_SOLVERS).status, 200);
    assert_eq!(facts(&second), "{\"status\": \"ok\", \"facts\": []}\n");
    assert_eq!(facts(&first), "{\"status\": \"ok\", \"facts\": [\"Selected(solvers)\"]}\n");
}

#[test]
fn each_mistake_has_its_status() {
    let client = serve(None);
    let configuration = client.create();
    for (request, body, status) in [
        ("GET /nothing", "", 404),
        ("POST /api/configurations/", "{}", 404),
        ("POST /api/configurations/0", "{}", 404),
        ("GET /api/configurations", "", 405),
        ("POST /", "", 405),
        (&configuration, "{", 422),
        (&configuration, r#"{"op": "query", "query": "{"}"#, 422),
        (&configuration, r#"{"op": "watch", "name": "w", "query": "{c[Course]: Selected(c)}"}"#, 422),
    ] {
        let response = client.send(request, "", body);
        assert_eq!(response.status, status, "{request} {body}");
        assert!(response.body.starts_with(r#"{"status": "error", "message": "#));
        assert_eq!(response.head.contains("\r\nallow: "), status == 405);
    }
}

#[test]
fn other_hosts_and_origins_are_kept_out() {
    let client = serve(None);
    for (headers, status) in [
        ("Host: localhost:1", 200),
        ("Host: allowed.example\nOrigin: https://allowed.example", 200),
        ("Host: other.example", 403),
        ("Origin: http://other.example", 403),
        ("Origin: null", 403),
    ] {
        assert_eq!(client.send("GET /api/outline", headers, "").status, status, "{headers}");
    }
}

#[test]
fn a_token_comes_as_a_header_or_becomes_a_cookie() {
    assert!(parse_token("short").is_err() && parse_token("with a space").is_err());
    let client = serve(Some(&parse_token("open-sesame").unwrap()));
    let status = |headers: &str| client.send("GET /api/outline", headers, "").status;
    assert_eq!(
        ["", "Authorization: Bearer open-sesam", "Authorization: Bearer open-sesame"].map(status),
        [401, 401, 200]
    );

    let redirect = client.send("GET /?token=open-sesame", "", "");
    assert_eq!(redirect.status, 303);
    let cookie = redirect.head.split("set-cookie: ").nth(1).unwrap().split(';').next().unwrap();
    assert_eq!(status(&format!("Cookie: {cookie}")), 200);
}
