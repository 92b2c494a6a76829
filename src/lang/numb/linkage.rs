//! What the files and inputs of one program share: variables that outlive an input, the variables of imported
//! files, the host's functions, and the one closure of each built-in.

use rustc_hash::FxHashMap;

use super::classes::Bases;
use crate::ir::{Arity, Builder, Constant, FuncId, FunctionKind, GlobalId, Prim, Program};

#[derive(Default)]
pub struct Linkage {
    /// Whether any code so far may loop over the lines of a file. If so, handlers close what an error leaves open.
    pub may_stream_files: bool,
    /// The classes of earlier inputs.
    pub bases: Bases,
    shared: FxHashMap<String, SharedVariable>,
    hosts: FxHashMap<String, u32>,
    /// By the index of the host's function.
    host_adapters: FxHashMap<u32, FuncId>,
    closures: FxHashMap<FuncId, GlobalId>,
    /// For the next program or input to set before anything else.
    initial_values: Vec<(GlobalId, Initial)>,
}

/// A top-level variable of a REPL or of an embedded engine.
#[derive(Clone, Copy)]
pub struct SharedVariable {
    pub value: GlobalId,
    pub flag: GlobalId,
    /// If not, it has only been used, in the hope that a later input declares it.
    pub is_declared: bool,
}

#[derive(Clone, Copy)]
pub enum Initial {
    False,
    Closure(FuncId),
}

impl Linkage {
    /// A new global that starts as `false`.
    pub fn add_flag(&mut self, program: &mut Program, name: &str) -> GlobalId {
        let flag = program.add_global(name);
        self.initial_values.push((flag, Initial::False));
        flag
    }

    /// The global that holds the one closure of a function without captures.
    pub fn closure_of(&mut self, program: &mut Program, function: FuncId) -> GlobalId {
        *self.closures.entry(function).or_insert_with(|| {
            let global = program.globals.push(program.functions[function].name);
            self.initial_values.push((global, Initial::Closure(function)));
            global
        })
    }

    pub fn take_initial_values(&mut self) -> Vec<(GlobalId, Initial)> {
        std::mem::take(&mut self.initial_values)
    }

    /// The variable of this name, which is made if it is new.
    pub fn share(&mut self, program: &mut Program, name: &str, is_declared: bool) -> SharedVariable {
        let mut variable = self.shared_variable(name).unwrap_or_else(|| SharedVariable {
            value: program.add_global(name),
            flag: self.add_flag(program, &flag_name(name)),
            is_declared,
        });
        variable.is_declared |= is_declared;
        self.shared.insert(name.to_string(), variable);
        variable
    }

    pub fn shared_variable(&self, name: &str) -> Option<SharedVariable> {
        self.shared.get(name).copied()
    }

    pub fn declared_variables(&self) -> impl Iterator<Item = (&str, GlobalId)> {
        self.shared
            .iter()
            .filter(|(_, variable)| variable.is_declared)
            .map(|(name, variable)| (name.as_str(), variable.value))
    }

    pub fn add_host(&mut self, name: &str, index: u32) {
        self.hosts.insert(name.to_string(), index);
    }

    pub fn host(&self, name: &str) -> Option<u32> {
        self.hosts.get(name).copied()
    }

    pub fn host_names(&self) -> impl Iterator<Item = &str> {
        self.hosts.keys().map(String::as_str)
    }

    /// The function whose closure is the value of a host's function.
    pub fn host_adapter(&mut self, program: &mut Program, name: &str, index: u32) -> FuncId {
        *self.host_adapters.entry(index).or_insert_with(|| {
            let function = program.declare(name, FunctionKind::Prelude, Arity::AtLeast(0));
            let mut builder = Builder::new(program, function);
            let operands = [builder.constant(Constant::Int(index.into())), builder.param(0)];
            let result = builder.prim(Prim::CallHost, &operands);
            builder.return_value(result);
            builder.finish(program);
            function
        })
    }
}

/// What dumps call the global that says whether `name` is set.
pub fn flag_name(name: &str) -> String {
    format!("{name}?")
}

/// A file that has been lowered for importing.
pub struct Module {
    pub run: FuncId,
    pub has_run: GlobalId,
    /// In the order of their declarations.
    members: Vec<(String, Member)>,
    indices: FxHashMap<String, usize>,
}

/// A public top-level variable of a module.
#[derive(Clone, Copy)]
pub struct Member {
    pub value: GlobalId,
    /// Says whether it is set, unless it always is once the module has run.
    pub flag: Option<GlobalId>,
    /// The function that it holds whenever it is set.
    pub function: Option<FuncId>,
}

impl Module {
    pub fn new(run: FuncId, has_run: GlobalId, members: Vec<(String, Member)>) -> Module {
        let indices = members.iter().enumerate().map(|(index, (name, _))| (name.clone(), index)).collect();
        Module { run, has_run, members, indices }
    }

    pub fn member(&self, name: &str) -> Option<Member> {
        self.indices.get(name).map(|&index| self.members[index].1)
    }

    pub fn members(&self) -> impl Iterator<Item = (&str, Member)> {
        self.members.iter().map(|(name, member)| (name.as_str(), *member))
    }
}
