//! Errors and warnings about what the user wrote: file, line, cause and hint.

use std::fmt;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};

use crate::text::{self, printable};

pub type Result<T, E = Diagnostic> = std::result::Result<T, E>;

/// A decoded input file.
pub struct Source {
    pub path: PathBuf,
    pub text: String,
}

/// A stretch of an input file, in bytes.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub range: Range<usize>,
}

/// Why some input was refused. It displays as the source line, the cause and a hint.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Diagnostic {
    pub(crate) message: String,
    pub(crate) span: Option<Span>,
    pub(crate) hint: Option<String>,
}

/// Something the user should know that does not stop the run.
#[derive(Clone, Debug)]
pub struct Warning {
    /// A stable name, for scripts.
    pub code: &'static str,
    pub diagnostic: Diagnostic,
}

impl Source {
    pub fn new(path: impl Into<PathBuf>, text: impl Into<String>) -> Arc<Source> {
        Arc::new(Source { path: path.into(), text: text.into() })
    }

    pub fn read(path: &Path) -> Result<Arc<Source>> {
        Ok(Source::new(path, text::read(path, text::MAX_INPUT_BYTES)?))
    }

    pub fn span(self: &Arc<Self>, range: Range<usize>) -> Span {
        Span { source: Arc::clone(self), range }
    }

    /// The name without its folder, which is all that stored output may hold.
    pub fn file_name(&self) -> String {
        self.path.file_name().unwrap_or_default().to_string_lossy().into_owned()
    }
}

impl Span {
    pub fn line(&self) -> usize {
        self.source.text[..self.clamped().start].bytes().filter(|&b| b == b'\n').count() + 1
    }

    pub fn text(&self) -> &str {
        &self.source.text[self.clamped()]
    }

    fn clamped(&self) -> Range<usize> {
        let text = &self.source.text;
        let floor = |at: usize| (0..=at.min(text.len())).rfind(|&i| text.is_char_boundary(i));
        let start = floor(self.range.start).unwrap_or(0);
        start..floor(self.range.end).unwrap_or(0).max(start)
    }
}

/// `design.lus:12`.
impl fmt::Display for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", self.source.file_name(), self.line())
    }
}

impl fmt::Debug for Span {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

impl Diagnostic {
    pub(crate) fn new(message: impl Into<String>) -> Self {
        Diagnostic { message: message.into(), span: None, hint: None }
    }

    pub(crate) fn at(span: &Span, message: impl Into<String>) -> Self {
        Diagnostic { span: Some(span.clone()), ..Diagnostic::new(message) }
    }

    pub(crate) fn hint(self, hint: impl Into<String>) -> Self {
        Diagnostic { hint: Some(hint.into()), ..self }
    }

    /// Hints at the known name nearest to a misspelt one, or else lists a few.
    pub(crate) fn suggest<S: AsRef<str>>(
        self,
        wrong: &str,
        known: impl IntoIterator<Item = S>,
    ) -> Self {
        const LISTED: usize = 12;
        let known: Vec<String> = known.into_iter().map(|s| s.as_ref().to_owned()).collect();
        let wrong: String = wrong.to_lowercase().chars().take(200).collect();
        let nearest = known
            .iter()
            .filter(|name| name.len() <= 2 * wrong.len() + 8)
            .map(|name| (strsim::osa_distance(&wrong, &name.to_lowercase()), name))
            .min_by_key(|&(distance, _)| distance)
            .filter(|&(distance, _)| distance <= wrong.len().div_ceil(3));
        match nearest {
            Some((_, name)) => self.hint(format!("did you mean `{name}`?")),
            None if known.is_empty() => self,
            None => {
                let more = if known.len() > LISTED { ", ..." } else { "" };
                let listed = known[..known.len().min(LISTED)].join(", ");
                self.hint(format!("the choices are: {listed}{more}"))
            }
        }
    }

    pub(crate) fn warning(self, code: &'static str) -> Warning {
        Warning { code, diagnostic: self }
    }

    /// The cause, without the source line or the hint.
    pub fn message(&self) -> &str {
        &self.message
    }

    fn render(&self, level: Level<'_>, code: Option<&str>) -> String {
        let mut title = level.primary_title(printable(&self.message));
        if let Some(code) = code {
            title = title.id(code);
        }
        let mut group = Group::with_title(title);
        if let Some(span) = &self.span {
            let path = printable(&span.source.path.to_string_lossy()).into_owned();
            let mark = AnnotationKind::Primary.span(span.clamped());
            group = group.element(Snippet::source(&span.source.text).path(path).annotation(mark));
        }
        if let Some(hint) = &self.hint {
            group = group.element(Level::HELP.with_name("hint").message(printable(hint)));
        }
        let lines = Renderer::plain().render(&[group]);
        lines.lines().map(printable).collect::<Vec<_>>().join("\n")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.render(Level::ERROR, None))
    }
}

impl std::error::Error for Diagnostic {}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.diagnostic.render(Level::WARNING, Some(self.code)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_shows_file_line_cause_and_hint() {
        let source = Source::new("a.lus", "let\n  y = speeed;\ntel\n");
        let error = Diagnostic::at(&source.span(10..16), "unknown name `speeed`");
        let shown = error.suggest("speeed", ["height", "speed"]).to_string();
        for part in ["a.lus:2:7", "y = speeed;", "unknown name", "hint: did you mean `speed`?"] {
            assert!(shown.contains(part), "{shown}");
        }
    }
}
