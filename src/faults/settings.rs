//! Presets and `--set`: edits to the document, made before anything in it is read.
//!
//! A `--set` wins over a preset, and a preset over the value under `[parameters]`.

use super::chance::DISTRIBUTIONS;
use super::document::{Content, Item, Table};
use super::mode::ONSETS;
use crate::diagnostic::{Diagnostic, Result, Source, Span};

/// The lists whose entries a `--set` can name, and the key that names them.
const NAMED: &[(&str, &str)] = &[
    ("fault", "name"),
    ("channels", "name"),
    ("common_cause", "name"),
    ("event", "name"),
    ("input", "name"),
    ("measure", "name"),
    ("requirement", "property"),
];

pub fn apply(root: &mut Table, settings: &[(String, String)]) -> Result<()> {
    let mut parameters = Vec::new();
    for (name, value) in settings {
        match name.rsplit_once('.') {
            Some((owner, key)) if owner != "parameters" => {
                set_entry(root, owner, setting(name, key, value)?)?;
            }
            Some((_, key)) => parameters.push(setting(name, key, value)?),
            None => parameters.push(setting(name, name, value)?),
        }
    }
    let presets = root.optional("presets", Item::table)?.cloned();
    let table = section(root, "parameters")?;
    parameters.iter().try_for_each(|item| set_parameter(table, item))?;
    let groups = || presets.iter().flat_map(|presets| presets.entries.values());
    for group in groups() {
        let preset = chosen(table, group)?;
        preset.entries.values().try_for_each(|item| set_parameter(table, item))?;
    }
    parameters.iter().try_for_each(|item| set_parameter(table, item))?;
    table.entries.retain(|name, _| groups().all(|group| group.key != *name));
    Ok(())
}

/// The table `[key]`, which is added if it is not there.
pub fn section<'a>(root: &'a mut Table, key: &str) -> Result<&'a mut Table> {
    let span = root.span.clone();
    let item = root
        .entries
        .entry(key.to_owned())
        .or_insert_with(|| Item::new(key, &span, Content::Table(Table::of(span.clone(), []))));
    let error = item.error("must be one table").hint(format!("begin it with [{key}]"));
    if let Content::Table(table) = &mut item.content { Ok(table) } else { Err(error) }
}

fn setting(name: &str, key: &str, value: &str) -> Result<Item> {
    if value.starts_with(['[', '{', '"']) {
        return Item::parse(key, &Source::new(format!("--set {name}"), value));
    }
    let source = Source::new("--set", format!("{name}={value}"));
    let (key_span, span) = (0..name.len(), name.len() + 1..source.text.len());
    Ok(Item::untyped(key, source.span(key_span), value, source.span(span)))
}

/// The preset that the parameter of the group's name picks.
fn chosen<'a>(parameters: &Table, group: &'a Item) -> Result<&'a Table> {
    let presets = group.table()?;
    for preset in presets.entries.values() {
        preset.table()?.entries.values().try_for_each(|item| check_known(parameters, item))?;
    }
    let choice = parameters.get(&group.key).ok_or_else(|| {
        Diagnostic::at(&group.key_span, format!("no parameter picks a preset of `{}`", group.key))
            .hint(format!("name the usual one under [parameters]: {} = \"...\"", group.key))
    })?;
    let name = choice.text()?;
    let unknown = || choice.error(format!("has no preset `{name}`"));
    presets.get(name).ok_or_else(|| unknown().suggest(name, presets.entries.keys()))?.table()
}

fn check_known(parameters: &Table, item: &Item) -> Result<()> {
    if parameters.get(&item.key).is_some() {
        return Ok(());
    }
    Err(Diagnostic::at(&item.key_span, format!("there is no parameter `{}`", item.key))
        .hint("declare it under [parameters]")
        .suggest(&item.key, parameters.entries.keys()))
}

fn set_parameter(parameters: &mut Table, item: &Item) -> Result<()> {
    check_known(parameters, item)?;
    parameters.insert(item.clone());
    Ok(())
}

/// Adds one for the property unless it has one. A list in CSV has no other way to state it.
fn add_requirement(root: &mut Table, property: &str, span: &Span) -> Result<()> {
    let is_for =
        |table: &&Table| table.get("property").and_then(|p| p.text().ok()) == Some(property);
    if !root.tables("requirement")?.iter().any(is_for) {
        let mut entries = root.optional("requirement", Item::list)?.unwrap_or_default().to_vec();
        let name = Item::untyped("property", span.clone(), property, span.clone());
        entries.push(Item::new(
            "requirement",
            span,
            Content::Table(Table::of(span.clone(), [name])),
        ));
        root.insert(Item::new("requirement", span, Content::List(entries)));
    }
    Ok(())
}

fn set_entry(root: &mut Table, owner: &str, item: Item) -> Result<()> {
    if owner == "system" {
        section(root, "system")?.insert(item);
        return Ok(());
    }
    if let Some(property) = owner.strip_prefix("requirement.") {
        add_requirement(root, property, &item.key_span)?;
    }
    let (mut known, mut found) = (vec!["system".to_owned()], Vec::new());
    for (list, entries) in &mut root.entries {
        let named_by = NAMED.iter().find(|(name, _)| name == list);
        let (Some((_, key)), Content::List(entries)) = (named_by, &mut entries.content) else {
            continue;
        };
        for entry in entries {
            let Content::Table(table) = &mut entry.content else { continue };
            let Some(name) = table.optional(key, Item::string)? else { continue };
            if name == owner || format!("{list}.{name}") == owner {
                found.push((list, table));
            }
            known.push(name);
        }
    }
    let error = |message: String| Diagnostic::at(&item.key_span, message);
    match &mut found[..] {
        [] => Err(error(format!("the fault file has no entry `{owner}`")).suggest(owner, known)),
        [(list, table)] => {
            let rivals = if *list == "input" { DISTRIBUTIONS } else { ONSETS };
            if rivals.contains(&item.key.as_str()) {
                table.entries.retain(|key, _| !rivals.contains(&key.as_str()));
            }
            table.insert(item);
            Ok(())
        }
        [(list, _), ..] => Err(error(format!("several entries are called `{owner}`"))
            .hint(format!("say which list it is in, as in {list}.{owner}.{}", item.key))),
    }
}
