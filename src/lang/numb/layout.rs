//! The rules that depend on a token's surroundings: where a `;` may be left out, where a keyword is a plain name,
//! and how deep things nest.
//!
//! Afterwards exactly one [`Token::Semicolon`] follows each statement but perhaps the last of its block, so the
//! grammar knows nothing of lines. One that was left out has an empty range, at the end of its statement. A
//! [`Token::Comma`] follows each arm of a `match` in the same way.

use super::Dialect;
use super::token::{Lexeme, Token};
use crate::lang::scan;
use crate::source::{Diagnostic, SourceFile};

/// `lexemes` are balanced. Fails if they nest too deeply.
pub fn lay_out(file: &SourceFile, lexemes: &[Lexeme], dialect: Dialect) -> Result<Vec<Lexeme>, Diagnostic> {
    let mut layout = Layout { file, dialect, open: Vec::new(), heads: 0, out: Vec::with_capacity(lexemes.len()) };
    for (index, &lexeme) in lexemes.iter().enumerate() {
        let next = lexemes.get(index + 1).map(|next| next.token);
        let lexeme = Lexeme { token: layout.reclassify(lexeme, next), ..lexeme };
        if layout.statement_ends_before(lexeme) {
            layout.end_statement();
        }
        layout.accept(lexeme, next)?;
    }
    Ok(layout.out)
}

#[derive(Clone, Copy, PartialEq)]
enum Open {
    /// A `(`, a `[` or an interpolation.
    Bracket,
    Dict,
    Block {
        ends_statement: bool,
    },
    /// From a keyword such as `if` or `fn` to the `{` of its block.
    Head {
        ends_statement: bool,
    },
    /// From `class` to its block, or to the end of its line if it has none.
    ClassHead,
    /// From `match` to the `{` of its arms.
    Subject,
    Arms,
    /// From a prefix operator or a `**` to the end of its operand.
    Prefix,
}

struct Layout<'a> {
    file: &'a SourceFile,
    dialect: Dialect,
    open: Vec<Open>,
    /// How many of `open` are heads.
    heads: usize,
    out: Vec<Lexeme>,
}

