//! Declares everything that a program defines or calls, so that functions can then be translated on any thread.

use cranelift_codegen::ir::types::{F64, I8, I64};
use cranelift_codegen::ir::{self as clif, AbiParam, Signature};
use cranelift_codegen::isa::CallConv;
use cranelift_module::{FuncId, Linkage, Module};
use rustc_hash::FxHashMap;

use super::Options;
use super::stubs::Stub;
use crate::ir::Prim;
use crate::lir::{self, FunctionId, IntOp, Op, Repr};

/// The name of the write barrier's slow path in the runtime.
pub const REMEMBER_SYMBOL: &str = "numb_remember";

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Callee {
    Function(FunctionId),
    /// The code of a function whose own symbol is a [`Stub::Guard`].
    Guarded(FunctionId),
    Prim(Prim),
    Remember,
    Stub(Stub),
}

#[derive(Clone, Copy)]
pub enum CodeSource {
    Function { function: FunctionId, first_safepoint: u32 },
    Stub(Stub),
}

impl CodeSource {
    pub fn function(self) -> Option<FunctionId> {
        match self {
            CodeSource::Function { function, .. } => Some(function),
            CodeSource::Stub(_) => None,
        }
    }
}

pub struct Symbols {
    pub definitions: Vec<(FuncId, CodeSource)>,
    pub run: FuncId,
    pub call: Option<FuncId>,
    ids: FxHashMap<Callee, FuncId>,
    signatures: FxHashMap<FuncId, Signature>,
    native: CallConv,
}

impl Symbols {
    pub fn declare(
        module: &mut dyn Module,
        program: &lir::Module,
        functions: &[FunctionId],
        options: Options,
    ) -> Result<Symbols, String> {
        let mut symbols = Symbols {
            definitions: Vec::new(),
            run: FuncId::from_u32(0),
            call: None,
            ids: FxHashMap::default(),
            signatures: FxHashMap::default(),
            native: module.isa().default_call_conv(),
        };
        symbols.run = symbols.add(module, Callee::Stub(Stub::Run))?;
        let mut first_safepoint = options.first_safepoint;
        for &id in functions {
            let function = &program.functions[id];
            let (params, _) = lir::direct_and_buffered(function.params());
            let signature = function_signature(params.iter().map(|&param| function.repr(param)), function.result);
            let declared =
                symbols.register(module, Callee::Function(id), &format!("{id}.{}", function.name), signature)?;
            symbols.definitions.push((declared, CodeSource::Function { function: id, first_safepoint }));
            // One for each instruction, one for each jump back, and the prologue's.
            first_safepoint += (function.insts().count() + function.blocks.len() + 1) as u32;
            if function.entry_of.is_some() {
                symbols.call = Some(symbols.add(module, Callee::Stub(Stub::Call))?);
            }
            if options.interruptible || program.checks_stack(function) {
                symbols.add(module, Callee::Prim(Prim::StackExhausted))?;
            }
            for block in function.blocks.values() {
                for callee in block.insts.iter().flat_map(|inst| runtime_needs(inst.op, block.is_cold)).flatten() {
                    symbols.add(module, callee)?;
                }
            }
        }
        Ok(symbols)
    }

    /// Returns a second symbol for a function's code, which leaves the first to its guard.
    pub fn add_guarded(&mut self, module: &mut dyn Module, function: FunctionId) -> Result<FuncId, String> {
        self.add(module, Callee::Prim(Prim::StackExhausted))?;
        let signature = self.signature(self.ids[&Callee::Function(function)]).clone();
        self.register(module, Callee::Guarded(function), &format!("{function}.guarded"), signature)
    }

    fn add(&mut self, module: &mut dyn Module, callee: Callee) -> Result<FuncId, String> {
        if let Some(&id) = self.ids.get(&callee) {
            return Ok(id);
        }
        match callee {
            Callee::Prim(prim) => self.register(module, callee, prim.symbol(), self.primitive_signature(prim.arity())),
            Callee::Remember => self.register(module, callee, REMEMBER_SYMBOL, words(self.native, 3, 0)),
            Callee::Stub(stub) => {
                let signature = match stub {
                    Stub::Run => words(self.native, 1, 2),
                    Stub::Call => words(self.native, 3, 2),
                    Stub::Preserving { .. } => words(CallConv::PreserveAll, 0, 0),
                    Stub::Guard { function, .. } => return Err(format!("the guard of {function} has no symbol")),
                };
                let id = self.register(module, callee, &stub.name(), signature)?;
                self.definitions.push((id, CodeSource::Stub(stub)));
                Ok(id)
            }
            Callee::Function(id) | Callee::Guarded(id) => Err(format!("{id} is not declared")),
        }
    }

