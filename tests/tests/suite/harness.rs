//! Runs the two programs in a temporary folder, and reads what they leave.

use evm_support::hdf5::Reader;
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};
use std::sync::atomic::{AtomicUsize, Ordering};

pub const SOLVER: &str = env!("CARGO_BIN_EXE_solver-under-test");
pub const TABLEGEN: &str = env!("CARGO_BIN_EXE_tablegen-under-test");

/// A file of the repository.
pub fn shipped(path: &str) -> String {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("..").join(path).display().to_string()
}

/// The specification of the full hydrogen-air table, which the tests build once.
pub fn hydrogen_air() -> String {
    shipped("cases/ignition-box/hydrogen-air.toml")
}

/// That table, in a cache that lasts only as long as this build of the programs.
pub fn hydrogen_table() -> &'static evm_tablegen::Table {
    static TABLE: std::sync::OnceLock<evm_tablegen::Table> = std::sync::OnceLock::new();
    TABLE.get_or_init(|| {
        let found = Folder::new().tablegen(&format!("info {}", hydrogen_air()));
        assert_eq!((&found["reactors"], &found["failed"]), (&125_970.into(), &0.into()));
        let tables = std::fs::read_dir(cache()).unwrap().map(|entry| entry.unwrap().path());
        evm_tablegen::Table::open(tables.max_by_key(|path| path.metadata().unwrap().len()).unwrap()).unwrap()
    })
}

fn cache() -> &'static Path {
    static CACHE: std::sync::OnceLock<PathBuf> = std::sync::OnceLock::new();
    CACHE.get_or_init(|| {
        let built =
            Path::new(TABLEGEN).metadata().unwrap().modified().unwrap().duration_since(std::time::UNIX_EPOCH).unwrap();
        let all = Path::new(env!("CARGO_TARGET_TMPDIR")).join("tables");
        let own = all.join(built.as_nanos().to_string());
        if !own.exists() {
            let _ = std::fs::remove_dir_all(&all);
        }
        own
    })
}

/// A specification of hydrogen in air whose table takes a moment.
pub const SMALL: &str = r#"
[mechanism]
file = "burke2012"
[streams]
fuel = { mole_fractions = "H2:1" }
oxidizer = { mole_fractions = "O2:0.21, N2:0.79" }
[axes]
energy = { min = 6e5, max = 2e6, nodes = 12 }
density = { min = 0.05, max = 0.5, nodes = 4 }
mixture_fraction = { nodes = 11 }
evolution = { nodes = 16 }
"#;

pub struct Folder {
    folder: tempfile::TempDir,
    runs: AtomicUsize,
    /// Whether the solver keeps all scalars but those of the gas in narrow rows.
    pub has_narrow_rows: bool,
}

impl Folder {
    pub fn new() -> Self {
        Self { folder: tempfile::tempdir().unwrap(), runs: AtomicUsize::new(0), has_narrow_rows: false }
    }

    /// A folder with this text as `case.toml`.
    pub fn with_case(text: &str) -> Self {
        let folder = Self::new();
        folder.write("case.toml", text);
        folder
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    pub fn write(&self, name: &str, contents: impl AsRef<[u8]>) -> &Self {
        std::fs::write(self.path(name), contents).unwrap();
        self
    }

    /// `arguments` are split at spaces, apart from those in the repository's path.
    pub fn command(&self, program: &str, arguments: &str) -> Command {
        let (mut command, root) = (Command::new(program), shipped(""));
        let arguments = arguments.replace(&root, "\0");
        command.args(arguments.split_whitespace().map(|word| word.replace('\0', &root)));
        command.current_dir(self.path("")).env("EVM_CACHE_DIR", cache());
        command.envs(self.has_narrow_rows.then_some(("EVM_NARROW_ROWS", "1")));
        command
    }

    pub fn output(&self, program: &str, arguments: &str) -> Output {
        self.command(program, arguments).output().unwrap()
    }

    /// The result of a command that must succeed, and its warnings.
    pub fn succeed(&self, program: &str, arguments: &str) -> (Value, String) {
        let output = self.output(program, &format!("{arguments} --json"));
        let messages = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{arguments}: {messages}");
        (serde_json::from_slice(&output.stdout).unwrap(), messages)
    }

    pub fn tablegen(&self, arguments: &str) -> Value {
        self.succeed(TABLEGEN, arguments).0
    }

    /// Checks that a command ends with this status, and says all of these things.
    pub fn fails(&self, program: &str, arguments: &str, status: i32, expected: &[&str]) {
        let output = self.output(program, arguments);
        let message = String::from_utf8_lossy(&output.stderr);
        assert_eq!(output.status.code(), Some(status), "{arguments}: {message}");
        assert!(expected.iter().all(|part| message.contains(part)), "{arguments}: {message}");
    }

    /// Runs a case, with `overrides` separated by spaces.
    pub fn run(&self, case: &str, overrides: &str) -> Run {
        let out = format!("run-{}", self.runs.fetch_add(1, Ordering::Relaxed));
        let flag = |word: &str| if word.starts_with("--") { format!(" {word}") } else { format!(" --set {word}") };
        let flags: String = "output.pictures=false".split(' ').chain(overrides.split_whitespace()).map(flag).collect();
        let (summary, warnings) = self.succeed(SOLVER, &format!("run {case} --out {out}{flags}"));
        Run { folder: self.path(&out), summary, warnings }
    }
}

pub struct Run {
    pub folder: PathBuf,
    pub summary: Value,
    pub warnings: String,
}

impl Run {
    fn array<T: evm_support::hdf5::H5Type>(&self, name: &str) -> Vec<T> {
        Reader::open(&self.folder.join("final.vtkhdf")).unwrap().array(&format!("VTKHDF/{name}")).unwrap().0
    }

