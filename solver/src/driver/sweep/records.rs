//! What a sweep remembers of its runs, in `sweep.json`, so that it can go on.

use crate::driver::case::Case;
use evm_support::files::{LARGEST_FILE, read_text_within, write_bytes};
use evm_support::{Error, Result};
use serde::{Deserialize, Serialize};
use serde_json::{Map, Value, json};
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

pub(super) const RECORDS: &str = "sweep.json";
/// From records that cannot be used.
pub(super) const WAY_OUT: &str = "choose another folder with --out, or pass --overwrite to run everything again";

#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Status {
    #[default]
    Waiting,
    /// It is running, or was stopped before its end.
    Started,
    /// An unsteady run that has reached its end.
    Finished,
    Converged,
    NotConverged,
    Failed,
}

/// Checksums of a run's settings, with the files that they name.
#[derive(Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub(super) struct Fingerprint {
    /// Of those that decide its flow.
    pub flow: u32,
    /// Of those that only tell a steady run how to converge.
    pub iteration: u32,
}

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Record {
    pub status: Status,
    pub fingerprint: Fingerprint,
    /// The name of the run whose field was its start.
    pub started_from: Option<String>,
    /// Why it has failed, or not converged.
    pub message: Option<String>,
    pub figures: Map<String, Value>,
}

/// By the name of the run.
#[derive(Default, Serialize, Deserialize)]
pub(super) struct Records {
    pub runs: BTreeMap<String, Record>,
}

impl Records {
    /// A folder without the file has none.
    pub fn read(folder: &Path) -> Result<Self> {
        let path = folder.join(RECORDS);
        if !path.exists() {
            return Ok(Self::default());
        }
        serde_json::from_str(&read_text_within(&path, LARGEST_FILE)?).map_err(|error| {
            Error::input(format!("`{}` is not the record of a sweep: {error}", path.display())).help(WAY_OUT)
        })
    }

    pub fn save(&self, folder: &Path) -> Result<()> {
        write_bytes(&folder.join(RECORDS), format!("{:#}\n", json!(self)).as_bytes())
    }
}

/// The checksums of files, each read once.
#[derive(Default)]
pub(super) struct Checksums(BTreeMap<PathBuf, u32>);

impl Checksums {
    /// Comments, layout and `[checkpoint]` do not count. Nor do the files that a table's specification names.
    pub fn fingerprint(&mut self, case: &Case) -> Fingerprint {
        let mut settings: Map<String, Value> = case.document.deserialize().unwrap_or_default();
        settings.remove("checkpoint");
        let time = settings.get_mut("time").and_then(Value::as_object_mut).filter(|_| case.settings.time.is_steady());
        let iteration = time.map(|time| ["steps", "cfl"].map(|key| time.remove(key)));
        let mut settings = Value::from(settings);
        self.normalise(&mut settings, case);
        settings.sort_all_objects();
        let [flow, iteration] = [settings, json!(iteration)].map(|own| crc32fast::hash(own.to_string().as_bytes()));
        Fingerprint { flow, iteration }
    }

    /// Puts its checksum in the place of each file's name, and makes 3 the same as 3.0.
    fn normalise(&mut self, value: &mut Value, case: &Case) {
        match value {
            Value::Array(items) => items.iter_mut().for_each(|item| self.normalise(item, case)),
            Value::Number(number) => *value = number.as_f64().into(),
            Value::Object(keys) => keys.values_mut().for_each(|item| self.normalise(item, case)),
            Value::String(text) if case.document.resolve(&text).is_file() => {
                *value = (*self.0.entry(case.document.resolve(&text)).or_insert_with_key(|path| checksum(path))).into();
            }
            _ => {}
        }
    }
}

/// Of as much as can be read. The run reports a file that cannot.
fn checksum(path: &Path) -> u32 {
    use std::io::Read;
    let (mut hasher, mut file, mut piece) =
        (crc32fast::Hasher::new(), std::fs::File::open(path).ok(), vec![0; 1 << 20]);
    while let Some(length @ 1..) = file.as_mut().and_then(|file| file.read(&mut piece).ok()) {
        hasher.update(&piece[..length]);
    }
    hasher.finalize()
}
