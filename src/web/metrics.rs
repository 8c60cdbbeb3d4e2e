//! `/metrics`, for Prometheus.

use std::sync::atomic::AtomicU64;

use axum::extract::State;
use axum::response::Response;
use prometheus_client::encoding::text::encode;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::registry::Registry;

use super::api::{Failure, aside};
use super::app::{App, Shared};
use crate::bus::{LinkState, Snapshot, Stats};
use crate::config::{BusConfig, DeviceId, ProblemKind};
use crate::sicp::{Property, Value};
use crate::site::{ListedProblem, Problem, Role, Site};

type Labels = Vec<(&'static str, String)>;

/// A metric's name, its help, and how to take it from its subject.
type Metric<Subject, Sample> = (&'static str, &'static str, fn(&Subject) -> Sample);

const BUS_COUNTERS: [Metric<Stats, u64>; 5] = [
    ("exchanges", "Requests sent", |stats| stats.exchanges),
    ("timeouts", "Requests that got no answer", |stats| stats.timeouts),
    ("refusals", "Requests answered with ERROR", |stats| stats.refusals),
    ("noise_bytes", "Bytes that belonged to no frame", |stats| stats.noise),
    ("link_failures", "Times that the link went down", |stats| stats.link_failures),
];

const BUS_GAUGES: [Metric<Stats, Option<f64>>; 2] = [
    ("link_up", "Whether the port is open", |stats| Some(f64::from(stats.link == LinkState::Up))),
    ("bus_load_ratio", "Share of the wire's capacity in use", |stats| Some(stats.load)),
];

const DISPLAY_GAUGES: [Metric<Snapshot, Option<f64>>; 5] = [
    ("display_available", "Whether the display is online", |snapshot| {
        snapshot.presence.is_online().map(f64::from)
    }),
    ("display_power_on", "Whether the display is on", |snapshot| sample(snapshot, Property::Power)),
    ("display_signal_ok", "Whether a display that is on has a usable signal", signal),
    ("display_temperature_celsius", "The display's temperature", |snapshot| {
        sample(snapshot, Property::Temperature)
    }),
    ("display_illuminance_lux", "The light at the display's sensor", |snapshot| {
        sample(snapshot, Property::Lux)
    }),
];

fn sample(snapshot: &Snapshot, property: Property) -> Option<f64> {
    match snapshot.values.get(property)? {
        Value::Switch(on) => Some(on.into()),
        value => value.number().map(f64::from),
    }
}

fn signal(snapshot: &Snapshot) -> Option<f64> {
    match snapshot.values.option(Property::Signal)? {
        "off" => None,
        _ if snapshot.values.get(Property::Power) == Some(Value::OFF) => None,
        signal => Some((signal == "normal").into()),
    }
}

pub async fn scrape(State(app): Shared) -> Result<Response, Failure> {
    aside("application/openmetrics-text; version=1.0.0; charset=utf-8", move || {
        let mut text = String::new();
        // Writing to a String cannot fail.
        encode(&mut text, &gather(&app)).ok();
        text
    })
    .await
}

fn gather(app: &App) -> Registry {
    let state = app.bridge.state.borrow();
    let (site, all_problems) = (state.site().clone(), state.all_problems().clone());
    let entry = |device| (state.snapshot(device).clone(), state.problems(device).to_vec());
    let (snapshots, problems): (Vec<_>, Vec<_>) = site.device_ids().map(entry).unzip();
    drop(state);

    let config = &site.config;
    let buses = config.buses.iter().map(|bus| (vec![bus_label(bus)], app.bridge.stats(&bus.name)));
    let buses: Vec<_> = buses.collect();
    let displays = site.device_ids().take(config.displays.len());
    let displays = displays.map(|display| device_labels(&site, display)).zip(snapshots);

    let mut registry = Registry::with_prefix("sicp2mqtt");
    for (name, help, count) in BUS_COUNTERS {
        let family = Family::<Labels, Counter>::default();
        for (labels, stats) in &buses {
            family.get_or_create(labels).inc_by(count(stats));
        }
        registry.register(name, help, family);
    }
    add_gauges(&mut registry, &BUS_GAUGES, &buses);
    let displays: Vec<_> = displays.collect();
    add_gauges(&mut registry, &DISPLAY_GAUGES, &displays);
    add_added_values(&mut registry, &displays);
    add_problem_counts(&mut registry, &all_problems);
    add_problems(&mut registry, &site, &problems);

    let connected = Gauge::<i64>::default();
    connected.set(app.broker.borrow().is_ok().into());
    registry.register("broker_up", "Whether the broker is connected", connected);
    let dropped = Counter::<u64>::default();
    dropped.inc_by(crate::log::dropped_lines());
    registry.register("log_lines_dropped", "Lines of the log that nothing read in time", dropped);
    let help = "From a command's arrival to its acknowledgement";
    registry.register("command_latency_seconds", help, app.bridge.metrics.latency.clone());
    registry.register(
        "results",
        "Values set, by how they ended",
        app.bridge.metrics.results.clone(),
    );
    registry
}

/// The numbers and switches that users' series add.
fn add_added_values(registry: &mut Registry, displays: &[(Labels, Snapshot)]) {
    let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
    for (labels, snapshot) in displays {
        for (property, _) in snapshot.values.known().filter(|(property, _)| property.is_added()) {
            if let Some(value) = sample(snapshot, property) {
                let labels = [labels.clone(), vec![("property", property.to_string())]].concat();
                family.get_or_create(&labels).set(value);
            }
        }
    }
    registry.register("display_value", "A property that a series in the config adds", family);
}

fn device_labels(site: &Site, id: DeviceId) -> Labels {
    let device = &site.devices[id];
    let (topic, name) = (device.topic.clone(), ("name", device.name.clone()));
    match site.role(id) {
        Role::Display(display) => {
            vec![("display", topic), name, bus_label(&site.config.buses[display.bus])]
        }
        Role::Group(_) => vec![("group", topic), name],
    }
}

fn bus_label(bus: &BusConfig) -> (&'static str, String) {
    ("bus", bus.name.clone())
}

/// As `bridge/problems` counts them, and so without `members`.
fn add_problem_counts(registry: &mut Registry, all: &[ListedProblem]) {
    let counts = Family::<[(&str, &str); 1], Gauge>::default();
    for kind in ProblemKind::all().filter(|&kind| kind != ProblemKind::Members) {
        let count = all.iter().filter(|listed| listed.problem.kind == kind).count();
        counts.get_or_create(&[("kind", kind.name())]).set(count as i64);
    }
    registry.register("problems", "How many problems there are of each kind", counts);
}

/// A sample lasts as long as its problem, so a healthy site of any size has none.
fn add_problems(registry: &mut Registry, site: &Site, problems: &[Vec<Problem>]) {
    let (of_displays, of_groups) = (Family::<Labels, Gauge>::default(), Family::default());
    for (device, problems) in site.device_ids().zip(problems) {
        let family = match site.role(device) {
            Role::Display(_) => &of_displays,
            Role::Group(_) => &of_groups,
        };
        for problem in problems {
            let mut labels = device_labels(site, device);
            labels.push(("kind", problem.kind.name().into()));
            family.get_or_create(&labels).set(1);
        }
    }
    registry.register("display_problem", "1 while the display has this problem", of_displays);
    registry.register("group_problem", "1 while the group has this problem", of_groups);
}

/// An unknown value has no sample.
fn add_gauges<T>(
    registry: &mut Registry,
    metrics: &[Metric<T, Option<f64>>],
    subjects: &[(Labels, T)],
) {
    for &(name, help, measure) in metrics {
        let family = Family::<Labels, Gauge<f64, AtomicU64>>::default();
        for (labels, subject) in subjects {
            if let Some(value) = measure(subject) {
                family.get_or_create(labels).set(value);
            }
        }
        registry.register(name, help, family);
    }
}
