use super::*;
use crate::ir::{Arity, Builder};

/// What the verifier says of a function of one parameter that `build` fills in.
fn verdict(build: impl FnOnce(&mut Builder, ValueId)) -> Verdict {
    let mut program = Program::default();
    let id = program.declare("f", FunctionKind::Script, Arity::Exactly(1));
    let mut builder = Builder::new(&program, id);
    let param = builder.param(0);
    build(&mut builder, param);
    builder.finish(&mut program);
    verify(&program, id)
}

#[track_caller]
fn assert_refused(complaint: &str, build: impl FnOnce(&mut Builder, ValueId)) {
    let said = verdict(build).unwrap_err();
    assert!(said.contains(complaint), "{said}");
}

#[test]
fn a_loop_over_a_variable_is_accepted() {
    let said = verdict(|builder, param| {
        let variable = builder.new_variable();
        let [header, body, exit] = [(); 3].map(|()| builder.new_block());
        builder.assign(variable, param);
        builder.jump(header);
        builder.switch_to(header);
        let value = builder.read(variable);
        builder.branch(value, body, exit);
        builder.switch_to(body);
        let next = builder.prim(Prim::Not, &[value]);
        builder.assign(variable, next);
        builder.jump(header);
        builder.switch_to(exit);
        builder.return_value(value);
    });
    assert_eq!(said, Ok(()));
}

#[test]
fn a_value_from_another_branch_is_refused() {
    assert_refused("not defined on every path", |builder, param| {
        let [then, otherwise] = [(); 2].map(|()| builder.new_block());
        builder.branch(param, then, otherwise);
        builder.switch_to(then);
        let value = builder.prim(Prim::Not, &[param]);
        builder.return_value(value);
        builder.switch_to(otherwise);
        builder.return_value(value);
    });
}

#[test]
fn a_handler_must_take_the_error() {
    assert_refused("does not start by taking the error", |builder, _| {
        let [body, handler] = [(); 2].map(|()| builder.new_block());
        builder.enter_try(body, handler);
    });
}

#[test]
fn malformed_instructions_are_refused() {
    assert_refused("1 operands, not 2", |builder, param| _ = builder.prim(Prim::Add, &[param]));
    assert_refused("not a constant string", |builder, param| _ = builder.prim(Prim::GetField, &[param, param]));
    assert_refused("not in tail position", |builder, param| _ = builder.emit(Op::Call { tail: true }, &[param]));
    assert_refused("does not start a handler", |builder, _| _ = builder.prim(Prim::Catch, &[]));
    assert_refused("may not be set", |builder, _| {
        let unset = builder.emit(Op::Undef, &[]);
        builder.return_value(unset);
    });
}

/// Lets `use_it` have a value that is set on one of two paths, and a flag that says on which.
fn verdict_on_a_flag(use_it: impl FnOnce(&mut Builder, ValueId, ValueId)) -> Verdict {
    verdict(|builder, param| {
        let [value, flag] = [(); 2].map(|()| builder.new_variable());
        let [set, join] = [(); 2].map(|()| builder.new_block());
        let no = builder.constant(Constant::Bool(false));
        let yes = builder.constant(Constant::Bool(true));
        builder.assign(flag, no);
        builder.branch(param, set, join);
        builder.switch_to(set);
        builder.assign(value, param);
        builder.assign(flag, yes);
        builder.jump(join);
        builder.switch_to(join);
        let [value, flag] = [value, flag].map(|variable| builder.read(variable));
        use_it(builder, value, flag);
    })
}

/// Goes on only if the condition is truthy.
fn guard(builder: &mut Builder, condition: ValueId) {
    let [then, otherwise] = [(); 2].map(|()| builder.new_block());
    builder.branch(condition, then, otherwise);
    builder.switch_to(then);
}

#[test]
fn a_value_that_may_be_unset_needs_its_own_flag_the_right_way_round() {
    let guarded_by = |condition: fn(&mut Builder, ValueId) -> ValueId| {
        verdict_on_a_flag(|builder, value, flag| {
            let condition = condition(builder, flag);
            guard(builder, condition);
            builder.return_value(value);
        })
    };
    assert_eq!(guarded_by(|_, flag| flag), Ok(()));
    assert_unset(guarded_by(|builder, flag| builder.prim(Prim::Not, &[flag])));
    assert_unset(guarded_by(|builder, _| builder.prim(Prim::Random, &[])));
    assert_unset(verdict_on_a_flag(|builder, value, _| builder.return_value(value)));
}

