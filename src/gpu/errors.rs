//! Catches wgpu's errors where they arise. It would otherwise report them to the device, which simulations share.

pub fn describe(error: wgpu::Error) -> String {
    match error {
        wgpu::Error::OutOfMemory { .. } => "it ran out of memory; a smaller grid may fit".into(),
        other => other.to_string(),
    }
}

/// Runs `calls`, and returns their result with any error that they raised on this device.
pub fn attempt<R>(device: &wgpu::Device, calls: impl FnOnce() -> R) -> (R, Option<String>) {
    use wgpu::ErrorFilter::{Internal, OutOfMemory, Validation};
    let scopes = [Validation, Internal, OutOfMemory].map(|filter| device.push_error_scope(filter));
    let result = calls();
    let errors = scopes.into_iter().rev().map(|scope| pollster::block_on(scope.pop()));
    (result, errors.fold(None, Option::or).map(describe))
}