impl Layout<'_> {
    fn reclassify(&self, lexeme: Lexeme, next: Option<Token>) -> Token {
        let is_dict_key = || {
            next == Some(Token::Colon)
                && self.open.last() == Some(&Open::Dict)
                && !matches!(lexeme.token, Token::True | Token::False)
        };
        match lexeme.token {
            Token::Name if self.follows(Token::Import, Token::String) && &self.file.text[lexeme.range()] == "as" => {
                Token::As
            }
            Token::OpenBrace
                if self.innermost() == Some(Open::Subject) && self.previous().is_some_and(Token::ends_operand) =>
            {
                Token::OpenArms
            }
            Token::FatArrow if next == Some(Token::OpenBrace) => Token::FatArrowToBlock,
            token if (self.previous().is_some_and(Token::is_dot) || is_dict_key()) && token.is_keyword() => Token::Name,
            token => token,
        }
    }

    fn statement_ends_before(&self, lexeme: Lexeme) -> bool {
        use Token::*;
        let Some(previous) = self.previous() else { return false };
        let token = lexeme.token;
        let starts_statement = token.starts_only_statements();
        let ends_line = lexeme.starts_line
            && (previous.ends_operand() || matches!(previous, Return | Break | Continue))
            && !self.follows(Let, Name)
            && !self.follows(Import, String)
            && !self.continues_line(token);
        let follows_brace = previous == CloseBrace && (starts_statement || token.starts_only_operands());
        // Such a line cannot belong to the statement before it. Ending that here keeps its error out of this one.
        let interrupts = lexeme.starts_line && starts_statement;
        if !(ends_line || follows_brace || interrupts) {
            return false;
        }
        match self.innermost() {
            None | Some(Open::Block { .. }) => true,
            Some(Open::Arms) => ends_line && token != Comma,
            Some(Open::Head { .. } | Open::Subject) => interrupts,
            Some(Open::ClassHead) => token != OpenBrace,
            Some(_) => false,
        }
    }

    /// Whether a line that starts with `token` belongs to the statement before it.
    fn continues_line(&self, token: Token) -> bool {
        match token {
            Token::OpenParen | Token::OpenBracket | Token::Minus => self.dialect == Dialect::Monkey,
            _ => token.continues_line(),
        }
    }

    fn accept(&mut self, lexeme: Lexeme, next: Option<Token>) -> Result<(), Diagnostic> {
        use Token::*;
        let after_operand = self.previous().is_some_and(Token::ends_operand);
        let mut ends_statement = false;
        match lexeme.token {
            Semicolon if self.is_between_statements() => return Ok(()),
            Semicolon => self.leave_expression(),
            Bang | Tilde | Power => self.open.push(Open::Prefix),
            Minus if !after_operand => self.open.push(Open::Prefix),
            Else if next == Some(If) => {}
            If if after_operand && self.innermost() == Some(Open::Arms) => self.end_operand(),
            Match => self.open.push(Open::Subject),
            If | Else | Try | Catch | Finally | Test => self.open_head(false),
            While | For => self.open_head(true),
            Class => self.open.push(Open::ClassHead),
            Fn => self.open_head(next == Some(Name)),
            OpenParen | OpenBracket | InterpolationStart => self.open.push(Open::Bracket),
            OpenArms => {
                self.end_operand();
                self.open.pop();
                self.open.push(Open::Arms);
            }
            OpenBrace if self.previous() == Some(FatArrowToBlock) => {
                self.open.push(Open::Block { ends_statement: false });
            }
            OpenBrace => self.open_brace(after_operand || matches!(self.previous(), Some(Else | Try | Finally))),
            CloseParen | CloseBracket | CloseBrace | InterpolationEnd => {
                self.leave_expression();
                ends_statement = self.open.pop() == Some(Open::Block { ends_statement: true });
            }
            Comma | Colon | Assign | Update(_) | HoleEnd | FatArrow | FatArrowToBlock => self.end_operand(),
            token if token.is_binary_operator() => self.end_operand(),
            _ => {}
        }
        let depth = self.heads.max(self.open.len() - self.heads);
        scan::check_nesting(depth, self.file.span(lexeme.range()))?;
        self.out.push(lexeme);
        if ends_statement && self.innermost() != Some(Open::Arms) {
            self.end_statement();
        }
        Ok(())
    }

    fn open_head(&mut self, ends_statement: bool) {
        self.open.push(Open::Head { ends_statement });
        self.heads += 1;
    }

    /// A `{` opens a block where a head is complete, and a dict anywhere else.
    fn open_brace(&mut self, head_is_complete: bool) {
        if head_is_complete {
            self.end_operand();
            if let Some(open @ Open::ClassHead) = self.open.last_mut() {
                *open = Open::Block { ends_statement: true };
                return;
            }
            if let Some(open) = self.open.last_mut()
                && let Open::Head { ends_statement } = *open
            {
                *open = Open::Block { ends_statement };
                self.heads -= 1;
                return;
            }
        }
        self.open.push(Open::Dict);
    }

    fn end_operand(&mut self) {
        while self.open.pop_if(|open| *open == Open::Prefix).is_some() {}
    }

    /// Forgets all that is open inside the innermost bracket. A head is among it only after a syntax error.
    fn leave_expression(&mut self) {
        while let Some(open) =
            self.open.pop_if(|open| matches!(open, Open::Prefix | Open::ClassHead | Open::Head { .. } | Open::Subject))
        {
            self.heads -= usize::from(matches!(open, Open::Head { .. }));
        }
    }

    fn end_statement(&mut self) {
        if let Some(&Lexeme { end, .. }) = self.out.last().filter(|_| !self.is_between_statements()) {
            self.leave_expression();
            let token = if self.innermost() == Some(Open::Arms) { Token::Comma } else { Token::Semicolon };
            self.out.push(Lexeme { token, starts_line: false, start: end, end });
        }
    }

    fn is_between_statements(&self) -> bool {
        matches!(self.previous(), None | Some(Token::Semicolon | Token::OpenBrace))
            && matches!(self.open.last(), None | Some(Open::Block { .. }))
    }

    /// What is open around here, but for prefix operators.
    fn innermost(&self) -> Option<Open> {
        self.open.iter().copied().rfind(|&open| open != Open::Prefix)
    }

    fn previous(&self) -> Option<Token> {
        self.out.last().map(|lexeme| lexeme.token)
    }

    fn follows(&self, first: Token, second: Token) -> bool {
        matches!(self.out[..], [.., one, other] if one.token == first && other.token == second)
    }
}
