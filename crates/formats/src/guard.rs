//! Turns the failures of other crates' readers into faults.

use std::cell::Cell;
use std::fmt::Display;
use std::panic::{self, AssertUnwindSafe};
use std::sync::Once;

use crate::error::{Fault, Result, fault};

thread_local! {
    static GUARDED: Cell<bool> = const { Cell::new(false) };
}

pub(crate) fn damaged(cause: impl Display) -> Fault {
    let cause: String = cause.to_string().chars().take(200).collect();
    fault!(Invalid, "the file is damaged, or of a kind not read ({cause}); copy or save it again")
}

/// Runs a reader that may panic on a damaged file, and gives a fault in place of the panic.
pub(crate) fn guarded<T>(read: impl FnOnce() -> Result<T>) -> Result<T> {
    // Only the hook can keep a caught panic off the terminal. Other panics reach the earlier hook.
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let earlier = panic::take_hook();
        panic::set_hook(Box::new(move |info| {
            if !GUARDED.get() {
                earlier(info);
            }
        }));
    });
    let outer = GUARDED.replace(true);
    let result = panic::catch_unwind(AssertUnwindSafe(read));
    GUARDED.set(outer);
    result.unwrap_or_else(|payload| {
        let formatted = payload.downcast_ref::<String>().map(String::as_str);
        Err(damaged(formatted.or(payload.downcast_ref().copied()).unwrap_or("no cause is given")))
    })
}
