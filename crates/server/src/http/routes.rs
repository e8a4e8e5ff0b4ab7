//! Maps a method and a path to a response.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use axum::extract::{Request, State};
use axum::http::header::{self, HeaderName};
use axum::http::{HeaderValue, Method, StatusCode};
use axum::response::{IntoResponse, Response};
use http_body_util::LengthLimitError;
use tokio::sync::Semaphore;

use super::configurations::Configurations;
use super::guard::Guard;
use super::page;
use super::rejection::Rejection;
use crate::json::{Outcome, Reply};

const LARGEST_REQUEST: usize = 4 << 20;
pub const SLOWEST_REQUEST: Duration = Duration::from_secs(30);
/// This many requests may compute at once.
const MOST_JOBS: usize = 256;

const JSON: &str = "application/json";
/// Every response has these.
const HEADERS: [(HeaderName, &str); 4] = [
    (header::CONTENT_SECURITY_POLICY, "default-src 'self'; img-src data:; base-uri 'none'; frame-ancestors 'none'"),
    (header::X_CONTENT_TYPE_OPTIONS, "nosniff"),
    (header::REFERRER_POLICY, "same-origin"),
    (header::CACHE_CONTROL, "no-store"),
];

pub struct Routes {
    guard: Guard,
    outline: Bytes,
    pub configurations: Configurations,
    jobs: Arc<Semaphore>,
}

/// Sets its flag when it is dropped, as it is when the visitor hangs up.
#[derive(Default)]
struct AbandonOnDrop(Arc<AtomicBool>);

impl Drop for AbandonOnDrop {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

pub async fn handle(State(routes): State<Arc<Routes>>, request: Request) -> Response {
    let allowed = allowed_methods(request.uri().path());
    let mut response = routes.route(request).await.unwrap_or_else(|Rejection(status, message)| {
        respond(status, JSON, Reply::new(Outcome::error(&message)).into_line())
    });
    let required = match response.status() {
        StatusCode::UNAUTHORIZED => Some((header::WWW_AUTHENTICATE, "Bearer realm=\"certes\"")),
        StatusCode::METHOD_NOT_ALLOWED => allowed.map(|methods| (header::ALLOW, methods)),
        _ => None,
    };
    let headers = HEADERS.into_iter().chain(required);
    response.headers_mut().extend(headers.map(|(name, value)| (name, HeaderValue::from_static(value))));
    response
}

/// Returns the methods that a path takes, if it is a route.
fn allowed_methods(path: &str) -> Option<&'static str> {
    match path {
        _ if path == "/api/outline" || page::file(path).is_some() => Some("GET, HEAD"),
        _ if path == "/api/configurations" || path.starts_with("/api/configurations/") => Some("POST"),
        _ => None,
    }
}

impl Routes {
    pub fn new(guard: Guard, outline: Vec<u8>, configurations: Configurations) -> Routes {
        Routes { guard, outline: outline.into(), configurations, jobs: Arc::new(Semaphore::new(MOST_JOBS)) }
    }

    async fn route(self: Arc<Self>, request: Request) -> Result<Response, Rejection> {
        let (head, body) = request.into_parts();
        let cookie = self.guard.admit(&head.headers, head.uri.query())?;
        let path = head.uri.path();
        let reads = head.method == Method::GET || head.method == Method::HEAD;
        let posts = head.method == Method::POST;
        match path {
            // The token leaves the address bar, from which links are copied.
            "/" if reads && let Some(cookie) = cookie => {
                Ok((StatusCode::SEE_OTHER, [(header::SET_COOKIE, cookie.as_str()), (header::LOCATION, "./")])
                    .into_response())
            }
            _ if reads && let Some(file) = page::file(path) => {
                Ok(respond(StatusCode::OK, file.content_type, file.text))
            }
            "/api/outline" if reads => Ok(respond(StatusCode::OK, JSON, self.outline.clone())),
            "/api/configurations" if posts => {
                let name = self.compute(|configurations, _| configurations.create()).await?;
                let reply = Reply::new(Outcome::OK.with_field("configuration", name));
                Ok(respond(StatusCode::CREATED, JSON, reply.into_line()))
            }
            _ if posts && let Some(name) = path.strip_prefix("/api/configurations/") => {
                let name = name.to_owned();
                let text = read_body(body).await?;
                let (reply, has_succeeded) = self
                    .compute(move |configurations, is_abandoned| configurations.answer(&name, &text, is_abandoned))
                    .await?;
                Ok(respond(if has_succeeded { StatusCode::OK } else { StatusCode::UNPROCESSABLE_ENTITY }, JSON, reply))
            }
            _ if let Some(methods) = allowed_methods(path) => {
                Err(Rejection(StatusCode::METHOD_NOT_ALLOWED, format!("`{path}` takes {methods}, not {}", head.method)))
            }
            _ => Err(Rejection(StatusCode::NOT_FOUND, format!("there is no route `{} {path}`", head.method))),
        }
    }

    /// Runs a job on a thread of its own. Its flag is set if the visitor hangs up.
    async fn compute<T: Send + 'static>(
        self: Arc<Self>,
        job: impl FnOnce(&Configurations, Arc<AtomicBool>) -> Result<T, Rejection> + Send + 'static,
    ) -> Result<T, Rejection> {
        let permit = self.jobs.clone().try_acquire_owned().map_err(|_| Rejection::busy())?;
        let abandon = AbandonOnDrop::default();
        let is_abandoned = abandon.0.clone();
        let task = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            job(&self.configurations, is_abandoned)
        });
        task.await.map_err(Rejection::internal)?
    }
}

async fn read_body(body: Body) -> Result<Bytes, Rejection> {
    let late = |_| Rejection(StatusCode::REQUEST_TIMEOUT, format!("a request must arrive within {SLOWEST_REQUEST:?}"));
    let unreadable = |error: axum::Error| match error.into_inner() {
        error if error.is::<LengthLimitError>() => {
            Rejection(StatusCode::PAYLOAD_TOO_LARGE, format!("a request may have {} MB", LARGEST_REQUEST >> 20))
        }
        error => Rejection(StatusCode::BAD_REQUEST, format!("the body of this request cannot be read: {error}")),
    };
    tokio::time::timeout(SLOWEST_REQUEST, to_bytes(body, LARGEST_REQUEST)).await.map_err(late)?.map_err(unreadable)
}

fn respond(status: StatusCode, content_type: &'static str, body: impl Into<Body>) -> Response {
    (status, [(header::CONTENT_TYPE, content_type)], body.into()).into_response()
}
