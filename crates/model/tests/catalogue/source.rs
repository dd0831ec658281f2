//! The string literals of the program's source, and which of them are English messages.

use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// Macros and calls whose words are for programmers, for clap's help or for an editor's schema.
const NOT_FOR_OPERATORS: &[&str] =
    &["arg", "command", "expect", "assert", "debug_assert", "unreachable", "panic", "table!", "html!", "json!"];

const SQL: &[&str] = &["SELECT", "CREATE", "INSERT", "UPDATE", "DELETE", "PRAGMA", "WHERE", "AND", "ORDER"];

pub struct Literal {
    /// From the top of the repository, with forward slashes.
    pub file: String,
    /// One line of it, trimmed.
    pub text: String,
    pub is_message: bool,
}

pub fn literals() -> Vec<Literal> {
    let top = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2).unwrap();
    let mut found = Vec::new();
    for path in ["cli", "crates", "protocol"].iter().flat_map(|folder| files(&top.join(folder))) {
        let file = path.strip_prefix(top).unwrap().to_string_lossy().replace('\\', "/");
        if file.contains("/src/") && !file.starts_with("crates/page/") {
            found.extend(in_source(&file, &std::fs::read_to_string(&path).unwrap()));
        }
    }
    found
}

fn files(path: &Path) -> Vec<PathBuf> {
    match path.read_dir() {
        _ if path.file_stem().is_some_and(|name| name == "tests") => Vec::new(),
        Ok(entries) => entries.flat_map(|entry| files(&entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter(path.extension().is_some_and(|it| it == "rs").then(|| path.into())),
    }
}

pub fn in_source(file: &str, source: &str) -> Vec<Literal> {
    let code: Vec<_> = source.lines().take_while(|line| *line != "mod tests {").collect();
    let mut found = Vec::new();
    walk(code.join("\n").parse().unwrap(), "", false, &mut |text, is_message| {
        found.push(Literal { file: file.into(), text: text.into(), is_message })
    });
    found
}

fn walk(tokens: TokenStream, call: &str, is_skipped: bool, take: &mut dyn FnMut(&str, bool)) {
    let tokens: Vec<_> = tokens.into_iter().collect();
    let mut name = String::new();
    for (at, token) in tokens.iter().enumerate() {
        match token {
            TokenTree::Ident(word) => name = word.to_string(),
            TokenTree::Punct(mark) if "!#".contains(mark.as_char()) => name.push(mark.as_char()),
            TokenTree::Punct(_) => name.clear(),
            // An attribute, such as a doc comment.
            TokenTree::Group(group) if group.delimiter() == Delimiter::Bracket && name.contains('#') => name.clear(),
            TokenTree::Group(group) => {
                let skips = NOT_FOR_OPERATORS.iter().any(|it| *it == name || *it == name.trim_end_matches('!'));
                walk(group.stream(), &std::mem::take(&mut name), is_skipped || skips, take);
            }
            TokenTree::Literal(_) => {
                let Some(text) = string(token) else { continue };
                // Its Chinese stands beside it, as in `text!`.
                let has_twin = tokens.get(at + 2).and_then(string).is_some_and(|next| is_chinese(&next));
                let is_sql = text.split_whitespace().any(|word| SQL.contains(&word));
                let is_english = !is_skipped && !is_sql && !has_twin && !matches!(call, "text!" | "pick");
                let is_noun = call == "count";
                text.lines().for_each(|line| take(line.trim(), is_english && (is_noun || is_sentence(line))));
            }
        }
    }
}

fn string(token: &TokenTree) -> Option<String> {
    let TokenTree::Literal(literal) = token else { return None };
    unescaped(&literal.to_string())
}

fn unescaped(literal: &str) -> Option<String> {
    if let Some(raw) = literal.strip_prefix('r') {
        return Some(raw.trim_matches('#').strip_prefix('"')?.strip_suffix('"')?.into());
    }
    let (mut rest, mut text) = (literal.strip_prefix('"')?.strip_suffix('"')?, String::new());
    while let Some((before, escape)) = rest.split_once('\\') {
        text += before;
        rest = if escape.starts_with('\n') { escape.trim_start() } else { &escape[1..] };
        match &escape[..1] {
            "\n" => {}
            "n" => text.push('\n'),
            other => text += other,
        }
    }
    Some(text + rest)
}

fn is_chinese(text: &str) -> bool {
    text.contains(|c| matches!(c, '\u{3000}'..='\u{9fff}' | '\u{ff00}'..='\u{ffef}'))
}

/// It has a word and a space, and is no line of TOML or Lua.
fn is_sentence(line: &str) -> bool {
    let plain = protosniff_model::chinese::template::Format::parse(line).words.join("_");
    let is_word = |word: &str| word.len() > 1 && word.bytes().skip(1).all(|byte| byte.is_ascii_lowercase());
    let mut words = plain.split(' ').map(|word| word.trim_matches(['(', ')', ',', '.', ':', ';']));
    let is_code = plain.trim_start_matches([',', '{', '_', ' ']).split(' ').nth(1) == Some("=");
    plain.trim().contains(' ')
        && !is_code
        && words.any(|word| is_word(word) && word.starts_with(|c: char| c.is_ascii_alphabetic()))
}
