//! Why a request never reached a session, or got no reply from one.

use axum::http::StatusCode;

use certes_base::Error;

pub struct Rejection(pub StatusCode, pub String);

impl Rejection {
    pub fn busy() -> Rejection {
        Rejection(StatusCode::SERVICE_UNAVAILABLE, "the server is busy: try again in a moment".to_owned())
    }

    pub fn internal(cause: impl ToString) -> Rejection {
        Rejection(StatusCode::INTERNAL_SERVER_ERROR, cause.to_string())
    }
}

impl From<Error> for Rejection {
    fn from(error: Error) -> Rejection {
        Rejection::internal(error.message())
    }
}
