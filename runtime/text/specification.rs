//! Reads format specifications, such as the `*>+12,.2f` of an interpolation.

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Specification {
    pub fill: Option<char>,
    pub align: Option<Align>,
    pub shows_plus: bool,
    pub zero_padded: bool,
    pub width: usize,
    pub groups_digits: bool,
    /// The decimals of a number, or the most characters of a text.
    pub digits: Option<usize>,
    /// With none, the value is written as it prints.
    pub notation: Option<Notation>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Align {
    Left,
    Right,
    Centre,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Notation {
    Fixed,
    Scientific,
    Percent,
    Integer { radix: u32, is_upper: bool },
    Text,
}

impl Specification {
    /// How a specification is written, for error messages.
    pub const SYNTAX: &str = "[[fill]<>^][+][0][width][,][.digits][f e % d x X o b s]";

    /// Parts that contradict each other, as in `.2d` or `,x`, make no specification.
    pub fn parse(text: &str) -> Option<Specification> {
        let mut reader = Reader(text);
        let (fill, align) = reader.alignment();
        let shows_plus = reader.take('+');
        let zero_padded = reader.take('0');
        let width = reader.count().unwrap_or(0);
        let groups_digits = reader.take(',');
        let digits = if reader.take('.') { Some(reader.count()?) } else { None };
        let notation = match reader.0 {
            "" => digits.map(|_| Notation::Fixed),
            letter => Some(notation_of(letter)?),
        };
        let is_consistent = match notation {
            Some(Notation::Integer { radix, .. }) => digits.is_none() && (radix == 10 || !groups_digits),
            Some(Notation::Text) => !shows_plus && !groups_digits,
            _ => true,
        };
        let parsed = Specification { fill, align, shows_plus, zero_padded, width, groups_digits, digits, notation };
        is_consistent.then_some(parsed)
    }
}

fn notation_of(letter: &str) -> Option<Notation> {
    let integer = |radix| Notation::Integer { radix, is_upper: letter == "X" };
    Some(match letter {
        "f" => Notation::Fixed,
        "e" => Notation::Scientific,
        "%" => Notation::Percent,
        "d" => integer(10),
        "x" | "X" => integer(16),
        "o" => integer(8),
        "b" => integer(2),
        "s" => Notation::Text,
        _ => return None,
    })
}

/// The text that is still to be read.
struct Reader<'a>(&'a str);

impl Reader<'_> {
    fn alignment(&mut self) -> (Option<char>, Option<Align>) {
        let mut characters = self.0.chars();
        let fill = characters.next();
        let mut after_fill = Reader(characters.as_str());
        match after_fill.align() {
            Some(align) => {
                *self = after_fill;
                (fill, Some(align))
            }
            None => (None, self.align()),
        }
    }

    fn align(&mut self) -> Option<Align> {
        let signs = [('<', Align::Left), ('>', Align::Right), ('^', Align::Centre)];
        signs.into_iter().find_map(|(sign, align)| self.take(sign).then_some(align))
    }

    fn take(&mut self, sign: char) -> bool {
        self.0.strip_prefix(sign).map(|rest| self.0 = rest).is_some()
    }

    /// A count that is too large saturates: laying a value out by it is then `out of memory`.
    fn count(&mut self) -> Option<usize> {
        let (digits, rest) = self.0.split_at(self.0.bytes().take_while(u8::is_ascii_digit).count());
        self.0 = rest;
        (!digits.is_empty()).then(|| digits.parse().unwrap_or(usize::MAX))
    }
}
