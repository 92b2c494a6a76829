//! Finds the functions of a prelude without parsing their bodies.
//!
//! A program uses few of them, and NumbLang's lexer over all would slow every start. So only headers are read. A body
//! is skipped by pairing its braces, which takes knowing where comments and strings end and nothing more.

use std::ops::Range;

use crate::lang::scan;

#[derive(Debug, PartialEq)]
pub struct Header<'s> {
    pub name: &'s str,
    pub arity: u32,
    /// Of the whole definition.
    pub range: Range<usize>,
}

/// Fails with the offset at which the source is something other than comments and named functions.
pub fn read(source: &str) -> Result<Vec<Header<'_>>, usize> {
    let mut reader = Reader { source, at: 0 };
    let mut headers = Vec::new();
    loop {
        reader.skip_blanks();
        if reader.rest().is_empty() {
            return Ok(headers);
        }
        headers.push(reader.function().ok_or(reader.at)?);
    }
}

/// The bytes that may open or close a block, a string or a comment.
const MATTERS_IN_A_BODY: [bool; 256] = {
    let mut table = [false; 256];
    table[b'{' as usize] = true;
    table[b'}' as usize] = true;
    table[b'"' as usize] = true;
    table[b'/' as usize] = true;
    table
};

struct Reader<'s> {
    source: &'s str,
    at: usize,
}

impl<'s> Reader<'s> {
    fn function(&mut self) -> Option<Header<'s>> {
        let start = self.at;
        self.word().filter(|&word| word == "fn")?;
        let name = self.word()?;
        self.sign(b'(')?;
        let mut arity = 0;
        while self.word().is_some() {
            arity += 1;
            if self.sign(b',').is_none() {
                break;
            }
        }
        self.sign(b')')?;
        self.sign(b'{')?;
        self.skip_block()?;
        Some(Header { name, arity, range: start..self.at })
    }

    fn word(&mut self) -> Option<&'s str> {
        self.skip_blanks();
        let rest = self.source.get(self.at..)?;
        let word = &rest[..scan::name_length(rest)];
        self.at += word.len();
        Some(word).filter(|word| !word.is_empty())
    }

    fn sign(&mut self, sign: u8) -> Option<()> {
        self.skip_blanks();
        (self.rest().first() == Some(&sign)).then(|| self.at += 1)
    }

    fn skip_blanks(&mut self) {
        loop {
            match self.rest() {
                [b' ' | b'\t' | b'\r' | b'\n', ..] => self.at += 1,
                [b'/', b'/' | b'*', ..] => self.skip_comment(),
                _ => return,
            }
        }
    }

    fn skip_comment(&mut self) {
        let (opening, text) = self.rest().split_at(2);
        let length = match opening {
            b"//" => memchr::memchr(b'\n', text),
            _ => memchr::memmem::find(text, b"*/").map(|inside| inside + "*/".len()),
        };
        self.at += opening.len() + length.unwrap_or(text.len());
    }

    /// Goes past the `}` that closes a block, a dict or the hole of an interpolation.
    fn skip_block(&mut self) -> Option<()> {
        let mut depth = 1;
        while depth > 0 {
            self.at += self.rest().iter().position(|&byte| MATTERS_IN_A_BODY[usize::from(byte)])?;
            if let [b'/', b'/' | b'*', ..] = self.rest() {
                self.skip_comment();
                continue;
            }
            match self.next_byte()? {
                b'{' => depth += 1,
                b'}' => depth -= 1,
                b'"' => self.skip_string(ends_with_word_f(&self.source[..self.at - 1]))?,
                _ => {}
            }
        }
        Some(())
    }

    /// Goes past the closing quote.
    fn skip_string(&mut self, has_holes: bool) -> Option<()> {
        loop {
            match self.next_byte()? {
                b'"' => return Some(()),
                b'\\' => _ = self.next_byte()?,
                b'{' if has_holes && self.rest().starts_with(b"{") => self.at += 1,
                b'{' if has_holes => self.skip_block()?,
                _ => {}
            }
        }
    }

    fn next_byte(&mut self) -> Option<u8> {
        let byte = *self.rest().first()?;
        self.at += 1;
        Some(byte)
    }

    fn rest(&self) -> &'s [u8] {
        &self.source.as_bytes()[self.at..]
    }
}

/// Whether a quote after this text starts an interpolation.
fn ends_with_word_f(text: &str) -> bool {
    text.strip_suffix('f').is_some_and(|before| !before.ends_with(unicode_ident::is_xid_continue))
}

#[cfg(test)]
mod tests {
    use super::*;

    fn summary(source: &str) -> Vec<(&str, u32, &str)> {
        read(source).unwrap().into_iter().map(|header| (header.name, header.arity, &source[header.range])).collect()
    }

    #[test]
    fn layout_does_not_matter() {
        let spread = "fn\nspread(a, // the first, (of two)\n b,\n)\n{\nfn inner() { a / b }\n}";
        let source = format!("/*\nfn hidden() {{}}\n*/  fn one() {{}} {spread} // fn last() {{}}");
        assert_eq!(summary(&source), [("one", 0, "fn one() {}"), ("spread", 2, spread)]);
    }

    #[test]
    fn braces_in_strings_and_comments_do_not_count() {
        let bodies = [
            "\"}\nfn false_start() {\"",
            r#""\"}" + "\\" + "//""#,
            r#"f"{{ {if x { "}" } else { f"{x:>3}" }} \u{7d} }}""#,
            r#"if"{" { 1 }"#,
            "// }\n /* } \" */",
        ];
        for body in bodies {
            let first = format!("fn first(x) {{ {body} }}");
            let source = format!("{first}\nfn second() {{}}");
            assert_eq!(summary(&source), [("first", 1, first.as_str()), ("second", 0, "fn second() {}")]);
        }
    }

    #[test]
    fn anything_but_a_function_is_refused() {
        assert_eq!(read("fn a() {}\n1 + 2"), Err(10));
        assert!(read("fn a() { {}").is_err());
        assert!(read("fn a(x y) {}").is_err());
    }
}
