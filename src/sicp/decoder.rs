//! Finds frames in a stream of bytes.

use super::frame::{FRAME_LEN, Frame};

/// A window that slides over the stream until its 13 bytes have the shape of a frame.
///
/// Delimiters are no guide: 13:15:13 travels as `0D 0F 0D`, the end and start bytes themselves.
#[derive(Debug, Default)]
pub struct Decoder {
    window: [u8; FRAME_LEN],
    filled: usize,
    discarded: u64,
}

impl Decoder {
    /// Takes one byte, and returns the frame that it completes.
    pub fn push(&mut self, byte: u8) -> Option<Frame> {
        self.window[self.filled] = byte;
        self.filled += 1;
        if self.filled < FRAME_LEN {
            return None;
        }
        let frame = Frame::from_bytes(self.window);
        if frame.is_some() {
            self.filled = 0;
        } else {
            self.window.rotate_left(1);
            self.filled -= 1;
            self.discarded += 1;
        }
        frame
    }

    /// How many bytes have proved to belong to no frame since the last call.
    pub fn take_discarded(&mut self) -> u64 {
        std::mem::take(&mut self.discarded)
    }

    /// The fewest bytes that could complete a frame.
    pub fn missing(&self) -> usize {
        FRAME_LEN - self.filled
    }

    /// Whether it holds bytes that are not yet a frame.
    pub fn is_mid_frame(&self) -> bool {
        self.filled > 0
    }
}
