//! The tokens of NumbLang and Monkey. A token holds no text: its range in the file does.

use logos::Logos;

use super::Dialect;
use super::ast::BinaryOp;

/// Logos recognises the signs and numbers. The lexer finds the rest, which depend on the dialect or on context.
#[derive(Logos, Debug, Clone, Copy, PartialEq, Eq)]
pub enum Token {
    Name,
    #[regex("[0-9][0-9_]*|0[xX][0-9a-fA-F][0-9a-fA-F_]*|0[bB][01][01_]*")]
    Integer,
    Float,
    String,

    /// `f"`, then runs of text and holes, then `"`. A hole is `{`, an expression, perhaps `:` and a format, and `}`.
    InterpolationStart,
    InterpolationText,
    HoleStart,
    HoleFormat,
    HoleEnd,
    InterpolationEnd,

    Let,
    Fn,
    If,
    Else,
    Return,
    True,
    False,
    Null,
    While,
    For,
    In,
    Break,
    Continue,
    Try,
    Catch,
    Throw,
    Import,
    As,
    Export,

    /// The keywords that `words.rs` makes of names.
    Class,
    Extends,
    Match,
    Yield,
    Finally,
    Test,

    #[token("(")]
    OpenParen,
    #[token(")")]
    CloseParen,
    #[token("[")]
    OpenBracket,
    #[token("]")]
    CloseBracket,
    #[token("{")]
    OpenBrace,
    /// What the layout makes of the `{` after the subject of a `match`.
    OpenArms,
    #[token("}")]
    CloseBrace,
    #[token(",")]
    Comma,
    #[token(".")]
    Dot,
    #[token("?.")]
    QuestionDot,
    #[token("...")]
    Ellipsis,
    #[token(":")]
    Colon,
    #[token(";")]
    Semicolon,
    #[token("->")]
    Arrow,
    #[token("=>")]
    FatArrow,
    /// What the layout makes of a `=>` before a `{`, which there opens a block and no dict.
    FatArrowToBlock,
    #[token("=")]
    Assign,
    #[token("+=", |_| BinaryOp::Add)]
    #[token("-=", |_| BinaryOp::Subtract)]
    #[token("*=", |_| BinaryOp::Multiply)]
    #[token("/=", |_| BinaryOp::Divide)]
    #[token("%=", |_| BinaryOp::Remainder)]
    #[token("**=", |_| BinaryOp::Power)]
    #[token("&=", |_| BinaryOp::BitAnd)]
    #[token("|=", |_| BinaryOp::BitOr)]
    #[token("^=", |_| BinaryOp::BitXor)]
    #[token("<<=", |_| BinaryOp::ShiftLeft)]
    #[token(">>=", |_| BinaryOp::ShiftRight)]
    Update(BinaryOp),

    #[token("||")]
    Or,
    #[token("&&")]
    And,
    #[token("==", |_| BinaryOp::Equal)]
    #[token("!=", |_| BinaryOp::NotEqual)]
    Equality(BinaryOp),
    #[token("<", |_| BinaryOp::Less)]
    #[token(">", |_| BinaryOp::Greater)]
    #[token("<=", |_| BinaryOp::LessOrEqual)]
    #[token(">=", |_| BinaryOp::GreaterOrEqual)]
    Order(BinaryOp),
    #[token("|")]
    Bar,
    #[token("^")]
    Caret,
    #[token("&")]
    Ampersand,
    #[token("<<", |_| BinaryOp::ShiftLeft)]
    #[token(">>", |_| BinaryOp::ShiftRight)]
    Shift(BinaryOp),
    #[token("+")]
    Plus,
    #[token("-")]
    Minus,
    #[token("*", |_| BinaryOp::Multiply)]
    #[token("/", |_| BinaryOp::Divide)]
    #[token("%", |_| BinaryOp::Remainder)]
    Product(BinaryOp),
    #[token("**")]
    Power,
    #[token("!")]
    Bang,
    #[token("~")]
    Tilde,

