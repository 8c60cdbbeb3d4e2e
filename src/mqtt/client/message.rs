//! A message to publish.

#[derive(Clone, Debug)]
pub struct Message {
    pub topic: String,
    pub payload: String,
    pub retain: bool,
}

impl Message {
    /// The most that it takes as a packet.
    pub fn size(&self) -> usize {
        const HEADER: usize = 10;
        HEADER + self.topic.len() + self.payload.len()
    }
}
