//! An error or a warning that is found without running the program.

use super::{Sources, Span};
use crate::runtime::text::report::{Place, Report, Severity};

#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    /// A way to mend it.
    pub hint: Option<String>,
    /// The text ended too early, so more of it may make the error go away. A REPL then reads on.
    pub unfinished: bool,
    /// It is a bug of ours, and no mistake in the script.
    pub is_internal: bool,
}

impl Diagnostic {
    pub fn error(message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic { span: Some(span), ..Diagnostic::unplaced(message) }
    }

    pub fn warning(message: impl Into<String>, span: Span) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..Diagnostic::error(message, span) }
    }

    /// An error that belongs to no place in a text, such as a file that is missing.
    pub fn unplaced(message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            severity: Severity::Error,
            message: message.into(),
            span: None,
            hint: None,
            unfinished: false,
            is_internal: false,
        }
    }

    pub fn internal(description: impl std::fmt::Display) -> Diagnostic {
        let version = env!("CARGO_PKG_VERSION");
        let hint = format!("this is the fault of numb {version}, not of the script: please report it, with the script");
        Diagnostic {
            is_internal: true,
            ..Diagnostic::unplaced(format!("internal error: {description}")).with_hint(hint)
        }
    }

    pub fn with_hint(self, hint: impl Into<String>) -> Diagnostic {
        Diagnostic { hint: Some(hint.into()), ..self }
    }

    /// Gives a place to an error that has none.
    pub fn or_at(self, span: Span) -> Diagnostic {
        Diagnostic { span: self.span.or(Some(span)), ..self }
    }

    pub fn unfinished(self) -> Diagnostic {
        Diagnostic { unfinished: true, ..self }
    }

    /// The reports, with an empty line between them.
    pub fn render_all(diagnostics: &[Diagnostic], sources: &Sources, colour: bool) -> String {
        diagnostics.iter().map(|diagnostic| diagnostic.render(sources, colour)).collect::<Vec<_>>().join("\n")
    }

    /// The report's lines, each with its line end.
    pub fn render(&self, sources: &Sources, colour: bool) -> String {
        let place = self.span.map(|span| {
            let file = &sources[span.file];
            Place { file: &file.name, text: &file.text, range: span.range() }
        });
        Report { severity: self.severity, message: &self.message, place, hint: self.hint.as_deref() }.render(colour)
    }
}

impl From<Diagnostic> for Vec<Diagnostic> {
    fn from(diagnostic: Diagnostic) -> Self {
        vec![diagnostic]
    }
}
