//! The tokens of Fldw. Programs and lines of input are written alike, so the compiler's lexer uses these rules too.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Token {
    Name,
    Int(i64),
    Double(f64),
    /// Its value is its spelling, quotes included.
    String,
    If,
    Else,
    While,
    For,
    Function,
    Import,
    True,
    False,
    Null,
    Pipe,
    Arrow,
    Hash,
    Bang,
    Semicolon,
    Comma,
    Dot,
    Open(char),
    Close(char),
    Operator(Operator),
}

pub const KEYWORDS: [(&str, Token); 9] = [
    ("if", Token::If),
    ("else", Token::Else),
    ("while", Token::While),
    ("for", Token::For),
    ("function", Token::Function),
    ("import", Token::Import),
    ("true", Token::True),
    ("false", Token::False),
    ("null", Token::Null),
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operator {
    Or,
    And,
    Less,
    Greater,
    LessOrEqual,
    GreaterOrEqual,
    Equal,
    NotEqual,
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

impl Operator {
    pub fn spelling(self) -> &'static str {
        match self {
            Operator::Or => "||",
            Operator::And => "&&",
            Operator::Less => "<",
            Operator::Greater => ">",
            Operator::LessOrEqual => "<=",
            Operator::GreaterOrEqual => ">=",
            Operator::Equal => "==",
            Operator::NotEqual => "!=",
            Operator::Add => "+",
            Operator::Subtract => "-",
            Operator::Multiply => "*",
            Operator::Divide => "/",
            Operator::Remainder => "%",
        }
    }
}

/// Why a text starts with no token.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadToken {
    Character,
    UnclosedString,
    /// Digits of this length that start with `0` but are not octal.
    NotOctal(usize),
    /// An int of this length that does not fit 64 bits.
    Overflow(usize),
}

/// What is left of `text` after the white space and comments that it starts with.
pub fn skip_blanks(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        if !text.starts_with("//") {
            return text;
        }
        text = text.find('\n').map_or("", |end| &text[end..]);
    }
}

/// The longest token that `text` starts with, and its length in bytes.
pub fn scan(text: &str) -> Result<(Token, usize), BadToken> {
    let operator = |operator: Operator| (Token::Operator(operator), operator.spelling().len());
    Ok(match text.as_bytes() {
        [b'0'..=b'9', ..] => number(text)?,
        [b'a'..=b'z' | b'A'..=b'Z' | b'_', ..] => word(text),
        [b'"', ..] => (Token::String, string_length(text).ok_or(BadToken::UnclosedString)?),
        [b'-', b'>', ..] => (Token::Arrow, 2),
        [b'|', b'|', ..] => operator(Operator::Or),
        [b'&', b'&', ..] => operator(Operator::And),
        [b'<', b'=', ..] => operator(Operator::LessOrEqual),
        [b'>', b'=', ..] => operator(Operator::GreaterOrEqual),
        [b'=', b'=', ..] => operator(Operator::Equal),
        [b'!', b'=', ..] => operator(Operator::NotEqual),
        [b'<', ..] => operator(Operator::Less),
        [b'>', ..] => operator(Operator::Greater),
        [b'+', ..] => operator(Operator::Add),
        [b'-', ..] => operator(Operator::Subtract),
        [b'*', ..] => operator(Operator::Multiply),
        [b'/', ..] => operator(Operator::Divide),
        [b'%', ..] => operator(Operator::Remainder),
        [b'|', ..] => (Token::Pipe, 1),
        [b'#', ..] => (Token::Hash, 1),
        [b'!', ..] => (Token::Bang, 1),
        [b';', ..] => (Token::Semicolon, 1),
        [b',', ..] => (Token::Comma, 1),
        [b'.', ..] => (Token::Dot, 1),
        [bracket @ (b'(' | b'[' | b'{'), ..] => (Token::Open(char::from(*bracket)), 1),
        [bracket @ (b')' | b']' | b'}'), ..] => (Token::Close(char::from(*bracket)), 1),
        _ => return Err(BadToken::Character),
    })
}

/// Where the run of bytes that starts at `from` and passes `test` ends.
fn run_end(text: &str, from: usize, test: impl Fn(&u8) -> bool) -> usize {
    from + text.as_bytes()[from..].iter().take_while(|byte| test(byte)).count()
}

fn word(text: &str) -> (Token, usize) {
    let word = &text[..run_end(text, 0, |&byte| byte == b'_' || byte.is_ascii_alphanumeric())];
    let keyword = KEYWORDS.iter().find(|(keyword, _)| *keyword == word);
    (keyword.map_or(Token::Name, |&(_, token)| token), word.len())
}

fn number(text: &str) -> Result<(Token, usize), BadToken> {
    let int = |from: usize, end: usize, radix| match i64::from_str_radix(&text[from..end], radix) {
        Ok(value) => Ok((Token::Int(value), end)),
        Err(_) => Err(BadToken::Overflow(end)),
    };
    let end = run_end(text, 0, u8::is_ascii_digit);
    match text.as_bytes() {
        [b'0', b'x' | b'X', digit, ..] if digit.is_ascii_hexdigit() => {
            int(2, run_end(text, 2, u8::is_ascii_hexdigit), 16)
        }
        [b'0', b'0'..=b'9', ..] if text[..end].contains(['8', '9']) => Err(BadToken::NotOctal(end)),
        [b'0', b'0'..=b'9', ..] => int(0, end, 8),
        bytes if bytes.get(end) == Some(&b'.') => {
            let end = run_end(text, end + 1, u8::is_ascii_digit);
            text[..end].parse().map(|value| (Token::Double(value), end)).map_err(|_| BadToken::Character)
        }
        _ => int(0, end, 10),
    }
}

fn string_length(text: &str) -> Option<usize> {
    let mut protected = true;
    for (offset, byte) in text.bytes().enumerate().take_while(|&(_, byte)| byte != b'\n') {
        if byte == b'"' && !protected {
            return Some(offset + 1);
        }
        protected = byte == b'\\' && !protected;
    }
    None
}