    fn register(
        &mut self,
        module: &mut dyn Module,
        callee: Callee,
        name: &str,
        signature: Signature,
    ) -> Result<FuncId, String> {
        let linkage = if callee.is_imported() { Linkage::Import } else { Linkage::Local };
        let id = module.declare_function(name, linkage, &signature).map_err(|error| error.to_string())?;
        self.ids.insert(callee, id);
        self.signatures.insert(id, signature);
        Ok(id)
    }

    pub fn signature(&self, id: FuncId) -> &Signature {
        &self.signatures[&id]
    }

    pub fn primitive_signature(&self, operands: usize) -> Signature {
        words(self.native, 1 + 2 * operands, 2)
    }

    /// Makes a declared callee known to a function.
    pub fn import(&self, callee: Callee, function: &mut clif::Function) -> clif::FuncRef {
        let id = self.ids[&callee];
        let signature = function.import_signature(self.signature(id).clone());
        let name = function.declare_imported_user_function(clif::UserExternalName { namespace: 0, index: id.as_u32() });
        // The runtime may lie anywhere in the address space.
        let colocated = !callee.is_imported();
        function.import_function(clif::ExtFuncData {
            name: clif::ExternalName::user(name),
            signature,
            colocated,
            patchable: false,
        })
    }
}

impl Callee {
    fn is_imported(self) -> bool {
        matches!(self, Callee::Prim(_) | Callee::Remember)
    }
}

/// The primitive that raises the error of a checked operation.
pub fn overflowing_primitive(op: IntOp) -> Prim {
    match op {
        IntOp::Add => Prim::Add,
        IntOp::Sub => Prim::Sub,
        _ => Prim::Mul,
    }
}

/// What the machine code of an operation calls, apart from other functions of the program.
fn runtime_needs(op: Op, is_cold: bool) -> [Option<Callee>; 2] {
    let direct = |prim: Prim| [Some(Callee::Prim(prim)), None];
    let through_stub =
        |callee: Callee, operands: usize| [Some(callee), Some(Callee::Stub(Stub::Preserving { operands }))];
    let cold = |prim: Prim| through_stub(Callee::Prim(prim), prim.arity());
    match op {
        Op::CallPrim { prim, .. } if is_cold => cold(prim),
        Op::CallPrim { prim, .. } | Op::Check(prim) => direct(prim),
        Op::Checked(op) => direct(overflowing_primitive(op)),
        Op::New(_) => cold(Prim::Collect),
        Op::StringLength => cold(Prim::Len),
        Op::Character => cold(Prim::GetIndex),
        Op::Store { barrier: true, .. } | Op::StoreElement { barrier: true, .. } => through_stub(Callee::Remember, 1),
        _ => [None, None],
    }
}

fn words(convention: CallConv, params: usize, results: usize) -> Signature {
    Signature {
        params: vec![AbiParam::new(I64); params],
        returns: vec![AbiParam::new(I64); results],
        call_conv: convention,
    }
}

/// The machine values that hold a value.
pub fn machine_types(repr: Repr) -> &'static [clif::Type] {
    match repr {
        Repr::Int | Repr::Ref => &[I64],
        Repr::Float => &[F64],
        Repr::Bool => &[I8],
        Repr::Tagged => &[I64, I64],
        Repr::Void => &[],
    }
}

pub fn payload_type(repr: Repr) -> clif::Type {
    machine_types(repr).last().copied().unwrap_or(I64)
}

fn function_signature(params: impl Iterator<Item = Repr>, result: Repr) -> Signature {
    Signature {
        params: params.flat_map(machine_types).map(|&ty| AbiParam::new(ty)).collect(),
        returns: vec![AbiParam::new(I64), AbiParam::new(payload_type(result))],
        call_conv: CallConv::Tail,
    }
}

pub fn generic_entry_signature() -> Signature {
    function_signature([Repr::Ref, Repr::Int].into_iter(), Repr::Tagged)
}
