//! Makes the lookup of each name, and reports the names that mean nothing.
//!
//! A function may use a variable that is set only after the function is made. That needs no test if the variable is
//! settled before the function can first be called; and a function that a `let` gives to a variable cannot be called
//! before that variable is used, by the code around it or by another function that can be called.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use rustc_hash::FxHashSet;

use super::walk::{Declarations, NEVER, Role, Time, Trace, Use};
use super::{FILE_SCOPE, Lookup, Resolution, Setting, Usage, VarId, is_public};
use crate::ir::entity::Table;
use crate::lang::numb::MAX_ERRORS;
use crate::lang::numb::ast::{Ast, FunctionId};
use crate::lang::numb::classes::parts_of;
use crate::lang::syntax::quote;
use crate::source::{Diagnostic, nearest_spelling};

pub fn bind<'s>(
    ast: &Ast<'s>,
    setting: Setting,
    resolution: &mut Resolution<'s>,
    trace: &mut Trace<'s>,
    errors: &mut Vec<Diagnostic>,
) {
    if setting.usage == Usage::Input {
        declare_shared_variables(setting, resolution, trace);
    }
    let first_calls = first_calls(setting, resolution, trace);
    let lost: FxHashSet<&str> = ast.lost_names.iter().copied().collect();
    for used in &trace.uses {
        let name = used.name.text;
        let is_unknown = declared(resolution, used).next().is_none()
            && (used.role == Role::Assign || !setting.surroundings.is_builtin(name));
        if is_unknown && !lost.contains(name) && errors.len() + resolution.hints.len() < MAX_ERRORS {
            let hint = member_hint(ast, resolution, used).unwrap_or_else(|| hint(setting, resolution, used));
            if setting.late_names {
                resolution.hints.insert(used.name.id, hint);
            } else {
                errors
                    .push(Diagnostic::error(format!("{} is not defined", quote(name)), used.name.span).with_hint(hint));
            }
        }
        resolution.lookups[used.name.id.0 as usize] = lookup(resolution, trace, &first_calls, used);
    }
}

/// Declares the top-level variables that earlier inputs have set, or that later ones may set before a function runs.
fn declare_shared_variables<'s>(setting: Setting, resolution: &mut Resolution<'s>, trace: &mut Trace<'s>) {
    for used in trace.uses.iter().filter(|used| used.certain.is_none()) {
        let name = used.name.text;
        let is_walked =
            matches!(used.role, Role::Call { is_walked: true, .. }) && setting.surroundings.is_builtin(name);
        let is_late = setting.late_names && resolution.scopes[used.scope].function.is_some() && !is_walked;
        if is_late || setting.surroundings.is_inherited(name) {
            let variable = resolution.declare(name, FILE_SCOPE);
            if trace.declarations.get(variable).is_none() {
                trace.declarations.push(Declarations::ELSEWHERE);
            }
        }
    }
}

/// The variables that the name may mean, innermost first, as far as the one that the walk found to be set.
fn declared(resolution: &Resolution, used: &Use) -> impl Iterator<Item = VarId> {
    let last_scope = used.certain.map(|variable| resolution.variables[variable].scope);
    let scopes = resolution.scopes_from(used.scope).take_while(move |&scope| Some(scope) != last_scope);
    scopes.filter_map(|scope| resolution.scopes[scope].by_name.get(used.name.text).copied()).chain(used.certain)
}

