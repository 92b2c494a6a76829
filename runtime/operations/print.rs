//! Turns values into text, as `print` shows them or as JSON.
//!
//! Containers are written with an explicit stack, so to any depth. Each one on that stack is flagged as open, which is
//! how one that lies inside itself is found.

use crate::runtime::abi::Raised;
use crate::runtime::abi::value::{Tag, Value};
use crate::runtime::context::Context;
use crate::runtime::context::error::{described, fail};
use crate::runtime::heap::object::{Object, flag};
use crate::runtime::objects::digits::{integer_string, write_float, write_integer};
use crate::runtime::objects::shapes::Shapes;
use crate::runtime::objects::string::Str;
use crate::runtime::text::quote::write_quoted;

/// How many bytes of a value a message shows.
pub const BRIEF_LENGTH: usize = 60;
/// How many bytes are written between two looks at the limits.
const STEP: usize = 64 << 10;
/// The most bytes that one byte of a string becomes when it is quoted.
const LONGEST_ESCAPE: usize = 6;

#[derive(Clone, Copy)]
pub enum Style {
    /// Strings are bare at the top, and quoted inside containers.
    Plain,
    Bare,
    /// As `Bare`, but this writes what stands for a dict or a function.
    Labelled(fn(&Context, &mut String, Value)),
    Quoted,
    Json,
}

/// Why a printer stopped early.
enum Halt {
    /// The text has reached the length that was allowed. The printer can go on.
    Long,
    NoMemory,
    NotJson(Value),
    NotJsonKey(Value),
    Cycle,
}

struct OpenContainer {
    value: Value,
    object: Object,
    cursor: usize,
    /// The value of the entry whose key is being written, if that is a container.
    after_key: Option<Value>,
}

struct Printer {
    style: Style,
    next: Option<Value>,
    open: Vec<OpenContainer>,
}

impl Drop for Printer {
    fn drop(&mut self) {
        self.open.iter().for_each(|container| container.object.clear(flag::OPEN));
    }
}

impl Printer {
    fn new(value: Value, style: Style) -> Printer {
        Printer { style, next: Some(value), open: Vec::new() }
    }

    fn run(&mut self, cx: &Context, out: &mut String, allowed: usize) -> Result<(), Halt> {
        while out.len() < allowed {
            if let Some(value) = self.next.take() {
                match (value.tag(), self.style) {
                    (Tag::Dict | Tag::Function, Style::Labelled(write_label)) => write_label(cx, out, value),
                    _ => self.start(cx, out, value)?,
                }
            } else if self.open.is_empty() {
                return Ok(());
            } else {
                self.advance(&cx.shapes, out)?;
            }
        }
        Err(Halt::Long)
    }

    fn start(&mut self, cx: &Context, out: &mut String, value: Value) -> Result<(), Halt> {
        let Some(object) = container(value).filter(|_| !cx.is_iterator(value)) else {
            return self.write_scalar(out, value);
        };
        // `{}` would read as a dict.
        if value.as_set().is_some_and(|set| set.len(&cx.shapes) == 0) && !matches!(self.style, Style::Json) {
            out.push_str("set()");
            return Ok(());
        }
        let [opening, closing] = self.brackets(value);
        if let Some(name) = cx.class_name(value).filter(|_| !matches!(self.style, Style::Json)) {
            out.push_str(&name.text());
        }
        out.push(opening);
        if !object.has(flag::OPEN) {
            object.set(flag::OPEN);
            self.open.push(OpenContainer { value, object, cursor: 0, after_key: None });
        } else if matches!(self.style, Style::Json) {
            return Err(Halt::Cycle);
        } else {
            out.push_str("...");
            out.push(closing);
        }
        Ok(())
    }

    fn brackets(&self, container: Value) -> [char; 2] {
        match (container.tag(), self.style) {
            (Tag::List, _) | (Tag::Tuple | Tag::Set, Style::Json) => ['[', ']'],
            (Tag::Dict | Tag::Set, _) | (_, Style::Json) => ['{', '}'],
            _ => ['(', ')'],
        }
    }

    /// Writes what comes before the innermost container's next value, or closes it.
    fn advance(&mut self, shapes: &Shapes, out: &mut String) -> Result<(), Halt> {
        let Some(OpenContainer { value, object, cursor, after_key }) = self.open.last_mut() else { return Ok(()) };
        if after_key.is_some() {
            out.push_str(": ");
            self.next = after_key.take();
            return Ok(());
        }
        let value = *value;
        let is_first = *cursor == 0;
        let is_json = matches!(self.style, Style::Json);
        let (key, next) = match value.tag() {
            Tag::Dict | Tag::Object => value.next_field(shapes, cursor).unzip(),
            Tag::Set => (None, value.as_set().and_then(|set| set.next_key(cursor)).map(|key| key.value)),
            _ => {
                *cursor += 1;
                (None, value.element(shapes, *cursor - 1))
            }
        };
        self.next = next;
        if next.is_none() {
            object.clear(flag::OPEN);
            self.open.pop();
            // Without its comma, a tuple of one would read as a value in parentheses.
            if !is_json && value.as_tuple().is_some_and(|tuple| tuple.len() == 1) {
                out.push(',');
            }
            out.push(self.brackets(value)[1]);
            return Ok(());
        }
        if !is_first {
            out.push_str(if is_json { "," } else { ", " });
        }
        if let Some(key) = key {
            if container(key).is_some() {
                *after_key = self.next.replace(key);
                return if is_json { Err(Halt::NotJsonKey(key)) } else { Ok(()) };
            }
            let quote = if is_json && key.tag() != Tag::Str { "\"" } else { "" };
            out.push_str(quote);
            match key.as_str().filter(|_| value.tag() == Tag::Object && !is_json) {
                Some(name) => out.push_str(&name.text()),
                None => self.write_scalar(out, key)?,
            }
            out.push_str(quote);
            out.push_str(if is_json { ":" } else { ": " });
        }
        Ok(())
    }

