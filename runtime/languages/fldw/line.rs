//! Evaluates a line of input: list elements in source syntax, with no names in them.
//!
//! Operators wait on a stack of their own, so a line may nest to any depth. A failure is a value until an element is
//! complete, which lets `&&` and `||` drop that of a side they skip.

use std::cmp::Ordering;
use std::collections::VecDeque;

use super::token::{self, BadToken, Operator, Token};

#[derive(Clone, Debug, PartialEq)]
pub enum Scalar {
    Null,
    Bool(bool),
    Int(i64),
    Double(f64),
    String(Box<str>),
}

/// What is wrong with a line, in words.
pub type Fault = &'static str;

const MISMATCH: Fault = "an operator has an operand of the wrong type";
const TOO_LARGE: Fault = "an int does not fit 64 bits";

enum Waiting {
    Parenthesis,
    Negation,
    Binary(Result<Scalar, Fault>, Operator),
}

/// Adds the values of `line` to `values`, or none of them if it has a fault.
pub fn evaluate(line: &str, values: &mut VecDeque<Scalar>) -> Result<(), Fault> {
    let known = values.len();
    let mut parser = Parser { rest: line, token: None, spelling: "", waiting: Vec::new() };
    parser.elements(values).inspect_err(|_| values.truncate(known))
}

struct Parser<'a> {
    rest: &'a str,
    token: Option<Token>,
    spelling: &'a str,
    waiting: Vec<Waiting>,
}

impl Parser<'_> {
    fn advance(&mut self) -> Result<(), Fault> {
        let text = token::skip_blanks(self.rest);
        if text.is_empty() {
            self.token = None;
            return Ok(());
        }
        let (token, length) = token::scan(text).map_err(|bad| match bad {
            BadToken::Character => "a character belongs to no value or operator",
            BadToken::UnclosedString => "a string is never closed",
            BadToken::NotOctal(_) => "a number starts with 0 but is not octal",
            BadToken::Overflow(_) => TOO_LARGE,
        })?;
        self.token = Some(token);
        (self.spelling, self.rest) = text.split_at(length);
        Ok(())
    }

    fn accept(&mut self, token: Token) -> Result<bool, Fault> {
        let found = self.token == Some(token);
        if found {
            self.advance()?;
        }
        Ok(found)
    }

    fn elements(&mut self, values: &mut VecDeque<Scalar>) -> Result<(), Fault> {
        self.advance()?;
        let bracketed = self.accept(Token::Open('['))?;
        while !matches!(self.token, None | Some(Token::Close(']'))) {
            self.accept(Token::Comma)?;
            values.push_back(self.element()?);
        }
        if self.accept(Token::Close(']'))? != bracketed || self.token.is_some() {
            return Err("`[ ]` may only stand around the whole line");
        }
        Ok(())
    }

    fn element(&mut self) -> Result<Scalar, Fault> {
        let mut value = Ok(self.operand()?);
        loop {
            if let Some(Token::Operator(operator)) = self.token {
                let left = self.reduce(value, precedence(operator));
                self.waiting.push(Waiting::Binary(left, operator));
                self.advance()?;
                value = Ok(self.operand()?);
                continue;
            }
            value = self.reduce(value, 0);
            if self.waiting.pop().is_none() {
                return value;
            }
            if !self.accept(Token::Close(')'))? {
                return Err("a `(` is never closed");
            }
        }
    }

    /// The next literal. What stands before it is left waiting.
    fn operand(&mut self) -> Result<Scalar, Fault> {
        loop {
            if self.accept(Token::Open('('))? {
                self.waiting.push(Waiting::Parenthesis);
            } else if self.accept(Token::Operator(Operator::Subtract))? {
                self.waiting.push(Waiting::Negation);
            } else {
                break;
            }
        }
        let value = match self.token {
            Some(Token::Null) => Scalar::Null,
            Some(Token::True) => Scalar::Bool(true),
            Some(Token::False) => Scalar::Bool(false),
            Some(Token::Int(value)) => Scalar::Int(value),
            Some(Token::Double(value)) => Scalar::Double(value),
            Some(Token::String) => Scalar::String(self.spelling.into()),
            Some(Token::Name) => return Err("a name is not a value; put text between double quotes"),
            _ => return Err("a value is missing"),
        };
        self.advance()?;
        Ok(value)
    }

    /// Applies the waiting operators that bind at least as tightly as `floor`.
    fn reduce(&mut self, mut right: Result<Scalar, Fault>, floor: u8) -> Result<Scalar, Fault> {
        let binds = |waiting: &mut Waiting| match waiting {
            Waiting::Parenthesis => false,
            Waiting::Negation => true,
            Waiting::Binary(_, operator) => precedence(*operator) >= floor,
        };
        while let Some(waiting) = self.waiting.pop_if(binds) {
            right = match waiting {
                Waiting::Binary(left, operator) => left.and_then(|left| apply(left, operator, right)),
                _ => right.and_then(negate),
            };
        }
        right
    }
}

