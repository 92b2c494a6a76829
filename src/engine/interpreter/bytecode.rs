//! The register machine's code.
//!
//! A frame is a row of tagged registers: the running closure, the parameters, then everything else. The frame of a
//! callee starts where its caller's ends. Any operand may be a constant, so constants cost no instruction.

#![forbid(unsafe_code)]

use super::registers::Lifetimes;
use crate::ir::entity::Table;
use crate::ir::{FuncId, GlobalId, PlaceId, Prim, Tags};
use crate::runtime::abi::value::Value;

/// All functions, one after another. Only the translator fills it, and the machine trusts what it says: registers lie
/// inside their frames, and no jump or list leaves its table.
#[derive(Default)]
pub struct Bytecode {
    pub instructions: Vec<Instruction>,
    /// One for each instruction.
    pub sites: Vec<Site>,
    pub operands: Vec<Operand>,
    /// None of them is an object that moves.
    pub constants: Vec<Value>,
    pub routines: Table<FuncId, Routine>,
    /// By the id of a closure's shape. Other shapes leave gaps.
    pub closures: Vec<Entry>,
    pub field_cache_count: u32,
    /// The most arguments that a call passes.
    pub max_arguments: u32,
}

impl Bytecode {
    pub fn routine_at(&self, pc: Pc) -> &Routine {
        let routines = self.routines.values();
        &routines[routines.partition_point(|routine| routine.entry.start <= pc) - 1]
    }
}

/// The index of an instruction.
pub type Pc = u32;

pub struct Routine {
    pub entry: Entry,
    pub lifetimes: Lifetimes,
}

/// What a call needs to know of a function.
#[derive(Clone, Copy, Default)]
pub struct Entry {
    pub start: Pc,
    pub frame_size: u32,
    pub parameter_count: u32,
    /// Whether its parameters are just its arguments.
    pub has_exact_arity: bool,
}

/// What only errors and collections need to know of an instruction.
#[derive(Clone, Copy, Default)]
pub struct Site {
    pub place: Option<PlaceId>,
    pub handler: Option<Pc>,
    /// Where it stands in its function's [`Lifetimes`].
    pub position: u32,
}

/// A register, as its offset in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Register(u32);

impl Register {
    pub const CALLEE: Register = Register(0);

    pub fn new(index: u32) -> Register {
        Register(index * size_of::<Value>() as u32)
    }

    pub fn index(self) -> usize {
        self.offset() / size_of::<Value>()
    }

    pub fn offset(self) -> usize {
        self.0 as usize
    }
}

/// An offset in bytes: into the frame, or, with the low bit set, into the constants.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Operand(u32);

impl Operand {
    pub fn constant(index: u32) -> Operand {
        Operand(Register::new(index).0 | 1)
    }

    pub fn is_constant(self) -> bool {
        self.0 & 1 != 0
    }

    /// The offset with its low bit.
    pub fn bits(self) -> usize {
        self.0 as usize
    }

    pub fn register(self) -> Option<Register> {
        (!self.is_constant()).then_some(Register(self.0))
    }
}

impl From<Register> for Operand {
    fn from(register: Register) -> Operand {
        Operand(register.0)
    }
}

/// A run of [`Bytecode::operands`].
#[derive(Clone, Copy)]
pub struct List {
    pub start: u32,
    pub len: u32,
}

#[derive(Clone, Copy)]
pub struct Unary {
    pub result: Register,
    pub a: Operand,
}

#[derive(Clone, Copy)]
pub struct Binary {
    pub result: Register,
    pub a: Operand,
    pub b: Operand,
}

/// Jumps to `target` if a comparison evaluates to `when`.
#[derive(Clone, Copy)]
pub struct Test {
    pub a: Operand,
    pub b: Operand,
    pub when: bool,
    pub target: Pc,
}

/// One that is named after a primitive does its common cases inline, and calls it for the others.
#[derive(Clone, Copy)]
#[repr(u8)]
pub enum Instruction {
    Move(Unary),
    Jump {
        target: Pc,
    },
    /// A jump back, which looks whether the script must stop.
    Loop {
        target: Pc,
    },
    MoveAndLoop {
        step: Unary,
        target: Pc,
    },
    JumpIf {
        when: bool,
        condition: Operand,
        target: Pc,
    },
    JumpIfIs {
        when: bool,
        tags: Tags,
        value: Operand,
        target: Pc,
    },
    JumpIfEq(Test),
    JumpIfLt(Test),
    JumpIfLe(Test),
    JumpIfGt(Test),
    JumpIfGe(Test),
    JumpIfHasField(Test),

    /// The operands of a call are the callee, then the arguments.
    Call {
        result: Register,
        operands: List,
        frame_size: u32,
    },
    TailCall {
        operands: List,
        frame_size: u32,
    },
    /// Its operands are `operands_start` and those after it: `null`, then one for each parameter.
    CallDirect {
        result: Register,
        function: FuncId,
        operands_start: u32,
        frame_size: u32,
    },
    TailCallDirect {
        function: FuncId,
        operands_start: u32,
        frame_size: u32,
    },
    Return(Operand),
    Unreachable,

    GetGlobal {
        result: Register,
        global: GlobalId,
    },
    SetGlobal {
        global: GlobalId,
        value: Operand,
    },
    NewCell(Unary),
    GetCell(Unary),
    SetCell {
        cell: Operand,
        value: Operand,
    },
    Closure {
        result: Register,
        shape: u32,
        captures: List,
    },
    Capture {
        result: Register,
        offset: u32,
    },
    NewList {
        result: Register,
        elements: List,
    },
    NewRecord {
        result: Register,
        shape: u32,
        values: List,
    },
    Is {
        tags: Tags,
        result: Register,
        value: Operand,
    },

    Add(Binary),
    Sub(Binary),
    Mul(Binary),
    Div(Binary),
    Rem(Binary),
    BitAnd(Binary),
    BitOr(Binary),
    BitXor(Binary),
    Shl(Binary),
    Shr(Binary),
    WrappingAdd(Binary),
    WrappingMul(Binary),
    SaturatingAdd(Binary),
    Eq(Binary),
    Lt(Binary),
    Le(Binary),
    Gt(Binary),
    Ge(Binary),
    Neg(Unary),
    Not(Unary),
    Len(Unary),
    GetIndex(Binary),
    SetIndex {
        container: Operand,
        index: Operand,
        value: Operand,
    },
    GetField {
        access: Binary,
        cache: u32,
    },
    SetField {
        dict: Operand,
        key: Operand,
        value: Operand,
        cache: u32,
    },
    Push {
        list: Operand,
        value: Operand,
    },
    IterSeek {
        seek: Binary,
        stamp: Operand,
    },
    IterEnd(Unary),
    IterItem(Binary),
    IterValue(Binary),
    IterStep(Binary),
    Prim {
        prim: Prim,
        result: Register,
        operands: List,
    },
}

impl Instruction {
    pub fn target_mut(&mut self) -> Option<&mut Pc> {
        match self {
            Instruction::Jump { target }
            | Instruction::Loop { target }
            | Instruction::MoveAndLoop { target, .. }
            | Instruction::JumpIf { target, .. }
            | Instruction::JumpIfIs { target, .. } => Some(target),
            Instruction::JumpIfEq(test)
            | Instruction::JumpIfLt(test)
            | Instruction::JumpIfLe(test)
            | Instruction::JumpIfGt(test)
            | Instruction::JumpIfGe(test)
            | Instruction::JumpIfHasField(test) => Some(&mut test.target),
            _ => None,
        }
    }
}
