//! The page's files, built into the binary.

use axum::Router;
use axum::http::header;
use axum::routing::get;

const HTML: &str = "text/html; charset=utf-8";
const STYLE: &str = "text/css; charset=utf-8";
const SCRIPT: &str = "text/javascript; charset=utf-8";

macro_rules! script {
    ($name:literal) => {
        (concat!("/", $name), SCRIPT, include_str!(concat!("page/", $name)))
    };
}

/// A path, a content type and a text.
type File = (&'static str, &'static str, &'static str);

/// They hold no data, so they need no token.
pub const FILES: &[File] = &[
    ("/", HTML, include_str!("page/index.html")),
    ("/icon.svg", "image/svg+xml", include_str!("page/icon.svg")),
    ("/style.css", STYLE, include_str!("page/style.css")),
    ("/edit/style.css", STYLE, include_str!("page/edit/style.css")),
    script!("agenda.js"),
    script!("api.js"),
    script!("attention.js"),
    script!("buses.js"),
    script!("condition.js"),
    script!("controls.js"),
    script!("dom.js"),
    script!("edit/adding.js"),
    script!("edit/config.js"),
    script!("edit/dates.js"),
    script!("edit/devices.js"),
    script!("edit/dialog.js"),
    script!("edit/display.js"),
    script!("edit/fields.js"),
    script!("edit/group.js"),
    script!("edit/hours-rows.js"),
    script!("edit/hours.js"),
    script!("edit/preset.js"),
    script!("edit/restore.js"),
    script!("edit/toolbar.js"),
    script!("edit/wall.js"),
    script!("edit/week.js"),
    script!("edit/writing.js"),
    script!("focus.js"),
    script!("folding.js"),
    script!("history.js"),
    script!("live.js"),
    script!("login.js"),
    script!("main.js"),
    script!("maintenance.js"),
    script!("overview.js"),
    script!("panel.js"),
    script!("presets.js"),
    script!("scan.js"),
    script!("sieve.js"),
    script!("tiles.js"),
    script!("time.js"),
];

/// The first run's page, which also uses the files above.
pub const SETUP_FILES: &[File] = &[
    ("/", HTML, include_str!("page/setup/index.html")),
    ("/setup/style.css", STYLE, include_str!("page/setup/style.css")),
    script!("setup/broker.js"),
    script!("setup/main.js"),
    script!("setup/names.js"),
    script!("setup/ports.js"),
    script!("setup/save.js"),
    script!("setup/walls.js"),
    script!("setup/work.js"),
];

pub fn routes<'a, S>(files: impl IntoIterator<Item = &'a File>) -> Router<S>
where
    S: Clone + Send + Sync + 'static,
{
    files.into_iter().fold(Router::new(), |router, &(path, kind, text)| {
        router.route(path, get(([(header::CONTENT_TYPE, kind)], text)))
    })
}
