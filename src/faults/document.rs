//! Keys and values, each with the place where it was written: in TOML, in CSV or after `--set`.
//!
//! Numbers are read from their digits, so a decimal is exact.

use std::sync::Arc;

use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::diagnostic::{Diagnostic, Result, Source, Span};
use crate::model::{Integer, Map, Number, parse_number};

/// One value, and the key under which it stands. The elements of a list have the list's key.
#[derive(Clone, Debug)]
pub struct Item {
    pub key: String,
    pub key_span: Span,
    pub span: Span,
    pub content: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Bool(bool),
    Number(Number),
    Text(String),
    List(Vec<Item>),
    Table(Table),
}

/// Its entries are in the order of the file.
#[derive(Clone, Debug)]
pub struct Table {
    pub span: Span,
    pub entries: Map<String, Item>,
}

impl Table {
    pub fn parse(source: &Arc<Source>) -> Result<Table> {
        let root = DeTable::parse(&source.text).map_err(|error| {
            Diagnostic::at(&source.span(error.span().unwrap_or(0..0)), error.message()).hint(
                "a fault file is TOML: text and units stand in quotes, as in rate = \"2/year\"",
            )
        })?;
        Table::convert(source, root.get_ref(), source.span(0..0))
    }

    fn convert(source: &Arc<Source>, table: &DeTable<'_>, span: Span) -> Result<Table> {
        let mut written: Vec<_> = table.iter().collect();
        written.sort_by_key(|(key, _)| key.span().start);
        let items = written.into_iter().map(|(key, value)| {
            Item::convert(source, key.get_ref(), &source.span(key.span()), value)
        });
        Ok(Table::of(span, items.collect::<Result<Vec<_>>>()?))
    }

    pub fn of(span: Span, items: impl IntoIterator<Item = Item>) -> Table {
        Table { span, entries: items.into_iter().map(|item| (item.key.clone(), item)).collect() }
    }

    /// Replaces the item of the same key, if there is one.
    pub fn insert(&mut self, item: Item) {
        self.entries.insert(item.key.clone(), item);
    }

    pub fn get(&self, key: &str) -> Option<&Item> {
        self.entries.get(key)
    }

    /// Reads the key if it is there.
    pub fn optional<'a, T>(
        &'a self,
        key: &str,
        read: impl FnOnce(&'a Item) -> Result<T>,
    ) -> Result<Option<T>> {
        self.get(key).map(read).transpose()
    }

    /// `example` is a value that the key could have.
    pub fn require(&self, key: &str, example: &str) -> Result<&Item> {
        self.get(key).ok_or_else(|| {
            Diagnostic::at(&self.span, format!("this entry has no `{key}`"))
                .hint(format!("add it, as in {key} = {example}"))
        })
    }

    /// Refuses every key that is in none of the lists.
    pub fn allow(&self, lists: &[&[&str]]) -> Result<()> {
        let known = || lists.iter().copied().flatten();
        match self.entries.values().find(|item| !known().any(|key| *key == item.key)) {
            None => Ok(()),
            Some(item) => {
                Err(Diagnostic::at(&item.key_span, format!("unknown key `{}`", item.key))
                    .hint("remove it")
                    .suggest(&item.key, known()))
            }
        }
    }

    /// The one of these keys that is there, if any is.
    pub fn one_of(&self, keys: &[&str]) -> Result<Option<&Item>> {
        let mut present = self.entries.values().filter(|item| keys.contains(&item.key.as_str()));
        match (present.next(), present.next()) {
            (Some(first), Some(second)) => {
                Err(second.error(format!("cannot stand beside `{}`", first.key)).hint("keep one"))
            }
            (only, _) => Ok(only),
        }
    }

    /// The entries `[[key]]`.
    pub fn tables(&self, key: &str) -> Result<Vec<&Table>> {
        let Some(item) = self.get(key) else { return Ok(Vec::new()) };
        let Content::List(items) = &item.content else {
            return Err(item.error("is a list").hint(format!("begin each entry with [[{key}]]")));
        };
        items.iter().map(Item::table).collect()
    }
}

