//! Expressions, for whatever is too rare to have a key. They read no file, run no program and always end.

use std::cell::RefCell;
use std::ops::Range;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicI64, Ordering};

use model::error::{Error, Result};
use model::phrases::{excerpt, suggest};
use rhai::packages::{ArithmeticPackage, BasicIteratorPackage, BasicMathPackage, LogicPackage, Package};
use rhai::{AST, Dynamic, Engine, EvalAltResult, ParseErrorType, Scope};

pub use super::ciphers::Bytes;
use super::ciphers::Outcome;
use super::{FieldId, limits};

static ENGINE: LazyLock<Engine> = LazyLock::new(|| {
    let mut engine = Engine::new_raw();
    ArithmeticPackage::new().register_into_engine(&mut engine);
    LogicPackage::new().register_into_engine(&mut engine);
    BasicMathPackage::new().register_into_engine(&mut engine);
    BasicIteratorPackage::new().register_into_engine(&mut engine);
    engine
        .set_strict_variables(true)
        .set_max_operations(limits::EXPRESSION_OPERATIONS)
        .set_max_expr_depths(48)
        .set_max_variables(256)
        .set_max_string_size(256)
        .set_max_array_size(256)
        .set_max_map_size(256)
        .disable_symbol("eval")
        .disable_symbol("try")
        // A function pointer that carries itself doubles with each step, and no limit counts it.
        .disable_symbol("Fn")
        .disable_symbol("curry");
    register_bytes(&mut engine);
    super::ciphers::register(&mut engine);
    engine
});

fn register_bytes(engine: &mut Engine) {
    fn slice(bytes: &Bytes, range: Range<i64>) -> Outcome<&[u8]> {
        let ends = usize::try_from(range.start).ok().zip(usize::try_from(range.end).ok());
        let found = ends.and_then(|(start, end)| bytes.0.get(start..end));
        found.ok_or_else(|| format!("there are only {} bytes", bytes.0.len()).into())
    }
    engine
        .register_type_with_name::<Bytes>("bytes")
        .register_fn("len", |bytes: &mut Bytes| bytes.0.len() as i64)
        .register_fn("sum", |bytes: &mut Bytes| bytes.0.iter().map(|&byte| i64::from(byte)).sum::<i64>())
        .register_indexer_get(|bytes: &mut Bytes, at: i64| {
            slice(bytes, at..at.saturating_add(1)).map(|one| i64::from(one[0]))
        })
        .register_indexer_get(|bytes: &mut Bytes, range: Range<i64>| {
            slice(bytes, range).map(|part| Bytes(bytes.0.slice_ref(part)))
        });
}

/// A field's name as an expression spells it, since `-` is a minus there.
pub fn variable(name: &str) -> String {
    name.replace('-', "_")
}

#[derive(Clone, Debug)]
pub struct Expression {
    pub source: String,
    ast: AST,
}

impl Expression {
    /// Gives the expression, and which of `known` it uses.
    pub fn compile(source: &str, known: &[String]) -> Result<(Self, Vec<usize>)> {
        if source.len() > limits::EXPRESSION_CHARACTERS {
            let cause = format!("the expression is over {} characters", limits::EXPRESSION_CHARACTERS);
            return Err(Error::new(cause, "shorten it"));
        }
        let words: std::collections::HashSet<_> = source.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
        let used: Vec<_> = (0..known.len()).filter(|&index| words.contains(&*known[index])).collect();
        let scope: Scope = used.iter().map(|&index| (known[index].clone(), Dynamic::UNIT)).collect();
        let ast = ENGINE.compile_with_scope(&scope, source).map_err(|error| match error.err_type() {
            ParseErrorType::VariableUndefined(name) => Error::new(
                format!("the expression names `{}`, which is not known here", excerpt(name)),
                suggest(name, known.iter().map(|name| &**name)),
            ),
            cause => {
                Error::new(format!("the expression cannot be read: {cause}"), "write it as in C, as \"(a + b) & 0xFF\"")
            }
        })?;
        Ok((Self { source: source.into(), ast }, used))
    }

