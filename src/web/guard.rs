//! Who may ask: the token, the trusted proxy, and the checks that keep other sites in the user's
//! browser out.

use std::net::IpAddr;
use std::sync::Arc;

use axum::Router;
use axum::extract::{DefaultBodyLimit, Request, State};
use axum::http::uri::Authority;
use axum::http::{HeaderMap, HeaderValue, StatusCode, header};
use axum::middleware::{Next, from_fn_with_state};
use axum::response::{IntoResponse, Response};
use subtle::ConstantTimeEq;
use url::Url;

use super::server::Peer;
use crate::api::PAYLOAD_LIMIT;
use crate::config::HttpConfig;

const NEVER_FRAMED: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'";
/// Home Assistant shows the page in a frame, and serves both from its own origin.
const FRAMED_BY_THE_PROXY: &str =
    "default-src 'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'self'";

const ALWAYS: [(&str, &str); 4] = [
    ("cross-origin-resource-policy", "same-origin"),
    ("x-content-type-options", "nosniff"),
    ("referrer-policy", "same-origin"),
    ("cache-control", "no-store"),
];

type Shared = State<Arc<HttpConfig>>;

/// Both behind the guards and the limits, and `data` behind the token as well.
pub fn guarded<S>(config: HttpConfig, data: Router<S>, open: Router<S>) -> Router<S>
where
    S: Clone + Send + Sync + 'static,
{
    let config = Arc::new(config);
    data.route_layer(from_fn_with_state(config.clone(), require_token))
        .merge(open)
        .layer(DefaultBodyLimit::max(PAYLOAD_LIMIT))
        .layer(from_fn_with_state(config, keep_other_sites_out))
}

async fn require_token(State(config): Shared, request: Request, next: Next) -> Response {
    if is_from_trusted_proxy(&config, &request) || has_access(&config, request.headers()) {
        return next.run(request).await;
    }
    if config.token.is_none() {
        let refusal = "no token is set, so only the trusted proxy is served\n";
        return (StatusCode::FORBIDDEN, refusal).into_response();
    }
    let challenge = [(header::WWW_AUTHENTICATE, "Bearer")];
    (StatusCode::UNAUTHORIZED, challenge, "send the token as: Authorization: Bearer TOKEN\n")
        .into_response()
}

async fn keep_other_sites_out(State(config): Shared, request: Request, next: Next) -> Response {
    let proxied = is_from_trusted_proxy(&config, &request);
    let mut response = match refusal(&config, request.headers()) {
        Some(why) => (StatusCode::FORBIDDEN, why).into_response(),
        None => next.run(request).await,
    };
    let policy = if proxied { FRAMED_BY_THE_PROXY } else { NEVER_FRAMED };
    for (name, value) in ALWAYS.into_iter().chain([("content-security-policy", policy)]) {
        response.headers_mut().insert(name, HeaderValue::from_static(value));
    }
    response
}

/// Why the request may be another site's, if it may.
fn refusal(config: &HttpConfig, headers: &HeaderMap) -> Option<&'static str> {
    let url = config.url.as_deref().and_then(|url| Url::parse(url).ok());
    // A site can point its own name at our address. On loopback only its name gives it away; on
    // other addresses, whose names we cannot know, the token keeps it out.
    let is_direct = !config.listen.ip().is_loopback() || host_is(headers, |ip| ip.is_loopback());
    if !is_direct && !url.as_ref().is_some_and(|url| has_host_of(url, headers)) {
        return Some(
            "the Host must be localhost, a loopback address, or that of url under [http]\n",
        );
    }
    // Behind a proxy the Host is rewritten, but no page can forge the browser's own verdict.
    // Browsers give none over plain HTTP.
    if !headers.contains_key("origin") || text(headers, "sec-fetch-site") == Some("same-origin") {
        return None;
    }
    let is_urls =
        url.is_some_and(|url| text(headers, "origin") == Some(&url.origin().ascii_serialization()));
    // A proxy may have dropped the port from the Host, which would then match another service's origin.
    let is_ours = is_urls || (is_direct && origin_is_host(headers));
    (!is_ours)
        .then_some("requests from other sites are refused; behind a proxy, set url under [http]\n")
}

/// `/healthz` needs no token, so under a name that may be another site's it says little.
pub fn may_read_reasons(config: &HttpConfig, headers: &HeaderMap) -> bool {
    host_is(headers, |_| true) || has_access(config, headers)
}

fn is_from_trusted_proxy(config: &HttpConfig, request: &Request) -> bool {
    request.extensions().get().is_some_and(|Peer(address)| config.trusted_proxy == Some(*address))
}

/// Whether the request has the token, or the server is open to all who can reach it.
fn has_access(config: &HttpConfig, headers: &HeaderMap) -> bool {
    let Some(token) = &config.token else { return config.trusted_proxy.is_none() };
    text(headers, "authorization").and_then(|value| value.split_once(' ')).is_some_and(
        |(scheme, given)| {
            scheme.eq_ignore_ascii_case("bearer")
                && given.trim().as_bytes().ct_eq(token.reveal().as_bytes()).into()
        },
    )
}

/// The Host without its port.
fn host_name(headers: &HeaderMap) -> Option<String> {
    Some(text(headers, "host")?.parse::<Authority>().ok()?.host().to_ascii_lowercase())
}

/// Whether the Host is `localhost`, or an IP address that passes the test.
fn host_is(headers: &HeaderMap, test: fn(IpAddr) -> bool) -> bool {
    host_name(headers).is_some_and(|host| {
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(test)
    })
}

fn has_host_of(url: &Url, headers: &HeaderMap) -> bool {
    host_name(headers).is_some_and(|host| url.host_str() == Some(&host))
}

fn origin_is_host(headers: &HeaderMap) -> bool {
    let origin = text(headers, "origin").and_then(|origin| origin.split_once("://"));
    match (origin, text(headers, "host")) {
        (Some((_scheme, origin)), Some(host)) => origin.eq_ignore_ascii_case(host),
        _ => false,
    }
}

fn text<'a>(headers: &'a HeaderMap, name: &str) -> Option<&'a str> {
    headers.get(name)?.to_str().ok()
}
