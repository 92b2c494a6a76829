//! Decides where each variable lives, which ones need a flag, and what each function captures.
//!
//! A variable stays in a register unless something rules that out. Then it is a global if it belongs to the file's
//! scope, and otherwise a cell.

use rustc_hash::FxHashSet;

use super::walk::{NEVER, Role, Time, Trace, Use};
use super::{FILE_SCOPE, Known, Resolution, ScopeId, Setting, Storage, Usage, VarId, is_public};
use crate::ir::entity::Table;
use crate::lang::numb::ast::{Ast, NameId};

#[derive(Clone, Copy)]
struct Facts {
    first_use: Time,
    last_use: Time,
    /// Its first use, if that is a declaration that always runs.
    opening: Option<NameId>,
    first_capture: Time,
    /// No store runs after this time.
    last_store: Time,
    /// The latest start and the earliest end of the `try` bodies that store to it.
    try_start: Time,
    try_end: Time,
    is_tested: bool,
    is_read_as_value: bool,
    /// Whether code outside the file can reach it.
    is_shared: bool,
}

const UNUSED: Facts = Facts {
    first_use: NEVER,
    last_use: 0,
    opening: None,
    first_capture: NEVER,
    last_store: 0,
    try_start: 0,
    try_end: NEVER,
    is_tested: false,
    is_read_as_value: false,
    is_shared: false,
};

pub fn assign_storage<'s>(ast: &Ast<'s>, setting: Setting, resolution: &mut Resolution<'s>, trace: &Trace<'s>) {
    let constants = constants(resolution, trace);
    name_closures_by_callee(resolution, trace, &constants);
    for &variable in &resolution.scopes[FILE_SCOPE].variables {
        resolution.variables[variable].known = constants[variable].filter(|_| setting.usage != Usage::Input);
    }

    let mut facts = Table::filled(resolution.variables.len(), UNUSED);
    for used in &trace.uses {
        gather(ast, setting, resolution, trace, used, &mut facts);
    }
    for &variable in &resolution.scopes[FILE_SCOPE].variables {
        let is_read_later = setting.usage == Usage::Module && is_public(resolution.variables[variable].name);
        let may_be_unset = trace.declarations[variable].settled > trace.file_end;
        let facts = &mut facts[variable];
        facts.is_shared = is_read_later || setting.usage == Usage::Input;
        facts.is_tested |= (is_read_later && may_be_unset) || setting.usage == Usage::Input;
    }
    trace.exports.iter().for_each(|&variable| facts[variable].is_shared = true);

    for (id, facts) in facts.iter() {
        let variable = &mut resolution.variables[id];
        let storage = storage(facts, variable.scope);
        variable.storage = storage;
        variable.needs_value = variable.known.is_none() || facts.is_read_as_value || facts.is_shared;
        if facts.is_tested {
            let name = variable.name;
            let scope = variable.scope;
            let flag = resolution.add_variable(name, scope);
            resolution.variables[flag].storage = storage;
            resolution.variables[id].flag = Some(flag);
        }
    }
    list_captures(resolution, trace);
}

/// For each variable, the function or module that its only store gives it.
fn constants(resolution: &Resolution, trace: &Trace) -> Table<VarId, Option<Known>> {
    let mut constants = Table::filled(resolution.variables.len(), None);
    let mut is_stored = Table::filled(resolution.variables.len(), false);
    for used in &trace.uses {
        let stored = match used.role {
            Role::Declare(known) => known.filter(|_| !used.repeats),
            Role::Assign => None,
            _ => continue,
        };
        for variable in resolution.lookup(&used.name).candidates() {
            constants[variable] = stored.filter(|_| !is_stored[variable]);
            is_stored[variable] = true;
        }
    }
    constants
}

