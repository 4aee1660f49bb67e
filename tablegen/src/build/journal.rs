//! A file of the slabs finished so far, from which an interrupted build goes on.
//!
//! It starts with a digest of the work. Each slab is then a length, the bytes and their CRC-32, so that a torn write
//! is found and only that slab is lost.

use super::findings::Findings;
use crate::Result;
use crate::table::Nodes;
use evm_support::files::unwritable;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

/// The numbers that are written at once.
const CHUNK: usize = 1 << 17;

pub(crate) struct Journal {
    file: File,
    path: PathBuf,
    /// The end of the last whole record that has been read or written.
    end: u64,
    /// Whether the build goes on without the journal, should that fail.
    is_optional: bool,
    has_failed: bool,
}

impl Journal {
    /// The journal of the table at `table`. This waits while another process builds that table.
    pub fn beside(table: &Path) -> Result<Self> {
        let mut path = table.as_os_str().to_owned();
        path.push(".resume");
        let (path, mut options) = (PathBuf::from(path), File::options());
        let file = options.read(true).write(true).create(true).open(&path).map_err(|error| unwritable(&path, error))?;
        // Some network file systems have no locks. Two builds then do the same work, which is harmless.
        let _ = file.lock();
        Ok(Self { file, path, end: 0, is_optional: false, has_failed: false })
    }

    /// For a table that is wanted in memory, whether or not the disk has room for it.
    pub fn optional(self) -> Self {
        Self { is_optional: true, ..self }
    }

    /// Forgets all slabs, which frees their space.
    pub fn clear(&mut self) {
        let _ = self.file.set_len(0);
        self.end = 0;
    }

    /// Prepares for the work with this `digest`, forgetting any other.
    pub fn begin(&mut self, digest: &str) -> Result<()> {
        self.end = 0;
        if self.read_record().as_deref() == Some(digest.as_bytes()) {
            return Ok(());
        }
        self.end = 0;
        self.write_record(&[], digest.as_bytes())
    }

    /// The next slab, if the journal has it. `lengths` are those of its arrays.
    pub fn recall(&mut self, lengths: [usize; 3]) -> Option<(Nodes, Findings)> {
        let (record, mut nodes) = (self.read_record()?, Nodes::default());
        let mut rest = &record[..];
        for (array, length) in nodes.arrays_mut().into_iter().zip(lengths) {
            *array =
                rest.split_off(..4 * length)?.as_chunks().0.iter().map(|bytes| f32::from_le_bytes(*bytes)).collect();
        }
        Some((nodes, serde_json::from_slice(rest).ok()?))
    }

    /// Records a slab, from its arrays.
    pub fn record(&mut self, arrays: [&[f32]; 3], findings: &Findings) -> Result<()> {
        let findings = serde_json::to_vec(findings).map_err(|error| unwritable(&self.path, error))?;
        self.write_record(&arrays, &findings)
    }

    /// Call this once the table is safely written.
    pub fn remove(self) {
        let _ = std::fs::remove_file(&self.path);
    }

    fn read_record(&mut self) -> Option<Vec<u8>> {
        let (mut length, mut checksum, mut bytes) = ([0; 8], [0; 4], Vec::new());
        self.file.seek(SeekFrom::Start(self.end)).and_then(|_| self.file.read_exact(&mut length)).ok()?;
        (&self.file).take(u64::from_le_bytes(length)).read_to_end(&mut bytes).ok()?;
        self.file.read_exact(&mut checksum).ok().filter(|()| crc32fast::hash(&bytes).to_le_bytes() == checksum)?;
        self.end += bytes.len() as u64 + 12;
        Some(bytes)
    }

    /// The record holds the `arrays`, and then the `text`.
    fn write_record(&mut self, arrays: &[&[f32]], text: &[u8]) -> Result<()> {
        if self.has_failed {
            return Ok(());
        }
        let length = (arrays.iter().map(|array| size_of_val(*array)).sum::<usize>() + text.len()) as u64;
        let mut write = || {
            self.file.set_len(self.end)?;
            self.file.seek(SeekFrom::Start(self.end))?;
            self.file.write_all(&length.to_le_bytes())?;
            let (mut hasher, mut words) = (crc32fast::Hasher::new(), Vec::new());
            for chunk in arrays.iter().flat_map(|array| array.chunks(CHUNK)) {
                words.clear();
                words.extend(chunk.iter().map(|value| value.to_le_bytes()));
                hasher.update(words.as_flattened());
                self.file.write_all(words.as_flattened())?;
            }
            hasher.update(text);
            self.file.write_all(&[text, &hasher.finalize().to_le_bytes()].concat())
        };
        match write() {
            Ok(()) => self.end += length + 12,
            Err(_) if self.is_optional => {
                self.has_failed = true;
                self.clear();
            }
            Err(error) => return Err(unwritable(&self.path, error)),
        }
        Ok(())
    }
}