    /// Stands where the lexer has reported an error. The parser drops the statement around it in silence.
    Invalid,
}

/// A token and its place.
#[derive(Debug, Clone, Copy)]
pub struct Lexeme {
    pub token: Token,
    pub starts_line: bool,
    pub start: u32,
    pub end: u32,
}

impl Lexeme {
    pub fn range(self) -> std::ops::Range<usize> {
        self.start as usize..self.end as usize
    }

    /// In the form that LALRPOP takes.
    pub fn triple(self) -> (usize, Token, usize) {
        (self.start as usize, self.token, self.end as usize)
    }
}

/// Monkey's keywords come first.
const KEYWORDS: [(&str, Token); 18] = [
    ("let", Token::Let),
    ("fn", Token::Fn),
    ("if", Token::If),
    ("else", Token::Else),
    ("return", Token::Return),
    ("true", Token::True),
    ("false", Token::False),
    ("null", Token::Null),
    ("while", Token::While),
    ("for", Token::For),
    ("in", Token::In),
    ("break", Token::Break),
    ("continue", Token::Continue),
    ("try", Token::Try),
    ("catch", Token::Catch),
    ("throw", Token::Throw),
    ("import", Token::Import),
    ("export", Token::Export),
];

pub fn keywords(dialect: Dialect) -> &'static [(&'static str, Token)] {
    match dialect {
        Dialect::Numb => &KEYWORDS,
        Dialect::Monkey => &KEYWORDS[..7],
    }
}

impl Token {
    pub fn is_keyword(self) -> bool {
        KEYWORDS.iter().any(|&(_, keyword)| keyword == self)
    }

    pub fn is_binary_operator(self) -> bool {
        use Token::*;
        matches!(self, Or | And | Equality(_) | Order(_) | In | Bar | Caret | Ampersand | Shift(_))
            || matches!(self, Plus | Minus | Product(_) | Power)
    }

    /// Whether Monkey lacks this sign.
    pub fn is_numb_only(self) -> bool {
        use BinaryOp::{Add, Divide, Multiply, Remainder, Subtract};
        match self {
            Token::Update(op) => !matches!(op, Add | Subtract | Multiply | Divide | Remainder),
            _ => matches!(self, Token::Power | Token::QuestionDot | Token::Ellipsis | Token::FatArrow),
        }
    }

    /// Whether the name of a field or a method comes next.
    pub fn is_dot(self) -> bool {
        matches!(self, Token::Dot | Token::QuestionDot)
    }

    /// Whether a line that starts with this token belongs to the statement before it, in both dialects.
    pub fn continues_line(self) -> bool {
        use Token::*;
        matches!(self, Else | Catch | Finally | Extends | CloseBrace | Semicolon)
            || self.is_dot()
            || (self.is_binary_operator() && self != Minus)
    }

    /// Whether an expression can start with this token, and none can go on with it.
    pub fn starts_only_operands(self) -> bool {
        use Token::*;
        matches!(self, Name | Integer | Float | String | InterpolationStart | True | False | Null)
            || matches!(self, Bang | Tilde | Fn | If | Try | Match)
    }

    /// Whether an expression can end with this token.
    pub fn ends_operand(self) -> bool {
        use Token::*;
        matches!(self, Name | Integer | Float | String | True | False | Null | Invalid) || self.closes()
    }

    /// Whether this is a keyword that starts a statement and can stand nowhere else.
    pub fn starts_only_statements(self) -> bool {
        use Token::*;
        matches!(self, Let | While | For | Break | Continue | Return | Throw | Import | Export | Class | Test | Yield)
    }

    pub fn opens(self) -> bool {
        use Token::*;
        matches!(self, OpenParen | OpenBracket | OpenBrace | OpenArms | InterpolationStart | HoleStart)
    }

    pub fn closes(self) -> bool {
        use Token::*;
        matches!(self, CloseParen | CloseBracket | CloseBrace | InterpolationEnd | HoleEnd)
    }
}
