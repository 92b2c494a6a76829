//! The files of one program, and the IR that they were lowered to.

#![forbid(unsafe_code)]

use super::{Request, Switches};
use crate::ir::{self, Arity, Builder, Constant, FuncId, FunctionKind, GlobalId, Op, Program};
use crate::lang::{FrontEnd, Language, Options};
use crate::runtime::abi::image::{self, Image, SourceText};
use crate::runtime::context::MAX_GLOBALS;
use crate::source::{Diagnostic, FileId, Sources};

/// It only grows, so it can take one input after another.
pub struct Compilation {
    pub sources: Sources,
    pub program: Program,
    pub front_end: Box<dyn FrontEnd>,
    pub switches: Switches,
    /// How much of it earlier images have held.
    imaged: Extent,
}

#[derive(Default)]
struct Extent {
    sources: usize,
    strings: usize,
    functions: usize,
    classes: usize,
    max_arguments: u32,
}

impl Compilation {
    pub fn new(language: Language, options: Options, switches: Switches, sources: Sources) -> Compilation {
        let front_end = language.front_end(options);
        Compilation { sources, program: Program::default(), front_end, switches, imaged: Extent::default() }
    }

    /// The id that the next function will get.
    pub fn next_function(&self) -> FuncId {
        FuncId(self.program.functions.len() as u32)
    }

    /// Returns the function that runs a file.
    pub fn lower(&mut self, file: FileId) -> Result<FuncId, Vec<Diagnostic>> {
        let first_function = self.next_function();
        let first_global = GlobalId(self.program.globals.len() as u32);
        let main =
            self.switches.timed("front end", || self.front_end.lower(&mut self.sources, file, &mut self.program))?;
        if self.switches.verify {
            ir::verify_addition(&self.program, ir::Addition { first_function, first_global, main })
                .map_err(|complaint| Diagnostic::internal(format!("bad IR: {complaint}")))?;
        }
        Ok(main)
    }

    /// Adds a top level that runs others, one after another.
    pub fn sequence(&mut self, top_levels: &[FuncId]) -> FuncId {
        let id = self.program.declare("<sequence>", FunctionKind::TopLevel, Arity::Exactly(0));
        let mut builder = Builder::new(&self.program, id);
        for &function in top_levels {
            builder.emit(Op::CallDirect { function, tail: false }, &[]);
        }
        let null = builder.constant(Constant::Null);
        builder.return_value(null);
        builder.finish(&mut self.program);
        id
    }

    /// Asks for native code for a whole program, which runs once and which nothing stops.
    pub fn request(&self, main: FuncId) -> Request<'_> {
        Request {
            program: &self.program,
            main,
            switches: &self.switches,
            open: false,
            beside: None,
            host_calls: &[],
            interruptible: false,
            perf_map: false,
        }
    }

    /// What a runtime lacks that has loaded the earlier images, if anything. Shapes are left to the back ends.
    pub fn next_image(&mut self) -> Result<Option<Image>, Diagnostic> {
        let Compilation { sources, program, imaged, .. } = self;
        if program.globals.len() > MAX_GLOBALS as usize {
            return Err(Diagnostic::unplaced(format!("the program is too large: it has over {MAX_GLOBALS} globals")));
        }
        if imaged.sources == sources.files().len() && imaged.functions == program.functions.len() {
            return Ok(None);
        }
        let blocks =
            program.functions.values()[imaged.functions..].iter().flat_map(|function| function.blocks.values());
        let calls = blocks.flat_map(|block| &block.insts).filter(|inst| matches!(inst.op, Op::Call { .. }));
        let max_arguments = calls.map(|call| call.args.len() as u32 - 1).fold(imaged.max_arguments, u32::max);
        let new_files = sources.files()[imaged.sources..].iter();
        let image = Image {
            sources: new_files.map(|file| SourceText { name: file.name.clone(), text: file.text.clone() }).collect(),
            strings: program.strings.values()[imaged.strings..].to_vec(),
            classes: program.classes.values()[imaged.classes..].iter().map(image_of_class).collect(),
            global_count: program.globals.len() as u32,
            max_arguments,
            ..Image::default()
        };
        let sources = sources.files().len();
        let strings = program.strings.len();
        let functions = program.functions.len();
        *imaged = Extent { sources, strings, functions, classes: program.classes.len(), max_arguments };
        Ok(Some(image))
    }
}

fn image_of_class(class: &ir::ScriptClass) -> image::Class {
    let image_of =
        |method: &ir::Method| image::Method { key: method.key.0, function: method.function.0, global: method.global.0 };
    image::Class {
        name: class.name.0,
        constructor: class.constructor.0,
        parameters: class.parameters.iter().map(|name| name.0).collect(),
        base: class.base.map(|base| base.0),
        methods: class.methods.iter().map(image_of).collect(),
    }
}