fn precedence(operator: Operator) -> u8 {
    match operator {
        Operator::Or => 0,
        Operator::And => 1,
        Operator::Add | Operator::Subtract => 3,
        Operator::Multiply | Operator::Divide | Operator::Remainder => 4,
        _ => 2,
    }
}

fn negate(value: Scalar) -> Result<Scalar, Fault> {
    match value {
        Scalar::Int(value) => value.checked_neg().map(Scalar::Int).ok_or(TOO_LARGE),
        value => Ok(Scalar::Double(-double(&value)?)),
    }
}

fn apply(left: Scalar, operator: Operator, right: Result<Scalar, Fault>) -> Result<Scalar, Fault> {
    let compare = |test: fn(Ordering) -> bool, right: Scalar| {
        let order = match (&left, &right) {
            (Scalar::Int(left), Scalar::Int(right)) => Some(left.cmp(right)),
            _ => double(&left)?.partial_cmp(&double(&right)?),
        };
        Ok(Scalar::Bool(order.is_some_and(test)))
    };
    let compute =
        |on_ints: fn(i64, i64) -> Option<i64>, on_doubles: fn(f64, f64) -> f64, right: Scalar| match (&left, &right) {
            (Scalar::Int(left), Scalar::Int(0)) if on_ints(*left, 0).is_none() => Err("an int is divided by zero"),
            (Scalar::Int(left), Scalar::Int(right)) => on_ints(*left, *right).map(Scalar::Int).ok_or(TOO_LARGE),
            _ => Ok(Scalar::Double(on_doubles(double(&left)?, double(&right)?))),
        };
    match operator {
        Operator::Or => Ok(Scalar::Bool(truth(&left)? || truth(&right?)?)),
        Operator::And => Ok(Scalar::Bool(truth(&left)? && truth(&right?)?)),
        Operator::Equal => Ok(Scalar::Bool(left == right?)),
        Operator::NotEqual => Ok(Scalar::Bool(left != right?)),
        Operator::Less => compare(Ordering::is_lt, right?),
        Operator::Greater => compare(Ordering::is_gt, right?),
        Operator::LessOrEqual => compare(Ordering::is_le, right?),
        Operator::GreaterOrEqual => compare(Ordering::is_ge, right?),
        Operator::Add => compute(i64::checked_add, |a, b| a + b, right?),
        Operator::Subtract => compute(i64::checked_sub, |a, b| a - b, right?),
        Operator::Multiply => compute(i64::checked_mul, |a, b| a * b, right?),
        Operator::Divide => compute(i64::checked_div, |a, b| a / b, right?),
        Operator::Remainder => compute(|a, b| (b != 0).then(|| a.wrapping_rem(b)), |a, b| a % b, right?),
    }
}

fn truth(value: &Scalar) -> Result<bool, Fault> {
    match *value {
        Scalar::Bool(value) => Ok(value),
        _ => Err(MISMATCH),
    }
}

fn double(value: &Scalar) -> Result<f64, Fault> {
    match *value {
        Scalar::Int(value) => Ok(value as f64),
        Scalar::Double(value) => Ok(value),
        _ => Err(MISMATCH),
    }
}

#[cfg(test)]
mod tests {
    use super::Scalar::{Bool, Double, Int, String};
    use super::*;

    fn values(line: &str) -> Result<Vec<Scalar>, Fault> {
        let mut values = VecDeque::new();
        evaluate(line, &mut values).map(|()| values.into())
    }

    #[test]
    fn a_line_holds_list_elements() {
        let expected = vec![Int(1), Double(1.5), Bool(true), String("\"a b\"".into()), Double(8.0), Int(2), Int(-3)];
        assert_eq!(values("1 1.5, true \"a b\" 1+2*3.5 5 -3, -3 // note"), Ok(expected));
        assert_eq!(values("[, 0x10 (2+3)*2 017]"), Ok(vec![Int(16), Int(10), Int(15)]));
        assert_eq!(values("  // nothing"), Ok(vec![]));
    }

    #[test]
    fn a_skipped_side_cannot_fail() {
        assert_eq!(values("false && 1/0, true || 7 && null"), Ok(vec![Bool(false), Bool(true)]));
        assert!(values("true && 1").is_err());
    }

    #[test]
    fn faults_are_refused() {
        for line in ["x", "1,", "[1", "1]", "[1] 2", "[[1]]", "(1", "1)", "09", "\"a", "1 % 0", "-\"a\"", "#[1]"] {
            assert!(values(line).is_err(), "{line}");
        }
    }

    #[test]
    fn nesting_takes_no_native_stack() {
        let line = format!("{}1{}", "(-".repeat(200_000), ")".repeat(200_000));
        assert_eq!(values(&line), Ok(vec![Int(1)]));
    }
}
