//! SIGINT and SIGTERM let a run finish its step and save it. At any other time they end the program at once.

use evm_support::{Error, Result};
use signal_hook::consts::{SIGINT, SIGTERM};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};

static IS_IDLE: LazyLock<Arc<AtomicBool>> = LazyLock::new(|| Arc::new(AtomicBool::new(true)));
static HAS_COME: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Only the binary calls this. A program that uses the library keeps its own handling.
pub(crate) fn catch_signals() -> Result<()> {
    let catch = |signal: i32| {
        signal_hook::flag::register_conditional_default(signal, IS_IDLE.clone())?;
        signal_hook::flag::register(signal, HAS_COME.clone()).map(drop)
    };
    catch(SIGINT).and(catch(SIGTERM)).map_err(|error| Error::failure(format!("cannot catch signals: {error}")))
}

/// Whether one has come while they were held.
pub(crate) fn has_come() -> bool {
    HAS_COME.load(Ordering::SeqCst)
}

/// Signals are held back for as long as this lives.
pub(crate) struct Signals(());

impl Signals {
    pub fn hold() -> Self {
        IS_IDLE.store(false, Ordering::SeqCst);
        Self(())
    }

    pub fn has_come(&self) -> bool {
        has_come()
    }
}

impl Drop for Signals {
    fn drop(&mut self) {
        IS_IDLE.store(true, Ordering::SeqCst);
    }
}
