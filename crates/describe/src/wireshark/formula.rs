//! Turns an expression into the tree that `formula.lua` works out. It has compiled already, so what is not
//! understood here is a part of the language that Lua is not given.

use serde_json::{Value, json};

/// The word at which the translation stopped.
type Parsed<'a, T = Value> = Result<T, &'a str>;

const LONG_SIGNS: [&str; 25] = [
    "<<=", ">>=", "**=", "..=", "<<", ">>", "**", "..", "&&", "||", "==", "!=", "<=", ">=", "+=", "-=", "*=", "/=",
    "%=", "&=", "|=", "^=", "=>", "//", "/*",
];
/// From the loosest to the tightest, as in Rhai.
const OPERATORS: [&[&str]; 10] = [
    &["||", "|", "^"],
    &["&&", "&"],
    &["==", "!="],
    &["in"],
    &["<", "<=", ">", ">="],
    &["..", "..="],
    &["+", "-"],
    &["*", "/", "%"],
    &["**"],
    &["<<", ">>"],
];
const FUNCTIONS: [&str; 5] = ["len", "sum", "abs", "min", "max"];
const UNKNOWN_KEYWORDS: [&str; 6] = ["switch", "do", "return", "throw", "const", "this"];

pub fn tree(source: &str) -> Parsed<'_> {
    Parser { rest: source }.statements("")
}

struct Parser<'a> {
    rest: &'a str,
}

impl<'a> Parser<'a> {
    /// Empty at the end.
    fn peek(&mut self) -> &'a str {
        self.rest = self.rest.trim_start();
        while self.rest.starts_with("//") {
            self.rest = self.rest.split_once('\n').unwrap_or_default().1.trim_start();
        }
        let word = self.rest.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(self.rest.len());
        let sign = LONG_SIGNS.iter().find(|sign| self.rest.starts_with(**sign)).map(|sign| sign.len());
        let first = self.rest.chars().next().map_or(0, char::len_utf8);
        &self.rest[..sign.unwrap_or(word.max(first))]
    }

    fn next(&mut self) -> &'a str {
        let token = self.peek();
        self.rest = &self.rest[token.len()..];
        token
    }

    fn skips(&mut self, token: &str) -> bool {
        (self.peek() == token).then(|| self.next()).is_some()
    }

    fn expect(&mut self, token: &str) -> Parsed<'a, ()> {
        if self.skips(token) { Ok(()) } else { Err(self.peek()) }
    }

    fn block(&mut self) -> Parsed<'a> {
        self.expect("{")?;
        self.statements("}")
    }

    fn statements(&mut self, end: &str) -> Parsed<'a> {
        let mut statements = Vec::new();
        while !self.skips(end) {
            if self.skips(";") {
                continue;
            }
            let ends_in_block = ["if", "while", "loop", "for", "{"].contains(&self.peek());
            statements.push(if ends_in_block { self.operand()? } else { self.statement()? });
            if !ends_in_block && self.peek() != end {
                self.expect(";")?;
            }
        }
        Ok(json!(["block", statements]))
    }

    fn statement(&mut self) -> Parsed<'a> {
        if self.skips("let") {
            let name = self.next();
            self.expect("=")?;
            return Ok(json!(["let", name, self.expression(0)?]));
        }
        let target = self.expression(0)?;
        let Some(operator) = self.peek().strip_suffix('=').filter(|_| target[0] == "name") else { return Ok(target) };
        self.next();
        let value = self.expression(0)?;
        Ok(json!(["set", target[1], if operator.is_empty() { value } else { json!([operator, target, value]) }]))
    }

    fn expression(&mut self, loosest: usize) -> Parsed<'a> {
        let mut left = self.unary()?;
        loop {
            let operator = self.peek();
            let Some(level) = (loosest..OPERATORS.len()).find(|&level| OPERATORS[level].contains(&operator)) else {
                return Ok(left);
            };
            self.next();
            let right = self.expression(level + usize::from(operator != "**"))?;
            left =
                if operator == "..=" { json!(["..", left, ["+", right, 1]]) } else { json!([operator, left, right]) };
        }
    }

    fn unary(&mut self) -> Parsed<'a> {
        for (sign, operation) in [("-", "minus"), ("!", "!")] {
            if self.skips(sign) {
                return Ok(json!([operation, self.unary()?]));
            }
        }
        let mut value = self.operand()?;
        loop {
            if self.skips("[") {
                value = json!(["index", value, self.expression(0)?]);
                self.expect("]")?;
            } else if self.skips(".") {
                let name = self.next();
                value = self.call(name, Some(value))?;
            } else {
                return Ok(value);
            }
        }
    }

    fn call(&mut self, name: &'a str, subject: Option<Value>) -> Parsed<'a> {
        if !FUNCTIONS.contains(&name) {
            return Err(if name.starts_with(|c: char| c.is_ascii_digit()) { "." } else { name });
        }
        let mut node: Vec<_> = [json!(name)].into_iter().chain(subject).collect();
        self.expect("(")?;
        while !self.skips(")") {
            node.push(self.expression(0)?);
            self.skips(",");
        }
        if node.len() <= 3 { Ok(node.into()) } else { Err(name) }
    }

    fn operand(&mut self) -> Parsed<'a> {
        Ok(match self.next() {
            "(" => {
                let inner = self.expression(0)?;
                self.expect(")")?;
                inner
            }
            "{" => self.statements("}")?,
            "if" => {
                let (test, yes) = (self.expression(0)?, self.block()?);
                json!(["if", test, yes, if self.skips("else") { self.operand()? } else { json!(["block", []]) }])
            }
            "while" => json!(["while", self.expression(0)?, self.block()?]),
            "loop" => json!(["while", true, self.block()?]),
            "for" => {
                let name = self.next();
                self.expect("in")?;
                json!(["for", name, self.expression(0)?, self.block()?])
            }
            word @ ("break" | "continue") => json!([word]),
            word @ ("true" | "false") => json!(word == "true"),
            word if word.starts_with(|c: char| c.is_ascii_digit()) => json!(whole(word).ok_or(word)?),
            word if UNKNOWN_KEYWORDS.contains(&word) => return Err(word),
            word if !word.starts_with(|c: char| c.is_alphabetic() || c == '_') => return Err(word),
            word if self.peek() == "(" => self.call(word, None)?,
            word => json!(["name", word]),
        })
    }
}

fn whole(word: &str) -> Option<i64> {
    let digits = word.replace('_', "").to_ascii_lowercase();
    let based = [("0x", 16), ("0o", 8), ("0b", 2), ("", 10)];
    let (digits, radix) = based.iter().find_map(|&(mark, radix)| Some((digits.strip_prefix(mark)?, radix)))?;
    i64::from_str_radix(digits, radix).ok().filter(|&whole| whole < 1 << 53)
}
