//! `--param`, which goes with every `--where`.

use airship::Params;
use airship_attrs::Constants;
use clap::Args;
use serde_json::Value;

#[derive(Args, Clone, Default)]
pub(crate) struct Bindings {
    /// The value of $NAME in the filter, never read as SQL. A list is JSON, as [7, 9]. May be repeated
    #[arg(long, value_name = "NAME=VALUE", value_parser = binding)]
    param: Vec<(String, String)>,
}

fn binding(text: &str) -> Result<(String, String), &'static str> {
    let (name, value) =
        text.split_once('=').ok_or("give a name and a value, such as who=O'Neil")?;
    Ok((name.trim_start_matches('$').to_owned(), value.to_owned()))
}

impl Bindings {
    pub(crate) fn params(&self) -> Params {
        let bind = |params: Params, (name, value): &(String, String)| {
            params.bind(name, Some(untyped([Some(value.clone())])), items(value).map(untyped))
        };
        self.param.iter().fold(Params::new(), bind)
    }
}

/// On the command line all is text, which takes the type that its place in the filter needs.
fn untyped(texts: impl IntoIterator<Item = Option<String>>) -> Constants {
    let mut constants = Constants::default();
    for text in texts {
        match text {
            Some(text) => constants.push_untyped(&text),
            None => constants.push(airship::Value::Null),
        }
    }
    constants
}

/// The texts of a JSON list. Numbers keep all their digits.
fn items(text: &str) -> Option<Vec<Option<String>>> {
    let item = |raw: &serde_json::value::RawValue| match serde_json::from_str(raw.get()) {
        Ok(Value::Null) => Some(None),
        Ok(Value::String(text)) => Some(Some(text)),
        Ok(Value::Array(_) | Value::Object(_)) => None,
        _ => Some(Some(raw.get().to_owned())),
    };
    serde_json::from_str::<Vec<_>>(text).ok()?.into_iter().map(item).collect()
}