    pub fn field(&self, name: &str) -> Vec<f64> {
        self.array(&format!("CellData/{name}"))
    }

    pub fn velocity(&self) -> Vec<[f64; 3]> {
        self.field("velocity").as_chunks().0.to_vec()
    }

    /// The mean of each cell's corners.
    pub fn centres(&self) -> Vec<[f64; 3]> {
        let (points, cells) = (self.array::<f64>("Points"), self.array::<i64>("Connectivity"));
        let centre = |corners: &[i64]| {
            let sum = |axis: usize| corners.iter().map(|&point| points[3 * point as usize + axis]).sum::<f64>();
            [0, 1, 2].map(|axis| sum(axis) / corners.len() as f64)
        };
        self.array::<i64>("Offsets").windows(2).map(|ends| centre(&cells[ends[0] as usize..ends[1] as usize])).collect()
    }

    /// The mean difference of a field from a function of position.
    pub fn error(&self, values: &[f64], exact: impl Fn([f64; 3]) -> f64) -> f64 {
        values.iter().zip(self.centres()).map(|(value, centre)| (value - exact(centre)).abs()).sum::<f64>()
            / values.len() as f64
    }

    pub fn column(&self, file: &str, name: &str) -> Vec<f64> {
        let text = std::fs::read_to_string(self.folder.join(file)).unwrap();
        let column = text
            .lines()
            .next()
            .unwrap()
            .split(',')
            .position(|heading| heading == name)
            .unwrap_or_else(|| panic!("no column {name}"));
        text.lines().skip(1).map(|line| line.split(',').nth(column).unwrap().parse().unwrap()).collect()
    }

    pub fn history(&self, name: &str) -> Vec<f64> {
        self.column("history.csv", name)
    }

    /// The greatest relative change of a column of the history.
    pub fn drift(&self, name: &str) -> f64 {
        let values = self.history(name);
        greatest(values.iter().map(|value| value / values[0] - 1.0))
    }
}

pub fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is not a number"))
}

/// The greatest magnitude; NaN if there is one.
pub fn greatest(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(f64::abs).max_by(f64::total_cmp).unwrap()
}

/// The greatest difference of `values` from a `reference`, over the greatest magnitude of that.
pub fn mismatch(values: &[f64], reference: &[f64]) -> f64 {
    assert_eq!(values.len(), reference.len());
    greatest(values.iter().zip(reference).map(|(a, b)| a - b)) / greatest(reference.iter().copied()).max(1e-300)
}

/// Prints a measured figure, which `--nocapture` shows, and checks it against its limit.
#[track_caller]
pub fn at_most(what: &str, value: f64, limit: f64) {
    println!("{what}: {value:.3e}");
    assert!(value.abs() <= limit, "{what} is {value:e}, above {limit:e}");
}

#[track_caller]
pub fn close(what: &str, value: f64, exact: f64, tolerance: f64) {
    at_most(&format!("{what} against {exact:e}"), value / exact - 1.0, tolerance);
}
