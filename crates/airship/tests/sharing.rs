//! An index file among other processes and users.
#![cfg(target_os = "linux")]

use std::fs::{self, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, chown, symlink};
use std::path::{Path, PathBuf};
use std::time::Duration;

use airship::{Error, Index, Writer};
use rustix::fs::{XattrFlags, getxattr, setxattr};
use tempfile::TempDir;

const NOBODY: u32 = 65_534;

fn saved() -> (TempDir, PathBuf) {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("index");
    Index::builder(&[0.5f32, 1.5, 2.5], 1).build().unwrap().save(&path).unwrap();
    (folder, path)
}

fn grow(writer: &mut Writer) {
    writer.add(&[9.5f32], 1, []).unwrap();
    writer.commit().unwrap();
}

fn rows(path: &Path) -> usize {
    Index::open(path).unwrap().live_rows()
}

/// Runs `work` on a thread that has no rights over other users' files, even if the test is root's.
fn unprivileged(work: impl FnOnce() + Send) {
    std::thread::scope(|scope| {
        scope.spawn(|| {
            // SAFETY: these take plain numbers, and change only the calling thread.
            unsafe { (libc::setfsgid(NOBODY), libc::setfsuid(NOBODY)) };
            work();
        });
    });
}

#[test]
fn saving_never_undoes_a_later_commit() {
    let (folder, path) = saved();
    let link = folder.path().join("link");
    symlink(&path, &link).unwrap();
    let early = Index::open(&path).unwrap();
    let mut apart = Writer::in_memory(early.clone());
    grow(&mut apart);
    for finish in [Writer::commit, Writer::compact] {
        let mut writer = Writer::open(&path).unwrap();
        writer.add(&[9.5f32], 1, []).unwrap();
        finish(&mut writer).unwrap();
        drop(writer);
        for (index, target) in [(&early, &path), (&early, &link), (apart.index(), &path)] {
            assert!(matches!(index.save(target), Err(Error::Stale { .. })));
        }
    }
    assert_eq!(rows(&path), 5);
    early.save(folder.path().join("copy")).unwrap();
    Index::builder(&[1u8], 1).build().unwrap().save(&path).unwrap();
    assert_eq!(rows(&path), 1);
}

#[test]
fn an_index_may_be_saved_over_its_own_saves() {
    let (_folder, path) = saved();
    grow(&mut Writer::open(&path).unwrap());
    let first = Index::open(&path).unwrap();
    (0..2).for_each(|_| first.save(&path).unwrap());
    let mut writer = Writer::in_memory(first.clone());
    for _ in 0..2 {
        grow(&mut writer);
        writer.index().save(&path).unwrap();
    }
    assert!(matches!(first.save(&path), Err(Error::Stale { .. })));
    assert_eq!(rows(&path), 6);
}

#[test]
fn a_wait_ends_with_the_lock_or_with_its_limit() {
    let (_folder, path) = saved();
    let first = Writer::open(&path).unwrap();
    assert!(matches!(Writer::wait_for(&path, Duration::from_millis(20)), Err(Error::Busy { .. })));
    std::thread::scope(|scope| {
        let second = scope.spawn(|| Writer::wait_for(&path, Duration::MAX));
        std::thread::sleep(Duration::from_millis(20));
        drop(first);
        second.join().unwrap().unwrap();
    });
}

#[test]
fn a_rewrite_keeps_the_access_list_and_takes_none_from_the_folder() {
    const ACCESS: &str = "system.posix_acl_access";
    // The owner and one more user may write, and the group may do nothing.
    let entries = [(1u16, 6u16, !0u32), (2, 6, 4242), (4, 0, !0), (16, 6, !0), (32, 0, !0)];
    let mut list = vec![2, 0, 0, 0];
    for (tag, rights, id) in entries {
        list.extend([&tag.to_le_bytes()[..], &rights.to_le_bytes(), &id.to_le_bytes()].concat());
    }
    let (folder, path) = saved();
    let after_rewrite = || {
        Writer::open(&path).unwrap().compact().unwrap();
        let mut found = [0; 100];
        getxattr(&path, ACCESS, &mut found[..]).ok().map(|length| found[..length].to_vec())
    };
    setxattr(folder.path(), "system.posix_acl_default", &list, XattrFlags::empty()).unwrap();
    assert_eq!(after_rewrite(), None);
    setxattr(&path, ACCESS, &list, XattrFlags::empty()).unwrap();
    assert_eq!(after_rewrite(), Some(list));
}

#[test]
fn a_group_that_cannot_be_kept_hands_its_rights_to_no_other() {
    let (folder, path) = saved();
    // Only root can make a file whose owner is outside its group.
    if chown(&path, Some(NOBODY), Some(4242)).is_ok() {
        fs::set_permissions(folder.path(), Permissions::from_mode(0o777)).unwrap();
        fs::set_permissions(&path, Permissions::from_mode(0o664)).unwrap();
        unprivileged(|| Writer::open(&path).unwrap().compact().unwrap());
        let found = path.metadata().unwrap();
        assert_eq!((found.gid(), found.mode() & 0o777), (NOBODY, 0o644));
    }
}

#[test]
fn a_folder_that_may_not_be_written_takes_commits_but_no_compact() {
    let (folder, path) = saved();
    fs::set_permissions(&path, Permissions::from_mode(0o666)).unwrap();
    fs::set_permissions(folder.path(), Permissions::from_mode(0o555)).unwrap();
    unprivileged(|| {
        let mut writer = Writer::open(&path).unwrap();
        (0..5).for_each(|_| grow(&mut writer));
        assert!(writer.take_notes().concat().contains("its folder may not be written"));
        assert!(writer.compact().unwrap_err().to_string().contains("its folder refuses"));
    });
    assert_eq!(rows(&path), 8);
    Index::open(&path).unwrap().check().unwrap();
    fs::set_permissions(folder.path(), Permissions::from_mode(0o755)).unwrap();
}
