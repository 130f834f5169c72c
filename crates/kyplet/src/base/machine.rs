//! How much memory a job may use when its settings name no limit.

/// The address space that a thread reserves and hardly touches: the allocator's arena, the packing
/// buffers of matrix products and a stack. Only `ulimit` counts it.
const THREAD_RESERVE: u64 = 136 << 20;

/// A job within this fraction of a `ulimit` is too small to need those reserves.
const SMALL_JOB: u64 = 128;

/// The least of the machine's memory, the container's and the process's limit, where Linux tells;
/// 16 GiB elsewhere.
pub(crate) fn memory(threads: Option<usize>) -> u64 {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let number = |text: &str, label: &str| {
        text.split_once(label)?.1.split_whitespace().next()?.parse::<u64>().ok()
    };
    let total = number(&read("/proc/meminfo"), "MemTotal:").map_or(16 << 30, |kib| kib * 1024);
    let limits = read("/proc/self/limits");
    let ulimit = |label: &str| {
        let limit = number(&limits, label)?;
        let cores = || std::thread::available_parallelism().map_or(1, usize::from);
        let reserved = THREAD_RESERVE.saturating_mul(threads.unwrap_or_else(cores) as u64);
        Some(limit.saturating_sub(reserved).saturating_sub(THREAD_RESERVE).max(limit / SMALL_JOB))
    };
    let caps = [
        number(&read("/sys/fs/cgroup/memory.max"), ""),
        number(&read("/sys/fs/cgroup/memory/memory.limit_in_bytes"), ""),
        ulimit("Max address space"),
        ulimit("Max data size"),
    ];
    caps.into_iter().flatten().fold(total, u64::min)
}
