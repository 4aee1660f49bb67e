//! The folder of a run: who may write to it, and what gives way there.

use super::lock::Lock;
use super::names::{CHECKPOINT, Names, SNAPSHOTS};
use crate::domain::parallel::on_root;
use evm_support::files::{remove_partial_files, unwritable};
use evm_support::settings::Document;
use evm_support::{Error, Result};
use std::path::{Path, PathBuf};

#[derive(Default)]
pub(crate) struct Folder {
    pub path: PathBuf,
    /// Whether the run goes on from the checkpoint here.
    pub is_resumed: bool,
    /// Whether the user lets the run replace an earlier one.
    may_overwrite: bool,
    /// Only the root has it. A new folder is made, and locked, only once the run is known to start.
    lock: Option<Lock>,
}

impl Folder {
    /// Checks, before any work, that a run of the case in `document` may write to `path`.
    pub fn claim(path: &Path, overwrite: bool, document: &Document) -> Result<Self> {
        let mut folder = Self { path: path.to_owned(), may_overwrite: overwrite, ..Self::default() };
        on_root(|| {
            if path.exists() && !path.is_dir() {
                return Err(Error::input(format!("`{}` is not a folder", path.display())));
            }
            folder.lock = Lock::is_known_in(path).then(|| Lock::take(path)).transpose()?;
            folder.replaced(document)
        })?;
        Ok(folder)
    }

    /// Checks that `path` has a checkpoint, and that no other run is using it.
    pub fn resume(path: &Path) -> Result<Self> {
        let lock = on_root(|| match path.join(CHECKPOINT).is_file() {
            true => Lock::take(path),
            false => Err(Error::input(format!("`{}` has no checkpoint to restart from", path.display()))),
        })?;
        Ok(Self { path: path.to_owned(), is_resumed: true, may_overwrite: false, lock })
    }

    /// The files of an earlier run that give way. On a restart, they are those of its last end, which comes again.
    fn replaced(&self, document: &Document) -> Result<Vec<PathBuf>> {
        let (path, names) = (&self.path, Names::left_in(&self.path));
        if self.is_resumed {
            return Ok(names.ends_in(path));
        }
        let earlier = names.files_in(path);
        let endangered = earlier.first().cloned().or_else(|| Names::of(document).files_in(path).pop());
        let Some(file) = endangered.filter(|_| !self.may_overwrite) else { return Ok(earlier) };
        let error = Error::input(match earlier.is_empty() {
            true => format!("`{}` has the name of a result of this run", file.display()),
            false => format!("`{}` holds the results of an earlier run", path.display()),
        });
        let error = error.help("choose another folder with --out, or pass --overwrite to replace what is there");
        Err(if self.checkpoint().exists() { error.help("--restart goes on with that run") } else { error })
    }

    pub fn checkpoint(&self) -> PathBuf {
        self.path.join(CHECKPOINT)
    }

    /// The first of `results/NAME`, `results/NAME-2`, … that does not exist.
    pub fn unused(case: &Path) -> PathBuf {
        let name = case.file_stem().unwrap_or_default().to_string_lossy();
        let numbered = (1..).map(|number| {
            Path::new("results").join(if number == 1 { name.to_string() } else { format!("{name}-{number}") })
        });
        { numbered }.find(|path| !path.exists()).unwrap_or_default()
    }

    /// Makes the folder and locks it. Earlier results go only now, when the new run is known to start.
    pub(super) fn prepare(&mut self, document: &Document) -> Result<()> {
        std::fs::create_dir_all(&self.path).map_err(|error| Error::input(unwritable(&self.path, error).message()))?;
        if self.lock.is_none() {
            self.lock = Some(Lock::take(&self.path)?);
        }
        // Another run may have come and gone during the set-up.
        let earlier = self.replaced(document)?;
        [&self.path, &self.path.join(SNAPSHOTS)].into_iter().for_each(|folder| remove_partial_files(folder));
        earlier.iter().try_for_each(|file| match std::fs::remove_file(file) {
            // Two of the names may be of one file.
            Err(error) if error.kind() != std::io::ErrorKind::NotFound => Err(unwritable(file, error)),
            _ => Ok(()),
        })
    }
}
