//! The first run: from no config to a saved one, by a person at the page.
//!
//! No bridge runs meanwhile, so nothing is announced or written until the names are final.

mod draft;
mod menus;
mod scans;
mod session;

pub use session::{Offer, Setup};
