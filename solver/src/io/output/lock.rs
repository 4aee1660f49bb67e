//! Keeps a second run out of a folder.

use evm_support::cli::warn;
use evm_support::files::unwritable;
use evm_support::{Error, Result};
use std::fs::{File, TryLockError};
use std::path::Path;

/// This file stays, and means nothing by itself. If it were removed, two runs could each lock a file of that name.
const NAME: &str = ".lock";

/// An advisory lock of the operating system, which ends with its process, however that ends.
pub(crate) struct Lock(File);

impl Lock {
    /// Whether a run has ever locked the `folder`.
    pub fn is_known_in(folder: &Path) -> bool {
        folder.join(NAME).exists()
    }

    /// Fails if another run has it.
    pub fn take(folder: &Path) -> Result<Self> {
        let path = folder.join(NAME);
        // NFS locks only a file that is open for writing. A local file of another user can be locked all the same.
        let file =
            File::options().append(true).create(true).open(&path).or_else(|error| File::open(&path).or(Err(error)));
        let file = file.map_err(|error| Error::input(unwritable(folder, error).message()))?;
        match file.try_lock() {
            Ok(()) => {}
            Err(TryLockError::WouldBlock) => {
                return Err(Error::input(format!("another run is writing to `{}`", folder.display()))
                    .help("wait for its end, or choose another folder with --out"));
            }
            Err(TryLockError::Error(error)) => {
                warn(format_args!("`{}` cannot be locked, so start no second run in it: {error}", folder.display()));
            }
        }
        Ok(Self(file))
    }
}

impl Drop for Lock {
    /// Closing the file is not enough while a child process, which another thread is starting, has a copy of it.
    fn drop(&mut self) {
        let _ = self.0.unlock();
    }
}
