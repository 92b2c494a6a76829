//! The limit on memory that Linux's control groups put on this process.
//!
//! `/proc/self/cgroup` names the process's group in each hierarchy, and `/proc/self/mountinfo` says where that
//! hierarchy's folders are. Version 1 has a hierarchy for each controller, and version 2 has one for all. In both, the
//! limits of the groups above hold too.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;

/// The lowest limit in bytes, or `usize::MAX`. `root` stands before each path that is read.
pub fn memory_limit(root: &[u8]) -> usize {
    let groups = read(root, b"/proc/self/cgroup");
    let mounts = read(root, b"/proc/self/mountinfo");
    let mut lowest = usize::MAX;
    for mount in pieces(&mounts, b'\n') {
        lowest = lowest.min(limit_under(root, mount, &groups).unwrap_or(usize::MAX));
    }
    lowest
}

/// `mount` is a line such as `40 36 0:36 /top /sys/fs/cgroup/memory rw shared:9 - cgroup cgroup rw,memory`.
fn limit_under(root: &[u8], mount: &[u8], groups: &[u8]) -> Option<usize> {
    let fields = pieces(mount, b' ');
    let &[_, _, _, top_group, mount_point, .., file_system, _, options] = fields.as_slice() else { return None };
    let (controller, file): (&[u8], &[u8]) = match file_system {
        b"cgroup2" => (b"", b"/memory.max"),
        b"cgroup" if lists(options, b"memory") => (b"memory", b"/memory.limit_in_bytes"),
        _ => return None,
    };
    // A container sees only its own part of the hierarchy, which starts at `top_group`.
    let top_group = top_group.strip_suffix(b"/").unwrap_or(top_group);
    let way_down = own_group(groups, controller)?.strip_prefix(top_group).unwrap_or_default();

    let mut folder = root.to_vec();
    folder.extend_from_slice(mount_point);
    let mut lowest = usize::MAX;
    for name in pieces(way_down, b'/') {
        folder.push(b'/');
        folder.extend_from_slice(name);
        lowest = lowest.min(number(&read(&folder, file)).unwrap_or(usize::MAX));
    }
    Some(lowest)
}

/// `groups` has lines such as `4:memory:/jobs/7`. That of version 2 names no controller.
fn own_group<'a>(groups: &'a [u8], controller: &[u8]) -> Option<&'a [u8]> {
    pieces(groups, b'\n').into_iter().find_map(|line| {
        let &[id, controllers, _, ..] = pieces(line, b':').as_slice() else { return None };
        line.get(id.len() + controllers.len() + 2..).filter(|_| lists(controllers, controller))
    })
}

fn lists(list: &[u8], name: &[u8]) -> bool {
    pieces(list, b',').contains(&name)
}

/// Every executable holds this file's code, so it keeps to one way of splitting.
#[inline(never)]
fn pieces(text: &[u8], separator: u8) -> Vec<&[u8]> {
    text.split(|&byte| byte == separator).collect()
}

/// None for `max`, which means no limit.
fn number(text: &[u8]) -> Option<usize> {
    str::from_utf8(text.trim_ascii_end()).ok()?.parse().ok()
}

/// A file that cannot be read counts as empty.
#[inline(never)]
fn read(folder: &[u8], file: &[u8]) -> Vec<u8> {
    let mut path = folder.to_vec();
    path.extend_from_slice(file);
    let Ok(mut file) = File::open(OsStr::from_bytes(&path)) else { return Vec::new() };
    // `fs::read` would add 3 KB to every executable.
    let mut contents = Vec::new();
    let mut piece = [0; 1024];
    while let Ok(count @ 1..) = file.read(&mut piece) {
        contents.extend_from_slice(&piece[..count]);
    }
    contents
}

#[cfg(test)]
mod tests {
    use super::*;

    const V1: &str = "37 36 0:33 / /cg/cpu rw - cgroup cgroup rw,cpu\n\
                      40 36 0:36 / /cg/memory rw,relatime shared:9 - cgroup cgroup rw,blkio,memory\n";
    const V2: &str = "22 1 8:1 / / rw - ext4 /dev/sda1 rw\n46 36 0:42 / /cg rw - cgroup2 cgroup2 rw,nsdelegate\n";

    fn limit(groups: &str, mounts: &str, files: &[(&str, &str)]) -> usize {
        let root = tempfile::tempdir().unwrap();
        for (name, text) in [("proc/self/cgroup", groups), ("proc/self/mountinfo", mounts)].iter().chain(files) {
            let path = root.path().join(name);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, text).unwrap();
        }
        memory_limit(root.path().as_os_str().as_bytes())
    }

    #[test]
    fn version_2_takes_the_lowest_limit_on_the_way_to_the_own_group() {
        let files = [
            ("cg/jobs/memory.max", "3000\n"),
            ("cg/jobs/a:b/memory.max", "2000\n"),
            ("cg/jobs/free/memory.max", "max\n"),
            ("cg/jobs/loose/memory.max", "5000\n"),
            ("cg/other/memory.max", "1\n"),
        ];
        assert_eq!(limit("0::/jobs/a:b\n", V2, &files), 2000);
        assert_eq!(limit("0::/jobs/free\n", V2, &files), 3000);
        assert_eq!(limit("0::/jobs/loose\n", V2, &files), 3000);
        assert_eq!(limit("0::/\n", V2, &files), usize::MAX);
    }

    #[test]
    fn version_1_takes_the_group_of_the_memory_controller() {
        let files = [
            ("cg/memory/memory.limit_in_bytes", "9223372036854771712\n"),
            ("cg/memory/job/memory.limit_in_bytes", "4096\n"),
            ("cg/memory/other/memory.limit_in_bytes", "1\n"),
            ("cg/cpu/job/memory.limit_in_bytes", "2\n"),
        ];
        let groups = "5:cpu:/other\n4:blkio,memory:/job\n0::/other\n";
        assert_eq!(limit(groups, V1, &files), 4096);
        assert_eq!(limit(groups, &format!("{V1}{V2}"), &files), 4096);
    }

    #[test]
    fn a_container_finds_its_group_at_the_top_of_what_it_sees() {
        assert_eq!(limit("0::/\n", V2, &[("cg/memory.max", "700\n")]), 700);
        let mounts = "40 36 0:36 /boxes/7 /cg ro - cgroup cgroup rw,memory\n";
        let files = [("cg/memory.limit_in_bytes", "800\n"), ("cg/job/memory.limit_in_bytes", "600\n")];
        assert_eq!(limit("4:memory:/boxes/7\n", mounts, &files), 800);
        assert_eq!(limit("4:memory:/boxes/7/job\n", mounts, &files), 600);
    }

    #[test]
    fn what_is_missing_or_malformed_sets_no_limit() {
        assert_eq!(limit("", "", &[]), usize::MAX);
        assert_eq!(limit("0:\n::\n", "cgroup2\n- cgroup2 a b\n", &[("cg/memory.max", "1\n")]), usize::MAX);
        assert_eq!(limit("0::/\n", V2, &[("cg/memory.max", "-1\n")]), usize::MAX);
    }
}
