//! The memory budget: its default, and sizes as people write them.

use sysinfo::{ProcessRefreshKind, ProcessesToUpdate, System};

use crate::error::{Error, Result, excerpt};

/// Taken as available where the system does not say.
const FALLBACK: u64 = 4 << 30;

/// Three quarters of the memory that is available, within the limits of a container or batch job.
pub(super) fn default_budget() -> u64 {
    available().unwrap_or(FALLBACK) / 4 * 3
}

/// The limit under which a job on this many threads has this budget. `ulimit` counts addresses and not
/// pages in use, and a growing list takes up to twice the addresses that it fills.
pub(super) fn addresses_for(budget: u64, threads: usize) -> u64 {
    // The program with its read buffers, and a thread's stack with its share of the allocator's arenas.
    const PROGRAM: u64 = 96 << 20;
    const THREAD: u64 = 66 << 20;
    budget.saturating_mul(2).saturating_add(PROGRAM + THREAD * (threads as u64 - 1))
}

/// What `ulimit -v` and `ulimit -d` leave for a job on this many threads.
#[cfg(unix)]
pub(super) fn address_limit(threads: usize) -> Option<u64> {
    use rustix::process::{Resource, getrlimit};
    let limit = [Resource::As, Resource::Data]
        .into_iter()
        .filter_map(|resource| getrlimit(resource).current)
        .min()?;
    let left = limit.saturating_sub(addresses_for(0, threads));
    Some((left / 2).max(limit / 16))
}

#[cfg(not(unix))]
pub(super) fn address_limit(_threads: usize) -> Option<u64> {
    None
}

fn available() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    let own_group = sysinfo::get_current_pid().ok().and_then(|pid| {
        let only_this = ProcessesToUpdate::Some(&[pid]);
        system.refresh_processes_specifics(only_this, false, ProcessRefreshKind::nothing().without_tasks());
        system.process(pid)?.cgroup_limits()
    });
    // A group's free memory leaves out its page cache, which the kernel would give back.
    let groups = [system.cgroup_limits(), own_group].into_iter().flatten();
    let in_groups = groups.map(|group| group.total_memory.saturating_sub(group.rss));
    // macOS calls even the pages that other programs are using available, since it can compress them.
    let own = if cfg!(target_os = "macos") {
        system.total_memory().saturating_sub(system.used_memory())
    } else {
        system.available_memory()
    };
    in_groups.chain([own]).filter(|&bytes| bytes > 0).min()
}

/// Reads a size such as `512M`, `1.5GB` or `2GiB`. Units are powers of 1024.
pub(crate) fn parse(text: &str) -> Result<u64> {
    let lower = text.trim().to_ascii_lowercase();
    let number = lower.trim_end_matches(|c: char| c.is_ascii_alphabetic());
    let shift = match &lower[number.len()..] {
        "" | "b" => Some(0),
        "k" | "kb" | "kib" => Some(10),
        "m" | "mb" | "mib" => Some(20),
        "g" | "gb" | "gib" => Some(30),
        "t" | "tb" | "tib" => Some(40),
        _ => None,
    };
    let bytes =
        shift.zip(number.trim().parse::<f64>().ok()).map(|(shift, number)| number * (1u64 << shift) as f64);
    bytes.filter(|bytes| bytes.is_finite() && *bytes >= 1.0).map(|bytes| bytes as u64).ok_or_else(|| {
        Error::Invalid(format!("`memory` must be a size such as 512M or 8G, not {}", excerpt(text)))
    })
}

/// The next size that [`describe`] prints exactly: whole units, or tenths of the first ten.
pub(crate) fn rounded_up(bytes: u64) -> u64 {
    let unit = 1u128 << (bytes.max(1).ilog2() / 10 * 10).clamp(10, 40);
    let parts = if u128::from(bytes) < 10 * unit { 10 } else { 1 };
    let size = (u128::from(bytes.max(1024)) * parts).div_ceil(unit) * unit / parts;
    size.try_into().unwrap_or(u64::MAX)
}

pub(crate) fn describe(bytes: u64) -> String {
    let units = [(40, "TiB"), (30, "GiB"), (20, "MiB"), (10, "KiB")];
    match units.into_iter().find(|&(shift, _)| bytes >> shift > 0) {
        Some((shift, unit)) => format!("{:.1} {unit}", bytes as f64 / (1u64 << shift) as f64),
        None => format!("{bytes} bytes"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_as_people_write_them() {
        assert_eq!(parse("512M").unwrap(), 512 << 20);
        assert_eq!(parse("1.5 GiB").unwrap(), 3 << 29);
        assert_eq!(parse("4096").unwrap(), 4096);
        for bad in ["", "0", "-1G", "nan", "lots", "5X"] {
            assert!(parse(bad).is_err(), "{bad}");
        }
    }

    #[test]
    fn a_rounded_size_is_enough_and_reads_back() {
        for bytes in (10..44).flat_map(|shift| [-1, 0, 1, 377].map(|off| ((1i64 << shift) + off) as u64)) {
            let size = rounded_up(bytes);
            assert!(bytes <= size && size <= bytes + bytes / 10, "{bytes}");
            assert_eq!(parse(&describe(size)).unwrap(), size, "{bytes}");
        }
    }
}
