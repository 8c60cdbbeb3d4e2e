//! Who may ask: the token, and the checks that keep other sites in the user's browser out.

use std::net::IpAddr;

use axum::extract::{Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;

use super::Shared;
use crate::config::HttpConfig;

const ALWAYS: [(&str, &str); 5] = [
    (
        "content-security-policy",
        "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
    ),
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

pub async fn require_token(State(app): Shared, request: Request, next: Next) -> Response {
    if has_token(&app.config, request.headers()) {
        return next.run(request).await;
    }
    let challenge = [(header::WWW_AUTHENTICATE, "Bearer")];
    (StatusCode::UNAUTHORIZED, challenge, "send the token as: Authorization: Bearer TOKEN\n")
        .into_response()
}

pub async fn keep_other_sites_out(State(app): Shared, request: Request, next: Next) -> Response {
    let headers = request.headers();
    // A site can point its own name at our address. On loopback only its name gives it away; on
    // other addresses, whose names we cannot know, the token keeps it out.
    let mut response =
        if app.config.listen.ip().is_loopback() && !host_is(headers, |ip| ip.is_loopback()) {
            (StatusCode::FORBIDDEN, "the Host must be localhost or a loopback address\n")
                .into_response()
        } else if is_cross_origin(headers) {
            (StatusCode::FORBIDDEN, "requests from other sites are refused\n").into_response()
        } else {
            next.run(request).await
        };
    for (name, value) in ALWAYS {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// `/healthz` needs no token, so under a name that may be another site's it says little.
pub fn may_read_reasons(config: &HttpConfig, headers: &HeaderMap) -> bool {
    host_is(headers, |_| true) || has_token(config, headers)
}

fn has_token(config: &HttpConfig, headers: &HeaderMap) -> bool {
    let Some(token) = &config.token else { return true };
    text(headers, "authorization").and_then(|value| value.split_once(' ')).is_some_and(
        |(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer")
                && given.trim().as_bytes().ct_eq(token.reveal().as_bytes()).into()
        },
    )
}

/// Whether the Host is `localhost`, or an IP address that passes the test.
fn host_is(headers: &HeaderMap, test: fn(IpAddr) -> bool) -> bool {
    text(headers, "host").and_then(|host| host.parse::<Authority>().ok()).is_some_and(|authority| {
        let host = authority.host();
        host.eq_ignore_ascii_case("localhost")
            || host.trim_matches(['[', ']']).parse().is_ok_and(test)
    })
}

fn is_cross_origin(headers: &HeaderMap) -> bool {
    // Behind a proxy the Host is rewritten, but no page can forge the browser's own verdict.
    if !headers.contains_key("origin") || text(headers, "sec-fetch-site") == Some("same-origin") {
        return false;
    }
    let origin = text(headers, "origin").and_then(|origin| origin.split_once("://"));
    !origin
        .zip(text(headers, "host"))
        .is_some_and(|((_, theirs), ours)| theirs.eq_ignore_ascii_case(ours))
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
