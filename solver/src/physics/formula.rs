//! Formulas in x, y, z and t, such as `if(x < 0.5, 1, 0.125)`.
//!
//! The precedence is that of mathematics: `-x^2` is −(x²), and `2^3^2` is 2⁹. A comparison is 1 or 0.

use evm_support::vector::Vec3;
use evm_support::{Error, Result};
use std::collections::BTreeMap;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) enum Formula {
    Number(f64),
    /// By its place among the variables that the formula was parsed in.
    Variable(usize),
    Unary(fn(f64) -> f64, Box<Formula>),
    Binary(Operation, Box<[Formula; 2]>),
    If(Box<[Formula; 3]>),
    /// A function of x, y and z that was given as data.
    Sampled(Arc<dyn Fn(Vec3) -> f64 + Send + Sync>),
}

type Operation = fn(f64, f64) -> f64;
type Function = fn(f64) -> f64;

const TIME: usize = 3;
const LONGEST: usize = 2000;
const DEEPEST: usize = 100;

const FUNCTIONS: [(&str, Function); 19] = [
    ("sin", f64::sin),
    ("cos", f64::cos),
    ("tan", f64::tan),
    ("asin", f64::asin),
    ("acos", f64::acos),
    ("atan", f64::atan),
    ("sinh", f64::sinh),
    ("cosh", f64::cosh),
    ("tanh", f64::tanh),
    ("exp", f64::exp),
    ("ln", f64::ln),
    ("log", f64::ln),
    ("log10", f64::log10),
    ("sqrt", f64::sqrt),
    ("abs", f64::abs),
    ("floor", f64::floor),
    ("ceil", f64::ceil),
    ("round", f64::round),
    ("sign", |x| if x == 0.0 { 0.0 } else { x.signum() }),
];
const PAIR_FUNCTIONS: [(&str, Operation); 5] =
    [("min", f64::min), ("max", f64::max), ("atan2", f64::atan2), ("pow", f64::powf), ("hypot", f64::hypot)];

/// A sign binds more tightly than a product and less than a power.
const SIGN: u8 = 6;
const POWER: u8 = 7;
/// A longer symbol stands before any that it starts with.
const OPERATORS: [(&str, u8, Operation); 15] = [
    ("||", 1, |a, b| f64::from(a != 0.0 || b != 0.0)),
    ("&&", 2, |a, b| f64::from(a != 0.0 && b != 0.0)),
    ("<=", 3, |a, b| f64::from(a <= b)),
    (">=", 3, |a, b| f64::from(a >= b)),
    ("==", 3, |a, b| f64::from(a == b)),
    ("!=", 3, |a, b| f64::from(a != b)),
    ("<", 3, |a, b| f64::from(a < b)),
    (">", 3, |a, b| f64::from(a > b)),
    ("+", 4, |a, b| a + b),
    ("-", 4, |a, b| a - b),
    ("**", POWER, f64::powf),
    ("^", POWER, f64::powf),
    ("*", 5, |a, b| a * b),
    ("/", 5, |a, b| a / b),
    ("%", 5, f64::rem_euclid),
];

impl Formula {
    pub const VARIABLES: [&str; 4] = ["x", "y", "z", "t"];

    /// In these `variables`, which are mostly [`Self::VARIABLES`].
    pub fn parse(variables: &[&str], text: &str, constants: &BTreeMap<String, f64>) -> Result<Self> {
        if text.len() > LONGEST {
            return Err(Error::input(format!("a formula may have {LONGEST} characters at most")));
        }
        let mut parser = Parser { rest: text, variables, constants, depth: 0 };
        let formula = parser.expression(0)?;
        if parser.rest.trim().is_empty() { Ok(formula) } else { Err(parser.expected("an operator")) }
    }

    /// The names in the `text` of a formula, among its other words.
    pub fn words(text: &str) -> impl Iterator<Item = &str> {
        text.split(ends_name)
    }

    pub fn at(&self, Vec3([x, y, z]): Vec3, time: f64) -> f64 {
        self.of(&[x, y, z, time])
    }

    /// Its value, given those of its variables.
    pub fn of(&self, values: &[f64]) -> f64 {
        match self {
            Self::Number(value) => *value,
            Self::Sampled(function) => function(Vec3::from_slice(values)),
            Self::Variable(variable) => values[*variable],
            Self::Unary(function, argument) => function(argument.of(values)),
            Self::Binary(operation, pair) => operation(pair[0].of(values), pair[1].of(values)),
            Self::If(parts) => parts[if parts[0].of(values) != 0.0 { 1 } else { 2 }].of(values),
        }
    }

    pub fn depends_on(&self, variable: usize) -> bool {
        match self {
            Self::Number(_) => false,
            Self::Sampled(_) => variable < TIME,
            Self::Variable(own) => *own == variable,
            Self::Unary(_, argument) => argument.depends_on(variable),
            Self::Binary(_, parts) => parts.iter().any(|part| part.depends_on(variable)),
            Self::If(parts) => parts.iter().any(|part| part.depends_on(variable)),
        }
    }

    pub fn depends_on_time(&self) -> bool {
        self.depends_on(TIME)
    }
}

/// The vector of three formulas at a point and time.
pub(crate) fn vector_at(formulas: &[Formula; 3], point: Vec3, time: f64) -> Vec3 {
    Vec3(formulas.each_ref().map(|formula| formula.at(point, time)))
}

fn ends_name(c: char) -> bool {
    !c.is_alphanumeric() && c != '_'
}

