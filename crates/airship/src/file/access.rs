//! Gives a new file the owner, group, permissions and access list of the one that it replaces, so
//! that no user gains access by a rewrite.

use std::fs::{File, Metadata};
use std::io;
use std::path::Path;

/// A file that will `replace` another is private until it inherits that file's permissions.
pub(super) fn create(path: &Path, replace: bool) -> io::Result<File> {
    let mut options = File::options();
    #[cfg(unix)]
    std::os::unix::fs::OpenOptionsExt::mode(&mut options, if replace { 0o600 } else { 0o666 });
    let _ = replace;
    options.read(true).write(true).create_new(true).open(path)
}

#[cfg(unix)]
pub(super) fn inherit(new: &File, old_path: &Path, old: &Metadata) -> io::Result<()> {
    use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
    // Only root may give a file away, but any member may give it to a group.
    let _ = fchown(new, Some(old.uid()), Some(old.gid()))
        .or_else(|_| fchown(new, None, Some(old.gid())));
    copy_attributes(new, old_path)?;
    let mut mode = old.mode() & 0o7777;
    if new.metadata()?.gid() != old.gid() {
        // The group could not be kept, so users move between "group" and "others". Both classes get
        // only the rights that both had.
        let shared = mode >> 3 & mode & 0o7;
        mode = mode & 0o700 | shared << 3 | shared;
    }
    new.set_permissions(PermissionsExt::from_mode(mode))
}

#[cfg(not(unix))]
pub(super) fn inherit(new: &File, _: &Path, old: &Metadata) -> io::Result<()> {
    new.set_permissions(old.permissions())
}

/// Access lists and security labels are extended attributes.
#[cfg(target_os = "linux")]
fn copy_attributes(new: &File, old: &Path) -> io::Result<()> {
    use rustix::fs::{XattrFlags, fremovexattr, fsetxattr, getxattr, listxattr};
    const MOST_BYTES: usize = 1 << 16;

    // The new file may have inherited the folder's default access list, which the old file lacked.
    let _ = fremovexattr(new, "system.posix_acl_access");
    let (mut names, mut value) = (vec![0; MOST_BYTES], vec![0; MOST_BYTES]);
    let length = listxattr(old, &mut names[..]).unwrap_or(0);
    for name in names[..length].split(|&byte| byte == 0).filter(|name| !name.is_empty()) {
        let copied = getxattr(old, name, &mut value[..])
            .and_then(|length| fsetxattr(new, name, &value[..length], XattrFlags::empty()));
        // The access list must be copied. With one, the mode's group bits are only its mask;
        // without it, the group would get all those rights.
        if name.starts_with(b"system.") {
            copied?;
        }
    }
    Ok(())
}

#[cfg(all(unix, not(target_os = "linux")))]
fn copy_attributes(_: &File, _: &Path) -> io::Result<()> {
    Ok(())
}
