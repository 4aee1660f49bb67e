//! The flags, progress bar and exit statuses that both binaries share.

use crate::{Error, Result};
use indicatif::{ProgressBar, ProgressStyle};
use std::io::Write;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

/// Flags of every command.
#[derive(clap::Args)]
pub struct CommonFlags {
    /// Override a key of the input file; VALUE is TOML, and a bare word is a string
    #[arg(long, global = true, value_name = "KEY=VALUE")]
    pub set: Vec<String>,
    /// Number of threads [default: one for each core]
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=4096))]
    pub threads: Option<u16>,
    /// Print the result as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
}

/// Parses the `words` of a command line. Unlike clap, it takes every negative number for a value, `-1e-3` included.
pub fn parse<T: clap::Parser>(words: Vec<std::ffi::OsString>) -> T {
    let mut arguments: Vec<std::ffi::OsString> = Vec::new();
    for argument in words {
        let is_negative = argument
            .to_str()
            .and_then(|text| text.strip_prefix('-'))
            .is_some_and(|rest| rest.starts_with(|c: char| c.is_ascii_digit() || c == '.'));
        let is_flag = |last: &&mut std::ffi::OsString| {
            last.to_str().is_some_and(|last| last.starts_with("--") && !last.contains('='))
        };
        match arguments.last_mut().filter(|last| is_negative && is_flag(last)) {
            Some(flag) => flag.extend(["=".as_ref(), argument.as_os_str()]),
            None => arguments.push(argument),
        }
    }
    T::parse_from(arguments)
}

/// A finite number on the command line.
pub fn number(text: &str) -> std::result::Result<f64, String> {
    text.trim()
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
        .ok_or_else(|| "this is not a finite number".to_owned())
}

/// A range on the command line, written `LOW,HIGH`.
pub fn range(text: &str) -> std::result::Result<[f64; 2], String> {
    let (low, high) = text.split_once([',', ':']).ok_or("write a range as LOW,HIGH")?;
    Some([number(low)?, number(high)?]).filter(|[low, high]| low <= high).ok_or_else(|| "LOW exceeds HIGH".to_owned())
}

/// Where a command writes its file.
#[derive(clap::Args)]
pub struct Output {
    /// The file to write
    #[arg(long, short, value_name = "FILE")]
    out: std::path::PathBuf,
    /// Replace the file if it exists
    #[arg(long, alias = "force")]
    overwrite: bool,
}

impl Output {
    /// The path, once it is known to be free and writable.
    pub fn claim(&self) -> Result<&std::path::Path> {
        crate::files::claim_output(&self.out, self.overwrite).map(|()| self.out.as_path())
    }
}

/// The argument of the command that prints completions.
#[derive(clap::Args)]
pub struct Completions {
    shell: clap_complete::Shell,
}

impl Completions {
    pub fn script<T: clap::CommandFactory>(&self) -> serde_json::Value {
        let (mut command, mut script) = (T::command(), Vec::new());
        let name = command.get_name().to_owned();
        clap_complete::generate(self.shell, &mut command, name, &mut script);
        String::from_utf8_lossy(&script).trim_end().into()
    }
}

/// Libraries are quiet, apart from warnings, unless a binary drives them.
static VERBOSE: AtomicBool = AtomicBool::new(false);
static IS_SILENT: AtomicBool = AtomicBool::new(false);

/// From now on this process prints nothing, since another speaks for it.
pub fn fall_silent() {
    IS_SILENT.store(true, Ordering::Relaxed);
}

impl CommonFlags {
    /// The JSON Schema of an input file, in draft 7, which editors of TOML read. It prints as JSON either way.
    ///
    /// If the file `has_formulas`, a text may stand for any number.
    pub fn schema<T: schemars::JsonSchema>(&self, has_formulas: bool) -> serde_json::Value {
        let allow_texts = move |schema: &mut schemars::Schema| {
            let Some(kinds) = schema.get_mut("type").filter(|_| has_formulas) else { return };
            let mut all = kinds.as_array().cloned().unwrap_or_else(|| vec![kinds.clone()]);
            if all.iter().any(|kind| kind == "number" || kind == "integer") {
                all.push("string".into());
                *kinds = all.into();
            }
        };
        let settings = schemars::generate::SchemaSettings::draft07();
        let settings = settings.with_transform(schemars::transform::RecursiveTransform(allow_texts));
        let schema = settings.into_generator().into_root_schema_for::<T>();
        if self.json { schema.to_value() } else { format!("{:#}", schema.as_value()).into() }
    }