/// Lets a local function reach itself as the running closure, so that its variable need not be a cell.
fn name_closures_by_callee<'s>(
    resolution: &mut Resolution<'s>,
    trace: &Trace<'s>,
    constants: &Table<VarId, Option<Known>>,
) {
    for used in &trace.uses {
        if let Some(variable) = resolution.lookup(&used.name).certain
            && let Some(Known::Function(function)) = constants[variable]
            && resolution.variables[variable].scope != FILE_SCOPE
            && resolution.functions_between(variable, used.scope).last() == Some(function)
            && let Some(scope) = resolution.functions[function.0 as usize].scope
        {
            let own_name = resolution.functions[function.0 as usize].own_name;
            let own_name = own_name.unwrap_or_else(|| resolution.add_variable(used.name.text, scope));
            resolution.functions[function.0 as usize].own_name = Some(own_name);
            resolution.lookups[used.name.id.0 as usize].certain = Some(own_name);
        }
    }
}

fn gather(
    ast: &Ast,
    setting: Setting,
    resolution: &Resolution,
    trace: &Trace,
    used: &Use,
    all: &mut Table<VarId, Facts>,
) {
    let lookup = resolution.lookup(&used.name);
    let sole = lookup.sole(|| setting.surroundings.is_builtin(used.name.text));
    for variable in lookup.candidates() {
        let facts = &mut all[variable];
        if facts.first_use == NEVER {
            facts.first_use = used.time;
            let is_declaration = matches!(used.role, Role::Declare(_));
            facts.opening =
                (is_declaration && trace.declarations[variable].settled <= used.time).then_some(used.name.id);
        }
        facts.last_use = used.time;
        facts.is_tested |= Some(variable) != lookup.certain;
        facts.is_read_as_value |= match (used.role, resolution.variables[variable].known) {
            (Role::Declare(_), _) => false,
            (Role::Call { arguments, .. }, Some(Known::Function(id))) => sole.is_none() || !ast[id].accepts(arguments),
            (Role::Member, Some(Known::Module(_))) => sole.is_none(),
            _ => true,
        };
        let capturer = resolution.functions_between(variable, used.scope).last();
        if let Some(function) = capturer {
            facts.first_capture = facts.first_capture.min(trace.functions[function.0 as usize].start);
        }
        if matches!(used.role, Role::Assign | Role::Declare(_)) {
            // A store in a loop may run again until that loop has ended.
            let last_run =
                resolution.scope_inside(variable, used.scope).map_or(used.time, |scope| trace.scope_ends[scope]);
            facts.last_store = facts.last_store.max(if capturer.is_some() || used.repeats { NEVER } else { last_run });
            if let Some(index) = used.try_body {
                let body = &trace.try_bodies[index as usize];
                facts.try_start = facts.try_start.max(if used.repeats { NEVER } else { body.start });
                facts.try_end = facts.try_end.min(body.end);
            }
        }
    }
}

fn storage(facts: &Facts, scope: ScopeId) -> Storage {
    let is_captured = facts.first_capture != NEVER;
    // No values travel along the edge to a handler.
    let outlives_try = facts.first_use < facts.try_start || facts.last_use > facts.try_end;
    if scope == FILE_SCOPE {
        return if is_captured || outlives_try || facts.is_shared { Storage::Global } else { Storage::Register };
    }
    if outlives_try || (is_captured && facts.last_store > facts.first_capture) {
        return Storage::Cell(facts.opening.filter(|_| !facts.is_tested));
    }
    Storage::Register
}

fn list_captures(resolution: &mut Resolution, trace: &Trace) {
    let mut seen = FxHashSet::default();
    let mut captures = Vec::new();
    for used in &trace.uses {
        let lookup = resolution.lookup(&used.name);
        let flags = lookup.maybe.iter().filter_map(|&variable| resolution.variables[variable].flag);
        for variable in lookup.candidates().chain(flags) {
            if resolution.variables[variable].storage != Storage::Global {
                let functions = resolution.functions_between(variable, used.scope);
                captures.extend(functions.map(|function| (function, variable)).take_while(|&pair| seen.insert(pair)));
            }
        }
    }
    for (function, variable) in captures {
        resolution.functions[function.0 as usize].captures.push(variable);
    }
}
