//! Tables built once and kept, by a digest of everything that they depend on.

use crate::build::Journal;
use crate::{Error, Result, Specification, Table};
use evm_support::cli::{note, warn};
use evm_support::files::claim_output;
use evm_support::hdf5::Reader;
use sha2::{Digest, Sha256};
use std::path::{Path, PathBuf};

/// Raise these whenever the same specification comes to give another table: of one variable, and of two.
const METHOD_REVISION: u32 = 4;
const MANIFOLD_REVISION: u32 = 1005;

impl Specification {
    /// Comments and layout do not change the digest.
    pub(crate) fn digest(&self, numbers: &[f64]) -> String {
        let settings = self.text.parse::<toml::Table>().map_or(self.text.clone(), |table| table.to_string());
        let revision = if self.variables.is_ok() { MANIFOLD_REVISION } else { METHOD_REVISION };
        let hash = Sha256::digest(format!("{revision} {settings:?} {:?} {numbers:?}", self.files));
        hash[..12].iter().map(|byte| format!("{byte:02x}")).collect()
    }
}

fn folder() -> PathBuf {
    let chosen = std::env::var_os("EVM_CACHE_DIR").filter(|folder| !folder.is_empty()).map(PathBuf::from);
    chosen.unwrap_or_else(|| dirs::cache_dir().unwrap_or_else(std::env::temp_dir).join("evm-les"))
}

fn warn_of_no_cache(error: &Error) {
    warn(format_args!("the table will not be cached: {}; EVM_CACHE_DIR sets another folder", error.message()));
}

impl Specification {
    /// The table from the cache, built first if need be. The cache is `$EVM_CACHE_DIR`, or else in the user's cache folder.
    pub fn cached_table(&self) -> Result<Table> {
        let path = folder().join(format!("{}.h5", self.digest(&[])));
        if let Ok(table) = Table::open(&path) {
            return Ok(table);
        }
        let mut journal = match claim_output(&path, true).and_then(|()| Journal::beside(&path)) {
            Ok(journal) => journal.optional(),
            Err(error) => {
                warn_of_no_cache(&error);
                return self.build();
            }
        };
        // Another process may have built it while this one waited for the journal.
        let table = Table::open(&path).or_else(|error| {
            if path.exists() {
                warn(error.message());
            }
            note(format_args!("building the table once, into {}", path.display()));
            let table = self.build_with(Some(&mut journal))?.table;
            // The journal may hold the space that the table needs.
            let saved = table.save(&path).or_else(|_| {
                journal.clear();
                table.save(&path)
            });
            saved.unwrap_or_else(|error| warn_of_no_cache(&error));
            Ok::<_, Error>(table)
        })?;
        journal.remove();
        Ok(table)
    }
}

impl Table {
    /// The table at `path`, or the cached table of the specification there.
    #[doc(hidden)]
    pub fn open_or_build(path: &Path, overrides: &[String]) -> Result<Self> {
        match Self::is_at(path) {
            true if overrides.is_empty() => Self::open(path),
            true => {
                Err(Error::input("--set cannot change a built table").help("build a new one from its specification"))
            }
            false => Specification::read(path, overrides)?.cached_table(),
        }
    }

    /// Whether the file is a built table, as far as its name or first bytes tell, and not a specification.
    #[doc(hidden)]
    pub fn is_at(path: &Path) -> bool {
        Reader::recognises(path) || path.extension().is_some_and(|extension| extension == "h5" || extension == "hdf5")
    }
}
