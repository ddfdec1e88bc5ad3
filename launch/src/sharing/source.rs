//! What a line of C or C++ says about the variable that it changes.
//!
//! Accesses alone cannot tell `count++` from `id = count++`, and an address does not name a field. These rules read the
//! statement instead. They are no parser: where they find nothing, the state keeps a plainer name and is taken to couple
//! its nodes.

use std::cell::RefCell;
use std::fs;
use std::rc::Rc;
use std::sync::LazyLock;

use regex_lite::Regex;
use rustc_hash::FxHashMap;

use super::sites::Place;

/// How far after a statement its function is searched for another use of the variable.
const LINES_SEARCHED: usize = 60;

/// An expression that can be assigned to, once its subscripts have been emptied.
const PATH: &str = r"[A-Za-z_]\w*(?:\[\]|\(\)|(?:\.|->|::)\w+)*";

pub(super) fn pattern(text: &str) -> Regex {
    Regex::new(&text.replace("PATH", PATH)).expect("the pattern is a constant")
}

static NOISE: LazyLock<Regex> = LazyLock::new(|| pattern(r#""(?:\\.|[^"\\])*"|'(?:\\.|[^'\\])'|//.*|/\*.*?(?:\*/|$)"#));
static CHANGE: LazyLock<Regex> =
    LazyLock::new(|| pattern(r"(?:\+\+|--)[\s(*]*(PATH)|(PATH)\)?\s*(?:\+\+|--|(?:[-+*/%^|&]|<<|>>)?=(?:[^=]|$))"));
static CALL_ON: LazyLock<Regex> = LazyLock::new(|| pattern(r"(PATH)(?:\.|->)\w+\(|\(&(PATH)"));
static DECLARES: LazyLock<Regex> = LazyLock::new(|| pattern(r"(\w+|>)[\s*&]+$"));
/// A whole statement that adds to a variable or appends to a container, and yields no value.
static ADDITION: LazyLock<Regex> = LazyLock::new(|| {
    pattern(concat!(
        r"(?:^|[{})]|\belse)\s*(?:(?:\+\+|--)[\s(*]*(PATH)\)?\s*$|[(*]*(PATH)\)?\s*(?:(?:\+\+|--)\s*$|[-+]=)",
        r"|(PATH)(?:\.|->)(?:push_back|emplace_back|fetch_add)\(|(PATH)\s*=\s*(PATH)\s*[-+])"
    ))
});
static OUTPUT: LazyLock<Regex> = LazyLock::new(|| pattern(r"printf|\bcout\b|\bcerr\b|\bEV\w*\s*<<|NS_LOG"));

/// The model's source files, each read once.
#[derive(Default)]
pub(super) struct Sources(RefCell<FxHashMap<String, Rc<[String]>>>);

impl Sources {
    fn lines(&self, file: &str) -> Rc<[String]> {
        let read = || String::from_utf8_lossy(&fs::read(file).unwrap_or_default()).lines().map(str::to_owned).collect();
        self.0.borrow_mut().entry(file.to_owned()).or_insert_with(read).clone()
    }

    /// The line's text, or nothing if its file cannot be read.
    pub(super) fn line(&self, place: &Place) -> String {
        self.lines(&place.file).get(place.line.wrapping_sub(1)).map_or("", |line| line.trim()).to_owned()
    }

    /// Whether the line only adds to the variable or field `name`, and the rest of its function does not look at that.
    /// A compiler may keep the sum in a register, so such a look would not be logged.
    pub(super) fn only_adds(&self, place: &Place, name: &str) -> bool {
        let lines = self.lines(&place.file);
        let rest = lines.get(place.line..).unwrap_or_default();
        let is_end = |at: usize| {
            let closes = rest[at].trim_end() == "    }" && rest.get(at + 1).is_some_and(|next| next.trim().is_empty());
            let is_method = place.function.contains("::");
            rest[at].starts_with('}') || closes && is_method || rest[at].contains("simval_log_close")
        };
        let own = lines.get(place.line.wrapping_sub(1)).map_or("", String::as_str);
        let is_whole_function = own.trim_end().ends_with('}') && own.contains('{') && !own.starts_with([' ', '\t']);
        let mut later = (0..rest.len().min(LINES_SEARCHED)).take_while(|&at| !is_whole_function && !is_end(at));
        looks_and_additions(own, name).is_some_and(|additions| additions > 0)
            && later.all(|at| OUTPUT.is_match(&rest[at]) || looks_and_additions(&rest[at], name).is_some())
    }
}

/// How many statements of `line` add to `name`, unless it is used in any other way too.
fn looks_and_additions(line: &str, name: &str) -> Option<usize> {
    let line = NOISE.replace_all(line, " ");
    let mut additions = 0;
    for statement in line.split(';') {
        let mentions = words(statement).filter(|word| *word == name).count();
        let plain = without_subscripts(statement);
        let paths = ADDITION.captures(&plain).map(|found| Vec::from_iter(found.iter().skip(1).flatten()));
        let is_added_to = |paths: &Vec<regex_lite::Match<'_>>| {
            paths.len() == mentions && paths.iter().all(|path| last_word(path.as_str()) == name)
        };
        if mentions > 0 {
            paths.filter(is_added_to)?;
            additions += 1;
        }
    }
    Some(additions)
}

pub(super) fn words(text: &str) -> impl DoubleEndedIterator<Item = &str> {
    text.split(|letter: char| !letter.is_alphanumeric() && letter != '_').filter(|word| !word.is_empty())
}

pub(super) fn last_word(path: &str) -> &str {
    words(path).next_back().unwrap_or_default()
}

/// `a[b[i]].c` becomes `a[].c`.
fn without_subscripts(text: &str) -> String {
    let mut depth = 0usize;
    let is_kept = |letter: &char| {
        depth = depth.saturating_sub((*letter == ']').into());
        let is_outside = depth == 0;
        depth += usize::from(*letter == '[');
        is_outside
    };
    text.chars().filter(is_kept).collect()
}

/// What `line` changes. Of several, it is one that mentions `base`, or else the last that is no plain variable.
pub(super) fn target(line: &str, base: &str) -> Option<String> {
    let line = without_subscripts(&NOISE.replace_all(line, " "));
    let is_declared = |start: usize| {
        DECLARES.captures(&line[..start]).is_some_and(|before| !matches!(&before[1], "else" | "return" | "do"))
    };
    let paths = |pattern: &Regex| -> Vec<&str> {
        let found = pattern.captures_iter(&line).filter_map(|found| found.iter().skip(1).flatten().next());
        found.filter(|path| !is_declared(path.start())).map(|path| path.as_str()).collect()
    };
    let mentions_base = |path: &&str| words(path).any(|word| word == base);
    let (changed, called) = (paths(&CHANGE), paths(&CALL_ON));
    let of_base = changed.iter().chain(&called).copied().find(mentions_base);
    let other = || changed.iter().copied().max_by_key(|path| path.contains(['.', '>', '[']));
    of_base.or_else(other).or(called.first().copied()).map(str::to_owned)
}

/// The index that `line` advances within a subscript, as in `queue[tail++]`.
pub(super) fn advanced_index(line: &str) -> Option<String> {
    static INDEX: LazyLock<Regex> = LazyLock::new(|| pattern(r"\[[(\s]*(?:(?:\+\+|--)(PATH)|(PATH)(?:\+\+|--))"));
    Some(INDEX.captures(line)?.iter().skip(1).flatten().next()?.as_str().to_owned())
}

/// The variable that `line` puts a new block in.
pub(super) fn allocated_to(line: &str) -> Option<String> {
    static ALLOCATION: LazyLock<Regex> = LazyLock::new(|| {
        pattern(r"(PATH)\s*=[^=;]*(?:alloc|\bnew\b|make_\w+)|(PATH)\.(?:resize|assign|reserve)\(|>\s+(\w+)\s*[({]")
    });
    let line = without_subscripts(line);
    Some(last_word(ALLOCATION.captures(&line)?.iter().skip(1).flatten().next()?.as_str()).to_owned())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_statement_only_adds_if_nothing_takes_its_value() {
        let adding = [
            "n++;",
            "if (late) ++stats.n; // n is a count",
            "else (*n)--;",
            "total->n[kind[i]] += f(x);",
            "n = n + 1;",
            "for (int i = 0; i < 3; i++) n[i] += 2;",
            "n.push_back(wait);",
        ];
        for line in adding {
            assert_eq!(looks_and_additions(line, "n"), Some(1), "{line}");
        }
        let looking = ["id = n++;", "sum += ++n;", "if (n++ > 3) f();", "n += n / 2;", "a[n++] += 1;", "n++; f(n);"];
        for line in looking.into_iter().chain(["return n += 2;", "n = m + 1;", "if (n > 0) n--;", "x = (n += 2);"]) {
            assert_eq!(looks_and_additions(line, "n"), None, "{line}");
        }
    }

    #[test]
    fn a_line_names_what_it_changes() {
        for (line, base, expected) in [
            ("nodes[(i + 1) % N].load += 1;", "nodes", "nodes[].load"),
            ("long before = next->load++;", "", "next->load"),
            ("sum += habit == \"a = b\" ? ++tickets : 1;", "tickets", "tickets"),
            ("for (int i = 0; i < n; i++) peer->seen[i] = 0;", "", "peer->seen[]"),
            ("if (a == b) registry->names.insert(name);", "", "registry->names"),
        ] {
            assert_eq!(target(line, base).as_deref(), Some(expected), "{line}");
        }
        assert_eq!(allocated_to("long *prices = (long *)calloc(n, sizeof *prices);").as_deref(), Some("prices"));
    }
}
