//! Peak memory from Linux's accounts, because a counting allocator would need `unsafe`.

use std::fs;

/// Runs `work`, and gives the most bytes by which it raised the resident memory, where Linux tells.
///
/// Memory that the allocator kept from earlier work is reused unseen, so call this in a new process.
pub fn peak_during<T>(work: impl FnOnce() -> T) -> (T, Option<f64>) {
    // Writing 5 lowers the high-water mark to the present size.
    let before = fs::write("/proc/self/clear_refs", "5").ok().and_then(|()| high_water_mark());
    let result = work();
    (result, before.zip(high_water_mark()).map(|(before, after)| (after - before).max(0.0)))
}

/// Without the program's own code, which is paged in as it first runs.
fn high_water_mark() -> Option<f64> {
    let status = fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes = |key: &str| {
        let rest = status.lines().find_map(|line| line.strip_prefix(key))?;
        rest.split_whitespace().next()?.parse::<f64>().ok()
    };
    Some(1024.0 * (kibibytes("VmHWM:")? - kibibytes("RssFile:").unwrap_or(0.0)))
}
