//! Gives each name its symbol, finds the static errors, and notes how each symbol is used.
//!
//! Names are resolved in the order of the text, except that a function's body waits for the end of the first top-level
//! statement that calls it. The tree is not changed: what is found is kept in [`Names`], by the span it belongs to.

use std::collections::VecDeque;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::ast::{Block, Expr, ExprKind, Function, Link, Name, Pipeline, Stage, StageKind, Statement};
use crate::ir::entity::{Table, entity};
use crate::lang::syntax::{MAX_ERRORS, quote};
use crate::source::{Diagnostic, Span, nearest_spelling};

entity!(SymbolId, "n");

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    Variable,
    Flow,
    Function,
    Stdin,
    Stdout,
}

impl Kind {
    fn noun(self) -> &'static str {
        match self {
            Kind::Variable => "variable",
            Kind::Flow | Kind::Stdin | Kind::Stdout => "flow",
            Kind::Function => "function",
        }
    }
}

#[derive(Debug)]
pub struct Symbol {
    pub name: Arc<str>,
    pub kind: Kind,
    /// A global that a function or a later input may use.
    pub shared: bool,
    /// Whether its first mention gives it a value, so that nothing sees it as `null`.
    pub starts_assigned: bool,
    /// A variable is not assigned by name once the text is past this offset.
    pub assigned_until: u32,
    /// Whether a flow's items are ever used, rather than only added to.
    pub used: bool,
    /// Whether a flow is changed from inside a scope other than its own.
    pub changed_from_inside: bool,
    /// How many scopes stand around its own.
    depth: usize,
}

#[derive(Debug)]
pub struct Scope {
    pub input: SymbolId,
    pub output: SymbolId,
    /// All of its variables and flows, `in` and `out` included.
    pub locals: Vec<SymbolId>,
}

/// The statements of a top level that run, and the globals that they create.
pub struct TopLevel<'a> {
    pub pipelines: Vec<&'a Pipeline>,
    pub globals: Vec<SymbolId>,
}

/// What is known about the names of a program, or of all the inputs of a REPL so far.
#[derive(Default)]
pub struct Names {
    pub symbols: Table<SymbolId, Symbol>,
    /// Whether a flow is the target of `->`, which assigns whatever variables its items refer to.
    pub assigns_through_flows: bool,
    mentions: FxHashMap<Span, SymbolId>,
    scopes: FxHashMap<Span, Scope>,
    functions: FxHashMap<SymbolId, DeclaredFunction>,
    /// The symbols that each name has in the open scopes, innermost last.
    visible: FxHashMap<Arc<str>, Vec<SymbolId>>,
}

struct DeclaredFunction {
    function: Arc<Function>,
    called: bool,
}

impl Names {
    pub fn symbol(&self, name: &Name) -> SymbolId {
        self.mentions[&name.span]
    }

    pub fn scope(&self, block: &Block) -> &Scope {
        &self.scopes[&block.span]
    }

    pub fn function(&self, symbol: SymbolId) -> &Function {
        &self.functions[&symbol].function
    }

    /// The top-level symbols that later statements can name.
    pub fn globals(&self) -> impl Iterator<Item = SymbolId> {
        self.visible.values().filter_map(|symbols| symbols.first().copied())
    }

    /// Resolves one input. With `more_to_come`, later ones may use its globals. A failure leaves no name behind.
    pub fn resolve<'a>(
        &mut self,
        statements: &'a [Statement],
        more_to_come: bool,
    ) -> Result<TopLevel<'a>, Vec<Diagnostic>> {
        self.assigns_through_flows |= more_to_come;
        let mut resolver = Resolver {
            names: self,
            more_to_come,
            open: vec![OpenScope::default()],
            in_function: false,
            uncalled: VecDeque::new(),
            called: Vec::new(),
            replaced: Vec::new(),
            errors: Vec::new(),
        };
        let top_level = resolver.top_level(statements);
        if resolver.errors.is_empty() {
            return Ok(top_level);
        }
        resolver.undo(&top_level.globals);
        resolver.errors.sort_by_key(|error| error.span);
        Err(resolver.errors)
    }
}