    fn write_scalar(&self, out: &mut String, value: Value) -> Result<(), Halt> {
        let is_json = matches!(self.style, Style::Json);
        let is_bare = match self.style {
            Style::Bare | Style::Labelled(_) => true,
            Style::Plain => self.open.is_empty(),
            Style::Quoted | Style::Json => false,
        };
        if let Some(foreign) = value.as_foreign().filter(|foreign| !is_json || foreign.get().is_number()) {
            return foreign.get().write(out).map_err(|_| Halt::NoMemory);
        }
        if let Some(string) = value.as_str().filter(|string| string.byte_len() > STEP / LONGEST_ESCAPE) {
            make_room_for(out, &string.text(), is_bare)?;
        }
        match (value.tag(), value.as_str()) {
            (_, Some(string)) if is_bare => out.push_str(&string.text()),
            (_, Some(string)) => write_quoted(out, &string.text(), is_json),
            (Tag::Null, _) => out.push_str("null"),
            (Tag::Bool, _) => out.push_str(if value.is_truthy() { "true" } else { "false" }),
            (Tag::Int, _) => write_integer(out, value.payload() as i64),
            (Tag::Float, _) if !is_json || f64::from_bits(value.payload()).is_finite() => {
                write_float(out, f64::from_bits(value.payload()));
            }
            _ if is_json => return Err(Halt::NotJson(value)),
            (Tag::Object, _) => out.push_str("<iterator>"),
            _ => out.push_str("<function>"),
        }
        Ok(())
    }
}

/// The object of a value that holds others.
fn container(value: Value) -> Option<Object> {
    None.or(value.as_list().map(|list| list.object()))
        .or(value.as_keyed().map(|dict| dict.object()))
        .or(value.as_tuple().map(|tuple| tuple.object()))
        .or(value.as_class_instance().map(|instance| instance.object()))
}

/// Makes room for a string that is longer than a step, and for what may follow it in that step.
#[cold]
fn make_room_for(out: &mut String, text: &str, is_bare: bool) -> Result<(), Halt> {
    let may_be_escaped = |byte: &u8| byte.is_ascii_control() || matches!(byte, b'"' | b'\\');
    let escapes = if is_bare { 0 } else { text.bytes().filter(may_be_escaped).count() };
    out.try_reserve(text.len() + escapes * LONGEST_ESCAPE + STEP).map_err(|_| Halt::NoMemory)
}

/// Appends a value's text. Shared parts can make that vast, so the limits on memory and time are checked on the way.
pub fn write_value(cx: &mut Context, out: &mut String, value: Value, style: Style) -> Result<(), Raised> {
    let mut printer = Printer::new(value, style);
    loop {
        if out.len() >= STEP {
            cx.heap.reserve_in_text(out, 2 * STEP)?;
        }
        match printer.run(cx, out, (out.len() + 1).next_multiple_of(STEP)) {
            Ok(()) => return Ok(()),
            Err(Halt::Long) => {
                cx.check_stop()?;
                // The list of open containers may double in the next step.
                cx.heap.reserve(out.len() + printer.open.capacity() * size_of::<OpenContainer>())?;
            }
            Err(Halt::NoMemory) => return Err(cx.heap.refuse()),
            Err(Halt::Cycle) => return fail!(cx, "cannot make JSON of data that contains itself: nested too deeply"),
            Err(Halt::NotJsonKey(key)) => return fail!(cx, "JSON cannot hold {} as a key", described(key)),
            Err(Halt::NotJson(value)) if value.tag() == Tag::Object => {
                return fail!(cx, "JSON cannot hold an iterator");
            }
            Err(Halt::NotJson(value)) => {
                let what = if value.tag() == Tag::Float { brief(cx, value) } else { described(value) };
                return fail!(cx, "JSON cannot hold {what}");
            }
        }
    }
}

/// A value's text, cut if it has more than `longest` bytes.
pub fn to_text(cx: &Context, value: Value, style: Style, longest: usize) -> String {
    let mut out = String::new();
    if Printer::new(value, style).run(cx, &mut out, longest.saturating_add(1)).is_err() {
        out.truncate(out.floor_char_boundary(longest));
        out.push_str("...");
    }
    out
}

/// How a message shows a value.
pub fn brief(cx: &Context, value: Value) -> String {
    to_text(cx, value, Style::Quoted, BRIEF_LENGTH)
}

#[inline(never)]
pub fn to_string(cx: &mut Context, value: Value, style: Style) -> Result<Str, Raised> {
    cx.build_string(|cx, out| write_value(cx, out, value, style))
}

#[inline]
pub fn to_str(cx: &mut Context, value: Value) -> Result<Str, Raised> {
    match (value.as_str(), value.as_int()) {
        (Some(string), _) => Ok(string),
        (_, Some(integer)) => integer_string(&mut cx.heap, integer),
        _ => to_string(cx, value, Style::Plain),
    }
}

pub fn to_json(cx: &mut Context, value: Value) -> Result<Str, Raised> {
    to_string(cx, value, Style::Json)
}
