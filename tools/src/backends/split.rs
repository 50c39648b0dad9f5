//! Where the time of a piece of work goes.

use std::time::Instant;

use prismgrav::Result;
use prismgrav::gpu::diagnostics::Probe;
use serde::Serialize;

/// In seconds. The device works while the host does, so the three parts can exceed the whole.
#[derive(Clone, Copy, Serialize)]
pub struct Split {
    pub whole: f64,
    /// All that the host does but moving data and waiting.
    pub host: f64,
    /// The host's part of moving data to and from the device.
    pub transfer: f64,
    pub device: f64,
}

impl Split {
    pub const HEADINGS: [&str; 3] = ["host ms", "transfer ms", "device ms"];

    pub fn of<T>(probe: Option<&Probe>, work: impl FnOnce() -> Result<T>) -> Result<(Self, T)> {
        let take = || probe.map(Probe::take_times).unwrap_or_default();
        take();
        let start = Instant::now();
        let result = work()?;
        let (whole, times) = (start.elapsed(), take());
        let host = whole.saturating_sub(times.transfer + times.waiting);
        let [whole, host, transfer, device] =
            [whole, host, times.transfer, times.device].map(|time| time.as_secs_f64());
        Ok((Self { whole, host, transfer, device }, result))
    }

    pub fn cells(&self) -> [String; 3] {
        [self.host, self.transfer, self.device].map(milliseconds)
    }
}

pub fn milliseconds(seconds: f64) -> String {
    format!("{:.2}", 1e3 * seconds)
}
