//! Numbers, values and tables as text.

use comfy_table::{Row, Table, presets};
use serde_json::Value;

use crate::analysis::Estimate;

/// `value` to that many significant digits.
pub fn significant(value: f64, digits: i32) -> String {
    let magnitude = if value == 0.0 { digits - 1 } else { value.abs().log10().floor() as i32 };
    match magnitude {
        _ if value.is_nan() => "none".into(),
        _ if value.is_infinite() => "diverges".into(),
        -5..=5 => format!("{value:.*}", (digits - 1 - magnitude).max(0) as usize),
        _ => format!("{value:.*e}", (digits - 1).max(0) as usize),
    }
}

/// `0.3312 ± 0.0071`: two digits of the error, and the value to match.
pub fn with_error(value: f64, error: f64) -> String {
    let magnitude = |x: f64| x.abs().log10().floor();
    let digits = (magnitude(value) - magnitude(error) + 2.0).clamp(1.0, 12.0);
    format!("{} ± {}", significant(value, digits as i32), significant(error, 2))
}

/// The value and error of an estimate that has them.
pub fn shown(estimate: &Estimate) -> Option<String> {
    estimate.measured().map(|measured| with_error(measured.value, measured.error))
}

/// A value as a person would write it: a string without its quotes.
pub fn plain(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.clone(),
        _ => value.to_string(),
    }
}

pub fn in_bytes(bytes: f64) -> String {
    if bytes < 1e9 { format!("{:.0} MB", (bytes / 1e6).ceil()) } else { format!("{:.1} GB", bytes / 1e9) }
}

pub fn table(header: impl Into<Row>, rows: impl IntoIterator<Item = impl Into<Row>>) -> String {
    let mut table = Table::new();
    table.load_style(presets::NOTHING).set_header(header).add_rows(rows);
    table.trim_fmt()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_value_is_shown_to_the_precision_of_its_error() {
        assert_eq!(with_error(0.331_234, 0.007_12), "0.3312 ± 0.0071");
        assert_eq!(with_error(-0.004_26, 0.012), "-0.004 ± 0.012");
        assert_eq!(with_error(1234.5, 21.0), "1234 ± 21");
        assert_eq!(with_error(3.312e-9, 7.1e-11), "3.312e-9 ± 7.1e-11");
    }
}
