//! What must hold for any bytes from a wire, and any text typed as a frame.

use super::*;
use crate::config::SeriesLibrary;

/// Takes the bytes as a stream from a chain, and again as typed text.
pub fn frames(bytes: &[u8]) {
    let mut decoder = Decoder::default();
    let frames: Vec<_> = bytes.iter().filter_map(|&byte| decoder.push(byte)).collect();
    let (discarded, held) = (decoder.take_discarded() as usize, FRAME_LEN - decoder.missing());
    assert_eq!(frames.len() * FRAME_LEN + discarded + held, bytes.len());

    let text = String::from_utf8_lossy(bytes);
    for frame in frames.into_iter().chain(text.parse().ok()) {
        assert_eq!(Frame::from_bytes(frame.to_bytes()), Some(frame));
        assert_eq!(frame.to_string().parse(), Ok(frame));
        SeriesLibrary::default().all().for_each(|series| check_values(&series, frame));
    }
}

/// A value that is read is one that can be shown, typed and written back.
fn check_values(series: &Series, frame: Frame) {
    for feature in series.features_in(frame) {
        let Some(value) = feature.decode(frame.body) else { continue };
        let domain = feature.domain();
        assert!(domain.contains(value), "{frame} on {series}");
        let typed = feature.parse(&domain.text(value));
        assert_eq!(typed, Ok(RequestedValue::Value(value)), "{frame} on {series}");
        if feature.write.is_some() {
            let context = WriteContext { current: Some(frame.body), unmuted_volume: None };
            let write = feature.write_request(series, frame.address, value, context).unwrap();
            assert_eq!(feature.decode(write.frame.body), Some(value), "{frame} on {series}");
        }
    }
}
