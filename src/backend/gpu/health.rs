//! Turns wgpu's failures, which would be panics, into messages.

use std::cell::Cell;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Once, OnceLock};

pub(super) const LOST: &str = "was lost or reset; run again, update its driver";
pub(super) const EXHAUSTED: &str = "ran out of memory; close other programs, lower --memory";

/// What has gone wrong. Nothing from the device is trusted afterwards.
#[derive(Default)]
pub(super) struct Health {
    pub lost: AtomicBool,
    pub first_error: OnceLock<String>,
}

/// Records the device's first failure, at which wgpu would otherwise panic.
pub(super) fn watch(device: &wgpu::Device) -> Arc<Health> {
    let health = Arc::new(Health::default());
    let on_loss = Arc::clone(&health);
    device.set_device_lost_callback(move |_, _| on_loss.lost.store(true, Ordering::Relaxed));
    let on_error = Arc::clone(&health);
    device.on_uncaptured_error(Arc::new(move |error| {
        on_error.first_error.get_or_init(|| match error {
            wgpu::Error::OutOfMemory { .. } => EXHAUSTED.to_owned(),
            other => format!("refused the work ({}); update its driver", other.to_string().trim()),
        });
    }));
    health
}

/// Returns the message of a panic in `calls`, without printing it: wgpu panics when a device is
/// lost during a poll. Panics elsewhere are reported as before.
pub(super) fn without_panic<T>(calls: impl FnOnce() -> T) -> std::result::Result<T, String> {
    thread_local!(static QUIET: Cell<bool> = const { Cell::new(false) });
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let report = panic::take_hook();
        panic::set_hook(Box::new(move |panic| {
            if !QUIET.get() {
                report(panic);
            }
        }));
    });
    let before = QUIET.replace(true);
    let outcome = panic::catch_unwind(AssertUnwindSafe(calls));
    QUIET.set(before);
    outcome.map_err(|payload| match payload.downcast::<String>() {
        Ok(message) => *message,
        Err(payload) => payload.downcast_ref::<&str>().unwrap_or(&"no reason given").to_string(),
    })
}