    /// Runs a command and prints its result or error. The exit status is 2 for bad input and 1 for a failed run.
    pub fn execute<T: serde::Serialize>(&self, command: impl FnOnce() -> Result<T>) -> ExitCode {
        let speaks = !IS_SILENT.load(Ordering::Relaxed);
        VERBOSE.store(speaks, Ordering::Relaxed);
        let started = crate::process::start(self.threads, self.json && speaks);
        match started.and_then(|()| command()).and_then(|report| if speaks { self.print(&report) } else { Ok(()) }) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                say(&error);
                if self.json && speaks && !error.is_bad_input() {
                    let _ = writeln!(std::io::stdout(), "{}", error.report());
                }
                ExitCode::from(if error.is_bad_input() { 2 } else { 1 })
            }
        }
    }

    fn print(&self, report: &impl serde::Serialize) -> Result<()> {
        let report = serde_json::json!(report);
        let text = if self.json { format!("{report}\n") } else { readable(&report, 0) };
        match std::io::stdout().write_all(text.as_bytes()) {
            // A closed pipe means that the reader has seen enough.
            Err(error) if error.kind() != std::io::ErrorKind::BrokenPipe => {
                Err(Error::failure(format!("cannot write to standard output: {error}")))
            }
            _ => Ok(()),
        }
    }
}

/// A JSON object as indented `name  value` lines.
fn readable(report: &serde_json::Value, indent: usize) -> String {
    use serde_json::Value;
    let Value::Object(entries) = report else { return inline(report) + "\n" };
    let width = entries.keys().map(|key| key.chars().count()).max().unwrap_or(0);
    let line = |(key, value): (&String, &Value)| match value {
        Value::Object(_) => format!("{:indent$}{key}\n{}", "", readable(value, indent + 2)),
        Value::Array(items) if items.first().is_some_and(|item| item["name"].is_string()) => {
            format!("{:indent$}{key}\n{}", "", String::from_iter(items.iter().map(|item| named(item, indent + 2))))
        }
        _ => format!("{:indent$}{key:width$}  {}\n", "", inline(value)),
    };
    entries.iter().map(line).collect()
}

/// An item of a list under its `name`: on one line, unless it holds lists of its own.
fn named(item: &serde_json::Value, indent: usize) -> String {
    let (name, mut rest) = (inline(&item["name"]), item.as_object().cloned().unwrap_or_default());
    rest.retain(|key, value| key != "name" && value != "");
    match rest.values().any(serde_json::Value::is_array) {
        true => format!("{:indent$}{name}\n{}", "", readable(&rest.into(), indent + 2)),
        false => format!("{:indent$}{name}  {}\n", "", inline(&rest.into())),
    }
}

fn inline(value: &serde_json::Value) -> String {
    use serde_json::Value;
    match value {
        Value::Null => "none".to_owned(),
        Value::String(text) => text.clone(),
        Value::Number(number) if number.is_f64() => significant(number.as_f64().unwrap_or(f64::NAN), 6),
        Value::Array(items) => items.iter().map(inline).collect::<Vec<_>>().join(", "),
        Value::Object(entries) => {
            let entries: Vec<_> = entries.iter().map(|(key, value)| format!("{key} {}", inline(value))).collect();
            format!("({})", entries.join(", "))
        }
        _ => value.to_string(),
    }
}

/// A number rounded to `digits` significant digits, with an exponent only when it is large or small.
pub fn significant(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    if rounded == 0.0 {
        "0".to_owned()
    } else if (1e-3..1e6).contains(&rounded.abs()) {
        format!("{rounded}")
    } else {
        format!("{rounded:e}")
    }
}

/// A run must not die because nobody reads its messages any more.
fn say(message: impl std::fmt::Display) {
    if !IS_SILENT.load(Ordering::Relaxed) {
        let _ = writeln!(std::io::stderr(), "{message}");
    }
}

/// Tells the user of something that may make the result wrong.
pub fn warn(message: impl std::fmt::Display) {
    say(format_args!("warning: {message}"));
}

/// Tells the user what is going on.
pub fn note(message: impl std::fmt::Display) {
    if VERBOSE.load(Ordering::Relaxed) {
        say(message);
    }
}

/// A progress bar on a terminal; in a log, a line at every tenth of work that takes a while.
pub struct Progress {
    bar: ProgressBar,
    tenths_logged: AtomicU64,
}

impl Progress {
    const TICKS: u64 = 10_000;

    pub fn new(task: &str) -> Self {
        let bar = if VERBOSE.load(Ordering::Relaxed) { ProgressBar::new(Self::TICKS) } else { ProgressBar::hidden() };
        if let Ok(style) = ProgressStyle::with_template("{prefix} [{bar:28}] {percent:>3}%  {eta} left  {msg}") {
            bar.set_style(style.progress_chars("=> "));
        }
        bar.set_prefix(task.to_owned());
        Self { bar, tenths_logged: AtomicU64::new(0) }
    }

    /// Shows that `fraction` of the work is done.
    pub fn set(&self, fraction: f64, detail: String) {
        let tenths = (fraction * 10.0) as u64;
        let is_new = self.tenths_logged.fetch_max(tenths, Ordering::Relaxed) < tenths;
        if is_new && self.bar.is_hidden() && self.bar.elapsed().as_secs() >= 2 {
            note(format_args!("{} {:3}%  {detail}", self.bar.prefix(), 10 * tenths));
        }
        self.bar.set_position((fraction * Self::TICKS as f64) as u64);
        self.bar.set_message(detail);
    }

    /// Runs something that prints, with the bar out of its way.
    pub fn suspend<T>(&self, work: impl FnOnce() -> T) -> T {
        self.bar.suspend(work)
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        self.bar.finish_and_clear();
    }
}