    pub fn run(&self, scope: &mut Scope) -> Result<Dynamic> {
        ENGINE.eval_ast_with_scope(scope, &self.ast).map_err(|mut error| {
            let cause = match error.clear_position() {
                EvalAltResult::ErrorTooManyOperations(_) => {
                    format!("it takes over {} steps", limits::EXPRESSION_OPERATIONS)
                }
                other => other.to_string(),
            };
            Error::new(format!("`{}` failed: {cause}", excerpt(&self.source)), "correct the expression")
        })
    }
}

/// An expression over the whole numbers that other fields have on the wire.
#[derive(Clone, Debug)]
pub struct Formula {
    pub expression: Expression,
    pub inputs: Vec<(String, Input)>,
    /// No other expression of this process has it.
    serial: i64,
}

/// A formula's serial number and the numbers that it reads.
type Question = [i64; 4];

thread_local! {
    /// Recent results, by the hash of their question. Frames ask the same again and again, and the interpreter is slow.
    static ANSWERS: RefCell<Vec<(Question, i64)>> = RefCell::new(vec![([0; 4], 0); 1 << ANSWER_BITS]);
}
const ANSWER_BITS: u32 = 10;
static NEXT_SERIAL: AtomicI64 = AtomicI64::new(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Input {
    Field(FieldId),
    /// The number that is being converted.
    Own,
    /// The bytes that a check covers.
    Covered,
    /// A field whose number is known already.
    Known(i64),
}

impl Formula {
    pub fn compile(source: &str, known: Vec<(String, Input)>) -> Result<Self> {
        let (expression, used) =
            Expression::compile(source, &known.iter().map(|(name, _)| name.clone()).collect::<Vec<_>>())?;
        let inputs = used.into_iter().map(|index| known[index].clone()).collect();
        Ok(Self { expression, inputs, serial: NEXT_SERIAL.fetch_add(1, Ordering::Relaxed) })
    }

    /// The fields that it reads.
    pub fn fields(&self) -> impl Iterator<Item = FieldId> {
        self.inputs.iter().filter_map(|(_, input)| if let Input::Field(id) = input { Some(*id) } else { None })
    }

    /// True is 1 and false is 0.
    pub fn whole(&self, field: impl Fn(FieldId) -> i64, own: Option<i64>, covered: &[u8]) -> Result<i64> {
        let number = |input: Input| match input {
            Input::Field(id) => Some(field(id)),
            Input::Known(number) => Some(number),
            Input::Own => Some(own.unwrap_or_default()),
            Input::Covered => None,
        };
        let mut question = [self.serial, 0, 0, 0];
        for (at, (_, input)) in self.inputs.iter().enumerate() {
            let Some((place, number)) = question.get_mut(1 + at).zip(number(*input)) else {
                return self.run(&number, covered);
            };
            *place = number;
        }
        let hash = question.iter().fold(0, |hash, &number| (hash ^ number as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15));
        ANSWERS.with_borrow_mut(|answers| {
            let known = &mut answers[(hash >> (64 - ANSWER_BITS)) as usize];
            if known.0 != question {
                *known = (question, self.run(&number, covered)?);
            }
            Ok(known.1)
        })
    }

    fn run(&self, number: &dyn Fn(Input) -> Option<i64>, covered: &[u8]) -> Result<i64> {
        let mut scope = Scope::new();
        for (name, input) in &self.inputs {
            scope.push_dynamic(name, number(*input).map_or_else(|| Dynamic::from(Bytes::of(covered)), Dynamic::from));
        }
        let result = self.expression.run(&mut scope)?;
        result.as_int().or_else(|_| result.as_bool().map(i64::from)).map_err(|_| {
            Error::new(
                format!("`{}` gives no whole number", excerpt(&self.expression.source)),
                "correct the expression",
            )
        })
    }
}
