//! Finds how much memory is available, within any cgroup limit, and parses sizes such as `8G`.

use std::fs::read_to_string;
use std::path::Path;

/// The files in which one version of Linux's cgroups reports a group's memory.
struct Hierarchy {
    root: &'static str,
    /// The controller's name in `/proc/self/cgroup`, which is empty for version 2.
    controller: &'static str,
    /// The files of the limits, past any of which the group is throttled or killed.
    limits: &'static [&'static str],
    usage: &'static str,
    /// The lines of `memory.stat` that count the page cache, which is reclaimable and so available.
    cache: [&'static str; 2],
}

const HIERARCHIES: [Hierarchy; 2] = [
    Hierarchy {
        root: "/sys/fs/cgroup",
        controller: "",
        limits: &["memory.max", "memory.high"],
        usage: "memory.current",
        cache: ["active_file", "inactive_file"],
    },
    Hierarchy {
        root: "/sys/fs/cgroup/memory",
        controller: "memory",
        limits: &["memory.limit_in_bytes"],
        usage: "memory.usage_in_bytes",
        cache: ["total_active_file", "total_inactive_file"],
    },
];

impl Hierarchy {
    /// The bytes that a group has left, if it has a limit. `read` gives one of its files.
    fn room(&self, read: impl Fn(&str) -> Option<String>) -> Option<usize> {
        let number = |file: &str| read(file)?.trim().parse::<usize>().ok();
        let limit = self.limits.iter().filter_map(|file| number(file)).min()?;
        let stat = read("memory.stat").unwrap_or_default();
        let lines = stat.lines().filter_map(|line| line.split_once(' '));
        let cache = lines.filter(|line| self.cache.contains(&line.0));
        let cache: usize = cache.filter_map(|line| line.1.parse::<usize>().ok()).sum();
        Some(limit.saturating_sub(number(self.usage).unwrap_or(0).saturating_sub(cache)))
    }
}

/// The bytes that this process could fill without swapping, in a container too. Only Linux says.
pub(crate) fn available() -> Option<usize> {
    available_by(|path| read_to_string(path).ok())
}

fn available_by(read: impl Fn(&Path) -> Option<String>) -> Option<usize> {
    let info = read("/proc/meminfo".as_ref())?;
    let line = info.lines().find_map(|line| line.strip_prefix("MemAvailable:"))?;
    let mut least = line.trim_end_matches("kB").trim().parse::<usize>().ok()?.saturating_mul(1024);
    for line in read("/proc/self/cgroup".as_ref()).unwrap_or_default().lines() {
        let [_, controllers, group] = line.splitn(3, ':').collect::<Vec<_>>()[..] else { continue };
        let is_named = |it: &&Hierarchy| controllers.split(',').any(|name| name == it.controller);
        let Some(hierarchy) = HIERARCHIES.iter().find(is_named) else { continue };
        for group in Path::new(group.trim_start_matches('/')).ancestors() {
            let folder = Path::new(hierarchy.root).join(group);
            least = least.min(hierarchy.room(|file| read(&folder.join(file))).unwrap_or(least));
        }
    }
    Some(least)
}

/// Reads a size such as `300M`, `1.5GiB` or `4096` as bytes, as the command's `--memory` does.
///
/// The units K, M, G and T ignore case, and are powers of 1024. The error is a message for the user.
pub fn parse_size(text: &str) -> Result<usize, String> {
    let lower = text.trim().to_ascii_lowercase();
    let (number, unit) = lower.split_at(lower.trim_end_matches(char::is_alphabetic).len());
    let power = match unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit) {
        "" => Some(0),
        unit => ["k", "m", "g", "t"].iter().position(|&it| it == unit).map(|at| at as i32 + 1),
    };
    match (number.trim().parse::<f64>(), power) {
        (Ok(number), Some(power)) if number > 0.0 => Ok((number * 1024f64.powi(power)) as usize),
        _ => Err(format!("{text:?} is not a size; write such as 300M or 8G")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sizes_are_read_in_powers_of_1024() {
        let sizes = ["300M", " 1.5 g", "2GiB", "7kB", "4096"].map(|text| parse_size(text).unwrap());
        assert_eq!(sizes, [300 << 20, 3 << 29, 2 << 30, 7 << 10, 4096]);
        for text in ["", "G", "0", "-1G", "3X", "nan", "1GG", "é"] {
            assert!(parse_size(text).unwrap_err().contains("300M"), "{text}");
        }
    }

    #[test]
    fn the_least_of_the_machine_and_its_groups_is_available() {
        let available = |groups: &str| {
            available_by(|path| {
                Some(match path.to_str()? {
                    "/proc/meminfo" => "MemTotal: 99 kB\nMemAvailable:   8 kB\n".into(),
                    "/proc/self/cgroup" => groups.into(),
                    "/sys/fs/cgroup/pod/app/memory.max" => "max\n".into(),
                    "/sys/fs/cgroup/pod/memory.max" => "5000\n".into(),
                    "/sys/fs/cgroup/memory/memory.limit_in_bytes" => "3000\n".into(),
                    "/sys/fs/cgroup/busy/memory.max" => "7000\n".into(),
                    "/sys/fs/cgroup/busy/memory.high" => "6000\n".into(),
                    "/sys/fs/cgroup/busy/memory.current" => "4000\n".into(),
                    "/sys/fs/cgroup/busy/memory.stat" => {
                        "anon 2500\nfile 1500\nactive_file 300\ninactive_file 700\n".into()
                    }
                    "/sys/fs/cgroup/memory/full/memory.limit_in_bytes" => "2000\n".into(),
                    "/sys/fs/cgroup/memory/full/memory.usage_in_bytes" => "2100\n".into(),
                    _ => return None,
                })
            })
        };
        assert_eq!(available("0::/"), Some(8192));
        assert_eq!(available("0::/pod/app"), Some(5000));
        assert_eq!(available("5:cpu:/pod\n4:memory:/hidden\n0::/"), Some(3000));
        assert_eq!(available("0::/busy"), Some(6000 - (4000 - 1000)));
        assert_eq!(available("4:cpu,memory:/full"), Some(0));
    }
}