impl Item {
    pub fn new(key: &str, span: &Span, content: Content) -> Item {
        Item { key: key.to_owned(), key_span: span.clone(), span: span.clone(), content }
    }

    /// A value that has no type until it is read: a cell of a table, or a `--set`.
    pub fn untyped(key: &str, key_span: Span, text: &str, span: Span) -> Item {
        let content = Content::Text(text.to_owned());
        Item { key: key.to_owned(), key_span, span, content }
    }

    /// A whole source that is one TOML value.
    pub fn parse(key: &str, source: &Arc<Source>) -> Result<Item> {
        let whole = source.span(0..source.text.len());
        let value = DeValue::parse(&source.text).map_err(|error| {
            Diagnostic::at(&whole, error.message()).hint("write the value as in TOML")
        })?;
        Item::convert(source, key, &whole, &value)
    }

    fn convert(
        source: &Arc<Source>,
        key: &str,
        key_span: &Span,
        value: &Spanned<DeValue<'_>>,
    ) -> Result<Item> {
        let span = source.span(value.span());
        let number = |number: Option<Number>| {
            number.map(Content::Number).ok_or_else(|| {
                Diagnostic::at(&span, format!("`{key}` is not a finite number of a usable size"))
                    .hint("write a decimal such as 0.25 or 1e-9")
            })
        };
        let content = match value.get_ref() {
            DeValue::Boolean(value) => Content::Bool(*value),
            DeValue::String(text) => Content::Text(text.to_string()),
            DeValue::Float(digits) => number(parse_number(digits.as_str()))?,
            DeValue::Integer(digits) if digits.radix() == 10 => {
                number(parse_number(digits.as_str()))?
            }
            DeValue::Integer(digits) => {
                let integer = u128::from_str_radix(digits.as_str(), digits.radix());
                number(integer.ok().map(|n| Integer::from(n).into()))?
            }
            DeValue::Datetime(date) => Content::Text(date.to_string()),
            DeValue::Array(items) => {
                let items = items.iter().map(|item| Item::convert(source, key, key_span, item));
                Content::List(items.collect::<Result<_>>()?)
            }
            DeValue::Table(table) => Content::Table(Table::convert(source, table, span.clone())?),
        };
        Ok(Item { key: key.to_owned(), key_span: key_span.clone(), span, content })
    }

    /// A sentence about this value, whose subject is its key.
    pub fn error(&self, predicate: impl AsRef<str>) -> Diagnostic {
        Diagnostic::at(&self.span, format!("`{}` {}", self.key, predicate.as_ref()))
    }

    pub fn text(&self) -> Result<&str> {
        match &self.content {
            Content::Text(text) => Ok(text),
            _ => Err(self.error("must be text").hint("put it in quotes")),
        }
    }

    pub fn string(&self) -> Result<String> {
        self.text().map(str::to_owned)
    }

    pub fn bool(&self) -> Result<bool> {
        match &self.content {
            Content::Bool(value) => Ok(*value),
            Content::Text(_) => self.choice(&[("true", true), ("false", false)]),
            _ => Err(self.error("must be a Boolean").hint("write true or false")),
        }
    }

    /// One of some fixed words, in any letter case, with `-` or a space for `_`.
    pub fn choice<T: Copy>(&self, words: &[(&str, T)]) -> Result<T> {
        let written = self.text()?;
        let plain = written.trim().to_lowercase().replace(['-', ' '], "_");
        words.iter().find(|(word, _)| *word == plain).map(|&(_, value)| value).ok_or_else(|| {
            let known = words.iter().map(|(word, _)| word);
            self.error(format!("cannot be `{written}`")).suggest(written, known)
        })
    }

    pub fn list(&self) -> Result<&[Item]> {
        match &self.content {
            Content::List(items) => Ok(items),
            _ => Err(self.error("must be a list").hint("write it in brackets: [..., ...]")),
        }
    }

    pub fn table(&self) -> Result<&Table> {
        match &self.content {
            Content::Table(table) => Ok(table),
            _ => Err(self.error("must be a table").hint("write { key = value, ... }")),
        }
    }
}
