//! The one error type: where, what, and the way out.

use serde_json::{Map, Value};
use std::fmt;

/// The result of anything in evm-les that can fail.
pub type Result<T> = std::result::Result<T, Error>;

/// One or more faults in the user's input, or a computation that failed.
#[derive(Clone)]
pub struct Error {
    bad_input: bool,
    /// Never empty.
    faults: Vec<Fault>,
    /// What the command had found when it failed.
    report: Box<Map<String, Value>>,
}

#[derive(Clone, serde::Serialize, serde::Deserialize)]
struct Fault {
    message: String,
    place: Option<String>,
    excerpt: Option<String>,
    help: Vec<String>,
}

/// Faults beyond this many are counted but not printed.
const MOST_PRINTED: usize = 50;

impl Error {
    fn new(bad_input: bool, message: String) -> Self {
        let faults = vec![Fault { message, place: None, excerpt: None, help: Vec::new() }];
        Self { bad_input, faults, report: Box::default() }
    }

    /// Whether the input is at fault (exit status 2), and not the computation (exit status 1).
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }
}

#[doc(hidden)]
impl Error {
    pub fn input(message: impl Into<String>) -> Self {
        Self::new(true, message.into())
    }

    pub fn failure(message: impl Into<String>) -> Self {
        Self::new(false, message.into())
    }

    /// Fails with every one of `errors`, if there are any.
    pub fn all(errors: Vec<Error>) -> Result<()> {
        let merged = errors.into_iter().reduce(|mut all, next| {
            all.faults.extend(next.faults);
            all
        });
        merged.map_or(Ok(()), Err)
    }

    /// Names the place, such as `case.toml:31:1`, of each fault that has none yet.
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        for fault in &mut self.faults {
            fault.place.get_or_insert_with(|| place.to_string());
        }
        self
    }

    /// Like [`Self::at`], and quotes the line that stands there.
    pub fn at_line(mut self, place: impl fmt::Display, line: &str) -> Self {
        let printable = line.trim().chars().take(160).map(|c| if c.is_control() { ' ' } else { c });
        let excerpt = Some(printable.collect::<String>()).filter(|excerpt| !excerpt.is_empty());
        for fault in self.faults.iter_mut().filter(|fault| fault.place.is_none()) {
            fault.excerpt.clone_from(&excerpt);
        }
        self.at(place)
    }

    /// Calls a place by a `new` name.
    pub fn rename_place(mut self, old: &str, new: &str) -> Self {
        let places = self.faults.iter_mut().flat_map(|fault| &mut fault.place);
        places.filter(|place| *place == old).for_each(|place| *place = new.to_owned());
        self
    }

    /// Puts `context` and a colon before the message.
    pub fn preceded_by(mut self, context: impl fmt::Display) -> Self {
        self.faults[0].message = format!("{context}: {}", self.faults[0].message);
        self
    }

    /// Names the key that the message is about.
    pub fn about(self, key: &str) -> Self {
        self.preceded_by(format_args!("`{key}`"))
    }

    /// Adds a way out.
    pub fn help(mut self, help: impl Into<String>) -> Self {
        self.faults[0].help.push(help.into());
        self
    }

    /// Lists what may stand in place of `given`, and names the closest.
    pub fn suggest<S: AsRef<str>>(self, given: &str, lead: &str, choices: impl IntoIterator<Item = S>) -> Self {
        const MOST_LISTED: usize = 24;
        let given: String = given.chars().take(64).collect();
        let choices: Vec<String> = choices.into_iter().map(|choice| choice.as_ref().to_owned()).collect();
        let likeness = |choice: &String| strsim::jaro_winkler(&choice.to_lowercase(), &given.to_lowercase());
        let closest = choices.iter().max_by(|a, b| likeness(a).total_cmp(&likeness(b)));
        let mut help = format!("{lead}: {}", choices[..choices.len().min(MOST_LISTED)].join(", "));
        if choices.len() > MOST_LISTED {
            help += ", …";
        }
        if let Some(closest) = closest.filter(|choice| likeness(choice) > 0.75) {
            help += &format!(". Did you mean `{closest}`?");
        }
        self.help(help)
    }

    /// Adds the keys of a struct or a JSON object to the [`Self::report`].
    pub fn with_report(mut self, found: &impl serde::Serialize) -> Self {
        if let Ok(Value::Object(keys)) = serde_json::to_value(found) {
            self.report.extend(keys);
        }
        self
    }

    /// The object that `--json` prints for a failure: what had been found, and the message as `failure`.
    pub fn report(&self) -> Value {
        let mut keys = (*self.report).clone();
        keys.insert("failure".to_owned(), self.message().into());
        keys.into()
    }

    /// The error without its report, for another process.
    pub fn encode(&self) -> String {
        serde_json::json!((self.bad_input, &self.faults)).to_string()
    }

    pub fn decode(text: &str) -> Self {
        serde_json::from_str(text).map_or_else(
            |_| Self::failure(text),
            |(bad_input, faults)| Self { bad_input, faults, report: Box::default() },
        )
    }

    /// The first fault's text, without place or help.
    pub fn message(&self) -> &str {
        &self.faults[0].message
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (index, fault) in self.faults.iter().take(MOST_PRINTED).enumerate() {
            write!(out, "{}error: {}", if index > 0 { "\n" } else { "" }, fault.message)?;
            if let Some(place) = &fault.place {
                write!(out, "\n  ┌─ {place}")?;
            }
            if let Some(excerpt) = &fault.excerpt {
                write!(out, "\n  │ {excerpt}")?;
            }
            for help in &fault.help {
                write!(out, "\n  = {help}")?;
            }
        }
        if self.faults.len() > MOST_PRINTED {
            write!(out, "\n… and {} more errors", self.faults.len() - MOST_PRINTED)?;
        }
        Ok(())
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}
