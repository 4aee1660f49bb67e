//! Reading text as people save it, and writing files whole or not at all.

use crate::limits::{in_units, largest_file};
use crate::{Error, Result};
use std::io::Read;
use std::path::Path;

/// No text input may be larger, in bytes.
pub const LARGEST_TEXT: u64 = 32 << 20;

/// How the name of a file starts while it is being written.
const PARTIAL: &str = ".partial-";

/// Reads a text file in UTF-8, UTF-16 or Windows-1252, with any line ending.
pub fn read_text(path: &Path) -> Result<String> {
    let unreadable = |error| Error::input(format!("cannot read `{}`: {error}", path.display()));
    let mut bytes = Vec::new();
    let file = std::fs::File::open(path).map_err(unreadable)?;
    file.take(LARGEST_TEXT + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() as u64 > LARGEST_TEXT {
        let limit = LARGEST_TEXT >> 20;
        return Err(Error::input(format!("`{}` is larger than {limit} MiB, the limit for text input", path.display())));
    }
    let text = decode(&bytes);
    if text.contains('\0') {
        return Err(Error::input(format!("`{}` is not a text file", path.display())));
    }
    Ok(text)
}

/// Reads a file of any size that fits in memory.
pub fn read_bytes(path: &Path) -> Result<Vec<u8>> {
    let unreadable = |error| Error::input(format!("cannot read `{}`: {error}", path.display()));
    let found = path.metadata().map_err(unreadable)?;
    if !found.is_file() {
        return Err(Error::input(format!("`{}` is not a regular file", path.display())));
    }
    crate::memory::check_memory(&format!("`{}`", path.display()), 2.0 * found.len() as f64)?;
    std::fs::read(path).map_err(unreadable)
}

/// Text in any of the encodings and line endings of [`read_text`].
pub fn decode(bytes: &[u8]) -> String {
    let encoding = match bytes {
        [0, second, ..] if *second != 0 => encoding_rs::UTF_16BE,
        [first, 0, ..] if *first != 0 => encoding_rs::UTF_16LE,
        _ if std::str::from_utf8(bytes).is_ok() => encoding_rs::UTF_8,
        _ => encoding_rs::WINDOWS_1252,
    };
    // A byte-order mark overrides the guess.
    let text = encoding.decode(bytes).0;
    // Ctrl-Z ends old DOS files; no-break spaces come with text pasted from a page.
    text.trim_end_matches('\x1a').replace("\r\n", "\n").replace('\r', "\n").replace('\u{a0}', " ")
}

/// The error for a file that cannot be written.
pub fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    let mut cause = cause.to_string();
    // Libraries hand the system's error on as text.
    if let Some(limit) = largest_file().filter(|_| cause.contains("too large")) {
        cause += &format!("; `ulimit -f` allows {}", in_units(limit));
    }
    Error::failure(format!("cannot write `{}`: {cause}", path.display()))
}

/// Lets `write` fill a temporary file beside `path`, then renames it: readers see the old file or the whole new one.
pub fn write_atomically(path: &Path, write: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let temporary = temporary_beside(path)?;
    write(&temporary)?;
    let synced = std::fs::OpenOptions::new().write(true).open(&temporary).and_then(|file| file.sync_all());
    synced.map_err(|error| unwritable(path, error))?;
    temporary.persist(path).map_err(|error| unwritable(path, error))
}

fn temporary_beside(path: &Path) -> Result<tempfile::TempPath> {
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    std::fs::create_dir_all(folder).map_err(|error| unwritable(path, error))?;
    // Created by hand, so that it gets the user's usual permissions.
    let create = |name: &Path| std::fs::File::create_new(name);
    let file = tempfile::Builder::new().prefix(PARTIAL).make_in(folder, create);
    Ok(file.map_err(|error| unwritable(path, error))?.into_temp_path())
}

/// Removes what a killed program had begun to write in `folder`. Files that cannot be removed do no harm.
pub fn remove_partial_files(folder: &Path) {
    let files = std::fs::read_dir(folder).into_iter().flatten().flatten();
    for file in files.filter(|file| file.file_name().to_string_lossy().starts_with(PARTIAL)) {
        let _ = std::fs::remove_file(file.path());
    }
}

/// Writes `bytes` atomically.
pub fn write_bytes(path: &Path, bytes: &[u8]) -> Result<()> {
    write_atomically(path, |temporary| std::fs::write(temporary, bytes).map_err(|error| unwritable(path, error)))
}

/// Checks, before any work, that a result can go to `path` and destroys nothing there unasked.
pub fn claim_output(path: &Path, overwrite: bool) -> Result<()> {
    match path.metadata() {
        Ok(found) if !found.is_file() => {
            Err(Error::input(format!("`{}` is not a regular file", path.display())).help("name a file to write"))
        }
        Ok(found) if found.len() > 0 && !overwrite => Err(Error::input(format!("`{}` already exists", path.display()))
            .help("choose another name, or pass --overwrite to replace it")),
        _ => temporary_beside(path).map(drop).map_err(|error| Error::input(error.message())),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_encoding_gives_the_same_text() {
        let utf16: Vec<u8> = "\u{feff}é = 1\r\n".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [&b"\xef\xbb\xbf\xc3\xa9 = 1\n"[..], b"\xe9 = 1\r", &utf16, &utf16[2..]] {
            assert_eq!(decode(bytes), "é = 1\n");
        }
    }

    #[test]
    fn a_failed_write_keeps_the_old_file_and_leaves_no_other() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("result");
        write_bytes(&path, b"old").unwrap();
        let failed = write_atomically(&path, |temporary| {
            std::fs::write(temporary, "half").unwrap();
            Err(Error::failure("disk full"))
        });
        assert!(failed.is_err());
        assert_eq!(std::fs::read(&path).unwrap(), b"old");
        assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
