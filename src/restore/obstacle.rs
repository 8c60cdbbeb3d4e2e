//! Why there is no plan.

pub struct Obstacle {
    pub cause: String,
    /// What to type instead. It follows on from the cause, and may be empty.
    pub command_line_advice: String,
}

impl From<String> for Obstacle {
    fn from(cause: String) -> Self {
        Self { cause, command_line_advice: String::new() }
    }
}
