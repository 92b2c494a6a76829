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
        let mut characters = text.chars();
        let fill = characters.next().filter(|_| Reader(characters.as_str().as_bytes()).align().is_some());
        let mut reader = Reader(if fill.is_some() { characters.as_str() } else { text }.as_bytes());
        let align = reader.align();
        let shows_plus = reader.take(b'+');
        let zero_padded = reader.take(b'0');
        let width = reader.count().unwrap_or(0);
        let groups_digits = reader.take(b',');
        let digits = if reader.take(b'.') { Some(reader.count()?) } else { None };
        let notation = match reader.0 {
            [] => digits.map(|_| Notation::Fixed),
            &[letter] => Some(notation_of(letter)?),
            _ => return None,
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

fn notation_of(letter: u8) -> Option<Notation> {
    let integer = |radix| Notation::Integer { radix, is_upper: letter == b'X' };
    Some(match letter {
        b'f' => Notation::Fixed,
        b'e' => Notation::Scientific,
        b'%' => Notation::Percent,
        b'd' => integer(10),
        b'x' | b'X' => integer(16),
        b'o' => integer(8),
        b'b' => integer(2),
        b's' => Notation::Text,
        _ => return None,
    })
}

/// The text that is still to be read.
struct Reader<'a>(&'a [u8]);

impl Reader<'_> {
    fn align(&mut self) -> Option<Align> {
        let align = match self.0.first()? {
            b'<' => Align::Left,
            b'>' => Align::Right,
            b'^' => Align::Centre,
            _ => return None,
        };
        self.0 = &self.0[1..];
        Some(align)
    }

    fn take(&mut self, sign: u8) -> bool {
        let is_next = self.0.first() == Some(&sign);
        if is_next {
            self.0 = &self.0[1..];
        }
        is_next
    }

    /// A count that is too large saturates: laying a value out by it is then `out of memory`.
    fn count(&mut self) -> Option<usize> {
        let mut count: Option<usize> = None;
        while let [digit @ b'0'..=b'9', rest @ ..] = self.0 {
            count = Some(count.unwrap_or(0).saturating_mul(10).saturating_add(usize::from(digit - b'0')));
            self.0 = rest;
        }
        count
    }
}
