//! A case run for each combination of some values. `docs/sweeps.md` tells what starts from what, and what runs again.
//!
//! All ranks keep the same records. What depends on files is decided by the root, which alone has the figures.

mod plan;
mod records;
mod table;

pub(crate) use plan::Plan;
pub(crate) use table::finished_runs;

use super::case::Case;
use super::summary::Summary;
use crate::domain::parallel::{agree, broadcast, greatest, on_root};
use crate::io::output::{Folder, Lock, SUMMARY};
use evm_support::cli::{note, warn};
use evm_support::files::{claim_output, unwritable};
use evm_support::{Error, Result};
use records::{Checksums, Fingerprint, RECORDS, Record, Records, Status, WAY_OUT};
use serde_json::{Value, json};
use std::path::PathBuf;
use table::TABLE;

pub(crate) struct Sweep {
    pub case: PathBuf,
    pub plan: Plan,
    pub folder: PathBuf,
    /// Whether finished runs are made again.
    pub overwrite: bool,
    /// Whether no run starts from another.
    pub is_independent: bool,
}

impl Sweep {
    /// Fails if any run has, once all have had their turn.
    pub fn run(&self) -> Result<Value> {
        let mut checksums = Checksums::default();
        let read = |run: usize| self.read(run).map(|case| on_root(|| Ok(checksums.fingerprint(&case))));
        let fingerprints = Vec::from_iter((0..self.plan.len()).map(read).map(Result::flatten));
        // A fault that no value cures is one of the command, and not of a run.
        if fingerprints.iter().all(Result::is_err) {
            fingerprints[0].clone()?;
        }
        let fingerprints = broadcast(Vec::from_iter(fingerprints.into_iter().map(|own| own.ok().flatten())));
        let (_lock, text) = on_root(|| self.open(&fingerprints))?.unzip();
        let mut records: Records = serde_json::from_str(&broadcast(text.unwrap_or_default())).unwrap_or_default();
        let mut faults = Vec::new();
        self.save(&records)?;
        for (run, fingerprint) in fingerprints.into_iter().enumerate() {
            faults.extend(self.take_turn(run, fingerprint.unwrap_or_default(), &mut records)?);
        }
        self.report(&records, faults)
    }

    fn read(&self, run: usize) -> Result<Case> {
        agree(Case::read(&self.case, &self.plan.overrides(run))).map_err(|error| self.plan.as_typed(run, error))
    }

    /// Locks the folder, and returns the text of the records that still hold.
    fn open(&self, fingerprints: &[Option<Fingerprint>]) -> Result<(Lock, String)> {
        let folder = &self.folder;
        std::fs::create_dir_all(folder).map_err(|error| Error::input(unwritable(folder, error).message()))?;
        let lock = Lock::take(folder)?;
        claim_output(&folder.join(TABLE), self.overwrite || folder.join(RECORDS).exists())?;
        let mut records = Records::read(folder).or_else(|error| self.overwrite.then(Records::default).ok_or(error))?;
        for (run, fingerprint) in fingerprints.iter().enumerate() {
            let (name, is_same) =
                (self.plan.name(run), |old: &Record| fingerprint.is_some_and(|new| new.flow == old.fingerprint.flow));
            let Some(record) = records.runs.get_mut(&name) else { continue };
            let has_results = record.status == Status::Started || folder.join(&name).join(SUMMARY).is_file();
            if self.overwrite || !has_results || record.status == Status::Failed {
                *record = Record::default();
            } else if let Some(other) = record.started_from.as_ref().filter(|_| self.is_independent) {
                return Err(Error::input(format!(
                    "`{}` has started from {other}, so it is not independent",
                    folder.join(name).display()
                ))
                .help(WAY_OUT));
            } else if record.status != Status::Waiting && !is_same(record) {
                return Err(Error::input(format!("`{}` was run with other settings", folder.join(name).display()))
                    .help("the case, a file that it names or a --set has changed since")
                    .help(WAY_OUT));
            }
        }
        Ok((lock, json!(records).to_string()))
    }

    fn save(&self, records: &Records) -> Result<()> {
        let write = || table::save(&table::rows(&self.plan, records), &self.folder.join(TABLE));
        on_root(|| records.save(&self.folder).and_then(|()| write())).map(drop)
    }

    /// The run that has converged and is nearest in the lists of values; of two as near, the earlier.
    fn neighbour(&self, run: usize, records: &Records) -> Option<String> {
        let has_converged = |other: &usize| {
            records.runs.get(&self.plan.name(*other)).is_some_and(|own| own.status == Status::Converged)
        };
        let distances = (0..self.plan.len())
            .filter(has_converged)
            .filter_map(|other| Some((self.plan.distance([run, other])?, other)));
        distances.min().map(|(_, other)| self.plan.name(other))
    }