#[track_caller]
fn assert_unset(verdict: Verdict) {
    let said = verdict.unwrap_err();
    assert!(said.contains("may not be set"), "{said}");
}

/// What a program does with a variable, its flag, and a closure that reads the variable.
#[derive(Clone, Copy)]
enum Step {
    SetVariable,
    RaiseFlag,
    /// Puts the closure in a global.
    Keep,
    /// Takes it from there, and pushes it onto a list.
    Release,
    /// Calls something unknown.
    Call,
}

#[derive(Clone, Copy, PartialEq)]
enum Home {
    Global,
    Cell,
}

/// The verdict on a top level that takes these steps.
fn verdict_on_steps(home: Home, reader_tests_flag: bool, steps: &[Step]) -> Verdict {
    const VARIABLE: u32 = 0;
    const FLAG: u32 = 1;
    let mut program = Program::default();
    let [.., holder] = ["variable", "flag", "holder"].map(|name| program.add_global(name));

    let reader = program.declare("reader", FunctionKind::Script, Arity::Exactly(0));
    let mut builder = Builder::new(&program, reader);
    let load = |builder: &mut Builder, index: u32| match home {
        Home::Global => builder.emit(Op::GetGlobal(GlobalId(index)), &[]),
        Home::Cell => {
            let cell = builder.emit(Op::Capture(index), &[]);
            builder.emit(Op::GetCell, &[cell])
        }
    };
    let flag = load(&mut builder, FLAG);
    if reader_tests_flag {
        guard(&mut builder, flag);
    }
    let value = load(&mut builder, VARIABLE);
    builder.return_value(value);
    builder.finish(&mut program);

    let main = program.declare("main", FunctionKind::TopLevel, Arity::Exactly(0));
    let mut builder = Builder::new(&program, main);
    let no = builder.constant(Constant::Bool(false));
    let yes = builder.constant(Constant::Bool(true));
    let undefined = builder.emit(Op::Undef, &[]);
    let cells = [undefined, no].map(|first| builder.emit(Op::NewCell, &[first]));
    let store = |builder: &mut Builder, index: u32, value| match home {
        Home::Global => builder.emit(Op::SetGlobal(GlobalId(index)), &[value]),
        Home::Cell => builder.emit(Op::SetCell, &[cells[index as usize], value]),
    };
    store(&mut builder, FLAG, no);
    let list = builder.emit(Op::NewList, &[]);
    for step in steps {
        match step {
            Step::SetVariable => store(&mut builder, VARIABLE, yes),
            Step::RaiseFlag => store(&mut builder, FLAG, yes),
            Step::Keep => {
                let closure = builder.emit(Op::Closure(reader), if home == Home::Cell { &cells } else { &[] });
                builder.emit(Op::SetGlobal(holder), &[closure])
            }
            Step::Release => {
                let closure = builder.emit(Op::GetGlobal(holder), &[]);
                builder.prim(Prim::Push, &[list, closure])
            }
            Step::Call => {
                let callee = builder.prim(Prim::Pop, &[list]);
                builder.emit(Op::Call { tail: false }, &[callee])
            }
        };
    }
    builder.return_value(no);
    builder.finish(&mut program);
    verify_addition(&program, Addition { first_function: reader, first_global: GlobalId(0), main })
}

#[test]
fn a_closure_may_read_what_is_set_before_it_can_be_called() {
    use Step::*;
    for home in [Home::Global, Home::Cell] {
        assert_eq!(verdict_on_steps(home, false, &[Keep, Call, SetVariable, Release, Call]), Ok(()));
        assert_unset(verdict_on_steps(home, false, &[Keep, Release, Call, SetVariable]));
    }
    assert_eq!(verdict_on_steps(Home::Global, false, &[Call, Keep, Release, SetVariable, Call]), Ok(()));
}

#[test]
fn a_flag_vouches_only_for_what_is_set_before_it_is_raised() {
    use Step::*;
    for home in [Home::Global, Home::Cell] {
        assert_eq!(verdict_on_steps(home, true, &[Keep, Release, Call, SetVariable, RaiseFlag, Call]), Ok(()));
        assert_unset(verdict_on_steps(home, true, &[Keep, Release, RaiseFlag, Call, SetVariable]));
    }
}

#[test]
fn a_global_that_was_never_set_is_refused() {
    assert_unset(verdict_on_steps(Home::Global, false, &[Step::SetVariable, Step::Release]));
}