/// For each function, a time in the code that makes it before which it is not called.
fn first_calls(setting: Setting, resolution: &Resolution, trace: &Trace) -> Vec<Time> {
    let mut held: Table<VarId, Vec<FunctionId>> = Table::filled(resolution.variables.len(), Vec::new());
    let mut used_by: Vec<Vec<VarId>> = vec![Vec::new(); trace.functions.len()];
    let mut first_uses: Table<VarId, Time> = Table::filled(resolution.variables.len(), NEVER);
    let mut queue = BinaryHeap::new();
    for (index, creation) in trace.functions.iter().enumerate() {
        match creation.holder {
            Some(holder) => held[holder].push(FunctionId(index as u32)),
            None => queue.push(Reverse((creation.end, FunctionId(index as u32)))),
        }
    }
    for &variable in &resolution.scopes[FILE_SCOPE].variables {
        match setting.usage {
            Usage::Input => first_uses[variable] = 0,
            Usage::Module if is_public(resolution.variables[variable].name) => first_uses[variable] = trace.file_end,
            _ => {}
        }
    }
    for &variable in &trace.exports {
        first_uses[variable] = first_uses[variable].min(trace.file_end);
    }
    for used in trace.uses.iter().filter(|used| !matches!(used.role, Role::Declare(_))) {
        for variable in declared(resolution, used).filter(|&variable| !held[variable].is_empty()) {
            let user = match used.role {
                Role::Extends(constructor) => Some(constructor),
                _ => resolution.functions_between(variable, used.scope).last(),
            };
            match user {
                Some(function) => used_by[function.0 as usize].push(variable),
                None => first_uses[variable] = first_uses[variable].min(used.time),
            }
        }
    }

    let callable =
        |function: FunctionId, time: Time| Reverse((time.max(trace.functions[function.0 as usize].end), function));
    for (variable, functions) in held.iter() {
        queue.extend(functions.iter().map(|&function| callable(function, first_uses[variable])));
    }
    let mut first_calls = vec![NEVER; trace.functions.len()];
    while let Some(Reverse((time, function))) = queue.pop() {
        let index = function.0 as usize;
        first_calls[index] = first_calls[index].min(time);
        for variable in std::mem::take(&mut used_by[index]) {
            queue.extend(std::mem::take(&mut held[variable]).into_iter().map(|function| callable(function, time)));
        }
    }
    first_calls
}

fn lookup(resolution: &Resolution, trace: &Trace, first_calls: &[Time], used: &Use) -> Lookup {
    let mut lookup = Lookup { certain: used.certain, ..Lookup::default() };
    for variable in declared(resolution, used).filter(|&variable| Some(variable) != used.certain) {
        lookup.is_declared |= resolution.variables[variable].is_declared;
        let Declarations { first, settled, .. } = trace.declarations[variable];
        match resolution.functions_between(variable, used.scope).last() {
            Some(function) if settled < first_calls[function.0 as usize] => {
                lookup.certain = Some(variable);
                break;
            }
            None if used.time < first => {}
            _ => lookup.maybe.push(variable),
        }
    }
    lookup
}

/// For a name in a method that its class has as a member of its own.
fn member_hint(ast: &Ast, resolution: &Resolution, used: &Use) -> Option<String> {
    let name = used.name.text;
    let functions = resolution.scopes_from(used.scope).filter_map(|scope| resolution.scopes[scope].function);
    let outermost = functions.last()?;
    let class = ast.classes().find(|class| class.methods.iter().any(|&(_, method)| method == outermost))?;
    let (_, construction) = parts_of(ast, class);
    let fields = construction.parameters.iter().chain(&construction.variables);
    let mut members = fields.chain(class.methods.iter().map(|(method, _)| method));
    members.any(|member| member.text == name).then(|| format!("in a method, write `self.{name}`"))
}

fn hint(setting: Setting, resolution: &Resolution, used: &Use) -> String {
    let name = used.name.text;
    if setting.surroundings.is_builtin(name) {
        return format!("a built-in cannot be assigned to; `let {name} = ...` hides it");
    }
    let visible = resolution.scopes_from(used.scope).flat_map(|scope| resolution.scopes[scope].by_name.keys().copied());
    let nearest = nearest_spelling(name, visible.chain(setting.surroundings.names()));
    let is_declared_elsewhere = resolution.variables.values().iter().any(|variable| variable.name == name);
    let ended = format!("the `{name}` that is declared elsewhere ends with its function, loop body or `catch` block");
    match nearest {
        _ if matches!(name, "quote" | "unquote") => "macros are not supported".to_string(),
        Some(nearest) if is_declared_elsewhere => format!("{ended}; or did you mean `{nearest}`?"),
        Some(nearest) => format!("did you mean `{nearest}`?"),
        None if is_declared_elsewhere => ended,
        None => "declare it with `let`".to_string(),
    }
}