struct Parser<'a> {
    rest: &'a str,
    variables: &'a [&'a str],
    constants: &'a BTreeMap<String, f64>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expected(&self, what: &str) -> Error {
        let rest: String = self.rest.trim().chars().take(30).collect();
        Error::input(format!(
            "the formula needs {what} {}",
            if rest.is_empty() { "at its end".into() } else { format!("before `{rest}`") }
        ))
    }

    fn accept(&mut self, symbol: &str) -> bool {
        self.rest.trim_start().strip_prefix(symbol).map(|rest| self.rest = rest).is_some()
    }

    fn take(&mut self, length: usize) -> &'a str {
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }

    /// Reads operators for as long as they bind more tightly than `weakest`.
    fn expression(&mut self, weakest: u8) -> Result<Formula> {
        self.depth += 1;
        if self.depth > DEEPEST {
            return Err(Error::input(format!("a formula may nest {DEEPEST} deep at most")));
        }
        let mut left = self.operand()?;
        let next = |rest: &str| OPERATORS.into_iter().find(|operator| rest.trim_start().starts_with(operator.0));
        while let Some((symbol, strength, operation)) = next(self.rest).filter(|operator| operator.1 > weakest) {
            self.accept(symbol);
            let right = self.expression(if strength == POWER { SIGN } else { strength })?;
            left = Formula::Binary(operation, Box::new([left, right]));
        }
        self.depth -= 1;
        Ok(left)
    }

    fn operand(&mut self) -> Result<Formula> {
        if self.accept("-") {
            return Ok(Formula::Unary(|x| -x, Box::new(self.expression(SIGN)?)));
        }
        if self.accept("+") {
            return self.expression(SIGN);
        }
        if self.accept("(") {
            let inner = self.expression(0)?;
            return if self.accept(")") { Ok(inner) } else { Err(self.expected("`)`")) };
        }
        self.rest = self.rest.trim_start();
        if self.rest.starts_with(|c: char| c.is_ascii_digit() || c == '.') {
            let number = (1..=self.rest.len().min(40))
                .rev()
                .find_map(|length| Some((length, self.rest.get(..length)?.parse().ok()?)));
            let (length, value) = number.ok_or_else(|| self.expected("a number"))?;
            self.take(length);
            return Ok(Formula::Number(value));
        }
        match self.take(self.rest.find(ends_name).unwrap_or(self.rest.len())) {
            "" => Err(self.expected("a value")),
            name if self.accept("(") => self.call(name),
            name => self.name(name),
        }
    }

    fn name(&self, name: &str) -> Result<Formula> {
        let variable = self.variables.iter().position(|known| *known == name).map(Formula::Variable);
        let constant = self.constants.get(name).copied().or((name == "pi").then_some(std::f64::consts::PI));
        variable.or(constant.map(Formula::Number)).ok_or_else(|| {
            let known = self.variables.iter().copied().chain(["pi"]).chain(self.constants.keys().map(String::as_str));
            Error::input(format!("the formula has the unknown name `{name}`")).suggest(name, "the names are", known)
        })
    }

    fn call(&mut self, name: &str) -> Result<Formula> {
        let mut arguments = vec![self.expression(0)?];
        while self.accept(",") {
            arguments.push(self.expression(0)?);
        }
        if !self.accept(")") {
            return Err(self.expected("`)`"));
        }
        let takes = |count: &str| Error::input(format!("`{name}` takes {count}"));
        if let Some(&(_, function)) = FUNCTIONS.iter().find(|known| known.0 == name) {
            let [argument] = arguments.try_into().map_err(|_| takes("one argument"))?;
            Ok(Formula::Unary(function, Box::new(argument)))
        } else if let Some(&(_, operation)) = PAIR_FUNCTIONS.iter().find(|known| known.0 == name) {
            Ok(Formula::Binary(operation, arguments.try_into().map_err(|_| takes("two arguments"))?))
        } else if name == "if" {
            Ok(Formula::If(arguments.try_into().map_err(|_| takes("a condition and two values"))?))
        } else {
            let known =
                ["if"].into_iter().chain(PAIR_FUNCTIONS.map(|known| known.0)).chain(FUNCTIONS.map(|known| known.0));
            Err(Error::input(format!("the formula has the unknown function `{name}`")).suggest(
                name,
                "the functions are",
                known,
            ))
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn value(text: &str) -> Result<f64> {
        let constants = BTreeMap::from([("width".to_owned(), 4.0)]);
        Ok(Formula::parse(&Formula::VARIABLES, text, &constants)?.at(Vec3([3.0, 2.0, 0.5]), 10.0))
    }

    #[test]
    fn precedence_is_that_of_mathematics() {
        let cases = [
            ("-x^2", -9.0),
            ("2^3^2", 512.0),
            ("2**-1 * 4", 2.0),
            ("1 - 2 - 3", -4.0),
            ("12 / y / x", 2.0),
            ("1/2 + 1e-1*t", 1.5),
            ("if(x < 0.5 || y >= 2 && z == 0.5, width, 0)", 4.0),
            ("max(cos(pi), -abs(-7))", -1.0),
        ];
        for (text, expected) in cases {
            assert_eq!(value(text).unwrap(), expected, "{text}");
        }
    }

    #[test]
    fn faults_are_named() {
        let deep = "(".repeat(500);
        for (text, expected) in [
            ("2 x", "operator"),
            ("sin(x", "`)`"),
            ("widht", "`width`?"),
            ("min(1)", "two"),
            ("", "a value"),
            (&deep, "nest"),
        ] {
            let message = value(text).unwrap_err().to_string();
            assert!(message.contains(expected), "{message}");
        }
    }
}
