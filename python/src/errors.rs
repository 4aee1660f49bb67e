//! Errors as the exceptions of `evm_les`, with the text that the programs print.

use evm_support::Error;
use pyo3::{PyErr, import_exception};

import_exception!(evm_les._errors, InputError);
import_exception!(evm_les._errors, RunError);

pub(crate) fn raise(error: Error) -> PyErr {
    let text = error.to_string();
    let text = text.strip_prefix("error: ").unwrap_or(&text).to_owned();
    if error.is_bad_input() { InputError::new_err(text) } else { RunError::new_err(text) }
}
