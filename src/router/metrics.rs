//! What the router counts for `/metrics`. A clone shares its numbers.

use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::Histogram;
use strum::VariantArray;

use crate::api::Status;

/// The upper bounds of the latency histogram's buckets, in seconds.
const LATENCY_BUCKETS: [f64; 10] = [0.03, 0.045, 0.06, 0.1, 0.25, 0.5, 1.0, 2.5, 10.0, 30.0];

#[derive(Clone)]
pub struct Metrics {
    /// From a command's arrival to its success.
    pub latency: Histogram,
    pub results: Family<[(&'static str, &'static str); 1], Counter>,
}

impl Default for Metrics {
    fn default() -> Self {
        let results = Family::default();
        // A counter that appears with its first failure would show no increase.
        for status in Status::VARIANTS {
            results.get_or_create_owned(&[("status", status.into())]);
        }
        Self { latency: Histogram::new(LATENCY_BUCKETS), results }
    }
}
