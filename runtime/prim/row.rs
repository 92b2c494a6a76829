//! What a row of the table says, and the macro that reads the rows.

use super::Prim;
use crate::runtime::abi::value::Tags;

/// All that the compiler may assume about a primitive.
pub struct Row {
    /// The name by which dumps show it and preludes call it.
    pub name: &'static str,
    /// The name of its function in the archive.
    pub symbol: &'static str,
    pub role: Role,
    /// The row's doc comment, on one line.
    pub help: &'static str,
    pub parameters: &'static [Parameter],
    pub returns: Returns,
    pub effects: Effects,
}

pub struct Parameter {
    pub name: &'static str,
    /// The primitive raises if the operand has any other tag.
    pub accepts: Tags,
}

/// How scripts know a primitive.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// Only front ends and preludes use it.
    Internal,
    Operator(&'static str),
    /// Scripts call it by this name. Rows of one name stand together, fewest operands first.
    Builtin(&'static str, Topic),
    /// It does the work of a built-in that a prelude defines, and its errors blame that one.
    Behind(&'static str),
}

/// The sections of the manual's page on built-ins.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topic {
    AnyValue,
    Numbers,
    BigIntegers,
    Lists,
    Sequences,
    Dicts,
    Sets,
    Strings,
    Json,
    InputAndOutput,
    Process,
}

/// What inference may assume about a primitive's result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Returns {
    /// One of these tags, of which none is a container or a function. It stores no operand anywhere, and
    /// adds no value to one.
    Plain(Tags),
    /// A new list of strings. It treats its operands as `Plain` does.
    Strings,
    /// Only a rule in `src/infer/rules/` can say. A primitive with another result may have one too, and a rule always
    /// wins.
    ByRule,
    /// Anything, and it may store or change its operands: what they reach is no longer typed.
    Anything,
    /// It always raises, and stores no operand anywhere.
    Never,
}

/// What a primitive does besides returning its result.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effects(u8);

impl Effects {
    pub const NONE: Effects = Effects(0);
    pub const FAILS: Effects = Effects(1);
    /// Its entry may collect once the function has returned, and so may also fail, with `out of memory`.
    pub const ALLOCATES: Effects = Effects(2).and(Effects::FAILS);
    /// Its result depends on what lists and dicts hold.
    pub const READS: Effects = Effects(4);
    /// It changes the list or dict that is its first operand, or with `Returns::Anything` any that it can reach.
    pub const WRITES: Effects = Effects(8);
    /// It reads or changes the world, or state in the context. One call runs its function once.
    pub const EXTERNAL: Effects = Effects(16);
    /// As `EXTERNAL`, but if it is refused memory it has changed nothing, and is run again after a collection.
    pub const RESTARTABLE: Effects = Effects(32).and(Effects::EXTERNAL);
    /// A foreign operand may define it, or two sets. Then, and only then, it is as if it `ALLOCATES`.
    pub const OVERLOADED: Effects = Effects(64).and(Effects::FAILS);

    pub const fn has(self, other: Effects) -> bool {
        self.0 & other.0 == other.0
    }

    pub const fn and(self, other: Effects) -> Effects {
        Effects(self.0 | other.0)
    }
}

impl Prim {
    pub const fn name(self) -> &'static str {
        self.row().name
    }

    pub const fn symbol(self) -> &'static str {
        self.row().symbol
    }

    pub const fn arity(self) -> usize {
        self.row().parameters.len()
    }

    pub const fn returns(self) -> Returns {
        self.row().returns
    }

    pub const fn effects(self) -> Effects {
        self.row().effects
    }

    /// The name that errors about its operands blame.
    pub const fn blamed_name(self) -> &'static str {
        match self.row().role {
            Role::Internal => self.name(),
            Role::Operator(name) | Role::Builtin(name, _) | Role::Behind(name) => name,
        }
    }

    /// Whether it can return a foreign value without having been given one.
    pub const fn makes_foreign_values(self) -> bool {
        matches!(self.returns(), Returns::Plain(tags) if tags.meets(Tags::FOREIGN))
    }
}

/// Defines [`Prim`] from the rows of [`super::table`], which describes their form.
macro_rules! primitives {
    (@role) => { Role::Internal };
    (@role operator($symbol:literal)) => { Role::Operator($symbol) };
    (@role builtin($name:literal, $topic:ident)) => { Role::Builtin($name, Topic::$topic) };
    (@role behind($name:literal)) => { Role::Behind($name) };
    (@returns $result:ty) => { <$result as Outcome>::RETURNS };
    (@returns $result:ty, $promise:ident) => { $promise };
    ($(
        $(#[doc = $help:literal])*
        $(#[cfg($condition:meta)])?
        $(@$role:ident $details:tt)?
        $name:ident($($operand:ident: $type:ty),*) -> $result:ty $(as $promise:ident)?, [$($effect:ident)*]
            = $($function:ident)::+ $(, after $shortcut:ident)?;
    )*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Prim {
            $($(#[doc = $help])* $(#[cfg($condition)])? $name,)*
        }

        const ROWS: &[Row] = &[$(
            $(#[cfg($condition)])?
            Row {
                name: stringify!($name),
                symbol: concat!("numb_prim_", stringify!($name)),
                role: primitives!(@role $($role $details)?),
                help: concat!($($help),*).trim_ascii_start(),
                parameters: &[$(Parameter { name: stringify!($operand), accepts: <$type as Operand>::ACCEPTS }),*],
                returns: primitives!(@returns $result $(, $promise)?),
                effects: <$result as Outcome>::EFFECTS $(.and(<$type as Operand>::EFFECTS))* $(.and(Effects::$effect))*,
            },
        )*];

        mod entries {
            use super::*;
            $(
                $(#[cfg($condition)])?
                entry!($name, $result, $($function)::+, [$($shortcut)?], [$($operand: $type,)*], []);
            )*
        }

        impl Prim {
            pub const ALL: &[Prim] = &[$($(#[cfg($condition)])? Prim::$name),*];

            pub const fn row(self) -> &'static Row {
                &ROWS[self as usize]
            }

            /// The address of the function that machine code calls. An executable that asked for this would link
            /// every primitive.
            pub fn address(self) -> *const u8 {
                match self {
                    $($(#[cfg($condition)])? Prim::$name => entries::$name::on_words as *const u8,)*
                }
            }

            /// Calls that function with as many operands as it takes, while no machine code is running.
            #[inline]
            pub fn call(self, cx: &mut Context, operands: &[Value]) -> Value {
                const FUNCTIONS: &[fn(&mut Context, &[Value]) -> Value] =
                    &[$($(#[cfg($condition)])? entries::$name::on_values),*];
                cx.heap.engine.leave_machine_code();
                FUNCTIONS[self as usize](cx, operands)
            }
        }
    };
}
pub(super) use primitives;
