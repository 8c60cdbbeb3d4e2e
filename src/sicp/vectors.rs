//! The manuals' worked examples, for the tests of the protocol and of the simulator.

use super::Frame;
use crate::simulator::Model;

#[derive(Debug)]
pub struct Vector {
    pub series: Model,
    /// Property names and values: two where they share the frame.
    pub values: Vec<(&'static str, &'static str)>,
    pub operation: &'static str,
    pub request: Frame,
    pub reply: Option<Frame>,
}

pub fn all() -> Vec<Vector> {
    let lines = include_str!("../../tests/data/vectors.tsv").lines();
    let rows = lines.filter(|line| !line.starts_with('#')).skip(1).map(|line| {
        let cells: Vec<_> = line.split('\t').collect();
        Vector {
            series: cells[0].parse().unwrap(),
            values: cells[1].split(',').zip(cells[3].split(',')).collect(),
            operation: cells[2],
            request: cells[4].parse().unwrap(),
            reply: cells.get(5).filter(|cell| !cell.is_empty()).map(|cell| cell.parse().unwrap()),
        }
    });
    rows.collect()
}