    /// Does what is left of a `run`, and returns its error if it fails. It is an error of the sweep if that cannot go on.
    fn take_turn(&self, run: usize, fingerprint: Fingerprint, records: &mut Records) -> Result<Option<Error>> {
        let (name, count) = (self.plan.name(run), self.plan.len());
        let (old, folder) = (records.runs.get(&name).cloned(), self.folder.join(&name));
        let announce = |how: &str| note(format_args!("run {} of {count}, {name}: {how}", run + 1));
        let status = old.as_ref().map_or(Status::Waiting, |old| old.status);
        let is_exhausted =
            status == Status::NotConverged && old.as_ref().is_some_and(|old| old.fingerprint == fingerprint);
        if is_exhausted || matches!(status, Status::Finished | Status::Converged) {
            let origin = old.and_then(|old| old.started_from).map_or(String::new(), |other| format!(", from {other}"));
            announce(&format!("done before{origin}"));
            return Ok(None);
        }
        let mut case = match self.read(run).and_then(|case| self.claim(&case, &name, old.is_some()).map(|()| case)) {
            Ok(case) => case,
            Err(error) if old.is_none() && broadcast(folder.exists()) => return Err(error),
            Err(error) => return self.conclude(&name, Record::default(), Err(error), records),
        };
        let mut goes_on = status != Status::Waiting && Folder::resume(&folder).is_ok();
        let started_from = match goes_on {
            true => old.and_then(|old| old.started_from),
            false => self.neighbour(run, records).filter(|_| !self.is_independent && case.forgets_start()),
        };
        let mut record = Record { status: Status::Started, fingerprint, started_from, ..Record::default() };
        loop {
            records.runs.insert(name.clone(), record.clone());
            case.neighbour = record.started_from.as_ref().map(|other| self.folder.join(other));
            announce(&match &record.started_from {
                _ if goes_on => "from its checkpoint".to_owned(),
                Some(other) => format!("from {other}"),
                None => "from the case's initial state".to_owned(),
            });
            if !goes_on {
                // It would pass for this run's, if that were killed before its first.
                let old = Folder::claim(&folder, true, &case.document)?.checkpoint();
                on_root(|| Ok(std::fs::remove_file(old).ok()))?;
            }
            self.save(records)?;
            let outcome = if std::mem::take(&mut goes_on) { case.restart(&folder) } else { case.run(&folder, true) };
            let outcome = outcome.map_err(|error| self.plan.as_typed(run, error));
            self.stop_if_asked(&outcome)?;
            let has_converged = outcome.as_ref().is_ok_and(|summary| summary.converged == Some(true));
            // A neighbour's field can be a worse start than none, as across the unstart of a duct.
            if has_converged || record.started_from.take().is_none() {
                return self.conclude(&name, record, outcome, records);
            }
        }
    }

    /// Fails if the run's folder holds results that the sweep did not make.
    fn claim(&self, case: &Case, name: &str, is_known: bool) -> Result<()> {
        Folder::claim(&self.folder.join(name), self.overwrite || is_known, &case.document).map(drop)
    }

    /// A signal or the wall limit ends the whole sweep.
    fn stop_if_asked(&self, outcome: &Result<Summary>) -> Result<()> {
        let cause = match outcome {
            Ok(summary) if summary.stopped.is_some() => "the wall limit",
            _ if greatest([f64::from(super::signals::has_come())]) != [0.0] => "a signal",
            _ => return Ok(()),
        };
        Err(Error::failure(format!("{cause} has stopped the sweep"))
            .help(format!("run it again with --out {} to go on", self.folder.display())))
    }

    fn conclude(
        &self,
        name: &str,
        mut record: Record,
        outcome: Result<Summary>,
        records: &mut Records,
    ) -> Result<Option<Error>> {
        match &outcome {
            Ok(summary) => {
                let converged = |has: bool| if has { Status::Converged } else { Status::NotConverged };
                (record.status, record.message) =
                    (summary.converged.map_or(Status::Finished, converged), summary.not_converged.clone());
                record.figures =
                    on_root(|| Ok(table::figures(&json!(summary), &self.folder.join(name))))?.unwrap_or_default();
            }
            Err(error) => {
                warn(format_args!("{name} has failed: {}", error.to_string().trim_start_matches("error: ")));
                (record.status, record.message) = (Status::Failed, Some(error.message().to_owned()));
            }
        }
        records.runs.insert(name.to_owned(), record);
        self.save(records).map(|()| outcome.err())
    }

    fn report(&self, records: &Records, mut faults: Vec<Error>) -> Result<Value> {
        let (count, path) = (self.plan.len(), self.folder.join(TABLE));
        let with =
            |status: Status| (0..count).filter(|&run| records.runs[&self.plan.name(run)].status == status).count();
        let report = json!({
            "table": path.display().to_string(),
            "runs": count,
            "finished": count - faults.len(),
            "converged": with(Status::Converged),
            "not_converged": with(Status::NotConverged),
            "failed": faults.len(),
        });
        match faults.len() {
            0 => Ok(report),
            failed if failed == count && faults.iter().all(Error::is_bad_input) => Err(faults.swap_remove(0)),
            failed => Err(Error::failure(format!("{failed} of {count} runs have failed"))
                .help(format!("{} has the others' figures, and each failure's message", path.display()))
                .with_report(&report)),
        }
    }
}
