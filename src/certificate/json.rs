//! What the stored formats share: a name and a version at the head, and a layout fit for `diff`.

use std::path::Path;

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::diagnostic::{Diagnostic, Result};
use crate::text;

/// A certificate of 1,000 faults lists half a million pairs, in about 40 MiB for each property.
const MAX_BYTES: u64 = 1 << 30;

pub struct Format {
    pub name: &'static str,
    pub version: u32,
}

#[derive(Deserialize)]
struct Head {
    format: Option<String>,
    version: Option<u32>,
}

impl Format {
    pub fn read<T: DeserializeOwned>(&self, path: &Path) -> Result<T> {
        let (text, file) = (text::read(path, MAX_BYTES)?, path.display());
        let damaged = |cause: serde_json::Error| {
            let how = if cause.is_eof() { "cut short" } else { "damaged" };
            Diagnostic::new(format!("{file} is {how}: {cause}"))
                .hint("copy it again, or write it anew with `siv verify`")
        };
        let head: Head = serde_json::from_str(&text).map_err(damaged)?;
        if head.format.as_deref() != Some(self.name) {
            return Err(Diagnostic::new(format!("{file} is not in the format `{}`", self.name))
                .hint("`siv verify --out DIR` writes DIR/certificate.json and DIR/traces/"));
        }
        if let Some(version) = head.version.filter(|&version| version != self.version) {
            return Err(Diagnostic::new(format!("{file} has the unsupported version {version}"))
                .hint(format!("this release of siv reads version {}", self.version)));
        }
        serde_json::from_str(&text).map_err(damaged)
    }
}

/// Indented, with each small record on one line.
pub fn write(document: &impl Serialize) -> String {
    let mut text = String::new();
    lay_out(&serde_json::to_value(document).expect("every key is a string"), 0, &mut text);
    text + "\n"
}

fn lay_out(value: &Value, depth: usize, text: &mut String) {
    const FIELDS_ON_A_LINE: usize = 8;
    let scalar = |value: &Value| !value.is_array() && !value.is_object();
    let simple = |v: &Value| scalar(v) || v.as_array().is_some_and(|all| all.iter().all(scalar));
    let long = |value: &Value| value.as_str().is_some_and(|text| text.len() >= 64);
    let (brackets, items): (_, Vec<(Option<&String>, &Value)>) = match value {
        Value::Array(items) if !simple(value) => ("[]", items.iter().map(|v| (None, v)).collect()),
        Value::Object(fields)
            if fields.len() > FIELDS_ON_A_LINE
                || fields.values().any(|v| !simple(v) || long(v)) =>
        {
            ("{}", fields.iter().map(|(key, v)| (Some(key), v)).collect())
        }
        _ => return text.push_str(&value.to_string()),
    };
    text.push_str(&brackets[..1]);
    for (index, (key, item)) in items.into_iter().enumerate() {
        text.push_str(if index == 0 { "\n" } else { ",\n" });
        text.push_str(&" ".repeat(depth + 1));
        if let Some(key) = key {
            text.push_str(&format!("{}: ", Value::from(key.as_str())));
        }
        lay_out(item, depth + 1, text);
    }
    text.push_str(&format!("\n{}{}", " ".repeat(depth), &brackets[1..]));
}

#[cfg(test)]
mod tests {
    use serde_json::json;

    use super::*;

    #[test]
    fn the_layout_keeps_the_value_and_puts_a_record_on_one_line() {
        let value = json!({"a\"\n": [{"faults": ["F1"], "p": 1e-300}, {}, [[]]], "b": {"c": {}}});
        let text = write(&value);
        assert_eq!(serde_json::from_str::<Value>(&text).unwrap(), value);
        assert!(text.contains("\n  {\"faults\":[\"F1\"],\"p\":1e-300},\n"), "{text}");
    }
}