#[derive(Default)]
struct OpenScope {
    locals: Vec<SymbolId>,
    /// Where the loop ends that is being resolved among this scope's own stages.
    loop_end: Option<u32>,
}

/// Where a stage stands, which decides what it may be and how it uses a flow.
#[derive(Clone, Copy)]
struct Position {
    link: Option<Link>,
    last: bool,
}

struct Resolver<'n> {
    names: &'n mut Names,
    more_to_come: bool,
    open: Vec<OpenScope>,
    in_function: bool,
    /// Functions whose bodies are resolved when the current statement ends.
    uncalled: VecDeque<SymbolId>,
    called: Vec<SymbolId>,
    /// The globals that imports have replaced.
    replaced: Vec<SymbolId>,
    errors: Vec<Diagnostic>,
}

impl Resolver<'_> {
    fn top_level<'a>(&mut self, statements: &'a [Statement]) -> TopLevel<'a> {
        if self.lookup("in").is_none() {
            self.create("in", Kind::Flow);
            self.create("out", Kind::Flow);
        }
        let mut pipelines = Vec::new();
        for statement in statements {
            match statement {
                Statement::Import { module, member } => self.import(module, member),
                Statement::Function(function) => self.define(function),
                Statement::Pipeline(pipeline) => {
                    self.pipeline(pipeline);
                    while let Some(function) = self.uncalled.pop_front() {
                        self.function_body(function);
                    }
                    pipelines.push(pipeline);
                }
            }
        }
        TopLevel { pipelines, globals: std::mem::take(&mut self.open[0].locals) }
    }

    fn undo(&mut self, created: &[SymbolId]) {
        let first_created = created.first().copied();
        for &global in created {
            self.names.visible.remove(&self.names.symbols[global].name);
        }
        for &global in self.replaced.iter().filter(|&&global| Some(global) < first_created) {
            self.names.visible.insert(self.names.symbols[global].name.clone(), vec![global]);
        }
        for function in &self.called {
            self.names.functions.entry(*function).and_modify(|definition| definition.called = false);
        }
    }

    fn import(&mut self, module: &Name, member: &Name) {
        if &*module.text != "std" || !matches!(&*member.text, "Std" | "std") {
            let message = format!("unknown module {}", quote(&format!("{}.{}", module.text, member.text)));
            return self.error(message, module.span.to(member.span), "the only module is `std.Std`");
        }
        for (name, kind) in [("stdin", Kind::Stdin), ("stdout", Kind::Stdout)] {
            self.replaced.extend(self.names.visible.remove(name).unwrap_or_default());
            self.create(name, kind);
        }
    }

    fn define(&mut self, function: &Arc<Function>) {
        if let Some(other) = self.lookup(&function.name.text) {
            return self.duplicate(&function.name, other, "give the function another name");
        }
        let symbol = self.create(&function.name.text, Kind::Function);
        self.names.functions.insert(symbol, DeclaredFunction { function: function.clone(), called: false });
    }

    fn function_body(&mut self, symbol: SymbolId) {
        let function = self.names.functions[&symbol].function.clone();
        self.in_function = true;
        self.open_scope();
        for param in &function.params {
            self.mention_in_own_scope(param, Kind::Variable, true);
        }
        self.block(&function.body);
        self.close_scope();
        self.in_function = false;
    }

    /// Returns the new scope's `in` and `out`.
    fn open_scope(&mut self) -> (SymbolId, SymbolId) {
        self.open.push(OpenScope::default());
        (self.create("in", Kind::Flow), self.create("out", Kind::Flow))
    }

    fn close_scope(&mut self) -> Vec<SymbolId> {
        let locals = self.open.pop().unwrap_or_default().locals;
        for &local in &locals {
            self.names.visible.get_mut(&self.names.symbols[local].name).and_then(Vec::pop);
        }
        locals
    }

    fn block(&mut self, block: &Block) {
        let (input, output) = self.open_scope();
        block.pipelines.iter().for_each(|pipeline| self.pipeline(pipeline));
        let locals = self.close_scope();
        self.names.scopes.insert(block.span, Scope { input, output, locals });
    }

    fn pipeline(&mut self, pipeline: &Pipeline) {
        self.stage(&pipeline.first, Position { link: None, last: pipeline.rest.is_empty() });
        let first_new = self.names.symbols.len();
        for (index, (link, stage)) in pipeline.rest.iter().enumerate() {
            self.stage(stage, Position { link: Some(*link), last: index + 1 == pipeline.rest.len() });
        }
        if let (StageKind::List(values), [(Link::Match, Stage { kind: StageKind::List(targets), .. })]) =
            (&pipeline.first.kind, &pipeline.rest[..])
            && !targets.by_value
        {
            for target in targets.elements.iter().take(values.elements.len()) {
                let ExprKind::Variable(name) = &target.kind else { break };
                let symbol = self.names.symbol(name);
                self.names.symbols[symbol].starts_assigned |= symbol.0 as usize >= first_new && !self.more_to_come;
            }
        }
    }

    fn stage(&mut self, stage: &Stage, position: Position) {
        match &stage.kind {
            StageKind::Flow(name) => self.flow(name, position),
            StageKind::List(list) => {
                for element in &list.elements {
                    match &element.kind {
                        ExprKind::Variable(name) if position.link == Some(Link::Match) => self.assign(name),
                        _ => self.expr(element),
                    }
                }
            }
            StageKind::Split { head, tail } => {
                if !position.last {
                    let hint = "end the pipeline here, and start the next one with the tail";
                    self.error("illegal flow: `[head; tail]` gives no items to pass on".into(), stage.span, hint);
                }
                self.assign(head);
                let symbol = self.mention(tail, Kind::Flow);
                if matches!(self.names.symbols[symbol].kind, Kind::Stdin | Kind::Stdout) {
                    let message = format!("illegal flow: `{}` cannot be a tail", tail.text);
                    self.error(message, tail.span, "take the tail into a flow of your own");
                }
                self.change(symbol);
            }
            StageKind::Block(block) => self.block(block),
            StageKind::Call { function, arguments } => {
                self.call(function);
                arguments.iter().for_each(|argument| self.expr(argument));
            }
            StageKind::If { condition, then, otherwise } => {
                self.expr(condition);
                std::iter::once(then).chain(otherwise).for_each(|block| self.block(block));
            }
            StageKind::While { condition, body } => {
                self.expr(condition);
                self.in_loop(stage, |this| this.block(body));
            }
            StageKind::For { source, variable, body } => {
                self.stage(source, Position { link: None, last: false });
                self.in_loop(stage, |this| {
                    this.assign(variable);
                    this.block(body);
                });
            }
        }
    }

    fn in_loop(&mut self, stage: &Stage, resolve: impl FnOnce(&mut Self)) {
        let depth = self.depth();
        self.open[depth].loop_end = Some(stage.span.end);
        resolve(self);
        self.open[depth].loop_end = None;
    }

    fn flow(&mut self, name: &Name, position: Position) {
        let symbol = self.mention(name, Kind::Flow);
        match self.names.symbols[symbol].kind {
            Kind::Stdin if position.link.is_some() => {
                self.error("illegal flow: `stdin` takes no items".into(), name.span, "make it the first stage");
            }
            Kind::Stdout if !position.last => {
                self.error("illegal flow: `stdout` gives no items".into(), name.span, "make it the last stage");
            }
            Kind::Flow => {
                let matched = position.link == Some(Link::Match);
                self.names.assigns_through_flows |= matched;
                self.names.symbols[symbol].used |= matched || !position.last;
                if position.link == Some(Link::Append) {
                    self.change(symbol);
                }
            }
            _ => {}
        }
    }

    fn change(&mut self, flow: SymbolId) {
        let depth = self.depth();
        let symbol = &mut self.names.symbols[flow];
        symbol.changed_from_inside |= symbol.depth != depth;
    }

    fn assign(&mut self, name: &Name) {
        let variable = self.mention(name, Kind::Variable);
        let symbol = &mut self.names.symbols[variable];
        // A loop inside the variable's scope brings the assignment round again until that loop ends.
        let outermost_loop = self.open[symbol.depth..].iter().find_map(|scope| scope.loop_end);
        symbol.assigned_until = symbol.assigned_until.max(outermost_loop.unwrap_or(name.span.start));
    }

    fn call(&mut self, name: &Name) {
        let found = self.lookup(&name.text);
        if let Some((symbol, definition)) = found.and_then(|found| Some((found, self.names.functions.get_mut(&found)?)))
        {
            if !std::mem::replace(&mut definition.called, true) {
                self.uncalled.push_back(symbol);
                self.called.push(symbol);
            }
            self.names.mentions.insert(name.span, symbol);
        } else if self.errors.len() < MAX_ERRORS {
            let globals = self.names.globals().map(|global| &self.names.symbols[global]);
            let functions = globals.filter(|symbol| symbol.kind == Kind::Function).map(|symbol| &*symbol.name);
            let hint = match (found, nearest_spelling(&name.text, functions)) {
                (Some(other), _) => format!("here that name is a {}", self.names.symbols[other].kind.noun()),
                (None, Some(nearest)) => format!("did you mean `{nearest}`?"),
                (None, None) => "define it above the first top-level statement that leads to this call".into(),
            };
            self.error(format!("undefined function {}", quote(&name.text)), name.span, &hint);
        }
    }

    fn expr(&mut self, expr: &Expr) {
        expr.each_variable(&mut |name| {
            self.mention(name, Kind::Variable);
        });
    }

    fn mention(&mut self, name: &Name, kind: Kind) -> SymbolId {
        self.mention_in_own_scope(name, kind, name.own_scope)
    }

    fn mention_in_own_scope(&mut self, name: &Name, kind: Kind, own_scope: bool) -> SymbolId {
        let in_reach = |&found: &SymbolId| !own_scope || self.names.symbols[found].depth == self.depth();
        let found = self.lookup(&name.text).filter(in_reach).unwrap_or_else(|| self.create(&name.text, kind));
        let symbol = &mut self.names.symbols[found];
        symbol.shared |= symbol.depth == 0 && self.in_function;
        if symbol.kind.noun() != kind.noun() {
            self.duplicate(
                name,
                found,
                &format!("here it stands for a {}, which needs a name of its own", kind.noun()),
            );
        }
        self.names.mentions.insert(name.span, found);
        found
    }

    fn lookup(&self, name: &str) -> Option<SymbolId> {
        self.names.visible.get(name)?.last().copied()
    }

    fn create(&mut self, name: &str, kind: Kind) -> SymbolId {
        let (name, depth): (Arc<str>, _) = (name.into(), self.depth());
        let symbol = self.names.symbols.push(Symbol {
            name: name.clone(),
            kind,
            shared: depth == 0 && self.more_to_come,
            starts_assigned: false,
            assigned_until: 0,
            used: false,
            changed_from_inside: false,
            depth,
        });
        self.names.visible.entry(name).or_default().push(symbol);
        self.open[depth].locals.push(symbol);
        symbol
    }

    fn depth(&self) -> usize {
        self.open.len() - 1
    }

    fn duplicate(&mut self, name: &Name, other: SymbolId, hint: &str) {
        let noun = self.names.symbols[other].kind.noun();
        self.error(format!("duplicate symbol: {} is already a {noun}", quote(&name.text)), name.span, hint);
    }

    fn error(&mut self, message: String, span: Span, hint: &str) {
        if self.errors.len() < MAX_ERRORS {
            self.errors.push(Diagnostic::error(message, span).with_hint(hint));
        }
    }
}
